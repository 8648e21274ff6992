import numpy as np
import pytest
from gnuradio import otfs
from reference import burst
from support.graphs import payloads
from support.links import contents


def test_packets_of_1_to_4096_bytes(link, rng):
    edges = [count * link.frame_bytes + step for count in (1, 2, 10) for step in range(-5, 2)]
    sizes = [1, 2, *edges, 4095, 4096]
    sent = [*payloads(rng, sizes), bytes(range(256)), bytes(400), b"\xff" * 400]
    packets = otfs.receive(link, otfs.transmit(link, sent, first_seq=7))
    assert [packet.payload for packet in packets] == sent
    assert [packet.seq for packet in packets] == list(range(7, 7 + len(sent)))
    assert [packet.frames for packet in packets] == [len(burst.fragments(link, p)) for p in sent]


@pytest.mark.parametrize("size", [10, 1000])
def test_repeats_are_reported(link, size):
    packets = otfs.receive(link, np.tile(otfs.transmit(link, [bytes(size)]), 3))
    assert [(packet.seq, packet.payload) for packet in packets] == [(0, bytes(size))] * 3


@pytest.mark.parametrize("lost", range(9))
def test_a_lost_fragment_loses_only_its_packet(link, rng, lost):
    sent = payloads(rng, [1000] * 3)
    bursts = otfs.transmit(link, sent).reshape(9, -1)
    del sent[lost // 3]
    assert contents(link, np.delete(bursts, lost, axis=0).ravel()) == sent


def test_fragments_of_two_packets_with_one_number_are_not_joined(link, rng):
    one, other = (otfs.transmit(link, [rng.bytes(600)]).reshape(2, -1) for _ in range(2))
    assert contents(link, np.r_[one[0], other[1]]) == []


@pytest.mark.parametrize("packet", [b"", bytes(4097), "text", 5], ids=["0", "4097", "str", "int"])
def test_a_bad_packet_is_refused(link, packet):
    with pytest.raises(ValueError, match="packet"):
        otfs.transmit(link, [packet])


def test_one_packet_in_place_of_a_list_is_named():
    with pytest.raises(ValueError, match=r"b'hello': give a list"):
        otfs.transmit(otfs.Link(), b"hello")
