"""Interleaved I and Q, as raw files, SigMF datasets and WAV files hold them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import checks
from ..core.checks import ComplexArray


class RecordingError(ValueError):
    """A recording's header or metadata is broken, or describes what cannot be read."""


@dataclass(frozen=True)
class SampleFormat:
    """I and Q are each stored as `zero + full_scale * value`.

    A real format stores only I. It reads as twice that, since half of it is the signal's image.
    """

    dtype: str
    full_scale: float = 1.0
    zero: float = 0.0
    is_real: bool = False

    @classmethod
    def from_datatype(cls, datatype: object, may_be_real: bool = False) -> "SampleFormat":
        """The format that SigMF calls by this name, such as ci16_le."""
        name = datatype.strip().lower() if isinstance(datatype, str) else ""
        if may_be_real and re.match(r"r[fiu]\d", name):
            return replace(cls.from_datatype(f"c{name[1:]}"), is_real=True)
        found = re.fullmatch(r"c(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?", name)
        if not found or not (found[2] or found[1].endswith("8")):
            cause = "has no Q" if re.match(r"r[fiu]\d", name) else "is unknown"
            raise ValueError(
                f"the sample type {checks.shown(datatype)} {cause}: "
                "use a complex one such as cf32_le, ci16_le, ci16_be, ci8 or cu8"
            )
        kind, bits = found[1][0], int(found[1][1:])
        dtype = np.dtype(f"{'>' if found[2] == 'b' else '<'}{kind}{bits // 8}").str
        if kind == "u":
            return cls(dtype, (2**bits - 1) / 2, (2**bits - 1) / 2)
        return cls(dtype, 1.0 if kind == "f" else 2 ** (bits - 1) - 1)

    @property
    def datatype(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.dtype[0]]
        return f"{'r' if self.is_real else 'c'}{self.dtype[1]}{self.bits}{order}"

    @property
    def bits(self) -> int:
        return 8 * int(self.dtype[2:])

    @property
    def sample_bytes(self) -> int:
        return self.bits // (8 if self.is_real else 4)

    @property
    def is_float(self) -> bool:
        return self.dtype[1] == "f"

    def decode(self, data: bytes, out: ComplexArray) -> None:
        parts = out.real if self.is_real else out.view(np.float32)
        if self.dtype == "<i3":
            # NumPy has no 24-bit type, so each value becomes the top of a 32-bit one.
            wide = np.zeros((parts.size, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8, count=3 * parts.size).reshape(-1, 3)
            parts[:] = wide.view("<i4")[:, 0] >> 8
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                parts[:] = np.frombuffer(data, self.dtype, count=parts.size)
        if self.zero:
            parts -= self.zero
        if self.full_scale != 1:
            parts /= self.full_scale
        if self.is_real:
            with np.errstate(over="ignore", invalid="ignore"):
                parts *= 2
            out.imag = 0

    def encode(self, samples: ComplexArray) -> bytes:
        parts = samples.real if self.is_real else samples.view(np.float32)
        if self.is_float:
            with np.errstate(invalid="ignore"):
                return parts.astype(self.dtype, copy=False).tobytes()
        # A float32 cannot hold the largest 32-bit value, which would then wrap.
        exact = parts.astype(np.float64) if self.bits > 16 else parts
        limits = np.iinfo(self.dtype)
        levels = np.clip(np.rint(exact * self.full_scale + self.zero), limits.min, limits.max)
        return bytes(levels.astype(self.dtype).tobytes())


FORMATS = {
    datatype.removesuffix("_le"): SampleFormat.from_datatype(datatype)
    for datatype in ("cf32_le", "ci16_le", "ci8", "cu8")
}
# What other programs call the same formats.
_ALIASES = {"fc32": "cf32", "cs16": "ci16", "sc16": "ci16", "cs8": "ci8", "sc8": "ci8"}
# Universal Radio Hacker's endings count the bits of I and Q together.
_ALIASES |= {"complex16s": "ci8", "complex16u": "cu8", "complex32s": "ci16", "complex32u": "cu16"}
# The kinds of file with a header of their own, and the format in which each is written.
KINDS = {"wav": "ci16", "sdriq": "ci16", "npy": "cf32", "mat": "cf32"}
PACKED_ENDINGS = (".gz", ".xz", ".bz2", ".zst", ".zip")
MAT_VARIABLE = re.compile(r"(.*\.mat):(\w+)", re.IGNORECASE)


def named_format(name: str) -> SampleFormat:
    """One of `FORMATS`, or any complex type of SigMF. Without an order, it is little-endian."""
    key = str(name).lower()
    key = _ALIASES.get(key, key)
    return SampleFormat.from_datatype(f"{key}_le" if re.fullmatch(r"c[fiu]\d+", key) else name)


def format_by_ending(path: str) -> SampleFormat | None:
    # SatDump's endings name the type of I alone. In another name, they may mean real samples.
    satdump = re.search(r"SPS_\d+Hz\.(s8|s16|f32)$", path, re.IGNORECASE)
    try:
        return named_format(f"c{satdump[1]}" if satdump else Path(path).suffix[1:])
    except ValueError:
        return None


@dataclass(frozen=True)
class Span:
    """The bytes of a file from `start` up to `stop`, which is None where a stream decides it."""

    start: int = 0
    stop: int | None = None
