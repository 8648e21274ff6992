"""The packet link on arrays: its format, synchronisation and framing."""

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose
from reference import burst
from reference.air import gaussian, through_air
from scipy import signal
from support.graphs import payloads

OTHER_CODES = [{"code": name} for name in burst.CODES]
OTHER_LINKS = [
    {"samples_per_symbol": 3, "rolloff": 0.35, "M": 100, "N": 15, "pilot_taps": 12},
    {"samples_per_symbol": 5, "rolloff": 0.25, "prefix": "zp", "pilot_boost_db": 3},
    {"samples_per_symbol": 32, "rolloff": 1, "M": 64, "N": 32, "pilot_taps": 8, "prefix": "cp"},
    {"M": 512, "N": 8, "pilot_taps": 40, "prefix": "rzp", "prefix_len": 50},
    {"pilot": "impulse", "rolloff": 0.1, "level": 0.1},
]


def contents(link, samples):
    return [packet.payload for packet in otfs.receive(link, samples)]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("settings", [{}, {"level": 0.5}, *OTHER_CODES, *OTHER_LINKS], ids=str)
def test_transmit_follows_the_documented_format(rng, settings):
    link = otfs.Link(**settings)
    sent = payloads(rng, [1, link.frame_bytes, 2 * link.frame_bytes])
    expected = burst.transmit(link, sent, 2**32 - 2)
    assert_allclose(otfs.transmit(link, sent, 2**32 - 2), expected, atol=1e-4)


@pytest.mark.parametrize("rate", burst.RATES)
@pytest.mark.parametrize("modulation", burst.BITS)
def test_every_mode_is_as_documented_and_followed_from_the_header(link, rng, modulation, rate):
    sender = link.replace(modulation=modulation, code="conv", code_rate=rate)
    sent = payloads(rng, [sender.frame_bytes])
    samples = burst.transmit(sender, sent)
    assert_allclose(otfs.transmit(sender, sent), samples, atol=1e-4)
    (packet,) = otfs.receive(link, samples)
    assert (packet.payload, packet.modulation, packet.code_rate) == (sent[0], modulation, rate)

    (packet,) = otfs.receive(link, otfs.transmit(sender.replace(code="ldpc"), sent))
    assert (packet.payload, packet.code, packet.code_rate) == (sent[0], "ldpc", rate)


@pytest.mark.parametrize(("version", "index"), [(0, 0), (2, 0), (1, 1)])
def test_a_header_that_the_receiver_does_not_know_loses_only_its_frame(link, version, index):
    unknown = burst.burst(link, burst.header(link, 1, index, 0, version), b"x")
    assert contents(link, np.r_[unknown, burst.transmit(link, [b"next"])]) == [b"next"]


def test_the_spectrum_lies_inside_5_mhz(link, rng):
    samples = otfs.transmit(link, payloads(rng, [400] * 20))
    frequencies, density = signal.welch(samples, 8e6, nperseg=1024, return_onesided=False)
    assert density[abs(frequencies) > 2.5e6].sum() < 1e-4 * density.sum()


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


def test_packets_of_1_to_4096_bytes(link, rng):
    edges = [count * link.frame_bytes + step for count in (1, 2, 10) for step in range(-5, 2)]
    sizes = [1, 2, *edges, 4095, 4096]
    sent = [*payloads(rng, sizes), bytes(range(256)), bytes(400), b"\xff" * 400]
    packets = otfs.receive(link, otfs.transmit(link, sent, first_seq=7))
    assert [packet.payload for packet in packets] == sent
    assert [packet.seq for packet in packets] == list(range(7, 7 + len(sent)))
    assert [packet.frames for packet in packets] == [len(burst.fragments(link, p)) for p in sent]


@pytest.mark.parametrize("size", [10, 1000])
def test_repeats_are_reported(link, size):
    packets = otfs.receive(link, np.tile(otfs.transmit(link, [bytes(size)]), 3))
    assert [(packet.seq, packet.payload) for packet in packets] == [(0, bytes(size))] * 3


@pytest.mark.parametrize("lost", range(9))
def test_a_lost_fragment_loses_only_its_packet(link, rng, lost):
    sent = payloads(rng, [1000] * 3)
    bursts = otfs.transmit(link, sent).reshape(9, -1)
    del sent[lost // 3]
    assert contents(link, np.delete(bursts, lost, axis=0).ravel()) == sent


def test_fragments_of_two_packets_with_one_number_are_not_joined(link, rng):
    one, other = (otfs.transmit(link, [rng.bytes(600)]).reshape(2, -1) for _ in range(2))
    assert contents(link, np.r_[one[0], other[1]]) == []


@pytest.mark.parametrize("packet", [b"", bytes(4097), "text", 5], ids=["0", "4097", "str", "int"])
def test_a_bad_packet_is_refused(link, packet):
    with pytest.raises(ValueError, match="packet"):
        otfs.transmit(link, [packet])


def test_one_packet_in_place_of_a_list_is_named():
    with pytest.raises(ValueError, match=r"b'hello': give a list"):
        otfs.transmit(otfs.Link(), b"hello")
