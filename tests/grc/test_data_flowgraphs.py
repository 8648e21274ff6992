"""file_copy.grc and udp_link.grc, and an MCS that is typed into a block."""

import os
import re
import runpy
import signal
import socket
import subprocess
import sys

import pmt
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs, grc


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    paths = [grc.FLOWGRAPHS / f"{name}.grc" for name in ("file_copy", "udp_link")]
    done = subprocess.run(["grcc", "-o", folder, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {path.stem: folder / f"{path.stem}.py" for path in paths}


@pytest.fixture
def file_copy(scripts, tmp_path, monkeypatch):
    """Runs the program's main() here. Returns its complaint, with which Python exits with 1."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    program = runpy.run_path(scripts["file_copy"])

    def run(source, destination, *words):
        words = ["--source", source, "--destination", destination, *words]
        try:
            program["main"](options=program["argument_parser"]().parse_args(words))
        except SystemExit as end:
            return end.code or None

    return run


@pytest.mark.parametrize("size", [0, 1, 50_001])
def test_a_copy_replaces_an_older_one(file_copy, tmp_path, rng, capsys, size):
    (tmp_path / "file").write_bytes(data := rng.bytes(size))
    (tmp_path / "copy").write_text("older")
    assert file_copy("file", "copy") is None
    assert (tmp_path / "copy").read_bytes() == data
    assert f"copied {size} bytes" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("source", "destination", "cause"),
    [
        ("file", "file", "is the source itself"),
        ("file", "symbolic", "is the source itself"),
        ("hard", "./file", "is the source itself"),
        ("missing", "file", "'missing' is no file"),
        ("missing", "copy", "'missing' is no file"),
        ("", "file", "--source"),
        (".", "file", "'.' is no file"),
        ("file", "missing/copy", "cannot open 'missing/copy'"),
    ],
)
def test_a_wrong_name_changes_no_file(file_copy, tmp_path, source, destination, cause):
    (tmp_path / "file").write_text("precious")
    os.symlink("file", "symbolic")
    os.link("file", "hard")
    assert cause in file_copy(source, destination)
    assert (tmp_path / "file").read_text() == "precious"
    assert sorted(os.listdir()) == ["file", "hard", "symbolic"]


def test_nor_does_a_wrong_speed(file_copy, tmp_path):
    for name in ("file", "copy"):
        (tmp_path / name).write_text(name)
    with pytest.raises(ValueError, match="speed"):
        file_copy("file", "copy", "--speed-kmh=-5")
    assert (tmp_path / "copy").read_text() == "copy"


def test_lost_bytes_are_counted_and_give_the_status_1(scripts, tmp_path, rng):
    (tmp_path / "file").write_bytes(data := rng.bytes(20_000))
    words = ["--source", "file", "--destination", "copy", "--speed-kmh", "120", "--es-n0-db", "4"]
    command = [sys.executable, scripts["file_copy"], *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    lost = int(re.search(r"copy lacks (\d+) of 20000 bytes", done.stderr)[1])
    kept = sum(a == b for a, b in zip(data, (tmp_path / "copy").read_bytes(), strict=False))
    # The rest stay in their places. One lost byte in 256 was a zero anyway.
    assert 0 < 20_000 - lost == pytest.approx(kept, abs=lost / 100)


@pytest.mark.parametrize("repair_percent", [0, 25])
def test_each_lone_datagram_comes_through(scripts, rng, repair_percent):
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(30)
        top = grc.import_flowgraph(scripts["udp_link"])(
            udp_in="127.0.0.1:0",
            udp_out=f"127.0.0.1:{port.getsockname()[1]}",
            max_age_ms=30_000,
            repair_percent=repair_percent,
        )
        with graphs.running(top):
            for datagram in graphs.payloads(rng, [1, 1316, 9000] + [100] * 20):
                port.sendto(datagram, ("127.0.0.1", int(top.udp_source.address.split(":")[1])))
                assert port.recv(1 << 16) == datagram
            if repair_percent:
                graphs.wait_until(lambda: top.udp_source.counters()["repair_packets"])
        top.udp_source.close()


@pytest.mark.parametrize("name", ["udp_link", "usrp_udp"])
def test_the_default_addresses_stay_on_loopback(name):
    text = (grc.FLOWGRAPHS / f"{name}.grc").read_text()
    assert re.findall(r"value: (.*:\d+)", text) == ["127.0.0.1:5000", "127.0.0.1:5001"]


def typed_into(key, **mcs):
    graph = grc.new_flowgraph()
    grc.add_block(graph, "otfs_link", "otfs_link_0")
    return grc.add_block(graph, key, "tried", **mcs)


@pytest.mark.parametrize("key", ["otfs_transmitter", "otfs_packet_encoder"])
@pytest.mark.parametrize("typed", [("16qam", "turbo", "3/4"), ("16QAM", "'turbo'", '"3/4"')])
def test_an_mcs_can_be_typed(link, key, typed):
    drawn = typed_into(key, **dict(zip(["modulation", "code", "code_rate"], typed, strict=True)))
    assert grc.errors_of(drawn) == []
    block = eval(drawn.templates.render("make"), dict(drawn.parent.namespace))
    stages = [block]
    if key == "otfs_packet_encoder":
        stages += [otfs.pilot_inserter(link), otfs.modulator(link), otfs.burst_shaper(link)]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*stages, sink)
    pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [7]))
    top.msg_connect(blocks.message_strobe(pdu, 10), "strobe", block, "in")
    with graphs.running(top):
        graphs.wait_until(lambda: sink.nitems_read(0) >= link.burst_samples)
    packet = otfs.receive(link, sink.data())[0]
    assert (packet.modulation, packet.code, packet.code_rate) == ("16qam", "turbo", "3/4")


@pytest.mark.parametrize("key", ["otfs_transmitter", "otfs_packet_encoder"])
@pytest.mark.parametrize("mcs", [{"modulation": "17qam"}, {"code": "polar"}, {"code_rate": "7/8"}])
def test_grc_shows_an_unknown_mcs(key, mcs):
    assert next(iter(mcs)) in " ".join(grc.errors_of(typed_into(key, **mcs)))
