"""Frames with gaps through the reference channel, and the neighbours that are added to them."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from reference import interferers
from reference.air import gaussian, through_air
from scipy import ndimage

from .graphs import payloads

# Each neighbour is made this long, and then repeated.
PERIOD = 3_000_000


def with_gaps(link, samples, gaps):
    """Puts silence before each burst. Also returns what that takes off the mean power, in dB."""
    bursts = samples.reshape(-1, link.burst_samples)
    gaps = np.broadcast_to(gaps, len(bursts))
    stream = np.concatenate([np.pad(one, (gap, 0)) for one, gap in zip(bursts, gaps, strict=True)])
    return stream, 10 * np.log10(stream.size / samples.size)


@functools.lru_cache(maxsize=2)
def on_air(count, preset="vehicular", es_n0_db=20):
    """Packets through EVA at 120 km/h. Half of the bursts follow the one before without a gap."""
    link, rng = otfs.Link.preset(preset), np.random.default_rng(13)
    sent = payloads(rng, [link.frame_bytes] * count)
    gaps = rng.integers(1, 3000, count) * rng.integers(0, 2, count)
    stream, diluted_db = with_gaps(link, otfs.transmit(link, sent), gaps)
    air = {"speed_kmh": 120, "cfo_hz": 96e3, "ppm": 40, "delay": 2000.3}
    return sent, through_air(stream, rng, es_n0_db=es_n0_db - diluted_db, **air)


def delivered(link, samples, sent):
    """How many packets arrive. None may be wrong, and none may come twice."""
    packets = otfs.receive(link, samples)
    assert all(packet.payload == sent[packet.seq] for packet in packets)
    assert len({packet.seq for packet in packets}) == len(packets)
    return len(packets)


@functools.cache
def recorded_wifi():
    """The packets of an 802.11n recording without their gaps, in the link's band."""
    if not (folder := os.environ.get("OTFS_CAPTURES")):
        pytest.skip("OTFS_CAPTURES is not set")
    samples = np.fromfile(Path(folder, "dot11n_6.5mbps.dat"), "<i2").astype(np.float32)
    samples = samples.view(np.complex64)
    power = ndimage.uniform_filter1d(abs(samples) ** 2, 64)
    return interferers.heard_from_20_msps(samples[power > np.percentile(power, 80) / 5])


def _wifi(length_s, duty, recorded=False):
    def make(rng):
        source = recorded_wifi() if recorded else interferers.wifi_like(rng, 100_000)
        return interferers.bursts(rng, PERIOD, source, length_s, duty)

    return make


def _hops(bit_rate, dwell_s, duty):
    def make(rng):
        return interferers.hopping(rng, interferers.gfsk(rng, PERIOD, bit_rate, 0), dwell_s, duty)

    return make


def _voices(rng):
    voice = interferers.fm_voice(rng, PERIOD, 0)
    places = enumerate(np.linspace(-1.7e6, 1.8e6, 10))
    return (
        sum(np.roll(voice, 99_999 * i) * interferers.tone(PERIOD, hz) for i, hz in places) / 10**0.5
    )


_NEIGHBOURS = {
    "wifi 100 us": _wifi(100e-6, 0.1),
    "wifi 200 us": _wifi(200e-6, 0.2),
    "recorded wifi 100 us": _wifi(100e-6, 0.1, recorded=True),
    "recorded wifi 200 us": _wifi(200e-6, 0.2, recorded=True),
    "pulses": lambda rng: interferers.bursts(rng, PERIOD, gaussian(rng, 9999), 1e-6, 5 / 1134),
    "tone": lambda rng: interferers.tone(PERIOD, 712e3),
    "fm": lambda rng: interferers.fm_voice(rng, PERIOD, -1.2e6),
    "gfsk": lambda rng: interferers.gfsk(rng, PERIOD, 125e3, 712.3e3),
    "gfsk 1 Mb/s": lambda rng: interferers.gfsk(rng, PERIOD, 1e6, 712.3e3),
    "noise 25 kHz": lambda rng: interferers.noise_band(rng, PERIOD, 25e3, 100e3),
    "noise 200 kHz": lambda rng: interferers.noise_band(rng, PERIOD, 200e3, -400e3),
    "noise 1 MHz": lambda rng: interferers.noise_band(rng, PERIOD, 1e6, 800e3),
    "noise 1.5 MHz": lambda rng: interferers.noise_band(rng, PERIOD, 1.5e6, -500e3),
    "ten voices": _voices,
    "noise 2.5 MHz": lambda rng: interferers.noise_band(rng, PERIOD, 2.5e6, -600e3),
    "hops": _hops(1e5, 300e-6, 1),
    "bluetooth": _hops(1e6, 625e-6, 0.6),
}
NEIGHBOURS = list(_NEIGHBOURS)


@functools.lru_cache(maxsize=6)
def _period_of(name):
    return _NEIGHBOURS[name](np.random.default_rng(len(name))).astype(np.complex64)


def crowded(link, samples, levels_db):
    """Adds neighbours by name, each so many decibels over the link's signal."""
    period = sum(_period_of(name) * 10 ** (db / 20) for name, db in levels_db.items())
    return samples + np.resize(link.level * period, samples.size).astype(np.complex64)
