"""A frame with SNR to spare is first read on its strongest taps. Only the time may show it."""

import numpy as np
import pytest
from gnuradio import gr, otfs
from gnuradio.otfs.blocks.pdus import snapshot_callback
from support.graphs import collect, payloads, run, source

# The second path is 14 dB down, which is weak enough to be left out at first.
ECHO = otfs.PhysicalPaths([0.98, 0.2], [0, 2.5e-6], [0, 900])


def through(link, sent, channel, es_n0_db):
    air = otfs.Emulator(channel, link, es_n0_db=es_n0_db, seed=2)
    return air.process(np.pad(otfs.transmit(link, sent), 500), last=True)


def received(link, samples):
    """The packets, the snapshots and the counters of the block."""
    graph, snapshots = gr.top_block(), []
    receiver = otfs.blocks.receiver(link, snapshot_rate_hz=1000)
    graph.connect(source(samples), receiver)
    graph.msg_connect(receiver, "frames", snapshot_callback(snapshots.append), "in")
    packets = collect(graph, receiver)
    run(graph)
    return packets, snapshots, receiver.counters()


@pytest.mark.parametrize("preset", ["vehicular", "vehicular_ofdm"])
def test_the_snr_and_the_views_hold_the_taps_that_were_left_out(rng, preset):
    link = otfs.Link.preset(preset)
    packets, snapshots, _ = received(link, through(link, payloads(rng, [400] * 8), ECHO, 28))
    assert np.mean([packet.snr_db for packet in packets]) == pytest.approx(28, abs=1.5)
    shown = snapshots[0]
    powers = np.sum(np.abs(shown.response) ** 2, axis=1)
    late = shown.delays_s > shown.delays_s[powers.argmax()] + 2e-6
    assert powers[late].sum() / powers.sum() == pytest.approx(0.04, rel=0.2)
    # With the echo as noise, the error would be 14 dB down.
    decided = (np.sign(shown.symbols.real) + 1j * np.sign(shown.symbols.imag)) / np.sqrt(2)
    assert 10 * np.log10(np.mean(np.abs(shown.symbols - decided) ** 2)) < -22


@pytest.mark.parametrize("preset", ["vehicular", "vehicular_ofdm"])
def test_a_denser_mode_than_the_links_own_gets_all_taps_within_one_pass(rng, preset):
    link = otfs.Link.preset(preset).replace(iterations=1)
    dense = link.replace(modulation="64qam", code_rate="3/4")
    sent = payloads(rng, [dense.frame_bytes] * 6)
    packets, _, counters = received(link, through(dense, sent, ECHO, 28))
    assert ([packet.payload for packet in packets], counters["passes"]) == (sent, 6)


def test_a_first_try_that_fails_costs_no_pass(rng, link):
    """The two strong paths put nulls in the band, where the third one's noise is too much."""
    link = link.replace(modulation="64qam", code_rate="3/4", iterations=1)
    channel = otfs.PhysicalPaths([0.7, 0.7, 0.06], [0, 0.25e-6, 2.5e-6], [0, 0, 900])
    sent = payloads(rng, [link.frame_bytes] * 6)
    packets, _, counters = received(link, through(link, sent, channel, 34))
    assert ([packet.payload for packet in packets], counters["passes"]) == (sent, 6)
