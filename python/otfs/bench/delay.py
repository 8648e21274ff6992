"""The receiver's delay, behind a source that keeps a radio's pace."""

import math
import time

import numpy as np

from ..blocks import receiver
from ..blocks.pdus import packet_callback
from ..blocks.sample_io import sample_source
from ..core.checks import ComplexArray
from ..link.modem import Packet
from ..radio.running import Graph
from .comparison import Effort
from .findings import Delay, Skipped
from .workloads import LINK, frames_off_the_air, is_intact

# About one USB transfer of a USRP B200.
_CHUNK_SAMPLES = 2048


class _PacedStream:
    """Repeats some samples. A chunk can be read once the clock has passed its last sample.

    The clock never waits for the reader, so a receiver that falls behind is charged for it.
    """

    def __init__(self, samples: ComplexArray, times: int) -> None:
        self._samples = samples
        self._total = times * samples.size
        self._read = 0
        self._started = math.nan

    def instant_of(self, sample: int) -> float:
        return self._started + sample / LINK.sample_rate_hz

    def read_into(self, out: ComplexArray) -> int:
        if not self._read:
            self._started = time.perf_counter()
        next_chunk_end = (self._read // _CHUNK_SAMPLES + 1) * _CHUNK_SAMPLES
        if (wait_s := self.instant_of(next_chunk_end) - time.perf_counter()) > 0:
            time.sleep(wait_s)
        past = int((time.perf_counter() - self._started) * LINK.sample_rate_hz)
        due = min(max(next_chunk_end, past - past % _CHUNK_SAMPLES), self._total)
        first = self._read % self._samples.size
        piece = self._samples[first : first + min(due - self._read, out.size)]
        out[: piece.size] = piece
        self._read += piece.size
        return piece.size


class _PacedGraph(Graph):
    def __init__(self, stream: _PacedStream) -> None:
        super().__init__("otfs_delay")
        self.delays_s: list[float] = []
        self._stream = stream
        self._source = sample_source(stream.read_into)
        self._receiver = receiver(LINK)
        self._sink = packet_callback(self._note)
        self.connect(self._source, self._receiver)
        self.msg_connect(self._receiver, "out", self._sink, "in")

    def _note(self, packet: Packet) -> None:
        now = time.perf_counter()
        if is_intact(packet.seq, packet.payload):
            self.delays_s.append(now - self._stream.instant_of(packet.sample + LINK.burst_samples))

    def failure(self) -> Exception | None:
        return self._source.error or self._sink.error


def measure_delay(effort: Effort) -> list[Delay | Skipped]:
    """The rounds make one unbroken stream, since a 99th percentile needs all their packets."""
    packets = effort.scaled(1000)
    samples = np.concatenate(list(frames_off_the_air(packets, 16)))
    graph = _PacedGraph(_PacedStream(samples, effort.repeats))
    graph.run_to_end()
    if not graph.delays_s:
        return [Skipped("delay", "no packet arrived")]
    median, high, longest = np.percentile(graph.delays_s, [50, 99, 100]).tolist()
    sent, delivered = packets * effort.repeats, len(graph.delays_s)
    return [Delay(LINK.sample_rate_hz, _CHUNK_SAMPLES, median, high, longest, sent, delivered)]
