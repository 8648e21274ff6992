"""The targets of fuzzing.py for the packets of docs/framing.md. Each takes a seed."""

import math
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, otfs
from gnuradio.otfs._native import DatagramUnpacker
from reference import framing
from support import graphs
from support.file_transfer import receive

WILD_BYTES = [0, 1, 2, 0x7F, 0x80, 0xFE, 0xFF]
NAME_PARTS = [
    b"..",
    b"/",
    b"\\",
    b".",
    b"\0",
    b"a",
    b"\xff",
    b"-",
    b".otfs-partial",
    b"\n",
    b"a" * 99,
]


def _forged(packet, rng, header_bytes):
    packet = bytearray(packet)
    for _ in range(rng.integers(1, 4)):
        reach = header_bytes if rng.random() < 0.8 else len(packet)
        value = rng.choice(WILD_BYTES) if rng.random() < 0.5 else rng.integers(256)
        packet[rng.integers(min(reach, len(packet)))] = value
    if rng.random() < 0.3:
        packet = (packet + rng.bytes(4096))[: rng.choice([rng.integers(30), rng.integers(4097)])]
    return bytes(packet)


def _abused(packets, rng, header_bytes):
    """Lost, repeated, moved and forged. In a third of the cases they are left alone."""
    packets = list(packets)
    for _ in range(rng.choice([0, 2, 20])):
        at, way = rng.integers(len(packets)), rng.integers(4)
        if way == 0 and len(packets) > 1:
            del packets[at]
        elif way == 1:
            packets.insert(rng.integers(len(packets)), packets[at])
        elif packets[at]:
            packets[at : at + way - 2] = [_forged(packets[at], rng, header_bytes)]
    return packets


def stream(seed):
    """Whatever came before, the next sender's stream arrives."""
    rng = np.random.default_rng(seed)
    data, last = rng.bytes(1000), rng.bytes(50)
    sent = [framing.stream_packet(1, at, data[at : at + 100]) for at in range(0, 1000, 100)]
    packets = [*_abused(sent, rng, 9), framing.stream_packet(0x1234, 0, last)]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(unpacker := otfs.stream_unpacker(fill_holes=seed % 8 == 0), sink)
    graphs.post_and_end(unpacker, packets)
    graphs.run(graph)
    given, counts = bytes(sink.data()), unpacker.counters()
    assert given.endswith(last)
    assert (counts["packets"] + counts["bad_pdus"], counts["errors"]) == (len(packets), 0)
    return "whole" if given == data + last else "damaged"


def datagrams(seed):
    """Whatever came before, the same sender's next datagrams arrive."""
    rng = np.random.default_rng(seed)
    sent = graphs.payloads(rng, rng.choice([0, 5, 127, 128, 700], 8))
    shape = {"room": rng.integers(20, 300), "k": rng.integers(1, 9), "repair": rng.integers(4)}
    first = int(rng.choice([0, 2**24 - 5]))
    packets = _abused(framing.datagram_packets(sent, first=first, hold=3, **shape), rng, 14)
    unpacker = DatagramUnpacker()
    for at, packet in enumerate(packets):
        unpacker.add(packet, at / 100)
    given = unpacker.take(math.inf)
    assert sum(map(len, given)) <= 256 * sum(map(len, packets))
    for packet in framing.datagram_packets(sent, first=0x123456, **shape):
        assert unpacker.add(packet, 10)
    assert unpacker.take(10) == sent
    return "whole" if given == sent else "damaged"


def file(seed):
    """A file that gets a name is right, and is in the folder. Two clean passes always give it."""
    rng = np.random.default_rng(seed)
    data = rng.bytes(rng.choice([0, 1, 33, 500]))
    name = b"".join(NAME_PARTS[at] for at in rng.integers(len(NAME_PARTS), size=4))[:255]
    sent = framing.File(name, data, max(1, min(len(data), 32)))
    indices = rng.choice(300, sent.k + 2, replace=False).tolist()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "in")
        whole, _ = receive(folder, _abused(sent.packets(indices), rng, 18))
        later, _ = receive(folder, sent.packets() * 2)
        named = {path for path in Path(scratch).rglob("*") if ".otfs-partial" not in path.parts}
        assert named == {folder, *later} >= set(whole)
        assert [(path.parent, path.read_bytes()) for path in later] == [(folder, data)]
    return "whole" if whole else "not whole"
