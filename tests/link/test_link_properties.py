"""Any link carries any packets, however its streams are cut.

OTFS_MORE_EXAMPLES=100 tries a hundred times as many cases.
"""

import os

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import burst
from reference.air import gaussian
from support import graphs

QUICK_DETECTORS = ("cross_domain", "lmmse", "zf", "uamp")


def examples(count):
    return settings(max_examples=count * int(os.environ.get("OTFS_MORE_EXAMPLES", 1)))


def one_of(*values):
    return st.sampled_from(values)


@st.composite
def otfs_settings(draw, M, N, taps):
    return {
        "pilot": draw(one_of("spread", "impulse")),
        "prefix": draw(one_of("rcp", "rzp", "cp", "zp")),
        "prefix_len": draw(st.none() | st.integers(taps - 1, M)),
    }


@st.composite
def ofdm_settings(draw, M, N, taps):
    return {
        "waveform": "ofdm",
        "prefix_len": draw(st.none() | st.integers(0, M)),
        "pilots": draw(st.none() | st.integers(taps, M)),
        "pilot_period": draw(one_of(*(period for period in range(1, 9) if N % period == 0))),
    }


@st.composite
def links(
    draw,
    most_samples_per_symbol=32,
    estimators=("basis",),
    detectors=QUICK_DETECTORS,
    waveform=otfs_settings,
):
    """The settings reach past what works, so that `Link` alone decides what is valid."""
    N, taps = draw(st.integers(1, 130)), draw(st.integers(1, 70))
    M = 2 * taps + -(-draw(st.integers(700, 3000)) // N)
    step = min(most_samples_per_symbol, draw(st.integers(2, 5) | st.integers(2, 32)))
    try:
        return otfs.Link(
            M=M,
            N=N,
            pilot_taps=taps,
            **draw(waveform(M, N, taps)),
            pilot_boost_db=draw(st.just(0) | st.integers(-15, 20)),
            samples_per_symbol=step,
            rolloff=draw(st.integers(10, 100)) / 100,
            level=draw(one_of(None, 1e-4, 0.05) | st.floats(0.01, 0.5)),
            max_cfo_hz=draw(one_of(None, 0, 1.5e6 / step)),
            modulation=draw(one_of(*otfs.constellation_names())),
            code=draw(one_of(*burst.CODES)),
            code_rate=draw(one_of(*burst.RATES)),
            estimator=draw(one_of(*estimators)),
            detector=draw(one_of(*detectors)),
            iterations=draw(one_of(8, 1)),
        )
    except ValueError:
        reject()


@st.composite
def packets(draw, link):
    """A full frame, which gets the weakest code, and then any bytes of any length."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    longest = min(3 * link.frame_bytes, link.MAX_PACKET_BYTES)
    pattern, size = draw(st.binary(min_size=1, max_size=40)), draw(st.integers(1, longest))
    return [rng.bytes(link.frame_bytes), (pattern * size)[:size]]


def contents(link, samples):
    return [packet.payload for packet in otfs.receive(link, samples)]


@pytest.mark.parametrize(
    "some_links",
    [links(), links(32, ["basis"], [*QUICK_DETECTORS, "one_tap"], ofdm_settings)],
    ids=["otfs", "ofdm"],
)
@examples(60)
@given(st.data(), st.integers(0, 5000), st.integers(0, 2**32 - 1))
def test_any_link_carries_any_packets(some_links, data, position, first_seq):
    link = data.draw(some_links)
    sent = data.draw(packets(link))
    samples = otfs.transmit(link, sent, first_seq)
    assert len(samples) == sum(link.frames_for(len(packet)) for packet in sent) * link.burst_samples
    assert contents(link, np.r_[np.zeros(position), samples]) == sent


# On a link's grid, `Link` refuses "ml" as too costly, and it always refuses "superimposed".
@pytest.mark.parametrize(
    ("estimator", "detector"),
    [("basis", name) for name in otfs.detector_names() if name not in (*QUICK_DETECTORS, "ml")]
    + [("threshold", "cross_domain"), ("off_grid", "lmmse")],
)
@examples(3)
@given(st.data())
def test_any_algorithm_carries_any_link(estimator, detector, data):
    link = data.draw(links(5, [estimator], [detector]))
    sent = data.draw(packets(link))
    assert contents(link, otfs.transmit(link, sent)) == sent


def test_uamp_resolves_the_densest_constellation(rng):
    link = otfs.Link(modulation="256qam", code_rate="5/6", detector="uamp", iterations=1)
    sent = graphs.payloads(rng, [link.frame_bytes])
    assert contents(link, otfs.transmit(link, sent)) == sent


@pytest.mark.parametrize("detector", ["hybrid", "map"])
def test_a_detector_learns_from_the_header_what_the_pilot_hides(rng, detector):
    """An amplifier that clips the impulse alone makes the estimate wrong, and shows no noise."""
    link = otfs.Link(M=96, pilot="impulse", level=0.1, detector=detector, iterations=1)
    sent = graphs.payloads(rng, [link.frame_bytes] * 2)
    samples = otfs.transmit(link, sent)
    assert contents(link, samples / np.maximum(1, abs(samples) / 0.4)) == sent


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param(
            {"M": 33, "N": 102, "pilot_taps": 12, "prefix": "cp"}, id="the pilot is in the prefix"
        ),
        pytest.param({"M": 51, "N": 64, "prefix": "zp"}, id="no prefix after the preamble"),
        pytest.param(
            {"pilot_taps": 2, "samples_per_symbol": 5, "rolloff": 0.1}, id="five sampling phases"
        ),
        pytest.param({"pilot": "impulse", "level": 0.12}, id="an impulse just below clipping"),
    ],
)
def test_awkward_links_carry_the_densest_mode(rng, changes):
    link = otfs.Link(modulation="256qam", code="conv", code_rate="5/6", **changes)
    sent = graphs.payloads(rng, [link.frame_bytes] * 2)
    for position in range(link.samples_per_symbol):
        assert contents(link, np.r_[np.zeros(position), otfs.transmit(link, sent)]) == sent


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"M": 2048, "N": 2}, "N is 2: use 3 or more"),
        ({"pilot_boost_db": -40}, "pilot_boost_db is -40: use -10 to 10"),
        ({"pilot": "impulse", "level": 0.25}, "the pilot clips: use at most 0.121"),
        ({"pilot_boost_db": 10, "level": 0.25}, "the pilot clips: use at most 0.221"),
        ({"pilot_boost_db": 3, "rolloff": 0.1, "modulation": "256qam"}, "disturbs 256qam: use 0.2"),
        ({"estimator": "superimposed"}, "must be told the modulation, .* use basis"),
        ({"level": 0.5, "modulation": "256qam"}, "signal clips .* 256qam: use at most 0.3"),
    ],
    ids=str,
)
def test_a_link_that_would_lose_packets_on_a_clean_channel_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        otfs.Link(**changes)


chunk_sizes = st.lists(st.integers(1, 40) | st.integers(1, 9000), max_size=8).map(
    lambda sizes: [*sizes, 500]
)


@examples(8)
@given(links(most_samples_per_symbol=5), st.data(), chunk_sizes)
def test_any_chunking_gives_the_receiver_the_same_packets(link, data, sizes):
    sent = data.draw(packets(link))
    samples = np.r_[np.zeros(data.draw(st.integers(0, 2000))), otfs.transmit(link, sent)]
    samples = samples + gaussian(np.random.default_rng(0), len(samples), link.noise_var(60))
    graph, receiver = gr.top_block(), otfs.receiver(link)
    cutter = graphs.chunker(sizes, lambda: receiver.counters()["samples"])
    graph.connect(graphs.source(samples), cutter, receiver)
    found = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert [packet.payload for packet in found] == sent
    assert found == otfs.receive(link, samples)
    whole, cut = (
        graphs.received_from(link, graphs.source(samples), *chain, staged=True)
        for chain in ([], [graphs.chunker(sizes)])
    )
    assert cut == whole


@examples(8)
@given(links(most_samples_per_symbol=5), st.data(), st.integers(16, 9000), st.integers(0, 100))
def test_any_chunking_takes_the_same_samples_from_the_transmitter(link, data, size, gap):
    sent = data.draw(packets(link))
    graph, transmitter, sink = (
        gr.top_block(),
        otfs.transmitter(link, gap=gap),
        blocks.vector_sink_c(),
    )
    graph.connect(transmitter, sink)
    graph.set_max_noutput_items(size)
    graphs.feed(transmitter, sent)
    graphs.run(graph)
    bursts = otfs.transmit(link, sent).reshape(-1, link.burst_samples)
    assert_array_equal(sink.data(), np.pad(bursts, [(0, 0), (0, gap)]).ravel())


@pytest.mark.parametrize(
    "make",
    [
        lambda: otfs.rate_adapter(10e6, 8e6, 1e6),
        lambda: otfs.rate_adapter(8e6, 9_876_543),
        lambda: otfs.channel_emulator("eva", sample_rate_hz=8e6, noise_var=0.1, seed=1),
    ],
    ids=["rational rate", "arbitrary rate", "emulator"],
)
@examples(4)
@given(chunk_sizes)
def test_any_chunking_gives_a_filtering_block_the_same_output(make, sizes):
    samples = gaussian(np.random.default_rng(0), 6000)
    whole = graphs.through(samples, make()).data()
    cut = graphs.through(samples, graphs.chunker(sizes), make()).data()
    # A stock resampler may keep some of its last outputs back.
    count = min(len(whole), len(cut))
    assert count > 4600
    assert_allclose(cut[:count], whole[:count], atol=1e-3)
