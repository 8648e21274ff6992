"""The modulation and coding scheme of each packet."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs

MODES = list(
    itertools.product(
        ["bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"],
        ["conv", "ldpc", "turbo"],
        ["1/4", "1/3", "1/2", "2/3", "3/4", "5/6"],
    )
)
KEYS = ("tx_modulation", "tx_code", "tx_code_rate")
USUAL = ("qpsk", "ldpc", "1/2")


def post(sender, payload, **info):
    sender._encoder._post(pmt.intern("in"), graphs.pdu(payload, **info))


def modes_of(packets):
    return [(packet.modulation, packet.code, packet.code_rate) for packet in packets]


def received(link, sender):
    sender.finish()
    return graphs.received_from(link, sender)


def test_packets_that_change_it_one_by_one_all_decode_and_report_their_own(link, rng):
    modes = [MODES[at] for at in rng.permutation(len(MODES))]
    payloads = graphs.payloads(rng, rng.integers(1, 600, len(modes)))
    sender = otfs.transmitter(link)
    for payload, mode in zip(payloads, modes, strict=True):
        post(sender, payload, **dict(zip(KEYS, mode, strict=True)))
    packets = received(link, sender)
    assert [packet.payload for packet in packets] == payloads
    assert modes_of(packets) == modes
    assert sender.counters()["bad_mcs"] == 0


def test_the_samples_are_those_of_a_link_with_that_mcs(link, rng):
    payload, sender = rng.bytes(1500), otfs.transmitter(link)
    post(sender, payload, tx_modulation="16QAM", tx_code="turbo", tx_code_rate=0.667)
    sender.finish()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(sender, sink)
    graphs.run(graph)
    other = link.replace(modulation="16qam", code="turbo", code_rate="2/3")
    assert np.array_equal(sink.data(), otfs.transmit(other, [payload]))


def test_a_key_changes_its_own_part_for_its_own_packet(link):
    sender = otfs.transmitter(link, code="conv")
    post(sender, b"a", tx_code_rate="3/4")
    post(sender, b"b")
    post(sender, b"c", tx_code="default")
    expected = [("qpsk", "conv", "3/4"), ("qpsk", "conv", "1/2"), USUAL]
    assert modes_of(received(link, sender)) == expected


def test_the_setter_holds_for_the_packets_that_are_sent_after_it(link):
    sender = otfs.transmitter(link)
    for changes in ({}, {"modulation": "8psk"}, {"code_rate": 0.75}, {"modulation": "default"}):
        assert sender.set_mcs(**changes)
        sender.send(b"x")
    expected = [USUAL, ("8psk", "ldpc", "1/2"), ("8psk", "ldpc", "3/4"), ("qpsk", "ldpc", "3/4")]
    assert modes_of(received(link, sender)) == expected


@pytest.mark.parametrize(
    ("info", "reason"),
    [
        ({"tx_modulation": "1024qam", "tx_code": "conv"}, "unknown modulation '1024qam': choose"),
        ({"tx_code": "polar\n" + "x" * 999}, "unknown code 'polar?xx"),
        ({"tx_code_rate": 0.9}, "unknown code rate '0.9'"),
        ({"tx_code_rate": float("nan")}, "tx_code_rate is no name"),
        ({"tx_modulation": [1, 2]}, "tx_modulation is no name"),
        ({"tx_modulation": "256qam"}, "clips too much for 256qam: use at most 0.3"),
    ],
)
def test_a_bad_value_is_counted_and_logged_and_no_packet_is_lost(link, capfd, info, reason):
    sender = otfs.transmitter(link.replace(level=0.35))
    post(sender, b"bad", **info)
    post(sender, b"next", tx_modulation="bpsk")
    packets = received(link, sender)
    assert [packet.payload for packet in packets] == [b"bad", b"next"]
    assert modes_of(packets) == [USUAL, ("bpsk", "ldpc", "1/2")]
    assert (sender.counters()["bad_mcs"], sender.counters()["errors"]) == (1, 0)
    assert reason in "".join(capfd.readouterr())


def test_a_bad_value_to_the_setter_changes_nothing_and_to_the_constructor_is_refused(link):
    sender = otfs.transmitter(link)
    assert not sender.set_mcs("16qam", "polar")
    sender.send(b"x")
    assert modes_of(received(link, sender)) == [USUAL]
    assert sender.counters()["bad_mcs"] == 1
    with pytest.raises(ValueError, match="unknown code 'polar': choose from conv"):
        otfs.transmitter(link, code="polar")


def test_a_mode_too_slow_for_a_small_grid_is_a_bad_value():
    sender = otfs.transmitter(otfs.Link(M=64, N=12, pilot_taps=7, modulation="16qam"))
    assert not sender.set_mcs("bpsk", code_rate="1/4")
