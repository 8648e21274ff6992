"""The blocks round the kernels of tests/transport/test_datagrams.py. No test here reads a clock."""

import socket
import time

import pmt
import pytest
from gnuradio import blocks, gr, otfs
from reference import framing
from support import graphs
from support.udp import listener, port_of, send_to

SIZES = [30, 0, 1, 1316, 30, 30, 9000, 65507, 30]
PATIENT = {"max_age_s": 60}


def joined(link, packer, unpacker, *channel, **settings):
    graph, sender = gr.top_block(), otfs.transmitter(link, **settings)
    graph.msg_connect(packer, "out", sender, "in")
    graph.connect(sender, *channel, receiver := otfs.receiver(link))
    graph.msg_connect(receiver, "out", unpacker, "in")
    return graph, sender


def stored(graph, unpacker):
    """Returns a function that gives the datagrams so far."""
    graph.msg_connect(unpacker, "out", store := blocks.message_debug(), "store")
    messages = lambda: map(store.get_message, range(store.num_messages()))  # noqa: E731
    return lambda: [bytes(pmt.u8vector_elements(pmt.cdr(one))) for one in messages()]


@pytest.mark.parametrize("repair_percent", [0, 25])
def test_udp_datagrams_of_any_size_arrive_whole_and_then_the_flowgraph_ends(
    link, rng, repair_percent
):
    datagrams = graphs.payloads(rng, SIZES)
    source = otfs.udp_source(link, repair_percent=repair_percent, **PATIENT)
    with listener() as end:
        graph, _ = joined(link, source, sink := otfs.udp_sink(port_of(end)))
        send_to(source.address, datagrams)
        source.finish()
        graphs.run(graph)
        assert [end.recv(1 << 16) for _ in datagrams] == datagrams
    assert source.address.startswith("127.0.0.1:")
    assert source.counters()["offered"] == source.counters()["sent"] == len(SIZES)
    assert (sink.counters()["datagrams"], sink.counters()["dropped"]) == (len(SIZES), 0)


def test_a_lone_one_passes_and_so_does_one_after_a_restart_and_after_an_unlock(link):
    source = otfs.udp_source(link, **PATIENT)
    with listener() as end:
        graph, _ = joined(link, source, otfs.udp_sink(port_of(end)))
        for _ in range(2):
            with graphs.running(graph):
                for word in (b"one", b"two"):
                    send_to(source.address, [word])
                    assert end.recv(99) == word
                    graph.lock()
                    graph.unlock()
    source.close()
    otfs.udp_source(link, source.address).close()


def test_small_pdus_share_frames(link, rng):
    datagrams = graphs.payloads(rng, [30] * 1000)
    packer = otfs.datagram_packer(link, max_wait_s=10, **PATIENT)
    graph, sender = joined(link, packer, unpacker := otfs.datagram_unpacker())
    given = stored(graph, unpacker)
    graphs.post_and_end(packer, [*datagrams, bytes(65536)])
    graph.start()
    graphs.wait_until(lambda: unpacker.counters()["datagrams"] == 1000)
    assert graphs.returns(graph.wait, graphs.DEADLINE_S)
    assert given() == datagrams[: len(given())]
    assert 240 * 1000 / (sender.counters()["frames"] * 9072 / 8e6) > 2.6e6
    assert (packer.counters()["bad_pdus"], packer.counters()["offered"]) == (1, 1001)


def test_a_transmitters_short_queue_is_not_overrun(link):
    packer, unpacker = otfs.datagram_packer(link, **PATIENT), otfs.datagram_unpacker()
    graph, sender = joined(link, packer, unpacker, queue_limit=2)
    graphs.post_and_end(packer, [bytes(20_000)])
    graphs.run(graph)
    assert (sender.counters()["dropped"], unpacker.counters()["datagrams"]) == (0, 1)


