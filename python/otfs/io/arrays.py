"""Samples in the arrays of NumPy and MATLAB, whose I and Q may lie far apart."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.checks import ComplexArray
from .input_file import InputFile
from .raw import RecordingError, SampleFormat

MAX_CHANNELS = 256
_PIECE_BYTES = 1 << 22

# Gives the next bytes of a stream, and fewer than were asked for only at its end.
Read = Callable[[int], bytes]


def reader_at(file: InputFile, position: int) -> Read:
    def read(count: int) -> bytes:
        nonlocal position
        data = os.pread(file.raw.fileno(), count, min(position, file.size or 0))
        position += len(data)
        return data

    return read


@dataclass(frozen=True)
class Numbers:
    """Every `stride`-th number of a stream from byte `start` on. `open` takes a byte's place."""

    open: Callable[[int], Read]
    start: int
    dtype: np.dtype[Any]
    stride: int = 1

    def sliced(self, first: int, step: int) -> "Numbers":
        start = self.start + first * self.stride * self.dtype.itemsize
        return replace(self, start=start, stride=self.stride * step)


@dataclass(frozen=True)
class Array:
    """A stored array. In `shape`, the last index changes fastest.

    Attributes:
        dtype: Of a real or an imaginary part, which may be stored in a narrower type.
    """

    shape: Sequence[int]
    dtype: np.dtype[Any]
    real: Numbers
    imaginary: Numbers | None

    @property
    def _sides(self) -> list[int]:
        return [side for side in self.shape if side != 1]

    @property
    def holds_samples(self) -> bool:
        sides = self._sides
        if self.imaginary is None:
            return len(sides) == 2 and 2 in sides
        return len(sides) < 2 or (len(sides) == 2 and min(sides) <= MAX_CHANNELS)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def _columns(self) -> int:
        """The shorter side, along which lie the channels, or a real array's I and Q."""
        if self.imaginary is None:
            return 2
        return max(min(self._sides), 1) if len(self._sides) == 2 else 1

    @property
    def channels(self) -> int:
        return 1 if self.imaginary is None else self._columns

    @property
    def length(self) -> int:
        return self.size // self._columns

    @property
    def sample_format(self) -> SampleFormat:
        bits = 8 * self.dtype.itemsize
        if bits not in ((32, 64) if self.dtype.kind == "f" else (8, 16, 32)):
            raise ValueError(
                f"its numbers are {self.dtype.name}, which is not read: "
                "convert them to float32, which is MATLAB's single"
            )
        return SampleFormat.from_datatype(f"c{self.dtype.kind}{bits}_le")

    def _column(self, numbers: Numbers, index: int) -> Numbers:
        if self._sides[-1:] == [self._columns]:
            return numbers.sliced(index, self._columns)
        return numbers.sliced(index * self.length, 1)

    def parts(self, channel: int) -> list[Numbers]:
        """I and Q."""
        if self.imaginary is None:
            return [self._column(self.real, index) for index in (0, 1)]
        return [self._column(numbers, channel) for numbers in (self.real, self.imaginary)]


class ArraySamples:
    """Reads some channels of an array, piece by piece."""

    def __init__(self, file: InputFile, array: Array, chosen: Sequence[int]) -> None:
        self._file, self._format = file, array.sample_format
        self._parts = [
            (one, one.open(one.start)) for channel in chosen for one in array.parts(channel)
        ]
        self._left = array.length
        self.length: int | None = array.length
        self.missing = 0

    def read_into(self, rows: Sequence[ComplexArray]) -> int:
        if self._file.ended:
            return 0
        widest = max(one.stride * one.dtype.itemsize for one, _ in self._parts)
        wanted = min(rows[0].size, self._left, _PIECE_BYTES // widest)
        values = []
        for one, read in self._parts:
            try:
                data = read(wanted * one.stride * one.dtype.itemsize)
            except ValueError as error:
                raise RecordingError(f"{self._file.raw.name}: {error}") from None
            stored = np.frombuffer(data, one.dtype, len(data) // one.dtype.itemsize)
            values.append(stored[:: one.stride])
        count = min(map(len, values))
        with np.errstate(over="ignore", invalid="ignore"):
            parts = (part for row in rows for part in (row.real, row.imag))
            for part, stored in zip(parts, values, strict=True):
                part[:count] = (stored[:count] - self._format.zero) / self._format.full_scale
        self._left -= count
        if count < wanted:
            self.missing, self._left = self._left, 0
        return count
