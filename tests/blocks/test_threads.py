"""The receiver works on several frames at once, and nobody can tell from its output."""

import os
import platform
import subprocess

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs
from support.programs import built_program

LINK = otfs.Link.preset("vehicular")


@pytest.fixture(scope="module")
def near_the_limit():
    """Frames of uneven cost: good, rescued, lost, and parts of longer packets."""
    sent = graphs.payloads(np.random.default_rng(3), [400, 1500, 20] * 25)
    channel = otfs.Emulator(otfs.Fading("eva"), LINK, es_n0_db=5, seed=4)
    return channel.process(otfs.transmit(LINK, sent), last=True)


def receiving(samples, threads, repeat=False):
    graph, receiver = gr.top_block(), otfs.receiver(LINK, threads=threads)
    graph.connect(blocks.vector_source_c(samples, repeat), receiver)
    return graph, receiver, graphs.collect(graph, receiver)


@pytest.mark.parametrize("threads", [1, 2, 7, 64])
def test_packets_are_those_of_the_array_receiver(near_the_limit, threads):
    graph, receiver, packets = receiving(near_the_limit, threads)
    graphs.run(graph)
    assert packets == otfs.receive(LINK, near_the_limit)
    counters = receiver.counters()
    assert counters["rescued_frames"] > 0
    assert counters["bad_payloads"] > 0
    assert counters["errors"] == 0


@pytest.mark.parametrize(("preset", "antennas"), [("vehicular_ofdm", 1), ("vehicular", 3)])
def test_frames_that_the_threads_filter_are_read_as_by_the_synchroniser(rng, preset, antennas):
    """DC and a tone that begins late depend on the frames before, which a thread does not see."""
    link = otfs.Link.preset(preset)
    sent = otfs.transmit(link, graphs.payloads(rng, [100] * 50))
    air = otfs.Emulator(otfs.Fading("eva"), link, es_n0_db=20, cfo_hz=5e4, rx_antennas=antennas)
    samples = air.process(sent, last=True).reshape(antennas, -1)
    times = np.arange(samples.shape[1])
    samples += (np.arange(1, antennas + 1)[:, None] * 0.5j * sent.std()).astype(np.complex64)
    samples[-1] += sent.std() * np.exp(0.7j * times) * (times > 29.5 * link.burst_samples)
    graph, receiver = gr.top_block(), otfs.receiver(link, threads=4, antennas=antennas)
    for port, own in enumerate(samples):
        graph.connect(graphs.source(own), (receiver, port))
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert len(packets) >= 48
    assert packets == otfs.receive(link, samples if antennas > 1 else samples[0])
    assert 0 < receiver.serial_seconds() < receiver.stage_seconds()["synchronize"]


@pytest.mark.parametrize("count", [1, 2, 30])
def test_a_pause_holds_no_packet_back(rng, count):
    graph, sender, receiver = gr.top_block(), otfs.transmitter(LINK), otfs.receiver(LINK, threads=4)
    graph.connect(sender, receiver)
    packets, sent = graphs.collect(graph, receiver), graphs.payloads(rng, [400] * count)
    with graphs.running(graph):
        for round_ in (1, 2):
            for payload in sent:
                sender.send(payload)
            graphs.wait_until(lambda wanted=round_ * count: len(packets) == wanted)
    assert [packet.payload for packet in packets] == 2 * sent


def test_a_stop_finishes_every_frame_in_hand(rng):
    samples = otfs.transmit(LINK, graphs.payloads(rng, [400] * 20))
    graph, receiver, _ = receiving(samples, threads=5, repeat=True)
    for _ in range(10):
        before = receiver.counters()["frames"]
        with graphs.running(graph):
            graphs.wait_until(lambda wanted=before + 30: receiver.counters()["frames"] > wanted)
        counters = receiver.counters()
        ends = ("good_frames", "bad_payloads", "bad_headers")
        assert counters["frames"] == sum(counters[name] for name in ends)


def test_the_default_follows_the_processors_that_may_be_used():
    allowed = os.sched_getaffinity(0)
    assert otfs.receiver(LINK).threads == min(len(allowed), 8)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert otfs.receiver(LINK).threads == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_python_detector_gets_one_thread_unless_more_are_asked_for(rng):
    otfs.register_detector("wrapped", lambda *given: otfs.make_detector("lmmse", *given).detect)
    try:
        link = LINK.replace(detector="wrapped", detector_options={})
        assert otfs.receiver(link).threads == 1
        assert otfs.receiver(link, threads=3).threads == 3
    finally:
        otfs.unregister_detector("wrapped")


@pytest.mark.parametrize("threads", [-1, 65, 1.5, "two"])
def test_a_wrong_count_is_refused(threads):
    with pytest.raises(ValueError, match="threads is"):
        otfs.receiver(LINK, threads=threads)


def test_every_stage_reports_its_time(near_the_limit):
    graph, receiver, _ = receiving(near_the_limit, threads=2)
    assert not any(receiver.stage_seconds().values())
    graphs.run(graph)
    seconds = receiver.stage_seconds()
    assert list(seconds) == ["synchronize", "demodulate", "estimate", "detect", "decode"]
    assert min(seconds.values()) > 0


@pytest.mark.unsanitized
@pytest.mark.parametrize("threads", [1, 2, 8])
def test_the_pool_has_no_race(threads):
    # Older ThreadSanitizers cannot live with the address randomisation of newer kernels.
    command = [built_program("ordered_pool_check"), str(threads), "2000"]
    fixed_addresses = ["setarch", platform.machine(), "-R"]
    if subprocess.run([*fixed_addresses, "true"], capture_output=True).returncode == 0:
        command = fixed_addresses + command
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == ["2000", str(threads)]
