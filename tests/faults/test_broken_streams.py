"""Streams with holes, steps and no signal at all: a fault costs only the frames that it touches."""

import numpy as np
import pytest
from gnuradio import otfs
from reference import burst
from reference.air import gaussian, through_air
from reference.front_end import tone
from support import graphs

# Within a burst of 9072 samples: the preamble, its end, the first slot, the middle and the tail.
PLACES = [0, 100, 400, 780, 1050, 4500, 8900, 9060]


@pytest.fixture
def stream(link, rng):
    sent = graphs.payloads(rng, [400] * 6)
    samples = through_air(otfs.transmit(link, sent), rng, es_n0_db=22, speed_kmh=None, cfo_hz=96e3)
    return sent, samples


def assert_only_touched_frames_are_lost(link, sent, packets, first, last):
    touched = range(first // link.burst_samples, last // link.burst_samples + 1)
    assert [p.seq for p in packets if p.seq not in touched] == [
        seq for seq in range(len(sent)) if seq not in touched
    ]
    assert all(packet.payload == sent[packet.seq] for packet in packets)
    assert np.isfinite([(packet.snr_db, packet.cfo_hz) for packet in packets]).all()


@pytest.mark.parametrize("count", [1, 33, 700, 5000, 9072, 12_000])
def test_lost_samples(link, stream, count):
    sent, samples = stream
    for first in 2 * link.burst_samples + np.array(PLACES):
        packets = otfs.receive(link, np.r_[samples[:first], samples[first + count :]])
        assert_only_touched_frames_are_lost(link, sent, packets, first, first + count - 1)


@pytest.mark.parametrize("dc", [0, 0.175])
@pytest.mark.parametrize("step_db", [-30, 30])
def test_a_gain_step(link, stream, step_db, dc):
    sent, samples = stream
    for first in 2 * link.burst_samples + np.array(PLACES):
        stepped = samples + dc
        stepped[first:] *= 10 ** (step_db / 20)
        assert_only_touched_frames_are_lost(link, sent, otfs.receive(link, stepped), first, first)


BAD_VALUES = [0, np.nan, np.inf, complex(0, -np.inf), 3e38, 1e14, 1e6, 1e-42]


@pytest.mark.parametrize("value", BAD_VALUES)
def test_a_bad_sample_in_a_frame(link, stream, value):
    sent, samples = stream
    for first in 2 * link.burst_samples + np.array(PLACES):
        broken = samples.copy()
        broken[first] = value
        assert_only_touched_frames_are_lost(link, sent, otfs.receive(link, broken), first, first)


@pytest.mark.parametrize("count", [1, 300, 20_000])
@pytest.mark.parametrize("value", BAD_VALUES)
def test_bad_samples_between_two_frames(link, value, count):
    one, two = otfs.transmit(link, [b"one", b"two"]).reshape(2, -1)
    samples = np.concatenate([one, np.full(count, value, np.complex64), two])
    packets = graphs.received_from(link, graphs.source(samples))
    assert [packet.payload for packet in packets] == [b"one", b"two"]
    assert np.isfinite([(packet.snr_db, packet.cfo_hz) for packet in packets]).all()


@pytest.mark.parametrize("tone_hz", [0, 300, 62.5e3, 125e3, -1e6, 1.234e6, 2e6])
def test_dc_or_a_tone_20_db_over_the_noise_is_no_frame(link, rng, tone_hz):
    samples = gaussian(rng, 500_000) + tone(500_000, tone_hz, 10)
    assert otfs.synchronize(link, samples) == []


def test_1e8_samples_of_noise_give_no_packet(link, rng):
    for _ in range(25):
        noise = rng.standard_normal(2 * 4_000_000, np.float32).view(np.complex64)
        assert otfs.receive(link, noise) == []


@pytest.mark.parametrize("size", [1, 400])
def test_an_all_zero_block_fails_the_crc(link, monkeypatch, size):
    header = burst.header(link, size, 0, 0, 1)
    assert len(otfs.receive(link, burst.burst(link, header, bytes(size)))) == 1
    monkeypatch.setattr(burst.zlib, "crc32", lambda *_: 0)
    samples = burst.burst(link, header, bytes(size))
    assert len(otfs.synchronize(link, samples)) == 1
    assert otfs.receive(link, samples) == []
