import time
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs


class gate(gr.sync_block):
    """Takes only as many samples as it is allowed, like a radio whose clock the test turns."""

    def __init__(self):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.allowed = 0
        self.passed = 0

    def work(self, input_items, output_items):
        count = min(len(output_items[0]), self.allowed - self.passed)
        output_items[0][:count] = input_items[0][:count]
        self.passed += count
        if count == 0:
            time.sleep(0.001)
        return count


def sent(link, packets, **settings):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = otfs.transmitter(link, **settings)
    graph.connect(transmitter, blocks.throttle(gr.sizeof_gr_complex, 20e6), sink)
    graphs.feed(transmitter, packets)
    graphs.run(graph)
    return np.array(sink.data()), graphs.tags_of(sink, "packet_len")


@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_continuous_stream_is_the_bursts_between_zeros(link, rng, count):
    packets = graphs.payloads(rng, [400] * count)
    bursts, _ = sent(link, packets)
    stream, tags = sent(link, packets, mode="continuous", lead_in=30_001, drain=70_001)
    inside = np.zeros(len(stream), bool)
    for start, length in tags:
        inside[start : start + length] = True
    np.testing.assert_array_equal(stream[inside], bursts)
    assert not stream[~inside].any()
    assert len(stream) >= 100_002 + len(bursts)
    assert not inside[:30_001].any()
    assert not inside[-70_001:].any()


def test_stop_can_drain_each_transmitter_first(link, rng):
    graph, packets, sinks = gr.top_block(), graphs.payloads(rng, [400] * 20), []
    for _ in range(2):
        transmitter = otfs.transmitter(link, mode="continuous", lead_in=0, drain=80_000)
        sinks.append(blocks.vector_sink_c())
        graph.connect(transmitter, blocks.throttle(gr.sizeof_gr_complex, 5e6), sinks[-1])
        transmitter.drain_at_stop(graph)
        for packet in packets:
            transmitter.send(packet)
    graph.stop()  # Before the start there is nothing to wait for.
    graph.start()
    graph.stop()
    graph.wait()
    for sink in sinks:
        stream = np.array(sink.data())
        assert [packet.payload for packet in otfs.receive(link, stream)] == packets
        # The buffers after the transmitter may hold back some of the drain.
        assert not stream[-50_000:].any()
    gone = weakref.ref(graph)
    del graph
    assert gone() is None


def test_idle_zeros_do_not_queue_up_before_a_packet(link):
    graph, radio, sink = gr.top_block(), gate(), blocks.vector_sink_c()
    transmitter = otfs.transmitter(link, mode="continuous", lead_in=0)
    graph.connect(transmitter, radio, sink)
    with graphs.running(graph):
        radio.allowed = 200_000
        graphs.wait_until(lambda: radio.passed == 200_000)
        transmitter.send(b"now")
        graphs.wait_until(lambda: transmitter._encoder.nitems_written(0) >= link.frame.data_cells)
        radio.allowed = 400_000
        graphs.wait_until(lambda: sink.nitems_read(0) == 400_000)
    [(start, _)] = graphs.tags_of(sink, "packet_len")
    assert 0 <= start - 200_000 <= 8704


@pytest.mark.parametrize("gap", [0, 777])
def test_each_tag_covers_exactly_its_burst(link, rng, gap):
    stream, tags = sent(link, graphs.payloads(rng, [1, 400, 1000]), gap=gap)
    period = link.burst_samples + gap
    assert tags == [(start, link.burst_samples) for start in range(0, len(stream), period)]
    assert len(tags) == 5
    for burst in stream.reshape(5, period):
        assert not burst[link.burst_samples :].any()
        # The pulses' tails are inside: the burst has died away at both of its ends.
        ends = burst[[0, 1, link.burst_samples - 2, link.burst_samples - 1]]
        assert np.abs(ends).max() < 0.05 * np.std(burst)


@pytest.mark.parametrize(
    "settings", [{"mode": "stream"}, {"mode": None}, {"lead_in": -1}, {"drain": 0.5}]
)
def test_a_bad_setting_is_named(link, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        otfs.transmitter(link, **settings)
