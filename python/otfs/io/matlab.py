"""The numeric variables of MAT-files of levels 4 and 5, which MATLAB saves with -v4 to -v7.

SciPy's reader and writer hold a whole variable in memory, and a recording may be 2 GiB.
"""

import functools
import itertools
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import BinaryIO

import numpy as np

from .arrays import Array, Numbers, Read, reader_at
from .input_file import InputFile
from .raw import SampleFormat

# MATLAB loads no larger variable from a file of level 5.
MAX_BYTES = 2**31 - 2**10
MAX_VARIABLES = 1000
_MOST_FIELDS = 32

# From "MAT-File Format" (MathWorks): the types of data elements, and the classes of arrays.
_TYPES = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], 1))
_TYPES |= {9: "f8", 12: "i8", 13: "u8"}
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_STRUCT, _COMPLEX, _LOGICAL = 2, 0x800, 0x200
_LEVEL_4_TYPES = ["f8", "f4", "i4", "i2", "u2", "u1"]

_RATE_NAMES = ("fs", "samplerate", "samplingrate", "samprate")
_FREQUENCY_NAMES = ("fc", "frequency", "centerfreq", "centerfrequency", "carrier")
_RESAVE = "save it again, with save -v7"
_PIECE_BYTES = 1 << 20


def _level_4_order(start: bytes) -> str | None:
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, parts, size = struct.unpack_from(f"{order}5I", start.ljust(20))
        name = start[20 : 20 + size]
        is_named = len(name) == size and re.fullmatch(rb"[A-Za-z]\w*\0", name)
        if 0 <= kind - machine <= 52 and parts <= 1 and max(rows, columns) < 2**31 and is_named:
            return order
    return None


def _is_level_5(start: bytes) -> bool:
    return start[124:128] in (b"\0\1IM", b"\1\0MI") and start[:4].isalpha()


def is_mat(start: bytes) -> bool:
    others = (b"MATLAB ", b"# Created by Octave", b"Octave-1-", b"\x89HDF")
    return start.startswith(others) or _is_level_5(start) or bool(_level_4_order(start))


def _inflating(file: InputFile, start: int, size: int, position: int) -> Read:
    """The compressed element at `start`, from `position` of what it holds."""
    read_packed, inflater = reader_at(file, start), zlib.decompressobj()

    def read(count: int) -> bytes:
        nonlocal size
        data = b""
        while len(data) < count and not inflater.eof:
            if not (packed := inflater.unconsumed_tail):
                packed = read_packed(min(size, _PIECE_BYTES))
                size -= len(packed)
            try:
                data += (more := inflater.decompress(packed, count - len(data)))
            except zlib.error:
                raise ValueError(f"its compressed data is damaged: {_RESAVE}") from None
            if not (packed or more):
                break
        return data

    while position and (skipped := len(read(min(position, _PIECE_BYTES)))):
        position -= skipped
    return read


def _element(order: str, tag: bytes, position: int) -> tuple[int, int, int, int]:
    """The type of the element with this tag, where its data begins, its size, and its end."""
    kind, size = struct.unpack_from(f"{order}II", tag)
    if kind >> 16:
        return kind & 0xFFFF, position + 4, kind >> 16, position + 8
    return kind, position + 8, size, position + 8 + size + -size % 8


def _fields(
    order: str, open_at: Callable[[int], Read], position: int
) -> Iterator[tuple[str, Array]]:
    """Of a struct, whose name ends at `position`."""
    elements = []
    for _ in ("the length of a name", "the names"):
        _kind, start, size, position = _element(order, open_at(position)(8), position)
        elements.append(open_at(start)(min(size, 1 << 16)))
    length = max(struct.unpack(f"{order}I", elements[0])[0], 1)
    for first in range(0, min(len(elements[1]), length * _MOST_FIELDS), length):
        name = elements[1][first : first + length].rstrip(b"\0").decode("latin-1")
        own = functools.partial(lambda base, offset: open_at(base + offset), position)
        _kind, _start, size, position = _element(order, own(0)(8), position)
        yield from ((name, array) for _, array in (_matrix(order, own, False) if size else ()))


