"""NumPy's .npy files."""

import functools
import io
import warnings
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from .arrays import Array, Numbers, reader_at
from .input_file import InputFile
from .raw import SampleFormat

# Some versions of NumPy have no annotations for it.
npy_format: Any = np.lib.format

_HEADER_BYTES = 128
_MAX_HEADER_BYTES = 1 << 13


def is_npy(start: bytes) -> bool:
    return start.startswith(npy_format.MAGIC_PREFIX)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if npy_format.read_magic(file) == (1, 0):
                shape, is_fortran, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, is_fortran, dtype = npy_format.read_array_header_2_0(file)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise ValueError("its NumPy header is broken: save the array again") from None
    return shape, is_fortran, dtype


def read(file: InputFile) -> Array:
    head = io.BytesIO(reader_at(file, 0)(_MAX_HEADER_BYTES))
    shape, is_fortran, dtype = read_header(head)
    if dtype.kind in "cfiu":
        part = np.empty(0, dtype).real.dtype
        real = Numbers(functools.partial(reader_at, file), head.tell(), part)
        parts = (real.sliced(0, 2), real.sliced(1, 2)) if dtype.kind == "c" else (real, None)
        array = Array(shape[::-1] if is_fortran else shape, part, *parts)
        if array.holds_samples and min(shape, default=0) >= 0 and array.size < 2**56:
            return array
    raise ValueError(
        f"it holds {dtype} in the shape {shape}: save a complex vector, or I and Q as two columns"
    )


def header(sample_format: SampleFormat, data_bytes: int | None) -> bytes:
    """A header whose length does not depend on the size, so that it can be written over later."""
    if not sample_format.is_float:
        raise ValueError(f"NumPy has no complex type {sample_format.datatype}: use cf32 or cf64")
    step = sample_format.sample_bytes
    fields = {
        "descr": f"{sample_format.dtype[0]}c{step}",
        "fortran_order": False,
        "shape": ((data_bytes or 0) // step,),
    }
    start: bytes = npy_format.magic(1, 0) + (_HEADER_BYTES - 10).to_bytes(2, "little")
    return (start + repr(fields).encode()).ljust(_HEADER_BYTES - 1) + b"\n"
