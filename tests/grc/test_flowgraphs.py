import subprocess
import sys

import pytest
import yaml
from gnuradio import analog, blocks, gr
from support import grc


@pytest.fixture(scope="module", params=["loopback", "loopback_stages"])
def script(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return grc.compile_flowgraph(grc.FLOWGRAPHS / f"{request.param}.grc", folder)


def sent_payloads(packets, size, seed):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(analog.random_uniform_source_b(0, 256, seed), blocks.head(1, packets * size), sink)
    top.run()
    data = bytes(sink.data())
    return [data[start : start + size] for start in range(0, len(data), size)]


@pytest.mark.parametrize(
    "parameters", [{}, {"packets": 5, "packet_bytes": 1500, "cfo_hz": -90e3, "seed": 7}]
)
def test_delivers_what_was_sent(script, parameters):
    top = grc.import_flowgraph(script)(**parameters)
    grc.run_to_completion(top)
    sent = sent_payloads(top.packets, top.packet_bytes, top.seed)
    assert len(set(sent)) == top.packets
    assert grc.stored_payloads(top.received) == sent


def test_a_callback_reaches_the_emulator(script):
    top = grc.import_flowgraph(script)(packets=5)
    top.set_es_n0_db(-20)
    grc.run_to_completion(top)
    assert grc.stored_payloads(top.received) == []


def test_runs_as_a_program_and_prints_the_packets(script):
    command = [sys.executable, script, "--packets", "3"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout.count("snr_db") == 3


def test_a_changed_link_reaches_every_stage(tmp_path):
    changes = {
        "otfs_link_0": {"source": "custom", "M": 128, "modulation": "16qam"},
        "emulator": {"channel": "bins"},
    }
    script = grc.compile_flowgraph(grc.FLOWGRAPHS / "loopback_stages.grc", tmp_path, changes)
    top = grc.import_flowgraph(script)(packets=5, es_n0_db=30)
    grc.run_to_completion(top)
    assert (top.otfs_link_0.M, top.otfs_link_0.modulation) == (128, "16qam")
    assert grc.stored_payloads(top.received) == sent_payloads(5, 400, 1)


def test_the_true_channel_can_replace_the_estimate(tmp_path):
    graph = yaml.safe_load((grc.FLOWGRAPHS / "loopback_stages.grc").read_text())
    removed = {"burst_shaper", "synchronizer", "channel_estimator"}
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in removed]
    graph["connections"] = [wire for wire in graph["connections"] if not removed & set(wire)] + [
        ["modulator", "0", "emulator", "0"],
        ["emulator", "0", "demodulator", "0"],
        ["emulator", "1", "detector", "1"],
    ]
    path = tmp_path / "rewired.grc"
    path.write_text(yaml.safe_dump(graph, sort_keys=False))
    changes = {"emulator": {"runs_on": "symbols", "channel": "bins", "true_channel": "shown"}}
    top = grc.import_flowgraph(grc.compile_flowgraph(path, tmp_path, changes))(packets=5)
    grc.run_to_completion(top)
    assert grc.stored_payloads(top.received) == sent_payloads(5, 400, 1)
