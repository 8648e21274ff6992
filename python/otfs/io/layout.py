"""Where a file's samples lie, and the reader for those that are interleaved."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..core.checks import ComplexArray
from .input_file import InputFile
from .raw import SampleFormat, Span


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
    """One channel of a recording.

    Attributes:
        length: How many there are, or None for a pipe.
        missing: How many more the header promised, as far as is known yet.
    """

    length: int | None
    missing: int

    def read_into(self, out: ComplexArray) -> int: ...


class InterleavedSamples:
    """Reads the layout's spans as one stream.

    Attributes:
        ends_within_sample: For a pipe, that shows only when all has been read.
    """

    def __init__(
        self, file: InputFile, layout: Layout, channel: int = 0, channels: int = 1
    ) -> None:
        self._file, self._layout = file, layout
        self._channel, self._channels = channel, channels
        self._step = layout.sample_format.sample_bytes * channels
        as_in_memory = SampleFormat(np.dtype(np.float32).str)
        self._needs_no_decoding = channels == 1 and layout.sample_format == as_in_memory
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
        return InterleavedSamples(self._file, layout, self._channel, self._channels)

    def _read_span(self, span: Span, out: ComplexArray) -> int:
        wanted = out.size if span.stop is None else min(out.size, self._count(span))
        if self._file.size is not None:
            self._file.raw.seek(span.start)
            if self._needs_no_decoding and out.dtype == np.complex64 and out.flags.c_contiguous:
                return self._file.read_into(out[:wanted].view(np.uint8).data) // self._step
        data = self._file.read(wanted * self._step, self._step)
        count, rest = divmod(len(data), self._step)
        self.ends_within_sample |= bool(rest) and not self._file.ended
        self._decode(data, out[:count])
        return count

    def _decode(self, data: bytes, out: ComplexArray) -> None:
        if self._channels > 1 and out.size:
            rows = np.frombuffer(data, np.uint8, out.size * self._step)
            data = rows.reshape(out.size, self._channels, -1)[:, self._channel].tobytes()
        self._layout.sample_format.decode(data, out)

    def read_into(self, out: ComplexArray) -> int:
        while self._unread and out.size:
            span = self._unread.pop()
            if count := self._read_span(span, out):
                self._unread.append(Span(span.start + count * self._step, span.stop))
                return count
            if span.stop is None or self._file.ended:
                continue
            self.missing += self._count(span)
            if self._file.size is None and self._file.has_more_than(self._layout.trailer_bytes):
                self._unread.append(Span(span.start))
        return 0
