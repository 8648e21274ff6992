"""The receiver's delay, behind a source that keeps a radio's pace."""

import os
from pathlib import Path

import numpy as np

from .comparison import Effort
from .findings import Delay, Skipped
from .pacing import CHUNK_SAMPLES, PacedGraph, PacedStream
from .workloads import LINK, frames_off_the_air


def _stolen_s() -> float | None:
    """Since the system started. Linux counts it in the eighth number of /proc/stat."""
    try:
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    except (OSError, IndexError, ValueError):
        return None


def measure_delay(effort: Effort) -> list[Delay | Skipped]:
    """The rounds make one unbroken stream, since a 99th percentile needs all their packets."""
    packets = effort.scaled(1000)
    samples = np.concatenate(list(frames_off_the_air(packets, 16)))
    graph = PacedGraph(PacedStream(samples, effort.repeats))
    before = _stolen_s()
    graph.run_to_end()
    after = _stolen_s()
    stolen = None if before is None or after is None else after - before
    if not graph.delays_s:
        return [Skipped("delay", "no packet arrived")]
    median, high, longest = np.percentile(graph.delays_s, [50, 99, 100]).tolist()
    sent, delivered = packets * effort.repeats, len(graph.delays_s)
    return [
        Delay(LINK.sample_rate_hz, CHUNK_SAMPLES, median, high, longest, sent, delivered, stolen)
    ]
