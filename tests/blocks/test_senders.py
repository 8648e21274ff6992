"""Several senders and far echoes, through the whole receiver."""

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs
from support.command import otfs_command
from support.links import contents


def heard(link, samples, staged):
    """The payloads, and the counters of the block that gives them."""
    graph = gr.top_block()
    last = graphs.connect_receiver(graph, link, graphs.source(samples), staged)
    packets = graphs.collect(graph, last)
    graphs.run(graph)
    return [packet.payload for packet in packets], last.counters()


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("first_seq", [0, 1000])
def test_two_stations_take_turns_frame_by_frame(link, rng, first_seq, staged):
    one, other = (graphs.payloads(rng, [1500] * 4) for _ in range(2))
    streams = otfs.transmit(link, one), otfs.transmit(link, other, first_seq)
    bursts = np.stack([x.reshape(-1, link.burst_samples) for x in streams], 1).reshape(32, -1)
    samples = np.delete(bursts, 11, axis=0).ravel()
    expected = [one[0], other[0], one[1], one[2], other[2], one[3], other[3]]
    payloads, counters = heard(link, samples, staged)
    assert payloads == contents(link, samples) == expected
    assert (counters["lost_packets"], counters["orphan_frames"]) == (1, 3)


@pytest.mark.parametrize("staged", [False, True])
def test_a_far_echo_delivers_nothing_twice(link, rng, staged):
    link = link.replace(modulation="bpsk", code_rate="1/4")
    sent = graphs.payloads(rng, [20, 150, 20])
    bursts = otfs.transmit(link, sent).reshape(-1, link.burst_samples)
    direct = np.pad(bursts, ((0, 0), (0, link.burst_samples))).ravel()
    samples = direct + np.roll(direct, link.burst_samples - 600)
    payloads, counters = heard(link, samples, staged)
    assert payloads == contents(link, samples) == sent
    assert counters["duplicate_frames"] == len(bursts) == 4
    assert (counters["lost_packets"], counters["orphan_frames"]) == (0, 0)


def test_stages_without_a_synchroniser_keep_every_repeat(link):
    grids = link.frame.place(otfs.encode_packets(link, [b"again"]))
    source = blocks.vector_source_c(np.tile(link.frame.modulate(grids).ravel(), 4))
    graph, demodulator, detector = gr.top_block(), otfs.demodulator(link), otfs.detector(link)
    decoder = otfs.packet_decoder(link)
    graph.connect(source, demodulator, detector, decoder)
    graph.connect(demodulator, otfs.channel_estimator(link), (detector, 1))
    packets = graphs.collect(graph, decoder)
    graphs.run(graph)
    assert [packet.payload for packet in packets] == [b"again"] * 4


def test_rx_does_not_take_a_change_of_sender_for_a_hole(link, tmp_path):
    bursts = [otfs.transmit(link, [b"x"], seq) for seq in (0, 1000, 1, 1001, 3, 1002)]
    np.concatenate(bursts).tofile(tmp_path / "two.cf32")
    _, log = otfs_command("rx", "--input", "two.cf32", "--output", "out.bin", cwd=tmp_path)
    assert "out.bin mixes the packets of several senders, with 1 packet missing" in log
    assert "holes" not in log
