"""The receiver's delay, behind a source that keeps a radio's pace."""

import numpy as np

from .comparison import Effort
from .findings import Delay, Skipped
from .pacing import CHUNK_SAMPLES, PacedGraph, PacedStream
from .workloads import LINK, frames_off_the_air


def measure_delay(effort: Effort) -> list[Delay | Skipped]:
    """The rounds make one unbroken stream, since a 99th percentile needs all their packets."""
    packets = effort.scaled(1000)
    samples = np.concatenate(list(frames_off_the_air(packets, 16)))
    graph = PacedGraph(PacedStream(samples, effort.repeats))
    graph.run_to_end()
    if not graph.delays_s:
        return [Skipped("delay", "no packet arrived")]
    median, high, longest = np.percentile(graph.delays_s, [50, 99, 100]).tolist()
    sent, delivered = packets * effort.repeats, len(graph.delays_s)
    return [Delay(LINK.sample_rate_hz, CHUNK_SAMPLES, median, high, longest, sent, delivered)]
