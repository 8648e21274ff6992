import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose
from reference.air import gaussian, through_air
from support.graphs import payloads
from support.links import OTHER_LINKS, contents


def test_a_frame_is_found_at_any_position(link, rng):
    samples = otfs.transmit(link, [b"here"])
    for position in [*range(20), *rng.integers(20, 20_000, 100)]:
        stream = np.r_[np.zeros(position), samples]
        (packet,) = otfs.receive(link, stream + gaussian(rng, len(stream), link.noise_var(15)))
        assert (packet.payload, packet.sample) == (b"here", position)


def test_each_frame_may_have_any_level(link, rng):
    levels = np.array([1e-5, 1e3, 1e-5, 1e-3, 1, 1e2, 0.1])
    sent = payloads(rng, [400] * len(levels))
    bursts = otfs.transmit(link, sent).reshape(len(levels), -1)
    noisy = np.pad(bursts, [(0, 0), (100, 100)])
    noisy = noisy + gaussian(rng, noisy.shape, link.noise_var(15))
    packets = otfs.receive(link, (noisy * levels[:, None]).ravel())
    assert [packet.payload for packet in packets] == sent
    assert_allclose([packet.snr_db for packet in packets], 15, atol=1.5)


@pytest.mark.parametrize("ppm", [-50, 50])
@pytest.mark.parametrize("cfo_hz", [-150e3, -120e3, -62.5e3, 0, 62.5e3, 120e3, 125e3, 150e3])
def test_offsets_are_withstood_and_measured(link, rng, cfo_hz, ppm):
    sent, delay = payloads(rng, [400, 4096, 400]), 1000 * rng.random()
    settings = {"es_n0_db": 14, "speed_kmh": None, "ppm": ppm, "cfo_hz": cfo_hz, "delay": delay}
    packets = otfs.receive(link, through_air(otfs.transmit(link, sent), rng, **settings))
    assert [packet.payload for packet in packets] == sent
    starts = (np.array([0, 1, 12]) * link.burst_samples + delay) / (1 + ppm * 1e-6)
    assert_allclose([packet.sample for packet in packets], starts, atol=1)
    assert_allclose([packet.cfo_hz for packet in packets], cfo_hz, atol=100)
    assert_allclose([packet.snr_db for packet in packets], 14, atol=1.5)


@pytest.mark.parametrize("cfo_hz", [-500e3, 333e3, 500e3])
def test_a_link_may_search_a_wider_range_of_carriers(link, rng, cfo_hz):
    samples = otfs.transmit(link, [b"far"] * 3)
    received = through_air(samples, rng, es_n0_db=14, speed_kmh=None, cfo_hz=cfo_hz, delay=9.5)
    packets = otfs.receive(link.replace(max_cfo_hz=500e3), received)
    assert [packet.cfo_hz for packet in packets] == pytest.approx([cfo_hz] * 3, abs=100)


@pytest.mark.parametrize("es_n0_db", [6, 15, 25])
@pytest.mark.parametrize(
    "settings", [{}, {"prefix": "zp", "prefix_len": 100}, {"pilot_boost_db": 8}], ids=str
)
def test_the_measured_snr_is_unbiased(link, rng, es_n0_db, settings):
    link = link.replace(**settings)
    samples = otfs.transmit(link, payloads(rng, [100] * 20))
    packets = otfs.receive(link, through_air(samples, rng, es_n0_db=es_n0_db, speed_kmh=None))
    assert len(packets) == 20
    assert np.mean([packet.snr_db for packet in packets]) == pytest.approx(es_n0_db, abs=0.5)


def test_the_delay_window_keeps_the_echoes_that_64qam_needs(link, rng):
    """A flat window, centred on the paths that the preamble saw, loses 8 % here."""
    link = link.replace(modulation="64qam", code_rate="5/6")
    sent = payloads(rng, [link.frame_bytes] * 200)
    assert len(contents(link, through_air(otfs.transmit(link, sent), rng, es_n0_db=30))) >= 195


@pytest.mark.parametrize("settings", OTHER_LINKS, ids=str)
def test_other_links_synchronise(rng, settings):
    link = otfs.Link(**settings)
    sent, rate_hz = payloads(rng, [link.frame_bytes] * 4), link.symbol_rate_hz
    air = {"speed_kmh": None, "ppm": 50, "cfo_hz": -0.03 * rate_hz, "symbol_rate_hz": rate_hz}
    samples = through_air(otfs.transmit(link, sent), rng, es_n0_db=15, delay=123.4, **air)
    assert contents(link, samples) == sent


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
def test_short_frames_keep_their_order_when_the_pilots_find_one_late(waveform):
    link, rng = otfs.Link(waveform=waveform, M=64, N=12, pilot_taps=7), np.random.default_rng(0)
    sent = otfs.transmit(link, [rng.bytes(20) for _ in range(200)])
    samples = otfs.Emulator(link=link, es_n0_db=25).process(sent, last=True)
    hit = range(2, 198, 4)
    for burst in hit:
        count = int(link.burst_samples * rng.uniform(0.3, 0.55))
        noise = 5 * sent.std() * rng.normal(size=2 * count).view(complex)
        samples[burst * link.burst_samples :][:count] += noise
    starts = [frame.sample for frame in otfs.synchronize(link, samples)]
    assert len(starts) > 200 - len(hit) / 4
    assert starts == sorted(starts)
