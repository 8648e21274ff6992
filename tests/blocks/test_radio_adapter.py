import dataclasses
import gc
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs


def adapted(link, packets, *arguments, gap=0):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, adapter = otfs.transmitter(link, gap=gap), otfs.radio_adapter(link, *arguments)
    graph.connect(transmitter, adapter, sink)
    graphs.feed(transmitter, packets)
    graphs.run(graph)
    return sink


def largest(sink):
    return np.abs(np.array(sink.data(), np.complex64).view(np.float32)).max()


@pytest.mark.parametrize("modulation", otfs.constellation_names())
def test_no_payload_wraps_in_a_converter(link, rng, modulation):
    link = dataclasses.replace(link, modulation=modulation)
    packets = [rng.bytes(2000), bytes(2000), b"\xff" * 2000]
    for arguments in [("tx", 8e6), ("tx", 16e6, 3e6)]:
        assert 0.4 < largest(adapted(link, packets, *arguments)) < 1


@pytest.mark.parametrize("arguments", [("tx", 8e6, 1e6), ("tx", 10e6), ("tx_bursts", 12.5e6)])
def test_the_new_peaks_of_a_loud_link_are_limited(link, rng, arguments):
    loud = dataclasses.replace(link, level=0.5)
    assert largest(adapted(loud, [rng.bytes(400)], *arguments)) == pytest.approx(0.99)


@pytest.mark.parametrize("gap", [0, 333])
def test_a_resampled_burst_fills_its_tag_and_keeps_its_shape(link, rng, gap):
    packets = graphs.payloads(rng, [400] * 3)
    sink = adapted(link, packets, "tx_bursts", 12e6, gap=gap)
    length = link.burst_samples * 3 // 2
    assert graphs.tags_of(sink, "packet_len") == [(i * length, length) for i in range(3)]
    # Every third sample falls on the same instant as every second one of the link.
    original = np.array(adapted(link, packets, "tx_bursts", 8e6).data())
    np.testing.assert_allclose(sink.data()[::3], original[::2], atol=2e-3)


@pytest.mark.parametrize("rate_hz", [8.0004e6, 7_999_999, 6_543_210])
def test_bursts_take_any_rate(link, rng, rate_hz):
    packets = graphs.payloads(rng, [400] * 3)
    sink = adapted(link, packets, "tx_bursts", rate_hz)
    length = int(np.ceil(link.burst_samples * rate_hz / 8e6))
    assert graphs.tags_of(sink, "packet_len") == [(i * length, length) for i in range(3)]
    # Whittaker and Shannon's interpolation of the last burst.
    burst = otfs.transmit(link, packets)[-link.burst_samples :]
    some = np.arange(0, length, 37)
    ideal = np.sinc(some[:, None] * 8e6 / rate_hz - np.arange(burst.size)) @ burst
    np.testing.assert_allclose(np.array(sink.data()[-length:])[some], ideal, atol=3e-3)


class burst_taker(gr.sync_block):
    """Takes one burst in each call, as a USRP's sink does, and notes how much of it was there."""

    def __init__(self):
        super().__init__("burst_taker", [np.complex64], None)
        self.shares = []

    def work(self, inputs, outputs):
        (tag,) = self.get_tags_in_window(0, 0, 1, pmt.intern("packet_len")) or [None]
        length = pmt.to_long(tag.value) if tag else 0
        self.shares.append(min(1, len(inputs[0]) / length) if tag else 0)
        return min(length, len(inputs[0])) or len(inputs[0])


@pytest.mark.parametrize("rate_hz", [None, 8e6, 12.5e6, 61.44e6])
@pytest.mark.parametrize("slots", [16, 256])
def test_every_burst_reaches_the_sink_whole(link, rng, rate_hz, slots):
    link, count = dataclasses.replace(link, N=slots), 1600 // slots
    graph, transmitter, sink = gr.top_block(), otfs.transmitter(link), burst_taker()
    adapter = [otfs.radio_adapter(link, "tx_bursts", rate_hz)] if rate_hz else []
    graph.connect(transmitter, *adapter, sink)
    graphs.feed(transmitter, graphs.payloads(rng, [20] * count))
    graphs.run(graph)
    assert sink.shares == [1] * count


def test_bursts_that_come_in_pieces_leave_whole_and_a_cut_one_is_filled(link):
    tags = [graphs.tag(at, "packet_len", 3000) for at in (0, 3000, 4000)]
    graph, sink = gr.top_block(), burst_taker()
    adapter = otfs.radio_adapter(link, "tx_bursts", 10e6)
    graph.connect(graphs.source(np.ones(7000) / 4, tags), graphs.fixed_chunker(100), adapter, sink)
    graphs.run(graph)
    assert sink.shares == [1, 1, 1]
    assert (adapter.counters()["samples"], adapter.counters()["cut_bursts"]) == (3 * 3750, 1)