def test_behind_a_stalled_radio_datagrams_expire_and_no_queue_grows(link, capfd):
    packer, valve = otfs.datagram_packer(link, max_age_s=0.1), graphs.gate()
    graph, sender = joined(link, packer, otfs.datagram_unpacker(), valve)

    def offer():
        packer._post(pmt.intern("in"), graphs.pdu(bytes(1000)))
        return packer.counters()["expired"] > 100

    with graphs.running(graph):
        graphs.wait_until(offer)
        graphs.wait_until(lambda: packer.counters()["queued"] <= 1)
    counts = packer.counters()
    # 20 ms of frames, and the 8 in the buffer of samples.
    assert sender.counters()["offered"] <= 30
    assert counts["offered"] == counts["sent"] + counts["expired"] + counts["queued"]
    assert f"expired: {counts['expired']}" in "".join(capfd.readouterr())


def test_the_time_in_the_sockets_buffer_counts_and_so_do_its_overflows(link):
    source = otfs.udp_source(link, max_age_s=0.1)
    graph, _ = joined(link, source, otfs.datagram_unpacker())
    # The system begins to stamp arrivals a moment after the first socket has asked for that.
    time.sleep(0.1)
    send_to(source.address, [bytes(60_000)] * 200 + [b"small"] * 10)
    time.sleep(0.1)
    source.finish()
    graphs.run(graph)
    counts = source.counters()
    assert (counts["offered"], counts["sent"]) == (210, 0)
    assert min(counts["expired"], counts["dropped"]) > 0


def test_datagrams_behind_a_hole_leave_although_nothing_more_comes():
    datagrams = [bytes([at]) * 9 for at in range(4)]
    packets = framing.datagram_packets(datagrams, 10, k=4, repair=1, hold=2)
    graph, unpacker = gr.top_block(), otfs.datagram_unpacker()
    given = stored(graph, unpacker)
    with graphs.running(graph):
        for packet in (packets[0], b"foreign", packets[2]):
            unpacker._post(pmt.intern("in"), graphs.pdu(packet))
        graphs.wait_until(lambda: given() == [datagrams[0], datagrams[2]])
    assert (unpacker.counters()["lost_packets"], unpacker.counters()["bad_pdus"]) == (1, 1)


def test_a_listener_that_comes_late_misses_only_what_was_sent_before():
    """While it is connected elsewhere, the port refuses the sink as a closed one does."""
    packets = framing.datagram_packets([b"a", b"b", b"c", b"d"], 2)
    with listener() as end, listener() as elsewhere:
        end.connect(elsewhere.getsockname())
        graph, sink = gr.top_block(), otfs.udp_sink(port_of(end))
        graph.msg_connect(sink, "out", blocks.message_debug(), "store")
        with graphs.running(graph):
            for packet in packets[:2]:
                sink._post(pmt.intern("in"), graphs.pdu(packet))
            graphs.wait_until(lambda: sink.counters()["datagrams"] == 2)
            # The port 0 stands for any.
            end.connect(("127.0.0.1", 0))
            for packet in packets[2:]:
                sink._post(pmt.intern("in"), graphs.pdu(packet))
            assert [end.recv(9), end.recv(9)] == [b"c", b"d"]
    assert sink.counters()["dropped"] == 0


def test_one_that_the_network_cannot_carry_is_counted_and_the_next_passes(capfd):
    with listener() as end:
        graph, sink = gr.top_block(), otfs.udp_sink(port_of(end))
        graph.msg_connect(sink, "out", blocks.message_debug(), "store")
        graphs.post_and_end(sink, framing.datagram_packets([bytes(65535), b"next"], 4000))
        graphs.run(graph)
        assert end.recv(99) == b"next"
    assert sink.counters()["dropped"] == 1
    assert "Message too long" in "".join(capfd.readouterr())


def test_ipv6_works_as_well(link):
    try:
        end = listener(socket.AF_INET6, "::1")
    except OSError:
        pytest.skip("this machine has no IPv6")
    with end:
        source = otfs.udp_source(link, "[::1]:0", **PATIENT)
        graph, _ = joined(link, source, otfs.udp_sink(f"[::1]:{port_of(end)}"))
        end.sendto(b"six", ("::1", int(source.address.removeprefix("[::1]:"))))
        with graphs.running(graph):
            assert end.recv(9) == b"six"
