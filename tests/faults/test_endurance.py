"""Short runs of tools/soak, and many restarts of a flowgraph."""

import gc
import os
from pathlib import Path

import pytest
from faults import soak
from gnuradio import gr, otfs
from support import graphs

# The sanitizer holds freed memory back.
pytestmark = pytest.mark.unsanitized


def test_a_short_soak():
    figures = soak.soak(5000)
    assert soak.complaints(figures) == []
    assert figures["sent"] == 5000 > figures["delivered"]
    assert min(figures["faults"].values()) >= 10
    assert figures["malformed_pdus"] >= 2 * len(soak.MALFORMED_PDUS)


def test_the_soak_notices_a_wrong_payload(monkeypatch):
    send = otfs.transmitter.send
    monkeypatch.setattr(otfs.transmitter, "send", lambda block, data: send(block, data[::-1]))
    assert "wrong" in soak.complaints(soak.soak(20))


def _handles():
    gc.collect()
    # GNU Radio's buffers are shared memory, of which the whole system has a limited number.
    maps = Path("/proc/self/maps").read_text().splitlines()
    return {
        "threads": len(os.listdir("/proc/self/task")),
        "descriptors": len(os.listdir("/proc/self/fd")),
        "buffers": sum(line.split()[1].endswith("s") for line in maps),
    }


def _link_graph():
    graph, receiver = gr.top_block(), otfs.receiver(soak.LINK, threads=2)
    transmitter = otfs.transmitter(soak.LINK, gap=500)
    graph.connect(transmitter, otfs.channel_emulator(link=soak.LINK, es_n0_db=30), receiver)
    return graph, transmitter, graphs.collect(graph, receiver)


@pytest.mark.parametrize(("rounds", "rebuild"), [(200, False), (50, True)])
def test_restarts_deliver_and_leave_nothing_behind(rounds, rebuild):
    parts, warm_up = _link_graph(), 20
    for index in range(warm_up + rounds):
        if index == warm_up:
            handles, memory_mb = _handles(), soak.resident_mb()
        graph, transmitter, packets = parts = _link_graph() if rebuild else parts
        packets.clear()
        payload = b"round %d" % index
        with graphs.running(graph):
            # The stop finds the later ones on their way.
            for _ in range(4):
                transmitter.send(payload)
            graphs.wait_until(lambda p=packets, sent=payload: p and p[-1].payload == sent)
        for packet in packets:
            assert packet.payload == b"round %d" % (index if rebuild else packet.seq // 4)
    graphs.wait_until(lambda: all(now <= handles[name] for name, now in _handles().items()), 5)
    assert soak.resident_mb() < memory_mb + soak.ALLOWED_GROWTH_MB
