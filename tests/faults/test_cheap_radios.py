"""The receiver behind a cheap radio, whose faults are written apart from the emulator."""

import functools

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import through_air
from reference.front_end import as_8_bits, tone, with_image, with_phase_noise
from support.graphs import payloads

CFO_HZ = 96e3  # 40 ppm at 2.4 GHz
RMS = 0.25
both_channels = pytest.mark.parametrize("speed_kmh", [None, 500], ids=["steady", "eva"])


@functools.cache
def on_air(speed_kmh, preset="vehicular"):
    """Packets, and their samples at 22 dB from a transmitter whose crystal is 40 ppm off."""
    link, rng = otfs.Link.preset(preset), np.random.default_rng(3)
    sent = payloads(rng, [link.frame_bytes] * 60)
    rates = {"rate_hz": link.sample_rate_hz, "symbol_rate_hz": link.symbol_rate_hz}
    air = {"es_n0_db": 22, "speed_kmh": speed_kmh, "ppm": 40, "cfo_hz": CFO_HZ, "delay": 33.3}
    return sent, through_air(otfs.transmit(link, sent), rng, **air, **rates)


def decoded(link, samples, sent):
    """Requires every packet, and returns their mean SNR in decibels."""
    packets = otfs.receive(link, samples)
    assert [packet.payload for packet in packets] == sent
    return np.mean([packet.snr_db for packet in packets])


FAULTS = {
    "dc, image and 8 bits": lambda x, rng: as_8_bits(with_image(x, -28) + 0.7 * RMS * 1j**0.4),
    "dc as strong as the signal": lambda x, rng: x + RMS,
    "phase noise": lambda x, rng: with_phase_noise(x, rng, 0.002),
    "tone above the band": lambda x, rng: x + tone(len(x), 3.4e6, RMS * 10 ** (14 / 20)),
    "tone below the band": lambda x, rng: x + tone(len(x), -3.4e6, RMS * 10 ** (14 / 20)),
    "level 1e-5": lambda x, rng: x * (1e-5 / RMS),
    "level 3e-3": lambda x, rng: x * (3e-3 / RMS),
    "level 1": lambda x, rng: x / RMS,
}


@both_channels
@pytest.mark.parametrize("fault", FAULTS)
def test_every_packet_decodes(link, rng, speed_kmh, fault):
    sent, samples = on_air(speed_kmh)
    decoded(link, FAULTS[fault](samples, rng), sent)


# The pilot sits in Doppler bin N/2, so its lines are at odd multiples of half the slot rate.
PILOT_LINES_HZ = [CFO_HZ + (line + 0.5) * 4e6 / 256 for line in (0, 15, -64, 120)]


@both_channels
@pytest.mark.parametrize(
    "spur_hz", [100, -500, 2e3, CFO_HZ, -1e6, 1.234e6, 1.9e6, -2.1e6, *PILOT_LINES_HZ]
)
def test_a_spur_in_the_band_is_cancelled(link, speed_kmh, spur_hz):
    """Left in, it would bring the SNR down to 15 dB or less."""
    sent, samples = on_air(speed_kmh)
    spur = tone(len(samples), spur_hz, RMS * 10 ** (-16 / 20))
    assert decoded(link, samples + spur, sent) > 19


def test_several_spurs_that_start_late_are_cancelled(link):
    sent, samples = on_air(None)
    spurs = sum(tone(len(samples), hz, 0.15 * RMS) for hz in (-1.5e6, 0.3e6, 0.8e6))
    spurs[: 20 * link.burst_samples] = 0
    packets = otfs.receive(link, samples + spurs)
    assert [packet.payload for packet in packets] == sent
    assert min(packet.snr_db for packet in packets[28:]) > 19


@pytest.mark.parametrize(("sender", "receiver"), [("narrow", "narrow"), ("fast", "vehicular")])
def test_the_other_presets_pass_a_cheap_radio(rng, sender, receiver):
    sent, samples = on_air(None, sender)
    link = otfs.Link.preset(receiver)
    spur = tone(len(samples), 0.3e6, RMS * 10 ** (-16 / 20), link.sample_rate_hz)
    decoded(link, FAULTS["dc, image and 8 bits"](samples + spur, rng), sent)
