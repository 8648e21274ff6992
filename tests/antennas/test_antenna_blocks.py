"""Flowgraphs with a port for each antenna."""

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.blocks._ports import connect_antennas
from gnuradio.otfs.blocks.pdus import snapshot_callback
from numpy.testing import assert_allclose
from reference.air import gaussian, to_antennas
from support import graphs

MIMO = otfs.Link.preset("mimo")


def connect_sources(graph, rows, block, chunks=(None,) * 4):
    for port, (row, chunk) in enumerate(zip(rows, chunks, strict=False)):
        chain = [graphs.fixed_chunker(chunk)] if chunk else []
        graph.connect(graphs.source(row), *chain, (block, port))


def streams_of(graph, block, count):
    sinks = [blocks.vector_sink_c() for _ in range(count)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graphs.run(graph)
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize(("preset", "antennas"), [("vehicular", 3), ("mimo", 2)])
def test_the_receiver_gives_what_the_function_gives(rng, preset, antennas):
    link = otfs.Link.preset(preset)
    sent = graphs.payloads(rng, [1, 400, 2000])
    heard = to_antennas(otfs.transmit(link, sent), rng, antennas, es_n0_db=12, delay=90.5)
    graph, receiver = gr.top_block(), otfs.receiver(link, antennas=antennas)
    connect_sources(graph, heard, receiver, [None, 777, 4096])
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert [packet.payload for packet in packets] == sent
    for ours, theirs in zip(packets, otfs.receive(link, heard), strict=True):
        assert ours.sample == theirs.sample
        assert ours.antenna_snr_db == pytest.approx(theirs.antenna_snr_db, abs=0.05)
        assert len(ours.antenna_snr_db) == antennas


@pytest.mark.parametrize("mode", ["burst", "continuous"])
def test_the_transmitter_has_a_port_for_each_layer(rng, mode):
    sent = graphs.payloads(rng, [5, 1500])
    graph, transmitter = gr.top_block(), otfs.transmitter(MIMO, mode=mode, lead_in=100, drain=100)
    graphs.feed(transmitter, sent)
    layers = streams_of(graph, transmitter, 2)
    assert [packet.payload for packet in otfs.receive(MIMO, layers)] == sent
    if mode == "burst":
        assert_allclose(layers, otfs.transmit(MIMO, sent), atol=1e-5)


def test_the_emulator_gives_what_the_class_gives(rng):
    sent = gaussian(rng, (2, 20_000))
    settings = {"es_n0_db": 5, "clock_offset_ppm": 300, "rx_antennas": 3, "correlation": "medium"}
    graph, block = gr.top_block(), otfs.channel_emulator(otfs.Fading(), MIMO, **settings)
    connect_sources(graph, sent, block, [333, None])
    expected = otfs.Emulator(otfs.Fading(), MIMO, **settings).process(sent, last=True)
    assert_allclose(streams_of(graph, block, 3), expected, atol=1e-4)


def test_a_channel_of_rank_one_is_counted_and_shown_without_nan(rng):
    link = MIMO.replace(code_rate="5/6")
    sent = otfs.transmit(link, graphs.payloads(rng, [link.frame_bytes] * 3))
    graph, receiver, shown = gr.top_block(), otfs.receiver(link, snapshot_rate_hz=1e9), []
    connect_sources(graph, np.ones((2, 2)) @ sent, receiver)
    graph.msg_connect(receiver, "frames", snapshot_callback(shown.append), "in")
    graphs.run(graph)
    assert (receiver.counters()["packets"], receiver.counters()["rank_one_frames"]) == (0, 3)
    assert shown[0].is_rank_one
    assert np.isfinite(np.r_[shown[0].symbols, shown[0].response.ravel(), shown[0].snr_db]).all()


def test_links_of_one_and_two_layers_take_turns_in_a_measurement():
    links, graph = ["vehicular", "mimo"], gr.top_block()
    emulator = otfs.channel_emulator(None, MIMO, es_n0_db=15, rx_antennas=3)
    source, meter = otfs.pattern_source(links, 8), otfs.link_meter(links, antennas=3)
    connect_antennas(graph, 2, source, emulator)
    connect_antennas(graph, 3, emulator, meter)
    graphs.run(graph)
    assert meter.counters()["rank_one_frames"] == 0
    for totals in meter.totals():
        assert (totals["sent"], totals["delivered"]) == (8, 8)
        assert totals["antenna_snr_db"] == pytest.approx([15] * 3, abs=0.7)


def test_the_first_pass_on_two_layers_is_unbiased(rng):
    """Its variances are measured on a part of the rows, and set the symbols' scale."""
    sent = otfs.transmit(MIMO, graphs.payloads(rng, [MIMO.frame_bytes] * 6))
    graph, receiver, shown = gr.top_block(), otfs.receiver(MIMO, snapshot_rate_hz=1e9), []
    unequal = sent * [[1], [0.6]]
    connect_sources(graph, to_antennas(unequal, rng, 2, es_n0_db=22, delay=90), receiver)
    graph.msg_connect(receiver, "frames", snapshot_callback(shown.append), "in")
    graphs.run(graph)
    parts = np.concatenate([shot.symbols for shot in shown]).view(np.float32)
    assert np.mean(abs(parts)) == pytest.approx(np.sqrt(0.5), rel=0.015)
