"""Receive diversity on the link, through a channel that is written apart from the emulator."""

import functools

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian, to_antennas
from scipy import signal
from support.graphs import payloads

LINK = otfs.Link.preset("vehicular")
COUNT = 60
SENT = payloads(np.random.default_rng(1), [400] * COUNT)


@functools.cache
def noiseless(speed_kmh, antennas):
    air = {"speed_kmh": speed_kmh, "ppm": 40, "cfo_hz": 96e3, "delay": 700.3}
    rng = np.random.default_rng(speed_kmh)
    return to_antennas(otfs.transmit(LINK, SENT), rng, antennas, es_n0_db=np.inf, **air)


def noisy(samples, es_n0_db, seed=0):
    noise = gaussian(np.random.default_rng(seed), samples.shape, LINK.noise_var(es_n0_db))
    return (samples + noise).astype(np.complex64)


def received(samples):
    packets = otfs.receive(LINK, samples)
    assert all(packet.payload == SENT[packet.seq] for packet in packets)
    return packets


@pytest.mark.parametrize(
    ("antennas", "speed_kmh", "es_n0_db"), [(2, 500, 2.5), (2, 120, 4), (4, 500, -1.5)]
)
def test_antennas_deliver_where_one_loses_a_fifth(antennas, speed_kmh, es_n0_db):
    heard = noisy(noiseless(speed_kmh, 4 if speed_kmh == 500 else 2)[:antennas], es_n0_db)
    assert len(received(heard)) == COUNT
    assert len(received(heard[0])) <= 0.8 * COUNT


def test_frames_are_found_that_no_single_antenna_shows():
    heard = noisy(noiseless(500, 4), -8)

    def found(samples):
        frames = otfs.synchronize(LINK, samples)
        return {round((frame.sample - 700) / LINK.burst_samples) for frame in frames}

    together, alone = found(heard), list(map(found, heard))
    assert together - set().union(*alone)
    assert len(together) > 1.5 * max(map(len, alone))


def test_noise_that_all_antennas_share_gives_no_frames(rng):
    common = gaussian(rng, 500_000)
    assert otfs.synchronize(LINK, np.outer([1, 1j, -0.5, 2], common)) == []


def test_each_antenna_has_its_own_snr_delay_and_gain():
    sent = np.pad(otfs.transmit(LINK, SENT[:5]), 500)
    heard = [noisy(sent, 20), 0.03 * noisy(np.roll(sent, 7), 8, 1), noisy(np.roll(sent, -5), 3, 2)]
    packets = received(np.array(heard))
    assert len(packets) == 5
    snrs_db = np.mean([packet.antenna_snr_db for packet in packets], axis=0)
    assert snrs_db == pytest.approx([20, 8, 3], abs=0.7)
    assert packets[0].snr_db == pytest.approx(10 * np.log10(100 + 10**0.8 + 2), abs=0.7)
    assert received(heard[0])[0].antenna_snr_db == ()


def clipped(samples, limit):
    return samples.astype(np.complex64).view(np.float32).clip(-limit, limit).view(np.complex64)


FAULTS = {
    "dead": lambda own, noise, t: 0 * own,
    "unplugged": lambda own, noise, t: noise,
    "NaN": lambda own, noise, t: np.nan * own,
    "gaps of NaN": lambda own, noise, t: np.where(t // 3000 % 2, own, np.nan),
    "saturated": lambda own, noise, t: clipped(30 * own, 0.5),
    "saturated by a tone": lambda own, noise, t: clipped(own + 30 * np.exp(0.3j * t), 1),
    "jammed by noise": lambda own, noise, t: own + 30 * noise,
    "jammed by bursts": lambda own, noise, t: own + 30 * noise * (t // 800 % 5 == 0),
    "jammed in a band": lambda own, noise, t: (
        own + 300 * signal.lfilter(*signal.butter(4, 0.025), noise)
    ),
}


@functools.cache
def delivered_alone(es_n0_db):
    return len(received(noisy(noiseless(500, 4)[0], es_n0_db)))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_antenna_costs_less_than_0_3_db(fault):
    good, other = noiseless(500, 4)[:2]
    bad = FAULTS[fault](noisy(other, 3.5, 1), noisy(0 * other, 0, 2), np.arange(len(other)))
    assert delivered_alone(3.2) < delivered_alone(3.5) < COUNT
    assert len(received(np.array([bad, noisy(good, 3.5)]))) >= delivered_alone(3.2)


@pytest.mark.parametrize("preset", ["vehicular_ofdm", "mmwave"])
def test_other_presets_gain_too(rng, preset):
    link = otfs.Link.preset(preset)
    sent = payloads(rng, [link.frame_bytes] * 12)
    heard = to_antennas(otfs.transmit(link, sent), rng, 3, es_n0_db=2, cfo_hz=-60e3, delay=300.6)
    assert [packet.payload for packet in otfs.receive(link, heard)] == sent
    assert len(otfs.receive(link, heard[0])) < 6


def test_what_cannot_be_combined_is_refused():
    with pytest.raises(ValueError, match=r"\(5, 100\)"):
        otfs.receive(LINK, np.zeros((5, 100)))
    with pytest.raises(ValueError, match="cross_domain"):
        otfs.receive(LINK.replace(detector="mp", detector_options={}), np.zeros((2, 100)))
