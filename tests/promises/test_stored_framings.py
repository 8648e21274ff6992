"""Version 1 of the packets above the link, which recordings hold, and of an unfinished file."""

import json
import shutil
from pathlib import Path

from gnuradio import blocks, gr, otfs
from gnuradio.otfs._native import DatagramUnpacker
from support import graphs
from support.file_transfer import receive

STORED = Path(__file__).parents[1] / "data/formats/v1"
PACKETS = {
    kind: list(map(bytes.fromhex, packets))
    for kind, packets in json.loads((STORED / "framings.json").read_text()).items()
}
DATA = bytes(range(256))


def test_the_byte_stream():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(unpacker := otfs.stream_unpacker(), sink)
    graphs.post_and_end(unpacker, PACKETS["stream"])
    graphs.run(graph)
    assert bytes(sink.data()) == DATA


def test_the_datagrams_also_without_two_packets():
    for packets in (PACKETS["datagrams"], PACKETS["datagrams"][2:]):
        unpacker = DatagramUnpacker()
        assert all(unpacker.add(packet, 0) for packet in packets)
        assert unpacker.take(0) == [DATA[:30], b"", DATA, DATA[:5]]


def test_the_file_from_either_kind_of_repair_symbol(tmp_path):
    description, *symbols = PACKETS["file"]
    for name, wanted in [
        ("sources", range(4)),
        ("cauchy", range(4, 256)),
        ("later", range(256, 999)),
    ]:
        chosen = [one for one in symbols if int.from_bytes(one[15:18], "big") in wanted]
        (path,), _ = receive(tmp_path / name, [description, *chosen])
        assert (path.name, path.read_bytes()) == ("sample.bin", DATA)


def test_the_unfinished_file_is_completed(tmp_path):
    (tmp_path / ".otfs-partial").mkdir()
    shutil.copy(*STORED.glob("*.sqlite"), tmp_path / ".otfs-partial")
    (path,), _ = receive(tmp_path, PACKETS["file"][3:5])
    assert (path.name, path.read_bytes()) == ("sample.bin", DATA)
