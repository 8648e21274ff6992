"""tx_time in a PDU, and rx_time in a stream."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from scipy.signal import resample_poly
from support import graphs

# A date, at which one double could not tell two samples apart.
DATE_S = 1_800_000_000


def stamp(offset, seconds, fraction):
    return graphs.tag(offset, "rx_time", graphs.uhd_time(seconds, fraction))


def since_date_s(time):
    return time[0] - DATE_S + time[1]


def timed(time, size=4):
    info = pmt.make_dict()
    if time is not None:
        info = pmt.dict_add(info, pmt.intern("tx_time"), time)
    return pmt.cons(info, pmt.make_u8vector(size, 7))


def sent(link, pdus, *chain):
    graph, encoder, sink = gr.top_block(), otfs.packet_encoder(link), blocks.vector_sink_c()
    stages = [otfs.pilot_inserter(link), otfs.modulator(link), otfs.burst_shaper(link)]
    graph.connect(encoder, *stages, *chain, sink)
    for pdu in pdus:
        encoder._post(pmt.intern("in"), pdu)
    encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graphs.run(graph)
    return sink, encoder.counters()


@pytest.mark.parametrize("rate_hz", [8e6, 12.5e6, 7_999_999])
def test_tx_time_is_on_the_first_sample_of_a_packets_first_burst(link, rate_hz):
    times = [graphs.uhd_time(DATE_S, 0.25), None, graphs.uhd_time(DATE_S + 1, 0.999999999)]
    pdus = [timed(times[0], 2 * link.frame_bytes - 100), timed(None), timed(times[2])]
    sink, _ = sent(link, pdus, otfs.radio_adapter(link, "tx_bursts", rate_hz))
    starts = [offset for offset, _ in graphs.tags_of(sink, "packet_len")]
    assert len(starts) == 4
    assert graphs.tags_of(sink, "tx_time") == [
        (starts[0], (DATE_S, 0.25)),
        (starts[3], (DATE_S + 1, 0.999999999)),
    ]
    # gr-uhd ends its thread on any other type.
    values = [tag.value for tag in sink.tags() if str(tag.key) == "tx_time"]
    assert all(pmt.is_uint64(pmt.tuple_ref(value, 0)) for value in values)


@pytest.mark.parametrize(
    "time",
    [
        pmt.to_pmt((10, 0.25)),
        pmt.cons(pmt.from_uint64(10), pmt.from_double(0.25)),
        pmt.from_double(10.25),
        pmt.to_pmt((9, 1.25)),
    ],
    ids=str,
)
def test_other_ways_to_write_a_time_become_uhds(link, time):
    assert graphs.tags_of(sent(link, [timed(time)])[0], "tx_time") == [(0, (10, 0.25))]


@pytest.mark.parametrize("time", ["now", -1, (1, np.nan), (1, 2, 3), 1e300, (5, "x")], ids=str)
def test_a_bad_tx_time_is_counted_and_its_packet_is_sent(link, time):
    sink, counts = sent(link, [timed(pmt.to_pmt(time))])
    assert (counts["bad_tx_times"], counts["sent"]) == (1, 1)
    assert graphs.tags_of(sink, "tx_time") == []
    assert len(sink.data()) == link.burst_samples


def spaced(link, payload, seq):
    return np.pad(otfs.transmit(link, [payload], first_seq=seq), 8000)


@pytest.mark.parametrize("staged", [False, True])
def test_each_packet_has_the_time_of_its_first_sample_also_after_an_overflow(link, rng, staged):
    parts = [spaced(link, rng.bytes(size), seq) for seq, size in enumerate([10, 10, 2000, 10])]
    starts = np.cumsum([0, *map(len, parts)])
    tags = [stamp(int(starts[1]), DATE_S, 0.9995), stamp(int(starts[3]), DATE_S + 5, 0.0)]
    packets = graphs.received_from(link, graphs.source(np.concatenate(parts), tags), staged=staged)
    assert packets[0].rx_time is None
    expected_s = [0.9995 + 1e-3, 0.9995 + (len(parts[1]) + 8000) / 8e6, 5.001]
    times = [packet.rx_time for packet in packets[1:]]
    assert [since_date_s(time) for time in times] == pytest.approx(expected_s, abs=1 / 8e6)
    assert all(isinstance(whole, int) and 0 <= fraction < 1 for whole, fraction in times)


@pytest.mark.parametrize(("up", "down"), [(2, 1), (25, 16), (3, 4), (1001, 1000)])
def test_the_time_holds_behind_a_resampler(link, up, down):
    rate_hz = 8e6 * up / down
    parts = [resample_poly(spaced(link, b"x", seq), up, down) for seq in range(2)]
    tags = [stamp(3, DATE_S, 3 / rate_hz), stamp(len(parts[0]) + 1, DATE_S + 2, 1 / rate_hz)]
    tags.append(graphs.tag(3, "rx_rate", rate_hz))
    adapter = otfs.radio_adapter(link, "rx", rate_hz)
    packets = graphs.received_from(link, graphs.source(np.concatenate(parts), tags), adapter)
    times_s = [since_date_s(packet.rx_time) for packet in packets]
    assert times_s == pytest.approx([0.001, 2.001], abs=1 / 8e6)
    counts = adapter.counters()
    assert counts["overflows"] == 1
    assert counts["lost_samples"] == pytest.approx(2 * rate_hz - len(parts[0]), abs=1)


def test_the_radios_own_rate_counts_if_it_is_a_little_off(link):
    samples = np.pad(otfs.transmit(link, [b"x"]), (1_000_000, 100))
    tags = [stamp(0, DATE_S, 0.0), graphs.tag(0, "rx_rate", 8e6 + 400)]
    (packet,) = graphs.received_from(link, graphs.source(samples, tags))
    assert since_date_s(packet.rx_time) == pytest.approx(1e6 / (8e6 + 400), abs=1 / 8e6)


@pytest.mark.parametrize("value", ["soon", (1, np.inf), (-4, 0.5), None], ids=str)
def test_a_bad_stamp_gives_no_time_and_costs_no_packet(link, value):
    tags = [stamp(0, DATE_S, 0.0), graphs.tag(5, "rx_time", value)]
    adapter = otfs.radio_adapter(link, "rx", 8e6)
    (packet,) = graphs.received_from(link, graphs.source(spaced(link, b"x", 0), tags), adapter)
    assert packet.payload == b"x"
    assert packet.rx_time is None


def test_the_time_holds_after_the_adapter_has_cut_a_backlog(link):
    before = 3_900_000
    samples = np.pad(otfs.transmit(link, [b"x"]), (before, 100))
    graph, source, held = gr.top_block(), blocks.copy(gr.sizeof_gr_complex), graphs.gate()
    # A source with tags has a buffer of its own size.
    graph.connect(graphs.source(samples, [stamp(0, DATE_S, 0.0)]), source)
    adapter, receiver = otfs.radio_adapter(link, "rx", 8e6, live=True), otfs.receiver(link)
    graph.connect(source, adapter, held, receiver)
    packets = graphs.collect(graph, receiver)
    graph.start()
    graphs.wait_until(lambda: source.nitems_written(0) == samples.size)
    held.is_open = True
    assert graphs.returns(graph.wait, graphs.DEADLINE_S)
    assert packets[0].sample < before / 2
    assert since_date_s(packets[0].rx_time) == pytest.approx(before / 8e6, abs=1 / 8e6)


def test_the_time_holds_after_the_adapter_has_ignored_the_radio(link):
    before = 300_000
    graph, held = gr.top_block(), graphs.gate()
    source = graphs.source(np.zeros(before), [stamp(0, DATE_S, 0.0)])
    joined = blocks.stream_mux(gr.sizeof_gr_complex, [before, 1 << 30])
    graph.connect(source, joined)
    graph.connect(graphs.source(spaced(link, b"x", 0)), held, (joined, 1))
    adapter, receiver = otfs.radio_adapter(link, "rx", 8e6), otfs.receiver(link)
    graph.connect(joined, adapter, receiver)
    packets = graphs.collect(graph, receiver)
    adapter._block.set_ignoring(True)
    with graphs.running(graph):
        graphs.wait_until(lambda: adapter._block.nitems_read(0) == before)
        adapter._block.set_ignoring(False)
        held.is_open = True
        graphs.wait_until(lambda: packets)
    assert packets[0].sample == 8000
    assert since_date_s(packets[0].rx_time) == pytest.approx((before + 8000) / 8e6, abs=1 / 8e6)


def test_a_burst_that_an_overflow_has_cut_has_the_time_of_the_side_that_it_was_found_on():
    link = otfs.Link.preset("narrow")
    burst, rate_hz = otfs.transmit(link, [b"x"]), link.sample_rate_hz

    def time_s(before, after):
        tags = [stamp(0, DATE_S, 0.0), stamp(8000 + len(before), DATE_S + 5, 0.0)]
        samples = np.pad(np.concatenate([before, after]), 8000)
        (packet,) = graphs.received_from(link, graphs.source(samples, tags))
        return since_date_s(packet.rx_time)

    another = otfs.transmit(link, [b"x"], first_seq=60)
    assert time_s(burst[:4300], another[5077:]) == pytest.approx(8000 / rate_hz, abs=1 / rate_hz)
    assert time_s([], burst[300:]) == pytest.approx(5 - 300 / rate_hz, abs=1 / rate_hz)


def test_a_continuous_stream_counts_a_time_that_it_cannot_keep(link):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = otfs.transmitter(link, mode="continuous", lead_in=0, drain=0)
    graph.connect(transmitter, sink)
    transmitter._encoder._post(pmt.intern("in"), timed(graphs.uhd_time(5, 0.0)))
    transmitter.finish()
    graphs.run(graph)
    assert (transmitter.counters()["sent"], transmitter.counters()["bad_tx_times"]) == (1, 1)
    assert graphs.tags_of(sink, "tx_time") == []


def test_a_live_radios_clock_may_be_set_without_an_overflow(link):
    adapter = otfs.radio_adapter(link, "rx", 8e6, live=True)
    graphs.through(np.zeros(5000), adapter, tags=[stamp(0, 1, 0.0), stamp(2000, 50, 0.0)])
    assert adapter.counters()["overflows"] == 0
