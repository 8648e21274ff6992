"""The whole link on each instruction set. The kernels' own files hold their reference tests."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.radio.links import LoopbackGraph
from numpy.testing import assert_allclose
from reference import burst
from reference.air import through_air
from support.graphs import payloads

each_set = pytest.mark.usefixtures("instruction_set")


@each_set
def test_the_receiver_reads_the_reference_transmitter_through_the_reference_channel(link, rng):
    sent = payloads(rng, [400] * 3)
    air = {"es_n0_db": 14, "speed_kmh": None, "ppm": 40, "cfo_hz": 96e3, "delay": 321.4}
    packets = otfs.receive(link, through_air(burst.transmit(link, sent), rng, **air))
    assert [packet.payload for packet in packets] == sent
    assert_allclose([packet.cfo_hz for packet in packets], 96e3, atol=100)
    assert_allclose([packet.snr_db for packet in packets], 14, atol=1.5)


@pytest.mark.parametrize("code", ["conv", "ldpc", "turbo"])
@each_set
def test_packets_pass_the_transmitter_the_emulator_and_the_receiver(link, code):
    link = link.replace(code=code)
    channel = otfs.channel_emulator("eva", link, es_n0_db=14, cfo_hz=96e3, clock_offset_ppm=40)
    graph = LoopbackGraph(link, channel, count=12, size=400, seed=0)
    graph.run_to_end()
    assert (graph.delivered, graph.wrong) == (12, 0)


@each_set
def test_iterating_rescues_weak_frames(link, rng):
    """The link loses under 1 % at 6.5 dB, so three of 40 is a wide margin at 6 dB."""
    sent = payloads(rng, [400] * 40)
    samples = otfs.Emulator("eva", link, es_n0_db=6).process(otfs.transmit(link, sent), last=True)
    once, iterated = (otfs.receive(link.replace(iterations=n), samples) for n in (1, 8))
    assert all(packet.payload == sent[packet.seq] for packet in iterated)
    assert len(once) < len(iterated)
    assert len(iterated) >= 37


@each_set
def test_each_fading_path_has_the_gain_that_the_emulator_reports(link, rng):
    sent = np.exp(2j * np.pi * rng.random(5000))
    received, taps = otfs.Emulator("eva", link).process_with_channel(sent, last=True)
    times = np.arange(100, 4900)[:, None]
    delays = taps.first_delay + np.arange(taps.gains.shape[1])
    expected = np.sum(taps.gains[100:4900] * sent[times - delays], axis=1)
    assert_allclose(received[100:4900], expected, atol=1e-4)


def test_the_environment_picks_the_set_of_a_process():
    slowest = otfs.instruction_sets()[-1]
    program = "from gnuradio import otfs; print(otfs.active_instruction_set())"
    environment = os.environ | {"OTFS_SIMD": slowest}
    said = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert said == f"{slowest}\n"