def _matrix(
    order: str, open_at: Callable[[int], Read], with_fields: bool
) -> Iterator[tuple[str, Array]]:
    head, position, fields = open_at(0)(1024), 8, []
    (flags,) = struct.unpack_from(f"{order}I", head, 16)
    is_struct = with_fields and flags & 0xFF == _STRUCT
    if not is_struct and (flags & 0xFF not in _CLASSES or flags & _LOGICAL):
        return
    for _ in ("flags", "dimensions", "name"):
        _kind, start, size, position = _element(order, head[position:], position)
        fields.append(head[start : start + size])
    shape = np.frombuffer(fields[1], f"{order}u4").tolist()
    if is_struct:
        for name, array in _fields(order, open_at, position) if math.prod(shape) == 1 else ():
            yield f"{fields[2].decode('latin-1')}.{name}", array
        return
    parts: list[Numbers] = []
    while len(parts) < (2 if flags & _COMPLEX else 1):
        kind, start, size, position = _element(order, open_at(position)(8), position)
        parts.append(Numbers(open_at, start, np.dtype(order + _TYPES[kind])))
        if size != math.prod(shape) * parts[-1].dtype.itemsize:
            raise ValueError(f"a variable's size and shape disagree: {_RESAVE}")
    dtype = np.dtype(_CLASSES[flags & 0xFF])
    imaginary = parts[1] if flags & _COMPLEX else None
    yield fields[2].decode("latin-1"), Array(shape[::-1], dtype, parts[0], imaginary)


def _level_5(file: InputFile, order: str, with_fields: bool) -> Iterator[tuple[str, Array]]:
    position = 128

    def plain(start: int, offset: int) -> Read:
        return reader_at(file, start + offset)

    for count in itertools.count():
        if len(tag := reader_at(file, position)(8)) < 8:
            return
        _refuse_many(count)
        kind, size = struct.unpack(f"{order}II", tag)
        if kind == _COMPRESSED:
            yield from _matrix(
                order, functools.partial(_inflating, file, position + 8, size), with_fields
            )
        elif kind == _MATRIX and size:
            yield from _matrix(order, functools.partial(plain, position), with_fields)
        position += 8 + size


