"""Each block against its array function, and what only blocks have: tags, setters and restarts."""

import gc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from numpy.testing import assert_allclose, assert_array_equal
from reference.air import gaussian
from support import graphs

PILOT_FRAME = otfs.Frame(30, 6, pilot=otfs.Pilot(taps=4))


def streamed(grids):
    """Item l + M*k of each frame is X[l, k]."""
    return np.swapaxes(grids, -1, -2).ravel()


def test_the_transmitter_equals_transmit_and_tags_each_burst(link, rng):
    sent, gap = graphs.payloads(rng, [1, link.frame_bytes + 1, 400]), 20_001
    graph, transmitter, sink = (
        gr.top_block(),
        otfs.transmitter(link, gap=gap),
        blocks.vector_sink_c(),
    )
    graph.connect(transmitter, sink)
    graphs.feed(transmitter, sent)
    graphs.run(graph)
    bursts = otfs.transmit(link, sent).reshape(4, -1)
    assert_array_equal(sink.data(), np.pad(bursts, [(0, 0), (0, gap)]).ravel())
    starts = [i * (link.burst_samples + gap) for i in range(4)]
    assert graphs.tags_of(sink, "packet_len") == [(start, link.burst_samples) for start in starts]
    assert [info["seq"] for _, info in graphs.tags_of(sink, "otfs_frame")] == [0, 1, 1, 2]