@pytest.mark.parametrize("length", [0, -5, "long", 1 << 40, np.nan], ids=str)
def test_a_bad_length_tag_costs_no_other_burst(link, length):
    tags = [graphs.tag(0, "packet_len", length), graphs.tag(500, "packet_len", 400)]
    sink = graphs.through(np.zeros(900), otfs.radio_adapter(link, "tx_bursts", 16e6), tags=tags)
    assert graphs.tags_of(sink, "packet_len") == [(0, 800)]


def test_nan_does_not_reach_a_radio(link):
    samples = np.full(1001, 0.5, np.complex64)
    samples[[100, 1000]], samples[300] = np.nan, np.inf
    for arguments in [("tx", 8e6), ("tx", 16e6, 3e6)]:
        assert largest(graphs.through(samples, otfs.radio_adapter(link, *arguments))) < 1


def statuses_of(samples, adapter):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(graphs.source(samples), adapter, blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(adapter, "status", store, "store")
    graphs.run(graph)
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


@pytest.mark.parametrize("deviation", [0.01, 0.5])
def test_the_status_gives_the_level_and_the_clipping(instruction_set, link, rng, deviation):
    values = rng.normal(0, deviation, 2 * 10_001).clip(-1, 1).astype(np.float32)
    adapter = otfs.radio_adapter(link, "rx", 16e6, 3e6)
    (status,) = statuses_of(values.view(np.complex64), adapter)
    assert status["level_dbfs"] == pytest.approx(10 * np.log10(2 * np.mean(values**2)), abs=1e-3)
    assert status["peak_dbfs"] == pytest.approx(20 * np.log10(abs(values).max()), abs=1e-3)
    assert status["is_clipping"] == (deviation == 0.5)
    assert status["clipped"] == adapter.counters()["clipped"] == np.sum(abs(values) >= 0.98)


def test_a_usrps_reports_are_counted_and_other_messages_ignored(link):
    def event(*names):
        codes = pmt.PMT_NIL
        for name in names:
            codes = pmt.list_add(codes, pmt.intern(name))
        info = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
        return pmt.cons(pmt.intern("uhd_async_msg"), info)

    graph, usrp = gr.top_block(), gr.basic_block("usrp", None, None)
    port = pmt.intern("async_msgs")
    usrp.message_port_register_out(port)
    adapter = otfs.radio_adapter(link, "tx_bursts", 8e6)
    graph.connect(otfs.transmitter(link), adapter, blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(usrp, "async_msgs", adapter, "async_msgs")
    messages = [event("burst_ack"), event("underflow"), pmt.PMT_T, pmt.to_pmt({"event_code": 3})]
    messages += [pmt.cons(pmt.PMT_T, pmt.PMT_T), event("underflow_in_packet"), event("time_error")]
    with graphs.running(graph):
        for message in messages:
            usrp.message_port_pub(port, message)
        graphs.wait_until(lambda: adapter.counters()["late_bursts"] == 1)
        graphs.wait_until(lambda: adapter.counters()["underruns"] == 2)


@pytest.mark.parametrize("live", [True, False])
def test_a_live_sources_backlog_is_cut_before_its_buffer_fills(link, live):
    total = 4_000_000
    graph, held, sink = gr.top_block(), graphs.gate(), blocks.null_sink(gr.sizeof_gr_complex)
    source = blocks.vector_source_c(np.zeros(1000), True)
    head = blocks.head(gr.sizeof_gr_complex, total)
    adapter = otfs.radio_adapter(link, "rx", 8e6, live=live)
    graph.connect(source, head, adapter, held, sink)
    graph.start()
    # All of it fits the source's buffer.
    graphs.wait_until(lambda: head.nitems_written(0) == total)
    held.is_open = True
    assert graphs.returns(graph.wait, graphs.DEADLINE_S)
    counts = adapter.counters()
    assert sink.nitems_read(0) == counts["samples"]
    assert (counts["overflows"] > 0, counts["samples"] < total / 2) == (live, live)
    assert counts["lost_samples"] >= total - counts["samples"]


def test_a_lone_resampled_burst_leaves_whole_without_waiting(link):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, adapter = otfs.transmitter(link), otfs.radio_adapter(link, "tx_bursts", 16e6)
    graph.connect(transmitter, adapter, sink)
    with graphs.running(graph):
        transmitter.send(b"alone")
        graphs.wait_until(lambda: sink.nitems_read(0) == 2 * link.burst_samples)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("rx", 4e6), "needs 4.8"),
        (("tx", 8e6, 3e6), "needs 10.8"),
        (("tx_bursts", 16e6, 3e6), "offset_hz"),
        (("up", 8e6), "direction"),
    ],
)
def test_a_bad_setting_is_named(link, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.radio_adapter(link, *arguments)


def test_an_adapter_serves_a_second_flowgraph_when_the_first_is_gone(link):
    adapter = otfs.radio_adapter(link, "rx", 8e6)
    for _ in range(2):
        assert len(statuses_of(np.ones(1000), adapter)) == 1
        gc.collect()
        # The next status is due.
        time.sleep(0.11)
