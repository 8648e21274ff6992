"""Raw recordings: interleaved I and Q, with no header."""

from dataclasses import dataclass
from io import BufferedIOBase

import numpy as np

from .._checks import ComplexArray


@dataclass(frozen=True)
class SampleFormat:
    """I and Q are each stored as `zero + full_scale * value`."""

    dtype: str
    full_scale: float = 1.0
    zero: float = 0.0

    @property
    def sample_bytes(self) -> int:
        return 2 * np.dtype(self.dtype).itemsize

    def decode(self, data: bytes, out: ComplexArray) -> None:
        parts = out.view(np.float32)
        parts[:] = np.frombuffer(data, self.dtype, count=parts.size)
        if self.zero:
            parts -= self.zero
        if self.full_scale != 1:
            parts /= self.full_scale

    def encode(self, samples: ComplexArray) -> bytes:
        parts = samples.view(np.float32)
        if np.dtype(self.dtype).kind != "f":
            limits = np.iinfo(self.dtype)
            parts = np.clip(np.rint(parts * self.full_scale + self.zero), limits.min, limits.max)
        return parts.astype(self.dtype, copy=False).tobytes()


FORMATS = {
    "cf32": SampleFormat("<f4"),
    "ci16": SampleFormat("<i2", 32767),
    "ci8": SampleFormat("i1", 127),
    "cu8": SampleFormat("u1", 127.5, 127.5),
}


class RawReader:
    """Reads samples piece by piece. A last sample that is cut short is left out."""

    def __init__(self, file: BufferedIOBase, sample_format: SampleFormat) -> None:
        self._file = file
        self._format = sample_format

    def read_into(self, out: ComplexArray) -> int:
        """Fills the start of `out`, and returns how many samples that was: 0 at the end."""
        data = self._file.read(out.size * self._format.sample_bytes)
        count = len(data) // self._format.sample_bytes
        self._format.decode(data, out[:count])
        return count
