"""The link at its limits: of clocks, delay and Doppler, offered load and the processor."""

import json
import platform
import shutil
import time

import numpy as np
import pytest
from gnuradio import gr, otfs
from reference.air import through_air
from support import graphs
from support.command import otfs_command
from support.crowd import with_gaps


@pytest.mark.parametrize("preset", otfs.preset_names())
@pytest.mark.parametrize("ppm", [-40, 40])
@pytest.mark.parametrize("hz_per_ppm", [2400, -777], ids=["matching", "unrelated"])
def test_the_longest_packet_survives_clock_drift(rng, preset, ppm, hz_per_ppm):
    link = otfs.Link.preset(preset)
    sent = [rng.bytes(link.MAX_PACKET_BYTES)]
    rates = {"rate_hz": link.sample_rate_hz, "symbol_rate_hz": link.symbol_rate_hz}
    # A link in sound has its own carrier in place of 2.4 GHz.
    cfo_hz = ppm * hz_per_ppm * (link.carrier_hz or 2.4e9) / 2.4e9
    air = {"es_n0_db": 18, "speed_kmh": None, "ppm": ppm, "cfo_hz": cfo_hz}
    layers = np.atleast_2d(otfs.transmit(link, sent))
    samples = np.array([through_air(layer, rng, **air, **rates) for layer in layers])
    assert [packet.payload for packet in otfs.receive(link, samples)] == sent


@pytest.mark.parametrize(("es_n0_db", "cfo_hz", "delay"), [(10, -40e3, 0), (25, 96e3, 5)])
def test_measurements_match_the_emulators_settings(link, rng, es_n0_db, cfo_hz, delay):
    path = otfs.Paths([1], [delay], [0])
    emulator = otfs.channel_emulator(path, link, es_n0_db=es_n0_db, cfo_hz=cfo_hz)
    samples = otfs.transmit(link, graphs.payloads(rng, [400] * 20))
    packets = graphs.received_from(link, graphs.source(samples), emulator)
    assert [p.sample for p in packets] == [i * link.burst_samples + 2 * delay for i in range(20)]
    assert [p.cfo_hz for p in packets] == pytest.approx([cfo_hz] * 20, abs=100)
    assert np.mean([p.snr_db for p in packets]) == pytest.approx(es_n0_db, abs=0.5)


@pytest.mark.parametrize("gap", [0, 1501])
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("preset", "doppler_hz"),
    [
        *[(name, hz) for name in ("vehicular", "fast") for hz in (3.5e3, 5e3)],
        *[("narrow", 2e3), ("narrow", 3e3), ("vehicular_ofdm", 4.6e3)],
        *[("mmwave", 13e3), ("mmwave_ofdm", 13e3)],
    ],
)
def test_no_loss_at_a_presets_largest_stated_delay_and_doppler(rng, preset, doppler_hz, sign, gap):
    link = otfs.Link.preset(preset)
    paths = otfs.PhysicalPaths([0.8, 0.6j], [0, 3e-6], [sign * doppler_hz, -sign * doppler_hz])
    sent = graphs.payloads(rng, [link.frame_bytes] * 10)
    stream, _ = with_gaps(link, otfs.transmit(link, sent), gap)
    samples = otfs.Emulator(paths, link).process(stream, last=True)
    assert [packet.payload for packet in otfs.receive(link, samples)] == sent


@pytest.mark.parametrize("gap", [0, 1501])
@pytest.mark.parametrize(
    ("preset", "highest_hz"),
    [
        ("vehicular", 5000),
        ("narrow", 3000),
        ("vehicular_ofdm", 4500),
        ("mmwave", 13000),
        ("mmwave_ofdm", 13000),
    ],
)
def test_opposite_dopplers_pass_all_the_way_up(rng, preset, highest_hz, gap):
    link = otfs.Link.preset(preset)
    sent = graphs.payloads(rng, [link.frame_bytes] * 4)
    stream, _ = with_gaps(link, otfs.transmit(link, sent), gap)
    for doppler_hz in range(250, highest_hz + 1, 250):
        paths = otfs.PhysicalPaths([0.8, 0.6], [0, 2.5e-6], [doppler_hz, -doppler_hz])
        samples = otfs.Emulator(paths, link, es_n0_db=20).process(stream, last=True)
        assert [packet.payload for packet in otfs.receive(link, samples)] == sent, doppler_hz


class stalled_sink(gr.sync_block):
    def __init__(self):
        super().__init__("stalled_sink", [np.complex64], [])
        self.open = False

    def work(self, input_items, output_items):
        if self.open:
            return len(input_items[0])
        time.sleep(0.002)
        return 0


def test_the_backlog_is_bounded_while_the_output_is_blocked(link):
    graph, transmitter, sink = (
        gr.top_block(),
        otfs.transmitter(link, queue_limit=50),
        stalled_sink(),
    )
    graph.connect(transmitter, sink)
    with graphs.running(graph):
        for offered in range(2000, 10_001, 2000):
            for _ in range(2000):
                transmitter.send(bytes(400))

            def settled(offered=offered):
                counts = transmitter.counters()
                total = counts["sent"] + counts["dropped"] + counts["queued"]
                return total == offered and counts["queued"] <= 50

            graphs.wait_until(settled, 10)
        assert transmitter.counters()["sent"] < 200  # what the stream's buffers hold
        sink.open = True
        graphs.wait_until(lambda: transmitter.counters()["queued"] == 0)
    counts = transmitter.counters()
    assert counts["sent"] + counts["dropped"] == counts["offered"] == 10_000


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-x86_64"
)
def test_a_loopback_runs_on_a_baseline_processor(monkeypatch):
    # Each would force instructions that this processor lacks.
    for name in ("OTFS_SIMD", "OPENBLAS_CORETYPE"):
        monkeypatch.delenv(name, raising=False)
    words = ["loopback", "--packets", 3, "--es-n0-db", 25, "--json"]
    output, _ = otfs_command(*words, prefix=["qemu-x86_64", "-cpu", "qemu64"])
    assert json.loads(output).items() >= {"delivered": 3, "wrong": 0}.items()
