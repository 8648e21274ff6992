"""Kinds of fault that users of other GNU Radio modems report."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs, pdu
from gnuradio.otfs.blocks.pdus import to_pdu
from support import graphs

both_receivers = pytest.mark.parametrize("staged", [False, True], ids=["whole", "staged"])


def contents(packets):
    return [packet.payload for packet in packets]


@both_receivers
@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"channel": "eva", "es_n0_db": 30},
        {"channel": "eva", "es_n0_db": 30, "clock_offset_ppm": 50, "cfo_hz": 1e5},
        {"channel": otfs.Paths([1], [7.3], [0.4]), "clock_offset_ppm": -50},
    ],
    ids=["wire", "eva", "offsets", "late"],
)
def test_a_lone_packet_arrives_while_the_graph_runs(link, rng, channel, staged):
    graph, transmitter = gr.top_block(), otfs.transmitter(link)
    emulator = otfs.channel_emulator(link=link, **channel)
    graph.connect(transmitter, emulator)
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, emulator, staged))
    sent = graphs.payloads(rng, [1, 400, 4096, 30, 400, 400])
    with graphs.running(graph):
        for count, payload in enumerate(sent, 1):
            transmitter.send(payload)
            graphs.wait_until(lambda count=count: len(packets) == count, 10)
    assert contents(packets) == sent


@both_receivers
@pytest.mark.parametrize("silence", [True, False], ids=["burst", "last pulse"])
def test_a_file_that_ends_with_a_frame_gives_it(link, tmp_path, silence, staged):
    samples = otfs.transmit(link, [b"first", b"last"])
    (samples if silence else np.trim_zeros(samples, "b")).tofile(tmp_path / "a.cf32")
    file = blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "a.cf32"))
    assert contents(graphs.received_from(link, file, staged=staged)) == [b"first", b"last"]


@both_receivers
@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("frames", [0, 0.5, 1, 100])
def test_a_receiver_ends_with_its_input(link, frames, connected, staged):
    samples = otfs.transmit(link, [b"x"] * 100)[: int(frames * link.burst_samples)]
    graph = gr.top_block()
    receiver = graphs.connect_receiver(graph, link, graphs.source(samples), staged)
    packets = graphs.collect(graph, receiver) if connected else None
    graphs.run(graph)
    assert receiver.counters()["packets"] == int(frames)
    assert not connected or len(packets) == int(frames)


@pytest.mark.parametrize("count", [0, 1, 100])
def test_a_loopback_ends_after_its_last_packet(link, rng, count):
    transmitter, sent = otfs.transmitter(link), graphs.payloads(rng, [400] * count)
    graphs.feed(transmitter, sent)
    emulator = otfs.channel_emulator("eva", link, es_n0_db=30, clock_offset_ppm=20)
    assert contents(graphs.received_from(link, transmitter, emulator)) == sent


def test_a_transmitter_ends_with_a_stock_source_of_pdus(link):
    graph, transmitter, sink = gr.top_block(), otfs.transmitter(link), blocks.vector_sink_c()
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    cutter = blocks.stream_to_tagged_stream(1, 1, 50, "packet_len")
    graph.connect(blocks.vector_source_b([7] * 1500), cutter, to_pdus)
    graph.msg_connect(to_pdus, "pdus", transmitter, "in")
    graph.connect(transmitter, sink)
    graphs.run(graph)
    assert len(sink.data()) == 30 * link.burst_samples


def test_an_idle_transmitter_is_silent_and_stops(link):
    graph, transmitter, sink = gr.top_block(), otfs.transmitter(link), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    with graphs.running(graph):
        transmitter.send(b"x")
        graphs.wait_until(lambda: len(sink.data()) >= link.burst_samples)
    assert len(sink.data()) == link.burst_samples


@both_receivers
def test_the_largest_grid_and_packet_pass_between_stock_blocks(rng, staged):
    link = otfs.Link(M=16384, N=64, pilot_taps=8)
    with pytest.raises(ValueError, match="too large"):
        link.replace(N=65)
    transmitter, sent = otfs.transmitter(link), [rng.bytes(link.MAX_PACKET_BYTES)]
    graphs.feed(transmitter, sent)
    stock = blocks.multiply_const_cc(0.5), blocks.copy(gr.sizeof_gr_complex)
    assert contents(graphs.received_from(link, transmitter, *stock, staged=staged)) == sent


@pytest.mark.parametrize("chunk", [1, 7, 4096, "random"])
def test_a_perfect_channel_loses_nothing(link, rng, chunk):
    if chunk in (1, 7):
        # Each chunk costs a call of the scheduler, so these take the shortest frames.
        link = otfs.Link(M=64, N=12, pilot_taps=7)
    sent = graphs.payloads(rng, rng.integers(1, link.frame_bytes + 1, 1000))
    bursts = otfs.transmit(link, sent).reshape(1000, -1)
    gaps = np.choose(rng.integers(3, size=1000), [0, 1, rng.integers(2, 600, 1000)])
    pieces = [
        np.r_[burst, np.zeros(gap, np.complex64)] for burst, gap in zip(bursts, gaps, strict=True)
    ]
    sizes = rng.integers(1, 9000, 101)
    cutter = graphs.chunker(sizes) if chunk == "random" else graphs.fixed_chunker(chunk)
    packets = graphs.received_from(link, graphs.source(np.concatenate(pieces)), cutter)
    assert contents(packets) == sent
    assert [packet.seq for packet in packets] == list(range(1000))
    starts = np.cumsum([0, *map(len, pieces[:-1])])
    assert [packet.sample for packet in packets] == starts.tolist()


@pytest.mark.parametrize("chunk", [1, 7])
def test_a_receiver_that_sees_each_chunk_alone_gives_the_same_packets(chunk):
    link = otfs.Link(M=64, N=12, pilot_taps=7)
    samples = otfs.transmit(link, [b"one", b"two"])
    graph, receiver = gr.top_block(), otfs.receiver(link)
    cutter = graphs.chunker([chunk], lambda: receiver.counters()["samples"])
    graph.connect(graphs.source(samples), cutter, receiver)
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert contents(packets) == [b"one", b"two"]
    assert packets == otfs.receive(link, samples)


BAD_PDUS = {
    "symbol": pmt.intern("text"),
    "nil": pmt.PMT_NIL,
    "bare vector": pmt.init_u8vector(2, [1, 2]),
    "dictionary": pmt.to_pmt({"a": 1}),
    "floats": pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(2, [1, 2])),
    "empty": pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(0, 0)),
    "oversized": pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4097, 0)),
}


@pytest.mark.parametrize("kind", BAD_PDUS)
def test_a_bad_pdu_is_counted_and_logged_and_the_next_passes(link, kind, capfd):
    graph, encoder = gr.top_block(), otfs.packet_encoder(link)
    shaper = otfs.burst_shaper(link)
    graph.connect(encoder, otfs.pilot_inserter(link), otfs.modulator(link), shaper)
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, shaper))
    with graphs.running(graph):
        encoder._post(pmt.intern("in"), BAD_PDUS[kind])
        encoder._post(pmt.intern("in"), to_pdu(b"next"))
        graphs.wait_until(lambda: packets)
    assert contents(packets) == [b"next"]
    assert encoder.counters().items() >= {"bad_pdus": 1, "sent": 1, "offered": 2}.items()
    assert "bad_pdus: 1" in "".join(capfd.readouterr())


BAD_TAGS = {
    "missing": None,
    "symbol": pmt.intern("text"),
    "pair": pmt.cons(pmt.from_long(1), pmt.from_long(2)),
    "wrong types": {"header": "x", "taps": "x", "noise_var": 1j},
    "out of range": {"header": -1, "taps": 10**9, "noise_var": float("nan")},
}


@pytest.mark.parametrize("kind", BAD_TAGS)
def test_llrs_without_a_valid_tag_are_counted_and_logged(link, kind, capfd):
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    detector = otfs.detector(link)
    grid = link.frame.place(otfs.encode_packets(link, [b"next"]))[0]
    wire = graphs.tag(0, "otfs_channel", {"taps": 1, "noise_var": 0.01})
    graph.connect(graphs.source(grid.T), detector, llrs)
    graph.connect(graphs.source(np.ones(link.frame.length), [wire]), (detector, 1))
    graphs.run(graph)

    tags = [] if BAD_TAGS[kind] is None else [graphs.tag(0, "otfs_frame", BAD_TAGS[kind])]
    tags += [graphs.tag(999, pmt.symbol_to_string(tag.key), tag.value) for tag in llrs.tags()]
    graph, decoder = gr.top_block(), otfs.packet_decoder(link)
    graph.connect(blocks.vector_source_f([1.0] * 999 + list(llrs.data()), False, 1, tags), decoder)
    packets = graphs.collect(graph, decoder)
    graphs.run(graph)
    assert contents(packets) == [b"next"]
    assert decoder.counters()["missing_tags"] == 1
    assert "missing_tags: 1" in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", BAD_TAGS)
def test_a_channel_without_a_valid_tag_is_counted_and_the_next_passes(link, kind):
    """The skipped channel's grid must go too, or all later ones are mismatched."""
    gains = np.array([1j, -1, 1, -1j])
    grids = link.frame.place(otfs.encode_packets(link, [b"a", b"b", b"c", b"d"]))
    length, valid = link.frame.length, {"taps": 1, "noise_var": 0.01}
    tags = [graphs.tag(i * length, "otfs_frame", {}) for i in range(4)]
    tags += [graphs.tag(i * length, "otfs_channel", valid) for i in (1, 2, 3)]
    if BAD_TAGS[kind] is not None:
        tags.append(graphs.tag(0, "otfs_channel", BAD_TAGS[kind]))
    graph, detector, decoder = gr.top_block(), otfs.detector(link), otfs.packet_decoder(link)
    graph.connect(graphs.source(grids.swapaxes(1, 2) * gains[:, None, None]), detector, decoder)
    graph.connect(graphs.source(gains.repeat(length), tags), (detector, 1))
    packets = graphs.collect(graph, decoder)
    graphs.run(graph)
    assert contents(packets) == [b"b", b"c", b"d"]
    assert detector.counters()["missing_tags"] == 1
