"""The good packets that arrive from a live source, among frames that overload the receiver."""

from functools import partial

import numpy as np

from ..channel.emulator import Emulator
from ..core.checks import ComplexArray
from ..link.modem import transmit
from ..radio.links import numbered_payload
from .comparison import Comparison, Effort, by_turns
from .pacing import PacedGraph, PacedStream
from .workloads import LINK, PACKET_BYTES

# What a radio's driver holds before it drops samples.
_BUFFER_S = 0.03
_ES_N0_DB = 19


def _burdens() -> dict[str, ComplexArray]:
    """One burst's length of each."""
    burdens = {}
    for code in ("ldpc", "turbo"):
        dense = LINK.replace(modulation="256qam", code=code, code_rate="5/6")
        payload = numbered_payload(0, dense.frame_bytes)
        burdens[f"hopeless {code} frames"] = transmit(dense, [payload], first_seq=1 << 30)
    ramp = 10 * LINK.samples_per_symbol
    preamble = transmit(LINK, [b"?"])[ramp : ramp + 400 * LINK.samples_per_symbol]
    return burdens | {"endless preambles": np.resize(preamble, LINK.burst_samples)}


def _among(burden: ComplexArray, packets: int, effort: Effort, name: str) -> Comparison:
    good = transmit(LINK, [numbered_payload(seq, PACKET_BYTES) for seq in range(packets)])
    turns = np.c_[np.tile(burden, (packets, 3)), good.reshape(packets, -1)]
    samples = Emulator(link=LINK, es_n0_db=_ES_N0_DB).process(turns.ravel(), last=True)
    delivered: dict[bool, list[int]] = {True: [], False: []}

    def bit_rate(live: bool) -> float:
        graph = PacedGraph(PacedStream(samples, 1, _BUFFER_S), live)
        graph.run_to_end()
        delivered[live].append(len(graph.delays_s))
        return 8 * PACKET_BYTES * max(len(graph.delays_s), 1) * LINK.sample_rate_hz / samples.size

    rates = by_turns(partial(bit_rate, True), partial(bit_rate, False), effort)
    ours, peer = (int(np.median(delivered[live])) for live in (True, False))
    check = f"delivered {ours} of {packets} good packets, and {peer} without shedding"
    result = Comparison(f"good packets among {name}", "no shedding", "bit/s", *rates, check)
    return result.counting(delivered=ours, peer_delivered=peer, sent=packets)


def measure_overload(effort: Effort) -> list[Comparison]:
    return [_among(burden, effort.scaled(400), effort, name) for name, burden in _burdens().items()]