def test_a_full_queue_drops_and_counts(link):
    graph, transmitter = gr.top_block(), otfs.transmitter(link, queue_limit=3)
    graph.connect(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    graphs.feed(transmitter, [b"x"] * 10)
    graphs.run(graph)
    assert transmitter.counters().items() >= {"offered": 10, "sent": 3, "dropped": 7}.items()


def test_pilot_inserter_equals_place(rng):
    symbols = gaussian(rng, (3, PILOT_FRAME.data_cells))
    sink = graphs.through(symbols, otfs.pilot_inserter(PILOT_FRAME))
    assert_array_equal(sink.data(), streamed(PILOT_FRAME.place(symbols)))


def test_without_a_pilot_the_detector_gives_symbols_in_the_order_of_the_inserter(rng):
    frame = otfs.Frame(12, 5)
    bits = rng.integers(2, size=3 * frame.data_cells)
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    emulator = otfs.channel_emulator(frame=frame, es_n0_db=30)
    detector = otfs.detector(frame, "lmmse", "bpsk")
    sending = graphs.source(1 - 2 * bits), otfs.pilot_inserter(frame), otfs.modulator(frame)
    graph.connect(*sending, emulator, otfs.demodulator(frame), detector, llrs)
    graph.connect((emulator, 1), (detector, 1))
    graphs.run(graph)
    assert_array_equal(np.array(llrs.data()) > 0, bits)


@pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
def test_modulator_and_demodulator_equal_the_frame(rng, prefix):
    frame = otfs.Frame(12, 5, prefix, 3)
    grids, samples = gaussian(rng, (3, 12, 5)), gaussian(rng, (3, frame.length))
    sink = graphs.through(streamed(grids), graphs.chunker([1, 7, 100]), otfs.modulator(frame))
    assert_allclose(sink.data(), frame.modulate(grids).ravel(), atol=1e-6)
    sink = graphs.through(samples, otfs.demodulator(frame))
    assert_allclose(sink.data(), streamed(frame.demodulate(samples)), atol=1e-6)
    assert graphs.tags_of(sink, "packet_len") == [(0, 60), (60, 60), (120, 60)]


def test_a_frame_tag_realigns_the_stream_and_is_handed_on(rng):
    frame = otfs.Frame(8, 4)
    items, block = gaussian(rng, 5 + 64), otfs.demodulator(frame)
    tags = [graphs.tag(5, "otfs_frame", {"mine": 3}), graphs.tag(37, "otfs_frame", "malformed")]
    sink = graphs.through(items, block, tags=tags)
    assert_allclose(sink.data(), streamed(frame.demodulate(items[5:].reshape(2, 32))), atol=1e-6)
    (_, first), (_, second) = graphs.tags_of(sink, "otfs_frame")
    assert first == {"mine": 3, "sample": 0}
    assert second == {"sample": 32}
    assert block.counters()["cut_frames"] == 1


def test_the_receiving_blocks_equal_synchronize_and_receive(link, rng):
    emulator = otfs.Emulator(otfs.Fading("eva", speed_kmh=500), link, es_n0_db=20, cfo_hz=5e4)
    sent = graphs.payloads(rng, [400, 900, 3])
    samples = emulator.process(np.r_[np.zeros(777), otfs.transmit(link, sent)], last=True)
    frames, expected = otfs.synchronize(link, samples), otfs.receive(link, samples)
    sink = graphs.through(samples, otfs.synchronizer(link))
    assert_allclose(sink.data(), np.concatenate([frame.symbols for frame in frames]), atol=1e-5)
    infos = [info for _, info in graphs.tags_of(sink, "otfs_frame")]
    assert infos == [{"sample": frame.sample, "cfo_hz": frame.cfo_hz} for frame in frames]
    assert [packet.payload for packet in expected] == sent
    for staged in (False, True):
        packets = graphs.received_from(link, graphs.source(samples), staged=staged)
        assert [vars(p) for p in packets] == [pytest.approx(vars(p), abs=1e-3) for p in expected]


def test_channel_estimator_equals_estimate(rng):
    frame = PILOT_FRAME
    sent = frame.modulate(frame.place(gaussian(rng, frame.data_cells)))
    faded = otfs.Paths([1, 0.5j], [0, 3], [0.3, -0.6]).apply(sent, frame)
    grid = frame.demodulate(faded + gaussian(rng, frame.length, 1e-3))
    estimate = otfs.make_estimator("basis", frame).estimate(grid)
    sink = graphs.through(streamed(grid), otfs.channel_estimator(frame))
    assert_allclose(sink.data(), estimate.channel.gains.ravel(), atol=1e-5)
    info = {"first_delay": 0, "taps": 4, "noise_var": estimate.noise_var + estimate.error_var}
    assert graphs.tags_of(sink, "otfs_channel") == [(0, pytest.approx(info, rel=1e-4))]


@pytest.mark.parametrize("name", ["lmmse", "cross_domain"])
@pytest.mark.parametrize("frame", [otfs.Frame(32, 8, "rcp", 3), PILOT_FRAME], ids=["bare", "pilot"])
def test_the_detector_takes_the_emulators_true_channel(rng, frame, name):
    count, points = 120, otfs.make_constellation("16qam").points
    sent = frame.modulate(frame.place(rng.choice(points, (count, frame.data_cells))))
    paths = otfs.Paths([0.9, 0.3j, 0.2], [0, 1, 3], [0.4, -1.3, 2])
    settings = {"frame": frame, "noise_var": 0.02, "seed": 5}
    samples, taps = otfs.Emulator(paths, **settings).process_with_channel(sent.ravel(), last=True)
    expected = otfs.make_detector(name, frame, "16qam").detect(
        frame.demodulate(samples.reshape(count, -1)),
        otfs.Taps(taps.gains.reshape(count, frame.length, -1), taps.first_delay),
        0.02,
    )

    graph, llrs, symbols = gr.top_block(), blocks.vector_sink_f(), blocks.vector_sink_c()
    emulator = otfs.channel_emulator(paths, **settings)
    detector = otfs.detector(frame, name, "16qam")
    graph.connect(graphs.source(sent), emulator, otfs.demodulator(frame), detector, llrs)
    graph.connect((emulator, 1), (detector, 1))
    graph.connect((detector, 1), symbols)
    graphs.run(graph)
    for sink, grids in [(llrs, expected.llrs), (symbols, expected.equalized)]:
        cells = grids[:, frame.data_mask] if frame.pilot else grids.swapaxes(1, 2)
        assert_allclose(sink.data(), cells.ravel(), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("grids", "channels"), [([0, 2, 3], [0, 1, 2, 3]), ([0, 1, 2, 3], [0, 3])])
def test_the_detector_drops_a_frame_that_one_input_lacks(rng, grids, channels):
    frame, cells = otfs.Frame(8, 4), 32
    bits, gains = rng.integers(2, size=(4, cells)), np.array([1, -1, 1j, -1j])[:, None]

    def source(items, kept, *tags):
        marks = [graphs.tag(i * cells, "otfs_frame", {"sample": n}) for i, n in enumerate(kept)]
        return graphs.source(items[kept], [*marks, *tags])

    shape = graphs.tag(0, "otfs_channel", {"first_delay": 0, "taps": 1, "noise_var": 0.01})
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    detector = otfs.detector(frame, "lmmse", "bpsk")
    graph.connect(source(gains * (1 - 2 * bits), grids), detector, llrs)
    graph.connect(source(gains * np.ones(cells), channels, shape), (detector, 1))
    graphs.run(graph)
    paired = min(grids, channels, key=len)
    assert_array_equal(np.array(llrs.data()) > 0, bits[paired].ravel())
    assert detector.counters()["cut_frames"] == 4 - len(paired)


def test_the_true_channel_stays_with_its_frame_across_restarts():
    frame = otfs.Frame(16, 4, "rcp", 2)
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    # The path turns by 2.6 radians a frame, so another frame's channel flips the bits.
    emulator = otfs.channel_emulator(otfs.Paths([1], [1], [0.4]), frame=frame, es_n0_db=30)
    detector = otfs.detector(frame, "lmmse", "bpsk")
    ones = blocks.vector_source_c([-1] * 1000, True)
    graph.connect(ones, otfs.modulator(frame), emulator, otfs.demodulator(frame), detector, llrs)
    graph.connect((emulator, 1), (detector, 1))
    for _ in range(8):
        llrs.reset()
        with graphs.running(graph):
            graphs.wait_until(lambda: len(llrs.data()) > 100 * frame.data_cells)
        # Each of the three buffers of samples or gains may join the ends of two frames.
        assert np.count_nonzero(np.array(llrs.data()) < 0) <= 3 * frame.data_cells


def test_a_true_channel_of_many_taps_does_not_stall_large_frames(rng):
    frame = otfs.Frame(512, 64, "rzp", 40)
    bits = rng.integers(2, size=(3, 512, 64))
    paths = otfs.Paths([1, 0.3], [16.5, 20.2], [0.4, -3])
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    emulator = otfs.channel_emulator(paths, frame=frame, es_n0_db=30)
    detector = otfs.detector(frame, "cross_domain", "bpsk")
    source, modulator = graphs.source(streamed(1 - 2 * bits)), otfs.modulator(frame)
    graph.connect(source, modulator, emulator, otfs.demodulator(frame), detector, llrs)
    graph.connect((emulator, 1), (detector, 1))
    graphs.run(graph)
    assert_array_equal(np.array(llrs.data()) > 0, streamed(bits))


def test_the_emulator_block_equals_the_emulator_and_moves_tags(link, rng):
    settings = {"es_n0_db": 10, "cfo_hz": 3e4, "clock_offset_ppm": 1000, "seed": 3}
    fading, samples = otfs.Fading("etu", speed_kmh=300), gaussian(rng, 20_000)
    chain = graphs.chunker([1, 7, 3000]), otfs.channel_emulator(fading, link, **settings)
    sink = graphs.through(samples, *chain, tags=[graphs.tag(10_010, "mark", 1)])
    expected = otfs.Emulator(fading, link, **settings).process(samples, last=True)
    assert_array_equal(sink.data(), expected)
    assert graphs.tags_of(sink, "mark") == [(10_000, 1)]


def test_the_emulators_setters_act_while_it_runs(link):
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    emulator = otfs.channel_emulator(link=link, es_n0_db=25)
    graph.connect(transmitter, emulator)
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, emulator))
    with graphs.running(graph):
        transmitter.send(b"before")
        graphs.wait_until(lambda: packets)
        emulator.set_es_n0_db(12)
        emulator.set_cfo_hz(-7e4)
        with pytest.raises(ValueError, match="noise_var"):
            emulator.set_noise_var(-1)
        transmitter.send(b"after")
        graphs.wait_until(lambda: len(packets) == 2)
    assert [packet.snr_db for packet in packets] == pytest.approx([25, 12], abs=1.5)
    assert [packet.cfo_hz for packet in packets] == pytest.approx([0, -7e4], abs=100)


