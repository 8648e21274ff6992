"""Shedding work behind a live source.

No test depends on the computer's speed. A frame is late by its tag, or because its link's sample
rate is beyond any computer. At a rate of 1 kHz every mode is cheap.
"""

import time

import numpy as np
import pytest
from gnuradio import gr, otfs
from reference.air import gaussian
from support import graphs
from support.command import otfs_command
from support.graphs import payloads

SLOW_HZ, FAST_HZ = 1e3, 1e11


def at_rate(link, rate_hz):
    return link.replace(sample_rate_hz=rate_hz, max_cfo_hz=0)


def run(source, block):
    graph = gr.top_block()
    graph.connect(source, block)
    packets = graphs.collect(graph, block)
    graphs.run(graph)
    return [packet.seq for packet in packets], block.counters()


@pytest.fixture(scope="module")
def marginal(link):
    sent = otfs.transmit(link, payloads(np.random.default_rng(1), [400] * 150))
    return otfs.Emulator("eva", link, es_n0_db=4.5).process(sent, last=True)


def received_when_due(link, samples, in_s):
    frames = otfs.synchronize(link, samples)
    due = {"due_s": time.monotonic() + in_s}
    tags = [graphs.tag(i * link.frame.length, "otfs_frame", due) for i in range(len(frames))]
    source = graphs.source([frame.symbols for frame in frames], tags)
    return run(source, otfs.frame_receiver(link, threads=4))


def test_a_late_frame_loses_its_further_passes_and_keeps_its_first(link, marginal):
    link = at_rate(link, SLOW_HZ)
    timely, before = received_when_due(link, marginal, 1e4)
    assert timely == [packet.seq for packet in otfs.receive(link, marginal)]
    assert before["rescued_frames"] > 20
    assert before["shed_retries"] == before["shed_frames"] == 0

    late, after = received_when_due(link, marginal, -1e4)
    assert set(late) < set(timely)
    assert len(late) == pytest.approx(len(timely) - before["rescued_frames"], abs=2)
    assert after["passes"] == after["good_frames"] + after["bad_payloads"]
    assert after["shed_retries"] == after["frames"] - len(late)
    assert after["shed_frames"] == after["abandoned_frames"] == 0


def test_a_late_frame_that_costs_more_than_its_burst_is_dropped_and_counted(link, rng, capfd):
    link = at_rate(link, FAST_HZ)
    samples = otfs.transmit(link, payloads(rng, [400] * 40))
    assert len(received_when_due(link, samples, 1e4)[0]) == 40
    late, counters = received_when_due(link, samples, -1e4)
    # A thread's first pass proves nothing, so each may start two before the cost is known.
    assert 1 <= len(late) <= 8
    assert counters["shed_frames"] == counters["lost_packets"] == 40 - len(late)
    assert "behind the source" in "".join(capfd.readouterr())


def endless_preambles(link, rng, count):
    burst = otfs.transmit(link, [b"good"])
    samples = np.r_[np.tile(burst[20:820], count), burst]
    return samples + gaussian(rng, samples.size, link.noise_var(20))


def test_a_late_synchronizer_drops_overlapped_frames_and_keeps_the_whole_one(link, rng):
    link = at_rate(link, FAST_HZ)
    samples = endless_preambles(link, rng, 4000)
    synchronizer = otfs.synchronizer(link, live=True)
    symbols = graphs.through(samples, synchronizer).data()
    counters = synchronizer.counters()
    assert counters["preambles"] == 4001
    assert counters["shed_frames"] == 4001 - len(symbols) // link.frame.length > 2000
    (whole,) = otfs.synchronize(link, samples[-link.burst_samples :])
    assert abs(np.vdot(whole.symbols, symbols[-link.frame.length :])) > 0.99 * link.frame.length


@pytest.mark.parametrize("live", [None, False])
def test_a_stored_signal_is_never_shed(link, marginal, live):
    link = at_rate(link, FAST_HZ)
    found, counters = run(graphs.source(marginal), otfs.receiver(link, live=live))
    assert found == [packet.seq for packet in otfs.receive(link, marginal)]
    assert counters["shed_retries"] == counters["shed_frames"] == 0


def test_a_radio_is_known_to_be_live_through_other_blocks(air, link):
    air.broadcast(otfs.transmit(link, [b"live"] * 20), 915e6)
    script = """
import sys, time, pmt
from gnuradio import blocks, gr, otfs, soapy
radio = soapy.source("driver=hackrf", "fc32", 1, "", "", [""], [""])
radio.set_sample_rate(0, 8e6)
radio.set_bandwidth(0, 6e6)
radio.set_frequency(0, 915e6)
radio.set_gain(0, 32)
link, graph = otfs.Link.preset("vehicular"), gr.top_block()
graph.connect(radio, gain := blocks.multiply_const_cc(2))
sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
for live, sink in zip((None, False), sinks):
    graph.connect(gain, otfs.synchronizer(link, live=live), sink)
graph.start()
while not all(sink.tags() for sink in sinks):
    time.sleep(0.01)
graph.stop()
graph.wait()
print(*("due_s" in pmt.to_python(sink.tags()[0].value) for sink in sinks))
"""
    assert air.python("-c", script)[-1] == "True False"


def test_the_command_says_that_it_fell_behind(link, rng, tmp_path):
    at_rate(link, FAST_HZ).save(tmp_path / "link.yml")
    endless_preambles(link, rng, 1500).astype(np.complex64).tofile(tmp_path / "x.cf32")
    words = ["rx", "--link", tmp_path / "link.yml", "--input", tmp_path / "x.cf32"]
    assert "the receiver fell behind" in otfs_command(*words, "--live")[1]
    assert "fell behind" not in otfs_command(*words)[1]
