import subprocess
import sys
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.blocks.pdus import snapshot_callback
from support import graphs
from support.snapshots import over_two_paths, watch


def spoiled(link, rng, rows):
    """A burst in which noise stands for these delay rows, counted from the end of the pilot."""
    grid = link.frame.place(otfs.encode_packets(link, [bytes(400)]))[0]
    chosen = (link.frame.pilot.row + 33 + np.array(rows)) % link.M
    grid[chosen] = np.exp(2j * np.pi * rng.random(grid[chosen].shape))
    return otfs.shape_bursts(link, link.frame.modulate(grid))


@pytest.mark.parametrize("mirrored", [False, True])
def test_shows_the_channel_in_seconds_and_hertz(link, rng, mirrored):
    samples = over_two_paths(link, [rng.bytes(400)], cfo_hz=30e3)
    (shot,), _, _ = watch(link, samples.conj() if mirrored else samples)
    assert (shot.status, shot.seq, shot.modulation, shot.mirrored) == ("ok", 0, "qpsk", mirrored)
    power = shot.response_db
    first = np.unravel_index(power.argmax(), power.shape)
    power[: first[0] + 3] = -120
    second = np.unravel_index(power.argmax(), power.shape)
    assert shot.delays_s[second[0]] - shot.delays_s[first[0]] == pytest.approx(1.5e-6)
    # The Doppler axis has steps of 244 Hz.
    assert shot.dopplers_hz[second[1]] - shot.dopplers_hz[first[1]] == pytest.approx(2500, abs=250)
    assert power[second] == pytest.approx(20 * np.log10(0.4 / 0.9), abs=1)
    assert shot.snr_db == pytest.approx(25, abs=2)
    assert shot.cfo_hz == pytest.approx(30e3, abs=300)


def test_shows_the_payload_symbols_that_were_sent(link, rng):
    packets = [rng.bytes(400)]
    (shot,), _, _ = watch(link, over_two_paths(link, packets))
    header = link.frame.pilot.row * link.N + np.arange(320)
    sent = np.delete(otfs.encode_packets(link, packets)[0], header)
    assert np.mean(abs(shot.symbols - sent) ** 2) < 0.02


@pytest.mark.parametrize(
    ("rows", "status", "seq", "lost"),
    [(range(20), "bad_header", None, 0), (range(30, 210), "bad_payload", 0, 1)],
)
def test_shows_a_frame_that_fails(link, rng, rows, status, seq, lost):
    (shot,), packets, _ = watch(link, spoiled(link, rng, rows))
    assert (shot.status, shot.seq, shot.lost_packets, shot.bad_frames) == (status, seq, lost, 1)
    assert not shot.mirrored
    assert packets == []
    assert abs(shot.response).max() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("size", "first_seq", "kept", "good", "lost"),
    [
        (400, 0, [0, 1, 4, 5], 4, 2),
        (400, 2**32 - 2, [0, 3], 2, 2),
        (400, 0, [3, 4, 0, 1, 1], 5, 0),
        (1000, 0, [0, 2, 3, 4, 5], 1, 1),
        (1000, 0, [0, 1, 7, 8, 9, 10, 11], 1, 3),
    ],
)
def test_counts_each_lost_packet_once(link, rng, size, first_seq, kept, good, lost):
    sent = otfs.transmit(link, graphs.payloads(rng, [size] * 6), first_seq)
    _, _, counters = watch(link, sent.reshape(-1, link.burst_samples)[kept])
    assert (counters["packets"], counters["lost_packets"]) == (good, lost)


def test_the_polarity_may_change_with_every_frame(link, rng):
    sent = graphs.payloads(rng, [400] * 8)
    bursts = np.stack([over_two_paths(link, [packet], cfo_hz=-70e3) for packet in sent])
    bursts[[1, 2, 5]] = bursts[[1, 2, 5]].conj()
    _, packets, counters = watch(link, bursts)
    assert [packet.payload for packet in packets] == sent
    assert (counters["mirrored_frames"], counters["bad_headers"]) == (3, 0)
    assert [packet.payload for packet in otfs.receive(link, bursts.ravel())] == sent


def test_the_rate_limits_snapshots(link):
    shots, packets, _ = watch(link, otfs.transmit(link, [b"x"] * 20), rate_hz=0.001)
    assert (len(shots), len(packets)) == (1, 20)


def test_none_is_made_without_a_subscriber(link):
    graph, receiver = gr.top_block(), otfs.receiver(link)
    graph.connect(graphs.source(otfs.transmit(link, [b"x"])), receiver)
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert (len(packets), receiver.counters()["snapshots"]) == (1, 0)


def test_a_stuck_subscriber_holds_up_neither_packets_nor_other_subscribers(link):
    release = threading.Event()
    graph, receiver = gr.top_block(), otfs.receiver(link, snapshot_rate_hz=1e9)
    stuck, quick = snapshot_callback(lambda _: release.wait(30)), blocks.message_debug()
    graph.connect(graphs.source(otfs.transmit(link, [b"x"] * 200)), receiver)
    graph.msg_connect(receiver, "frames", stuck, "in")
    graph.msg_connect(receiver, "frames", quick, "store")
    packets = graphs.collect(graph, receiver)
    with graphs.running(graph):
        try:
            graphs.wait_until(lambda: len(packets) == 200)
            assert stuck.nmsgs(pmt.intern("in")) <= 2
        finally:
            release.set()
    assert stuck.handled <= 3 < quick.num_messages()


@pytest.mark.parametrize(
    "message", [pmt.PMT_NIL, pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2, 0))]
)
def test_another_message_is_refused(message):
    with pytest.raises(ValueError, match="frames"):
        otfs.Snapshot.from_message(message)


def test_the_package_imports_neither_qt_nor_matplotlib():
    code = "import sys; from gnuradio import otfs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gnuradio.otfs" in loaded
    assert not {"PyQt5", "pyqtgraph", "matplotlib"} & set(loaded)
