"""A receiver behind a source that keeps a radio's pace."""

import math
import time

from ..blocks import receiver
from ..blocks.pdus import packet_callback
from ..blocks.sample_io import sample_source
from ..core.checks import ComplexArray
from ..link.modem import Packet
from ..radio.running import Graph
from .workloads import LINK, is_intact

# About one USB transfer of a USRP B200.
CHUNK_SAMPLES = 2048


class PacedStream:
    """Repeats some samples. A chunk can be read once the clock has passed its last sample.

    The clock never waits for the reader, so a receiver that falls behind is charged for it. Once
    it is `buffer_s` behind, what waits is dropped.
    """

    def __init__(self, samples: ComplexArray, times: int, buffer_s: float = math.inf) -> None:
        self._buffer_samples = buffer_s * LINK.sample_rate_hz
        self._samples = samples
        self._total = times * samples.size
        self._read = 0
        self._started = math.nan

    def instant_of(self, sample: int) -> float:
        return self._started + sample / LINK.sample_rate_hz

    def read_into(self, out: ComplexArray) -> int:
        if not self._read:
            self._started = time.perf_counter()
        next_chunk_end = (self._read // CHUNK_SAMPLES + 1) * CHUNK_SAMPLES
        if (wait_s := self.instant_of(next_chunk_end) - time.perf_counter()) > 0:
            time.sleep(wait_s)
        past = int((time.perf_counter() - self._started) * LINK.sample_rate_hz)
        due = min(max(next_chunk_end, past - past % CHUNK_SAMPLES), self._total)
        if due - self._read > self._buffer_samples:
            self._read = due - CHUNK_SAMPLES
        first = self._read % self._samples.size
        piece = self._samples[first : first + min(due - self._read, out.size)]
        out[: piece.size] = piece
        self._read += piece.size
        return piece.size


class PacedGraph(Graph):
    def __init__(self, stream: PacedStream, live: bool = False) -> None:
        super().__init__("otfs_paced")
        self.delays_s: list[float] = []
        self._stream = stream
        self._source = sample_source(lambda rows: stream.read_into(rows[0]))
        self._receiver = receiver(LINK, live=live)
        self._sink = packet_callback(self._note)
        self.connect(self._source, self._receiver)
        self.msg_connect(self._receiver, "out", self._sink, "in")

    def _note(self, packet: Packet) -> None:
        now = time.perf_counter()
        if is_intact(packet.seq, packet.payload):
            self.delays_s.append(now - self._stream.instant_of(packet.sample + LINK.burst_samples))

    def failure(self) -> Exception | None:
        return self._source.error or self._sink.error
