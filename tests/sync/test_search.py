"""The search under interference and echoes."""

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian, through_air
from support import crowd, graphs
from support.crowd import crowded, delivered, with_gaps
from support.graphs import payloads


@pytest.mark.parametrize("name", crowd.NEIGHBOURS)
def test_a_neighbour_alone_gives_no_frame(link, rng, name):
    """In 0.375 s at each level, from the noise's own to 40 dB over it."""
    noise = gaussian(rng, crowd.PERIOD, link.noise_var(20)).astype(np.complex64)
    for level_db in (-20, -10, 0, 20):
        assert otfs.synchronize(link, crowded(link, noise, {name: level_db})) == []


@pytest.mark.parametrize(
    "levels_db", [{"pulses": 40, "noise 200 kHz": 10}, {"wifi 100 us": 20, "gfsk": 10}], ids=str
)
def test_bursts_on_a_narrowband_signal_give_no_frame(link, rng, levels_db):
    noise = gaussian(rng, crowd.PERIOD, link.noise_var(20)).astype(np.complex64)
    assert otfs.synchronize(link, crowded(link, noise, levels_db)) == []


def without_preambles(link, rng, count, gap, how, **air):
    """Each preamble is drowned or cut out, with 10 symbols on each side."""
    sent = payloads(rng, [link.frame_bytes] * count)
    stream, diluted_db = with_gaps(link, otfs.transmit(link, sent), gap)
    rates = {"rate_hz": link.sample_rate_hz, "symbol_rate_hz": link.symbol_rate_hz}
    samples = through_air(stream, rng, es_n0_db=20 - diluted_db, **air, **rates)
    places = np.arange(samples.size) % (link.burst_samples + gap) - gap
    is_hit = (places >= 0) & (places < (384 + 20) * link.samples_per_symbol)
    is_hit[stream.size :] = False
    if how == "blanked":
        return sent, samples * ~is_hit
    return sent, samples + is_hit * gaussian(rng, samples.size, 100 * link.level**2)


@pytest.mark.parametrize("preset", ["vehicular", "vehicular_ofdm"])
@pytest.mark.parametrize("gap", [0, 3001])
@pytest.mark.parametrize("how", ["drowned", "blanked"])
@pytest.mark.parametrize("cfo_hz", [0, -52e3, 96e3, 140e3])
def test_a_frame_is_found_by_its_pilots(rng, cfo_hz, how, gap, preset):
    """No preamble is ever seen, so nothing tells of the carrier offset but the frame itself."""
    link = otfs.Link.preset(preset)
    sent, samples = without_preambles(link, rng, 20, gap, how, speed_kmh=120, cfo_hz=cfo_hz)
    packets = otfs.receive(link, np.pad(samples, (500, 0)))
    assert [packet.payload for packet in packets] == sent
    starts = 500 + gap + (link.burst_samples + gap) * np.arange(len(sent))
    # EVA's paths span 20 samples, and at 120 km/h its Doppler is up to 444 Hz.
    assert [packet.sample for packet in packets] == pytest.approx(starts + 9, abs=13)
    assert [packet.cfo_hz for packet in packets] == pytest.approx([cfo_hz] * len(sent), abs=500)


@pytest.mark.parametrize(
    ("preset", "changes", "speed_kmh"),
    [
        ("vehicular", {}, 500),
        ("vehicular", {"pilot": "impulse", "level": 0.1}, 120),
        ("narrow", {}, 120),
        ("vehicular_ofdm", {}, 500),
        ("mmwave_ofdm", {}, 500),
    ],
    ids=str,
)
def test_other_links_are_found_by_their_pilots(rng, preset, changes, speed_kmh):
    link = otfs.Link.preset(preset).replace(**changes)
    air = {"speed_kmh": speed_kmh, "cfo_hz": link.symbol_rate_hz / 100}
    sent, samples = without_preambles(link, rng, 30, 1000, "drowned", **air)
    assert delivered(link, samples, sent) >= 28


def test_a_stream_that_starts_within_a_frame_gives_only_whole_ones(link, rng):
    samples = otfs.transmit(link, [b"cut", b"whole"])
    for first in range(900, link.burst_samples - 100, 411):
        (frame,) = otfs.synchronize(link, samples[first:])
        assert frame.sample == link.burst_samples - first


@pytest.mark.parametrize("stubs", [1, 2])
def test_a_preamble_that_is_hit_and_cut_off_does_not_repeat_the_next_frame(rng, stubs):
    """On long slots the next burst's pilots lie within reach of such a preamble."""
    link = otfs.Link(M=4096, N=8, pilot_taps=64)
    burst, pieces = otfs.transmit(link, [b"whole"]), []
    for extra in range(0, 800, 100):
        stub = burst[: 2 * 768 + 100 + extra].copy()
        hit = stub.copy()
        hit[900:1600] += gaussian(rng, 700, 100 * link.level**2)
        pieces += [np.zeros(30_000), hit, *[stub] * (stubs - 1), burst]
    samples = np.concatenate(pieces)
    frames = otfs.synchronize(link, samples + gaussian(rng, samples.size, link.noise_var(25)))
    assert min(np.diff([frame.sample for frame in frames])) > 128


@pytest.mark.parametrize(("count", "preset"), [(200, "vehicular"), (50, "vehicular_ofdm")])
def test_chunks_change_nothing_under_interference(rng, count, preset):
    link, (_, samples) = otfs.Link.preset(preset), crowd.on_air(count, preset)
    samples = crowded(link, samples[:400_000], {"wifi 200 us": 20, "hops": 10})
    expected = np.concatenate([frame.symbols for frame in otfs.synchronize(link, samples)])
    chunks = graphs.chunker(rng.integers(1, 9000, 100))
    found = graphs.through(samples, chunks, otfs.synchronizer(link)).data()
    np.testing.assert_array_equal(np.array(found, np.complex64), expected)


def with_echo(link, rng, count, gap, delay_us, echo_db, es_n0_db):
    sent = payloads(rng, [link.frame_bytes] * count)
    bursts = otfs.transmit(link, sent).reshape(count, -1)
    echoes = bursts * np.exp(2j * np.pi * rng.random((count, 1))) * 10 ** (echo_db / 20)
    delay = round(8 * delay_us)
    samples = np.pad(with_gaps(link, bursts.ravel(), gap)[0], (0, delay))
    samples += np.pad(with_gaps(link, echoes.ravel(), gap)[0], (delay, 0))
    if es_n0_db is not None:
        samples += gaussian(rng, samples.size, link.noise_var(es_n0_db))
    return sent, samples


@pytest.mark.parametrize("es_n0_db", [15, 30, 60, None])
@pytest.mark.parametrize(("delay_us", "echo_db"), [(3.5, 0), (5, -3), (8, -3), (10, -3), (24, -6)])
def test_an_echo_costs_no_more_after_silence(link, rng, delay_us, echo_db, es_n0_db):
    def count(gap):
        sent, samples = with_echo(link, rng, 20, gap, delay_us, echo_db, es_n0_db)
        return delivered(link, samples, sent)

    assert count(3001) >= count(0) - 1 >= 17


def test_a_far_echo_delivers_no_packet_twice(link, rng):
    sturdy = link.replace(modulation="bpsk", code_rate="1/4")
    sent, samples = with_echo(sturdy, rng, 20, 12_000, 600, 0, 30)
    assert len(otfs.synchronize(link, samples)) == 40
    assert delivered(link, samples, sent) == 20
