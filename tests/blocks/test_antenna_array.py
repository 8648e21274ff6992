import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import isac
from gnuradio.otfs.blocks.pdus import _callback
from support import graphs

FRAME = otfs.Frame(8, 4, "rcp", 4)
PATHS = isac.ArrayPaths(
    [[1, 0.5j], [-0.7, 0.3]],
    [[0, 2], [1, 2]],
    [[0.3, -1], [1, 0]],
    np.arcsin([[0, 0.5], [-0.5, 0.25]]),
)
PATH_BEAMS = [0, 6, 2, 7]


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def widths(signature):
    return [signature.sizeof_stream_item(i) // 8 for i in range(signature.max_streams())]


def collect(graph, block, port):
    """A list that fills with the port's messages, up to the very last."""
    messages = []
    graph.msg_connect(block, port, _callback("collector", pmt.to_python, messages.append), "in")
    return messages


def through(block, rows, chunk=1000, port=None):
    """The block's output as rows, or the messages on a port."""
    graph, sinks = gr.top_block(), []
    parts = np.split(rows, np.cumsum(widths(block.input_signature()))[:-1])
    for index, part in enumerate(parts):
        cut = blocks.copy(8 * len(part))
        cut.set_max_noutput_items(chunk + index)
        graph.connect(blocks.vector_source_c(part.T.ravel(), False, len(part)), cut, (block, index))
    for index, width in enumerate(widths(block.output_signature())):
        sinks.append(blocks.vector_sink_c(width))
        graph.connect((block, index), sinks[-1])
    messages = collect(graph, block, port) if port else None
    graphs.run(graph)
    assert block.counters()["errors"] == 0
    if port:
        return messages
    return np.vstack([np.reshape(sink.data(), (rows.shape[1], -1)).T for sink in sinks])


@pytest.mark.parametrize(("ports", "chunk"), [(False, 1000), (False, 1), (True, 7)])
def test_spreading_is_the_dft(rng, ports, chunk):
    rows, dft = noise(rng, 4, 50), np.exp(-2j * np.pi * np.outer(range(4), range(4)) / 4) / 2
    turn = np.diag(np.exp(-2j * np.pi * 0.3 * np.arange(4) / 4))
    spread = through(otfs.spatial_spreader(4, 0.3, ports=ports), rows, chunk)
    np.testing.assert_allclose(spread, turn @ dft.conj() @ rows, atol=1e-5)
    despread = through(otfs.spatial_despreader(4, 0.3, ports=ports), rows, chunk)
    np.testing.assert_allclose(despread, dft @ turn @ rows, atol=1e-5)


@pytest.mark.parametrize("chunk", [5, 1000])
@pytest.mark.parametrize(
    ("settings", "powers"),
    [
        ({"total_power": 4}, [1, 1, 1, 1]),
        ({"allocation": "radar", "reflections": [1, 0.5j, 1, 0.5]}, [0.1, 0.4, 0.1, 0.4]),
        ({"allocation": "communication", "user_shares": [4, 1]}, [0.4, 0.4, 0.1, 0.1]),
    ],
)
def test_each_path_gets_its_precoded_copy_and_power(rng, settings, powers, chunk):
    frames = noise(rng, 3, FRAME.length)
    block = otfs.beam_precoder(FRAME, 8, PATHS, seed=3, **settings)
    precoder = isac.Precoder(FRAME, otfs.Paths(PATHS.gains, PATHS.delays, PATHS.dopplers), seed=3)
    copies = np.hstack([precoder.apply(frame).reshape(4, -1) for frame in frames])
    expected = np.zeros((8, frames.size), complex)
    expected[PATH_BEAMS] = (np.sqrt(powers) * (-1.0) ** np.array(PATH_BEAMS))[:, None] * copies
    np.testing.assert_allclose(through(block, frames.reshape(1, -1), chunk), expected, atol=1e-5)


def test_messages_steer_the_beams_and_bad_ones_are_counted():
    block = otfs.beam_precoder(FRAME, 8, PATHS, allocation="radar", precode=False)
    good = {"angles": np.arcsin([-0.25, -0.75, 0.75, 0]), "reflections": [0, 0.5, 1, 0.5]}
    bad = [None, 3, "x", (1, 2), {}, {"angles": [0.1]}, {"angles": [np.nan] * 4}]
    bad += [{"angles": [2] * 4}, {"angles": "x"}, {"angles": [0] * 4, "reflections": [1e300] * 4}]
    for message in [*map(pmt.to_pmt, [good, *bad]), pmt.cons(pmt.PMT_T, pmt.PMT_T)]:
        block.to_basic_block()._post(pmt.intern("angles"), message)
    beams = through(block, np.ones((1, 2 * FRAME.length)))
    np.testing.assert_allclose(abs(beams[:, -1]) ** 2, [0.4, 0.1, 0, 0.4, 0, 0.1, 0, 0], atol=1e-6)
    assert block.counters()["bad_messages"] == len(bad) + 1


@pytest.mark.parametrize(("ports", "chunk"), [(False, 1000), (True, 5)])
def test_the_channel_moves_its_paths(rng, ports, chunk):
    frames, reflections = noise(rng, 3, 4, FRAME.length), [[1, 2j], [0.5, -1]]
    block = otfs.array_channel(
        FRAME, 4, PATHS, reflections=reflections, motion=lambda n: 0.1 * n, ports=ports
    )
    expected = []
    for n, sent in enumerate(frames):
        paths = isac.ArrayPaths(PATHS.gains, PATHS.delays, PATHS.dopplers, PATHS.angles + 0.1 * n)
        echo = paths.round_trip(reflections).echo(sent, FRAME)
        expected.append(np.vstack([echo, paths.apply(sent, FRAME)]))
    np.testing.assert_allclose(
        through(block, np.hstack(frames), chunk), np.hstack(expected), atol=1e-4
    )


def test_noise_has_its_variance_however_a_frame_beyond_the_buffer_is_cut():
    frame = otfs.Frame(128, 128, "rcp", 4)
    first, second = (
        through(
            otfs.array_channel(frame, 4, PATHS, noise_var=2, echo_noise_var=0.5),
            np.zeros((4, frame.length)),
            chunk,
        )
        for chunk in (333, 5000)
    )
    np.testing.assert_array_equal(first, second)
    # Five standard deviations of a mean of 16,388.
    np.testing.assert_allclose(np.mean(abs(first) ** 2, 1), [0.5] * 4 + [2] * 2, rtol=0.04)


@pytest.mark.parametrize(("ports", "chunk"), [(False, 1000), (True, 37)])
def test_angles_and_reflections(rng, ports, chunk):
    angles, sizes, sent = np.array([-0.4, 0.3]), np.array([0.5, 2]), noise(rng, 8, 400)
    vectors = np.exp(1j * np.pi * np.outer(np.arange(8), np.sin(angles))) / 8**0.5
    echo = (vectors * sizes) @ vectors.T @ sent + 0.05 * noise(rng, 8, 400)
    rows = np.vstack([echo, sent])
    block = otfs.angle_estimator(8, 200, reference=True, ports=ports)
    messages = through(block, rows, chunk, "angles")
    assert [message["frame"] for message in messages] == [0, 1]
    for message, part in zip(messages, np.split(echo, 2, 1), strict=True):
        np.testing.assert_allclose(message["angles"], isac.estimate_angles(part), atol=1e-6)
        np.testing.assert_allclose(message["reflections"], sizes, rtol=0.05)
    block = otfs.angle_estimator(8, 200, track=[0.25, 1.2, -0.45], reference=True, ports=ports)
    last = through(block, rows, chunk, "angles")[-1]
    np.testing.assert_allclose(last["angles"], [0.3, 1.2, -0.4], atol=0.01)
    np.testing.assert_allclose(last["reflections"], [2, 0, 0.5], rtol=0.05)


def test_unusable_samples_count_as_zeros():
    block = otfs.angle_estimator(4, 3, 1)
    (message,) = through(block, np.tile([np.nan, np.inf, 3e38], (4, 1)), port="angles")
    assert len(message["angles"]) == 0
    assert block.counters()["unusable_samples"] == 12


def test_blocks_need_no_owner_and_pass_tags():
    graph, sink = gr.top_block(), blocks.vector_sink_c(8)
    graph.connect(
        graphs.source(np.ones(2 * FRAME.length), [graphs.tag(40, "mark", 1)]),
        otfs.beam_precoder(FRAME, 8, PATHS),
        otfs.spatial_spreader(8),
        sink,
    )
    gc.collect()
    graphs.run(graph)
    assert len(sink.data()) == 16 * FRAME.length
    assert graphs.tags_of(sink, "mark") == [(40, 1)]


def test_a_failing_motion_costs_only_its_frame():
    paths, graph, sink = isac.ArrayPaths([1], [0], [0], [0]), gr.top_block(), blocks.vector_sink_c()
    block = otfs.array_channel(FRAME, 4, paths, motion=lambda n: 0 / (n - 1))
    graph.connect(blocks.vector_source_c([1] * 12 * FRAME.length, False, 4), block)
    graph.connect((block, 0), blocks.null_sink(32))
    graph.connect((block, 1), sink)
    graphs.run(graph)
    np.testing.assert_allclose(sink.data(), np.repeat([2, 0, 2], FRAME.length), atol=1e-5)
    assert block.counters()["errors"] == 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: otfs.spatial_spreader(64, ports=True), "vector stream"),
        (lambda: otfs.beam_precoder(FRAME, 8, None), "ArrayPaths"),
        (lambda: otfs.beam_precoder(FRAME, 8, PATHS, user_shares=[1, 2, 3]), "user_shares"),
        (lambda: otfs.array_channel(FRAME, 8, PATHS, reflections=[1, 2]), "reflections"),
        (lambda: otfs.array_channel(FRAME, 8, PATHS, motion=lambda n: [1, 2]), "motion"),
        (lambda: otfs.angle_estimator(4, 100, 4), "count"),
        (lambda: otfs.angle_estimator(1024, 10**6), "limit"),
    ],
)
def test_bad_settings_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("ports", [False, True])
def test_an_echo_may_come_a_long_frame_after_what_was_sent(rng, ports):
    frame, paths = otfs.Frame(256, 128, "rcp", 4), isac.ArrayPaths([1], [1], [0], [0.3])
    graph = gr.top_block()
    spreader = otfs.spatial_spreader(2, ports=ports)
    channel = otfs.array_channel(frame, 2, paths, reflections=0.5, ports=ports)
    estimator = otfs.angle_estimator(2, frame.length, 1, reference=True, ports=ports)
    graph.connect(blocks.vector_source_c(noise(rng, 4 * frame.length), False, 2), spreader)
    count = 2 if ports else 1
    for port in range(count):
        graph.connect((spreader, port), (channel, port), (estimator, port))
        graph.connect((spreader, port), (estimator, count + port))
    graph.connect((channel, count), blocks.null_sink(8))
    messages = collect(graph, estimator, "angles")
    graphs.run(graph, 10)
    assert estimator.counters()["frames"] == 2
    last = messages[1]
    np.testing.assert_allclose([*last["angles"], *last["reflections"]], [0.3, 0.5], atol=1e-3)
