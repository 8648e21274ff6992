"""Sends packets through the transmitter, the emulator and the receiver, with faults mixed in.

It fails on a wrong or repeated packet, a stall, a loss that no fault explains, or growing memory.
"""

import argparse
import json
import mmap
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr, otfs
from gnuradio.otfs.blocks._lasting import lasting_block
from gnuradio.otfs.blocks.pdus import packet_callback

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support import graphs

LINK = otfs.Link(M=64, N=12, pilot_taps=7, modulation="16qam")
BURSTS_BETWEEN_FAULTS = 100
# Most faults are much shorter than a burst, so on average they cost less than this.
LOSSES_FOR_A_FAULT = 1
BACKLOG = 1000
STALL_S = 60
ALLOWED_GROWTH_MB = 4
MALFORMED_PDUS = [
    pmt.PMT_NIL,
    pmt.intern("text"),
    pmt.cons(pmt.make_dict(), pmt.init_f32vector(2, [1, 2])),
    pmt.cons(pmt.make_dict(), pmt.make_u8vector(0, 0)),
    pmt.cons(pmt.make_dict(), pmt.make_u8vector(otfs.Link.MAX_PACKET_BYTES + 1, 0)),
]


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 2**20


class fault_injector(lasting_block):
    """Copies a stream, and now and then spoils a stretch of it."""

    KINDS = ("cut", "nan", "level_step", "gap", "tone")

    def __init__(self, rng):
        super().__init__("fault_injector", 1, 1, list(self.KINDS))
        self.set_min_output_buffer(0, 1 << 16)
        self._rng, self._gain = rng, np.float32(1)
        self._kind, self._left = None, LINK.burst_samples

    def _next_stretch(self):
        rng = self._rng
        if self._kind:
            self._kind = None
            self._left = 1 + int(rng.exponential(BURSTS_BETWEEN_FAULTS * LINK.burst_samples))
            return
        self._kind = self.KINDS[sum(self._counts.values()) % len(self.KINDS)]
        self._left = int((2 * LINK.burst_samples) ** rng.random())
        self._counts[self._kind] += 1
        self._tone_step = rng.uniform(-np.pi, np.pi)
        if self._kind == "level_step":
            self._gain = np.float32(10 ** rng.uniform(-1, 1))

    def general_work(self, inputs, outputs):
        if not self._left:
            self._next_stretch()
        count = min(self._left, len(inputs[0]), len(outputs[0]))
        out = np.multiply(inputs[0][:count], self._gain, out=outputs[0][:count])
        if self._kind in ("nan", "gap"):
            out[:] = np.nan if self._kind == "nan" else 0
        elif self._kind == "tone":
            out += self._gain * np.exp(1j * self._tone_step * (np.arange(count) - self._left))
        self._left -= count
        self.consume(0, 0 if self._kind == "gap" else count)
        return 0 if self._kind == "cut" else count


class Traffic:
    """Each packet's payload follows from its number, so nothing is stored for the comparison."""

    def __init__(self, rng):
        # Most fit one frame, one in fifty takes a few, and a rare one is as long as can be.
        sizes = rng.integers(1, LINK.frame_bytes + 1, 10_007)
        sizes[::50] *= 4
        sizes[100::2000] = LINK.MAX_PACKET_BYTES
        self._sizes, self._bytes = sizes.tolist(), rng.bytes(2**20 + LINK.MAX_PACKET_BYTES)
        self._last_seq = -1
        self.counts = Counter(delivered=0, wrong=0, out_of_order=0)

    def payload(self, seq):
        first = seq * 4099 % 2**20
        return self._bytes[first : first + self._sizes[seq % len(self._sizes)]]

    def check(self, packet):
        self.counts["delivered"] += 1
        self.counts["wrong"] += packet.payload != self.payload(packet.seq)
        self.counts["out_of_order"] += packet.seq <= self._last_seq
        self._last_seq = packet.seq


def soak(packets, seed=0):
    """Returns the figures."""
    traffic, injector = (
        Traffic(np.random.default_rng(seed)),
        fault_injector(np.random.default_rng(seed + 1)),
    )
    transmitter, receiver = otfs.transmitter(LINK), otfs.receiver(LINK, threads=2)
    channel = otfs.PhysicalPaths([0.95, 0.3j], [0, 0.3e-6], [-500, 1500])
    emulator = otfs.channel_emulator(channel, LINK, es_n0_db=28, cfo_hz=3000, seed=seed)
    graph, port, inlet = gr.top_block(), pmt.intern("in"), transmitter._encoder
    graph.connect(transmitter, emulator, injector, receiver)
    graph.msg_connect(receiver, "out", packet_callback(traffic.check), "in")
    memory_mb, sent, malformed, stalled = [], 0, 0, False
    delivered, delivered_s, started_s = 0, time.monotonic(), time.process_time()
    graph.start()
    while sent < packets and not stalled:
        for _ in range(min(packets - sent, BACKLOG - transmitter.counters()["queued"])):
            transmitter.send(traffic.payload(sent))
            sent += 1
            if sent % 211 == 0:
                inlet._post(port, MALFORMED_PDUS[malformed % len(MALFORMED_PDUS)])
                malformed += 1
            if sent % max(1, packets // 10) == 0:
                memory_mb.append(round(resident_mb(), 1))
        time.sleep(0.02)
        if traffic.counts["delivered"] > delivered:
            delivered, delivered_s = traffic.counts["delivered"], time.monotonic()
        stalled = time.monotonic() > delivered_s + STALL_S
    transmitter.finish()
    stalled = stalled or not graphs.returns(graph.wait, STALL_S)
    graph.stop()
    faults = injector.counters()
    return dict(traffic.counts) | {
        "sent": transmitter.counters()["sent"],
        "faults": {kind: faults[kind] for kind in injector.KINDS},
        "malformed_pdus": malformed,
        "refused_pdus": transmitter.counters()["bad_pdus"],
        "errors": sum(b.counters()["errors"] for b in (transmitter, emulator, injector, receiver)),
        "stalled": stalled,
        "memory_mb": memory_mb,
        "processor_s": round(time.process_time() - started_s, 1),
    }


def complaints(figures):
    # Buffers and caches fill in the first half.
    memory_mb = figures["memory_mb"][len(figures["memory_mb"]) // 2 :]
    lost = figures["sent"] - figures["delivered"]
    found = {name: figures[name] for name in ("wrong", "out_of_order", "errors", "stalled")}
    found["unexplained losses"] = lost > LOSSES_FOR_A_FAULT * sum(figures["faults"].values())
    found["miscounted PDUs"] = figures["refused_pdus"] != figures["malformed_pdus"]
    found["growing memory"] = memory_mb and memory_mb[-1] > memory_mb[0] + ALLOWED_GROWTH_MB
    return [name for name, holds in found.items() if holds]


def main():
    parser = argparse.ArgumentParser(prog="tools/soak", description=__doc__)
    parser.add_argument("packets", type=int, nargs="?", default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    # Each malformed PDU would log a line.
    gr.logging().set_default_level(gr.log_levels.err)
    figures = soak(options.packets, options.seed)
    print(json.dumps(figures))
    return f"the soak failed: {', '.join(found)}" if (found := complaints(figures)) else 0


if __name__ == "__main__":
    sys.exit(main())
