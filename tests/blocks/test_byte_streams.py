import os
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs, pdu
from reference import framing
from support import graphs

ROOM = 401 - 9


def bytes_source(data, repeat=False):
    return blocks.vector_source_b(np.frombuffer(data, np.uint8), repeat)


def sending(graph, link, source, *between, queue_limit=100, **settings):
    """Returns the packer and the transmitter, whose output is still to be connected."""
    packer = otfs.stream_packer(link, **settings)
    sender = otfs.transmitter(link, queue_limit=queue_limit)
    graph.connect(source, packer)
    port = (packer, "out")
    for block in between:
        graph.msg_connect(*port, block, "pdus")
        port = (block, "pdus")
    graph.msg_connect(*port, sender, "in")
    return packer, sender


def receiving(graph, link, upstream):
    unpacker, sink = otfs.stream_unpacker(), blocks.vector_sink_b()
    graph.msg_connect(graphs.connect_receiver(graph, link, upstream), "out", unpacker, "in")
    graph.connect(unpacker, sink)
    return sink


def unpacked(packets, **settings):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(unpacker := otfs.stream_unpacker(**settings), sink)
    graphs.post_and_end(unpacker, packets)
    graphs.run(graph)
    return bytes(sink.data()), unpacker.counters()


@pytest.mark.parametrize("length", [0, 1, ROOM, 300_001])
def test_a_stream_is_copied_whole_through_a_short_queue(link, rng, length):
    data, graph = rng.bytes(length), gr.top_block()
    packer, sender = sending(graph, link, bytes_source(data), timeout_s=3600)
    sink = receiving(graph, link, sender)
    graphs.run(graph)
    assert bytes(sink.data()) == data
    assert packer.counters()["packets"] == sender.counters()["frames"] == -(-length // ROOM)


def test_so_it_is_through_a_queue_of_two(link, rng):
    data, graph = rng.bytes(100 * ROOM), gr.top_block()
    sink = receiving(graph, link, sending(graph, link, bytes_source(data), queue_limit=2)[1])
    graphs.run(graph)
    assert bytes(sink.data()) == data


def test_so_it_is_where_a_packet_takes_several_frames(rng):
    link = otfs.Link(M=64, N=12, pilot_taps=7)
    assert link.frame_bytes < 64
    data, graph = rng.bytes(1001), gr.top_block()
    sink = receiving(graph, link, sending(graph, link, bytes_source(data))[1])
    graphs.run(graph)
    assert bytes(sink.data()) == data


def test_the_packets_are_those_of_the_manual_and_follow_the_mcs(link, rng):
    data, graph = rng.bytes(2000), gr.top_block()
    _, sender = sending(graph, link, bytes_source(data), timeout_s=3600)
    sender.set_mcs("16qam")
    packets = graphs.collect(graph, graphs.connect_receiver(graph, link, sender))
    graphs.run(graph)
    number = int.from_bytes(packets[0].payload[2:4], "big")
    expected = [framing.stream_packet(number, at, data[at : at + 798]) for at in (0, 798, 1596)]
    assert [packet.payload for packet in packets] == expected


@pytest.mark.parametrize("through_another_block", [False, True])
def test_a_stalled_transmitter_holds_the_source_back(link, through_another_block):
    graph, valve = gr.top_block(), graphs.gate()
    between = [pdu.pdu_set(pmt.intern("tx_code"), pmt.intern("ldpc"))] * through_another_block
    packer, sender = sending(graph, link, bytes_source(b"endless", repeat=True), *between)
    graph.connect(sender, valve, blocks.null_sink(gr.sizeof_gr_complex))
    with graphs.running(graph):
        graphs.wait_until(lambda: packer.counters()["packets"] >= 64)
        time.sleep(0.1)
        assert packer.counters()["packets"] < 100
        valve.is_open = True
        graphs.wait_until(lambda: packer.counters()["packets"] > 500)
    assert sender.counters()["dropped"] == 0


def test_the_flowgraph_ends_when_the_transmitters_stream_does(link, capfd):
    graph = gr.top_block()
    _, sender = sending(graph, link, bytes_source(b"endless", repeat=True))
    graph.connect(sender, blocks.head(8, 20_000), sink := blocks.vector_sink_c())
    graphs.run(graph)
    assert len(sink.data()) == 20_000
    assert "stream has ended, so the rest is not sent" in "".join(capfd.readouterr())


def test_a_packer_in_a_second_flowgraph_leaves_its_first_transmitter_alone(link, rng):
    data, packer, senders = rng.bytes(100 * ROOM), otfs.stream_packer(link, timeout_s=3600), []
    for _ in range(2):
        graph = gr.top_block()
        senders.append(otfs.transmitter(link))
        graph.connect(bytes_source(data), packer)
        graph.msg_connect(packer, "out", senders[-1], "in")
        sink = receiving(graph, link, senders[-1])
        graphs.run(graph)
        assert bytes(sink.data()) == data
    assert [sender.counters()["offered"] for sender in senders] == [100, 100]


def test_datagrams_get_their_turn_beside_an_endless_stream(link):
    graph, datagrams = gr.top_block(), otfs.datagram_packer(link, max_age_s=60)
    packer, sender = sending(graph, link, bytes_source(b"endless", repeat=True))
    graph.msg_connect(datagrams, "out", sender, "in")
    valve = graphs.gate()
    graph.connect(sender, valve, blocks.null_sink(gr.sizeof_gr_complex))
    with graphs.running(graph):
        graphs.wait_until(lambda: packer.counters()["packets"] >= 64)
        datagrams._post(pmt.intern("in"), graphs.pdu(b"telemetry"))
        graphs.wait_until(lambda: datagrams.counters()["sent"] == 1)


def test_no_packets_gather_before_an_unpacker_whose_reader_has_had_enough(link):
    graph, unpacker = gr.top_block(), otfs.stream_unpacker()
    _, sender = sending(graph, link, bytes_source(b"endless", repeat=True))
    graph.connect(sender, receiver := otfs.receiver(link))
    graph.msg_connect(receiver, "out", unpacker, "in")
    graph.connect(unpacker, blocks.head(1, 10), blocks.null_sink(1))
    with graphs.running(graph):
        graphs.wait_until(lambda: unpacker.detail().done())
        before = receiver.counters()["packets"] - unpacker.nmsgs(pmt.intern("in"))
        graphs.wait_until(lambda: receiver.counters()["packets"] > before + 300)
    assert receiver.counters()["packets"] - unpacker.nmsgs(pmt.intern("in")) > before + 290


def test_lingering_bytes_leave_while_the_stream_stays_open(link):
    graph, (reader, writer) = gr.top_block(), os.pipe()
    _, sender = sending(graph, link, blocks.file_descriptor_source(1, reader), timeout_s=0.01)
    sink = receiving(graph, link, sender)
    with graphs.running(graph), open(writer, "wb", buffering=0) as pipe:
        for line, so_far in [(b"hello", b"hello"), (b" again", b"hello again")]:
            pipe.write(line)
            graphs.wait_until(lambda so_far=so_far: bytes(sink.data()) == so_far)


def test_holes_are_counted_logged_and_on_request_filled(capfd):
    packets = [framing.stream_packet(7, at, data) for at, data in [(2, b"cd"), (7, b"hi")]]
    data, counts = unpacked(packets)
    assert (data, counts["lost_bytes"], counts["bytes"]) == (b"cdhi", 5, 4)
    log = "".join(capfd.readouterr())
    assert "lacks 2 bytes before byte 2" in log
    assert "lost_bytes: 5" in log
    assert unpacked(packets, fill_holes=True)[0] == b"\0\0cd\0\0\0hi"


def test_a_huge_hole_is_not_filled_and_the_offset_wraps():
    packets = [framing.stream_packet(7, at, b"ab") for at in (2**40 - 1, 2**40 + 1)]
    data, counts = unpacked(packets, fill_holes=True)
    assert (data, counts["restarts"]) == (b"abab", 0)


def test_a_new_stream_follows_the_last_and_other_packets_are_left_out():
    first, second = (framing.stream_packet(sender, 0, b"ab") for sender in (1, 2))
    data, counts = unpacked([first, b"plain", b"S\2" + first[2:], first[:9], second, second])
    assert data == b"ababab"
    assert (counts["restarts"], counts["bad_pdus"], counts["lost_bytes"]) == (2, 3, 0)


def test_streams_that_take_turns_lose_nothing():
    packets = [framing.stream_packet(sender, at, b"ab") for at in (0, 2, 4) for sender in (1, 2)]
    data, counts = unpacked(packets, fill_holes=True)
    assert (data, counts["lost_bytes"], counts["restarts"]) == (6 * b"ab", 0, 5)


def test_a_transmitter_that_drops_packets_gives_the_total_when_it_stops(link, capfd):
    graph, sender = gr.top_block(), otfs.transmitter(link, queue_limit=10)
    graph.connect(sender, blocks.null_sink(gr.sizeof_gr_complex))
    graphs.feed(sender, [b"x"] * 500)
    graphs.run(graph)
    assert sender.counters()["sent"] == 10
    assert "dropped 490 of 500 packets in all, and 0 still wait" in "".join(capfd.readouterr())
