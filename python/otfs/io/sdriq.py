"""The header of SDRangel's .sdriq files, as its sdrbase/dsp/filerecord.h declares it."""

import struct
import time
import zlib

from .input_file import InputFile
from .layout import Layout
from .raw import FORMATS, SampleFormat, Span

# The rate, the centre frequency, the starting time, the bits of a sample, and a filler of zeros.
_FIELDS = struct.Struct("<IQQII")
_HEADER_BYTES = _FIELDS.size + 4
_FORMATS = {16: FORMATS["ci16"], 24: SampleFormat("<i4", 2**23 - 1)}


def _checksum(fields: bytes) -> bytes:
    return zlib.crc32(fields[: _FIELDS.size]).to_bytes(4, "little")


def is_sdriq(start: bytes, is_named_so: bool = False) -> bool:
    """The file has no signature, but a checksum. With the right name, likely fields will do."""
    if len(start) < _HEADER_BYTES:
        return False
    *_, bits, filler = _FIELDS.unpack_from(start)
    is_intact = start[_FIELDS.size : _HEADER_BYTES] == _checksum(start)
    return bits in _FORMATS and (is_intact or (is_named_so and not filler))


def read_layout(file: InputFile) -> Layout:
    start = file.read(_HEADER_BYTES)
    if not is_sdriq(start, True):
        raise ValueError("this is no .sdriq file: if it is raw, name its format")
    rate, frequency, _, bits, _ = _FIELDS.unpack_from(start)
    layout = Layout(_FORMATS[bits], [Span(_HEADER_BYTES)], float(rate), float(frequency))
    if not is_sdriq(start):
        layout.notes.append("has a header with a wrong checksum, so its rate may be wrong too")
    return layout


def header(sample_format: SampleFormat, rate_hz: float, frequency_hz: float | None) -> bytes:
    if sample_format != _FORMATS[16]:
        raise ValueError(f"an .sdriq file cannot hold {sample_format.datatype}: use ci16")
    if rate_hz != int(rate_hz) or rate_hz >= 2**32:
        raise ValueError(f"an .sdriq file cannot hold a rate of {rate_hz} Hz: use SigMF")
    frequency = max(round(frequency_hz or 0), 0)
    fields = _FIELDS.pack(int(rate_hz), frequency, time.time_ns() // 10**6, 16, 0)
    return fields + _checksum(fields)