def test_the_emulator_block_changes_its_speed(link):
    fading = otfs.Fading("epa", speed_kmh=0)
    block, array = otfs.channel_emulator(fading, link), otfs.Emulator(fading, link)
    block.set_speed_kmh(500)
    array.set_speed_kmh(500)
    expected = array.process(np.ones(20_000), last=True)
    assert_array_equal(graphs.through(np.ones(20_000), block).data(), expected)
    assert np.std(expected[100:-100]) > 0.1


@pytest.mark.parametrize("staged", [False, True])
def test_a_stopped_or_locked_graph_carries_on(link, staged):
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    emulator = otfs.channel_emulator("eva", link, es_n0_db=30, clock_offset_ppm=10)
    graph.connect(transmitter, emulator)
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, emulator, staged))
    for count in (2, 4, 6):
        with graphs.running(graph):
            transmitter.send(b"started")
            graphs.wait_until(lambda count=count: len(packets) == count - 1, 10)
            graph.lock()
            graph.unlock()
            transmitter.send(b"unlocked")
            graphs.wait_until(lambda count=count: len(packets) == count, 10)
    assert [packet.seq for packet in packets] == list(range(6))


def test_a_graph_that_ended_runs_again_and_counts_samples_on(link):
    graph, source = gr.top_block(), graphs.source(otfs.transmit(link, [b"again"]))
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, source))
    for _ in range(3):
        source.rewind()
        graphs.run(graph)
    assert [packet.sample for packet in packets] == [i * link.burst_samples for i in range(3)]


def test_finished_graphs_give_their_buffers_back(link):
    def shared_mappings_after(runs):
        for _ in range(runs):
            transmitter = otfs.transmitter(link)
            graphs.feed(transmitter, [b"x"])
            assert len(graphs.received_from(link, transmitter)) == 1
        gc.collect()
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    before = shared_mappings_after(1)
    assert shared_mappings_after(5) <= before


@pytest.mark.parametrize("most_items", [None, 4096])
def test_a_second_run_gets_the_same_buffer_without_a_warning(capfd, most_items):
    frame = otfs.Frame(8, 4)
    graph, modulator, sink = gr.top_block(), otfs.modulator(frame), blocks.vector_sink_c()
    source = graphs.source(np.ones(frame.data_cells))
    if most_items:
        modulator.set_max_output_buffer(0, most_items)
    graph.connect(source, modulator, sink)
    for _ in range(2):
        source.rewind()
        graphs.run(graph)
        assert modulator.max_output_buffer(0) == (most_items or -1)
    assert len(sink.data()) == 2 * frame.length
    assert "buffer" not in "".join(capfd.readouterr())
