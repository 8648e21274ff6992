"""Where a file's samples lie, and the reader for those that are interleaved."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..core.checks import ComplexArray
from .input_file import InputFile
from .raw import SampleFormat, Span

_AS_IN_MEMORY = SampleFormat(np.dtype(np.float32).str)
# So much stays in the cache while its channels are taken apart.
_INTERLEAVED_BYTES = 1 << 20


@dataclass
class Layout:
    """What a header says of interleaved samples.

    Attributes:
        trailer_bytes: How much may follow the samples in a pipe. If more does, the header is wrong.
        notes: What is amiss with the header.
    """

    sample_format: SampleFormat
    spans: list[Span]
    rate_hz: float | None = None
    frequency_hz: float | None = None
    trailer_bytes: int = 0
    notes: list[str] = field(default_factory=list)
    channels: int = 1


class Samples(Protocol):
    """The chosen channels of a recording.

    Attributes:
        length: How many there are, or None for a pipe.
        missing: How many more the header promised, as far as is known yet.
    """

    length: int | None
    missing: int

    def read_into(self, rows: Sequence[ComplexArray]) -> int:
        """Fills the start of a row for each channel, and returns how many samples that was."""


class InterleavedSamples:
    """Reads the layout's spans as one stream.

    Attributes:
        ends_within_sample: For a pipe, that shows only when all has been read.
    """

    def __init__(
        self, file: InputFile, layout: Layout, chosen: Sequence[int] = (0,), channels: int = 1
    ) -> None:
        self._file, self._layout = file, layout
        self._chosen, self._channels = chosen, channels
        self._step = layout.sample_format.sample_bytes * channels
        self._needs_no_decoding = channels == 1 and layout.sample_format == _AS_IN_MEMORY
        self.spans = layout.spans
        self.length: int | None = None
        self.missing = 0
        self.ends_within_sample = False
        if (size := file.size) is not None:
            self.spans = [
                Span(span.start, size if span.stop is None else min(span.stop, size))
                for span in self.spans
            ]
            self.length = sum(map(self._count, self.spans))
            self.missing = max(sum(map(self._count, layout.spans)) - self.length, 0)
            self.ends_within_sample = any(
                ((span.stop or 0) - span.start) % self._step for span in self.spans[-1:]
            )
        self._unread = self.spans[::-1]

    def _count(self, span: Span) -> int:
        return 0 if span.stop is None else (span.stop - span.start) // self._step

    def between(self, first: int, end: int) -> "InterleavedSamples":
        """Another reader, for these samples of a regular file."""
        spans = []
        for span in self.spans:
            count = self._count(span)
            if max(first, 0) < min(end, count):
                ends = (span.start + self._step * one for one in (max(first, 0), min(end, count)))
                spans.append(Span(*ends))
            first, end = first - count, end - count
        layout = Layout(self._layout.sample_format, spans)
        return InterleavedSamples(self._file, layout, self._chosen, self._channels)

    def _read_span(self, span: Span, rows: Sequence[ComplexArray]) -> int:
        out = rows[0]
        wanted = out.size if span.stop is None else min(out.size, self._count(span))
        if self._channels > 1:
            wanted = min(wanted, max(_INTERLEAVED_BYTES // self._step, 1))
        if self._file.size is not None:
            self._file.raw.seek(span.start)
            if self._needs_no_decoding and out.dtype == np.complex64 and out.flags.c_contiguous:
                return self._file.read_into(out[:wanted].view(np.uint8).data) // self._step
        data = self._file.read(wanted * self._step, self._step)
        count, rest = divmod(len(data), self._step)
        self.ends_within_sample |= bool(rest) and not self._file.ended
        if self._channels == 1:
            self._layout.sample_format.decode(data, out[:count])
        elif count:
            every = self._decoded(data, count)
            for row, channel in zip(rows, self._choose(every), strict=True):
                row[:count] = every[:, channel]
        return count

    def _decoded(self, data: bytes, count: int) -> ComplexArray:
        """(count, channels)."""
        if self._layout.sample_format == _AS_IN_MEMORY:
            return np.frombuffer(data, np.complex64, count * self._channels).reshape(count, -1)
        every = np.empty((count, self._channels), np.complex64)
        self._layout.sample_format.decode(data, every.reshape(-1))
        return every

    def _choose(self, every: ComplexArray) -> Sequence[int]:
        return self._chosen

    def read_into(self, rows: Sequence[ComplexArray]) -> int:
        while self._unread and rows[0].size:
            span = self._unread.pop()
            if count := self._read_span(span, rows):
                self._unread.append(Span(span.start + count * self._step, span.stop))
                return count
            if span.stop is None or self._file.ended:
                continue
            self.missing += self._count(span)
            if self._file.size is None and self._file.has_more_than(self._layout.trailer_bytes):
                self._unread.append(Span(span.start))
        return 0
