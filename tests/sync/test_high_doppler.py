"""The synchroniser where the Doppler spectrum fills most of the pilot's range."""

import functools

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import through_air
from support import graphs
from support.crowd import delivered
from support.graphs import payloads

CFO_HZ = 96e3


@functools.cache
def at_28_ghz(waveform, M):
    """500 km/h is 13 kHz: 0.36 of the slot rate with 112 samples, and 0.415 with 128."""
    link = otfs.Link.preset("vehicular").replace(waveform=waveform, M=M, N=48)
    if waveform == "ofdm":
        link = link.replace(M=M - 8, prefix_len=8, detector_options={"neighbours": 2})
    rng = np.random.default_rng(M)
    sent = payloads(rng, [link.frame_bytes] * 150)
    air = {"es_n0_db": 9, "carrier_hz": 28e9, "cfo_hz": CFO_HZ, "ppm": 40, "delay": 700.4}
    return link, sent, through_air(otfs.transmit(link, sent), rng, **air)


@pytest.mark.parametrize(("waveform", "M"), [("otfs", 112), ("otfs", 128), ("ofdm", 112)])
def test_every_packet_arrives(waveform, M):
    link, sent, samples = at_28_ghz(waveform, M)
    assert delivered(link, samples, sent) == len(sent)


def test_the_carrier_is_the_spectrums_middle_and_not_the_preambles_frequency():
    """The latter is off by up to 13 kHz."""
    link, sent, samples = at_28_ghz("otfs", 112)
    found_hz = [frame.cfo_hz for frame in otfs.synchronize(link, samples)]
    assert found_hz == pytest.approx([CFO_HZ] * len(sent), abs=1000)


def test_the_separate_stages_need_no_retry():
    link, sent, samples = at_28_ghz("otfs", 112)
    found = graphs.received_from(link, graphs.source(samples), staged=True)
    assert [packet.payload for packet in found] == sent


@pytest.mark.parametrize("delay_s", [0, 1.6e-6])
@pytest.mark.parametrize("preset", ["mmwave", "mmwave_ofdm"])
def test_two_equal_paths_pass_though_they_beat_within_the_preamble(rng, preset, delay_s):
    """At 10.4 kHz each turns by half a cycle in half of the preamble."""
    link = otfs.Link.preset(preset)
    sent = payloads(rng, [link.frame_bytes] * 12)
    for doppler_hz in (7.7e3, 10.4e3, 13e3):
        paths = otfs.PhysicalPaths([0.7, 0.7], [0, delay_s], [doppler_hz, -doppler_hz])
        emulator = otfs.Emulator(paths, link, es_n0_db=20, cfo_hz=CFO_HZ)
        assert delivered(link, emulator.process(otfs.transmit(link, sent), last=True), sent) == 12