def _level_4(file: InputFile, order: str) -> Iterator[tuple[str, Array]]:
    position = 0
    for count in itertools.count():
        if len(head := reader_at(file, position)(256)) < 20:
            return
        _refuse_many(count)
        kind, rows, columns, is_complex, size = struct.unpack_from(f"{order}5I", head)
        dtype = np.dtype(order + _LEVEL_4_TYPES[kind // 10 % 10])
        real = Numbers(functools.partial(reader_at, file), position + 20 + size, dtype)
        imaginary = real.sliced(rows * columns, 1) if is_complex else None
        if kind % 10 == 0:
            name = head[20 : 20 + size].rstrip(b"\0").decode("latin-1")
            yield name, Array([columns, rows], dtype, real, imaginary)
        position = (imaginary or real).sliced(rows * columns, 1).start


def _refuse_many(count: int) -> None:
    if count == MAX_VARIABLES:
        raise ValueError(f"it has more than {MAX_VARIABLES} variables: keep only the samples")


def variables(file: InputFile, with_fields: bool = False) -> dict[str, Array]:
    """`with_fields` adds those of structs, under names such as "params.fc"."""
    start = reader_at(file, 0)(128)
    try:
        if _is_level_5(start):
            return dict(_level_5(file, "<" if start.endswith(b"IM") else ">", with_fields))
        if order := _level_4_order(start):
            return dict(_level_4(file, order))
    except (struct.error, LookupError):
        raise ValueError(f"this MATLAB file is cut short or damaged: {_RESAVE}") from None
    raise ValueError(f"MATLAB's -v7.3, HDF5 and Octave's own formats are not read: {_RESAVE}")


def _scalar(variables: Mapping[str, Array], names: tuple[str, ...]) -> float | None:
    found = {}
    for name, array in variables.items():
        plain_name = name.lower().replace("_", "").removesuffix("hz")
        if plain_name in names and array.size == 1 and array.imaginary is None:
            stored = array.real
            data = stored.open(stored.start)(stored.dtype.itemsize)
            found[name] = float(np.frombuffer(data, stored.dtype, 1)[0])
    if len(set(found.values())) > 1:
        raise ValueError(f"the variables {' and '.join(found)} disagree: keep one")
    return next((value for value in found.values() if 0 < value <= 1e13), None)


def _samples(
    variables: Mapping[str, Array], name: str | None, note: Callable[[str], object]
) -> Array:
    usable = {
        key: array
        for key, array in variables.items()
        if array.holds_samples and name in (None, key)
    }
    # Scalars, and real tables beside a longer complex vector, are settings rather than samples.
    vectors = {key: array for key, array in usable.items() if array.size != 1}
    longest = max((one.length for one in vectors.values() if one.imaginary), default=-1)
    likely = [key for key, one in vectors.items() if one.imaginary or one.length > longest]
    names = likely or list(usable)
    if len(names) > 1:
        raise ValueError(
            f"{', '.join(map(repr, names[:10]))} may each be the samples: "
            f"choose one by adding :{names[0]} to the file's name"
        )
    if not names:
        raise ValueError(
            f"it has no variable {f'{name!r} ' if name else ''}with samples: save a complex "
            "vector, or I and Q as two columns, outside any struct or cell"
        )
    if others := [key for key in vectors if key != names[0]]:
        note(f"is read from its variable {names[0]!r}: for another, add :{others[0]} to its name")
    return usable[names[0]]


def read(
    file: InputFile, name: str | None, note: Callable[[str], object]
) -> tuple[Array, float | None, float | None]:
    """The named variable, or else the only one with samples. Then the rate and the frequency."""
    found = variables(file)
    samples = _samples(found, name, note)
    try:
        frequency_hz = _scalar(found, _FREQUENCY_NAMES)
    except ValueError as error:
        # Packets are found without it.
        frequency_hz = None
        note(f"gives no frequency, because {error}")
    return samples, _scalar(found, _RATE_NAMES), frequency_hz


def _tag(kind: int, size: int) -> bytes:
    return struct.pack("<II", kind, size)


def _padding(size: int) -> bytes:
    return bytes(-size % 8)


def _code(table: Mapping[int, str], dtype: str) -> int:
    return next(code for code, known in table.items() if known == dtype[1:])


def _matrix_head(name: str, dtype: str, rows: int, columns: int, is_complex: bool) -> bytes:
    """All of a variable up to its first number."""
    size = rows * columns * int(dtype[2:])
    flags = _code(_CLASSES, dtype) | _COMPLEX * is_complex
    fields = _tag(_UINT32, 8) + struct.pack("<II", flags, 0)
    fields += _tag(_INT32, 8) + struct.pack("<ii", rows, columns)
    fields += _tag(_INT8, len(name)) + name.encode() + _padding(len(name))
    total = len(fields) + (1 + is_complex) * (8 + size + -size % 8)
    return _tag(_MATRIX, total) + fields + _tag(_code(_TYPES, dtype), size)


class Writer:
    """A complex vector has all of I before Q, so the samples first go into a real matrix `iq`."""

    def __init__(
        self, sample_format: SampleFormat, rate_hz: float, frequency_hz: float | None
    ) -> None:
        if sample_format.dtype not in ("<f4", "<f8"):
            raise ValueError(f"a .mat file cannot hold {sample_format.datatype}: use cf32 or cf64")
        self._format = sample_format
        self._start = b"MATLAB 5.0 MAT-file, written by gr-otfs".ljust(116) + bytes(8) + b"\0\1IM"
        for name, value in (("fs", rate_hz), ("fc", frequency_hz)):
            if value is not None:
                self._start += _matrix_head(name, "<f8", 1, 1, False) + struct.pack("<d", value)

    def interleaved_header(self, data_bytes: int | None) -> bytes:
        count = (data_bytes or 0) // self._format.sample_bytes
        return self._start + _matrix_head("iq", self._format.dtype, 2, count, False)

    def write_complex(self, interleaved: BinaryIO, data_bytes: int, file: BinaryIO) -> None:
        """Writes the samples of such a file to another, as the column vector `x`."""
        dtype, count = self._format.dtype, data_bytes // self._format.sample_bytes
        head = _matrix_head("x", dtype, count, 1, True)
        for part, before in enumerate([self._start + head, head[-8:]]):
            file.write(before)
            interleaved.seek(len(self.interleaved_header(0)))
            while piece := interleaved.read(_PIECE_BYTES):
                file.write(np.frombuffer(piece, dtype)[part::2].tobytes())
            file.write(_padding(data_bytes // 2))
