"""lock() and unlock() empty GNU Radio's buffers. What our blocks wrote there is not lost."""

import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs


class held_sink(gr.sync_block):
    """Takes only as many samples as it has been allowed, so that the buffers before it are full."""

    def __init__(self):
        super().__init__("held_sink", [np.complex64], None)
        self.allowed = self.taken = 0
        self.parts, self.bursts = [], []

    def work(self, inputs, outputs):
        count = min(len(inputs[0]), self.allowed - self.taken)
        if count == 0:
            threading.Event().wait(0.002)
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("packet_len")):
            self.bursts.append(self.taken + tag.offset - self.nitems_read(0))
        self.parts.append(inputs[0][:count].copy())
        self.taken += count
        return count


def with_restarts(graph, sink, step, restarts):
    graph.start()
    for _ in range(restarts):
        sink.allowed += step
        graphs.wait_until(lambda: sink.taken == sink.allowed)
        graph.lock()
        graph.unlock()
    sink.allowed = 1 << 40
    assert graphs.returns(graph.wait, graphs.DEADLINE_S), "the flowgraph did not end"
    return np.concatenate(sink.parts)


# With 5 packets the transmitter has ended before the first restart.
@pytest.mark.parametrize("count", [5, 60])
@pytest.mark.parametrize("adapter", [(), ("tx_bursts", 12e6), ("tx", 16e6, 3e6)], ids=str)
def test_a_transmitter_with_a_backlog_loses_no_sample_and_still_ends(link, rng, count, adapter):
    packets = graphs.payloads(rng, [400] * count)

    def run(restarts):
        graph, transmitter, sink = gr.top_block(), otfs.transmitter(link), held_sink()
        graph.connect(transmitter, *([otfs.radio_adapter(link, *adapter)] if adapter else []), sink)
        graphs.feed(transmitter, packets)
        return with_restarts(graph, sink, 5003, restarts), sink.bursts

    (samples, bursts), (undisturbed, undisturbed_bursts) = run(8), run(0)
    np.testing.assert_array_equal(samples, undisturbed)
    assert bursts == undisturbed_bursts
    assert len(bursts) == count
    if not adapter:
        np.testing.assert_array_equal(samples, otfs.transmit(link, packets))


def test_a_whole_link_delivers_every_packet_through_restarts(link, rng):
    sent = graphs.payloads(rng, [900] * 300)
    graph, transmitter, receiver = gr.top_block(), otfs.transmitter(link), otfs.receiver(link)
    graph.connect(transmitter, otfs.channel_emulator(link=link, es_n0_db=20), receiver)
    packets = graphs.collect(graph, receiver)
    with graphs.running(graph):
        for packet in sent:
            transmitter.send(packet)
        for restart in range(10):
            graphs.wait_until(lambda restart=restart: len(packets) >= 20 * restart)
            graph.lock()
            graph.unlock()
        transmitter.send(b"pushes the last one through the channel's filter")
        graphs.wait_until(lambda: len(packets) >= len(sent))
    assert [packet.payload for packet in packets[: len(sent)]] == sent


def test_a_sink_that_takes_anothers_place_gets_the_rest(link, rng):
    packets = graphs.payloads(rng, [400] * 30)
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    first, second = held_sink(), blocks.vector_sink_c()
    graph.connect(transmitter, first)
    graphs.feed(transmitter, packets)
    first.allowed = 20_000
    graph.start()
    graphs.wait_until(lambda: first.taken == first.allowed)
    graph.lock()
    graph.disconnect(transmitter, first)
    graph.connect(transmitter, second)
    graph.unlock()
    assert graphs.returns(graph.wait, graphs.DEADLINE_S)
    joined = np.concatenate([*first.parts, second.data()])
    np.testing.assert_array_equal(joined, otfs.transmit(link, packets))


def test_a_fast_reader_and_a_slow_one_each_get_every_sample_once(link, rng):
    packets = graphs.payloads(rng, [400] * 40)
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    slow, fast = held_sink(), blocks.vector_sink_c()
    graph.connect(transmitter, slow)
    graph.connect(transmitter, fast)
    graphs.feed(transmitter, packets)
    sent = otfs.transmit(link, packets)
    np.testing.assert_array_equal(with_restarts(graph, slow, 30_011, 8), sent)
    np.testing.assert_array_equal(fast.data(), sent)
    assert len(slow.bursts) == len(graphs.tags_of(fast, "packet_len")) == 40


def test_tags_stay_on_their_samples_behind_a_stock_block_on_the_faster_branch(link):
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    slow, fast, stock = held_sink(), held_sink(), blocks.multiply_const_cc(1)
    fast.allowed = 1 << 40
    graph.connect(transmitter, slow)
    graph.connect(transmitter, stock, fast)
    graphs.feed(transmitter, [b"x"] * 40)
    with_restarts(graph, slow, 30_011, 3)
    preamble, samples = otfs.transmit(link, [b"x"])[:100], np.concatenate(fast.parts)
    np.testing.assert_allclose([samples[at : at + 100] for at in fast.bursts[-5:]], [preamble] * 5)


def test_an_arrays_blocks_find_their_frames_again(link):
    frame, paths = link.frame, otfs.isac.ArrayPaths([[1, 0.5]], [[0, 3]], [[0, 2]], [[0.1, 0.6]])

    def last_frames(restarts):
        graph, encoder, sink = gr.top_block(), otfs.packet_encoder(link), held_sink()
        channel = otfs.array_channel(frame, 4, paths)
        chain = [otfs.pilot_inserter(link), otfs.modulator(link)]
        chain += [otfs.beam_precoder(frame, 4, paths, precode=False), otfs.spatial_spreader(4)]
        graph.connect(encoder, *chain, channel, blocks.null_sink(4 * gr.sizeof_gr_complex))
        graph.connect((channel, 1), sink)
        for _ in range(40):
            encoder._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.make_u8vector(9, 7)))
        encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        samples = with_restarts(graph, sink, 10_007, restarts)
        return [samples[at : at + frame.length] for at in sink.bursts[-3:]]

    np.testing.assert_allclose(last_frames(2), last_frames(0), atol=1e-5)


@pytest.mark.parametrize("rates", [(2, 1), (1, 2)])
def test_a_new_run_of_an_adapter_holds_nothing_of_the_last(rates):
    graph, source, sink = gr.top_block(), graphs.source(np.ones(100_000)), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, 5000)
    graph.connect(source, otfs.rate_adapter(*rates), head, sink)
    graphs.run(graph)
    sink.reset()
    head.reset()
    source.set_data(np.zeros(100_000))
    graphs.run(graph)
    assert sink.data() == [0] * 5000


def test_an_adapter_that_joins_a_running_source_drops_nothing(link):
    graph, source = gr.top_block(), blocks.null_source(gr.sizeof_gr_complex)
    adapter = otfs.radio_adapter(link, "rx", 8e6, live=True)
    sinks = [blocks.null_sink(gr.sizeof_gr_complex) for _ in range(2)]
    head = blocks.head(gr.sizeof_gr_complex, 1 << 62)
    graph.connect(source, head, sinks[0])
    with graphs.running(graph):
        graph.lock()
        graph.connect(head, adapter, sinks[1])
        graph.unlock()
        graphs.wait_until(lambda: adapter.counters()["samples"] > 500_000)
    assert head.nitems_written(0) - adapter.counters()["samples"] <= 8192
