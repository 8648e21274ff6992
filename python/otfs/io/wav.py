"""The headers of two-channel WAV files: I on the left, Q on the right."""

import struct

from .input_file import InputFile
from .raw import FORMATS, SampleFormat, Span

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 2**32 - 1
_MAX_HEADER_BYTES = 1 << 22
_FORMATS = {
    (_PCM, 8): FORMATS["cu8"],
    (_PCM, 16): FORMATS["ci16"],
    (_PCM, 24): SampleFormat("<i3", 2**23 - 1),
    (_PCM, 32): SampleFormat.from_datatype("ci32_le"),
    (_FLOAT, 32): FORMATS["cf32"],
    (_FLOAT, 64): SampleFormat.from_datatype("cf64_le"),
}


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE"


def _parse_format(chunk: bytes) -> tuple[SampleFormat, float]:
    if len(chunk) < 16:
        raise ValueError("the WAV header has no whole fmt chunk before its data")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        raise ValueError(f"the WAV file's channel count is {channels}: it needs two, I and Q")
    if (tag, bits) not in _FORMATS:
        raise ValueError(f"WAV encoding {tag} with {bits} bits is not read: save as PCM or float")
    return _FORMATS[tag, bits], float(rate)


def read_header(file: InputFile) -> tuple[SampleFormat, float, Span]:
    """Reads up to the first sample. Returns the format, the rate and where the samples lie."""
    if not is_wav(file.read(12)):
        raise ValueError("this is no little-endian WAV file: if it is raw, name its format")
    position, chunks = 12, dict[bytes, bytes]()
    while len(head := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", head)
        position += 8
        if name == b"data":
            if size == _UNKNOWN_SIZE:
                size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            # A recorder that was cut off, or that wrote to a pipe, leaves the size open.
            span = Span(position, position + size if size else None)
            return *_parse_format(chunks.get(b"fmt ", b"")), span
        position += size + size % 2
        if position > _MAX_HEADER_BYTES:
            break
        chunks[name] = file.read(size + size % 2)
    raise ValueError(
        f"the WAV header is cut short, or longer than {_MAX_HEADER_BYTES} bytes: is it whole?"
    )


def header(sample_format: SampleFormat, rate_hz: float, data_bytes: int | None) -> bytes:
    """A header of 44 bytes. A size that is unknown, or too large for it, is left open."""
    kinds = {known: kind for kind, known in _FORMATS.items()}
    if sample_format not in kinds:
        raise ValueError(f"WAV cannot hold {sample_format.datatype}: use ci16, cu8 or cf32")
    step = sample_format.sample_bytes
    if rate_hz != int(rate_hz) or rate_hz * step > _UNKNOWN_SIZE:
        raise ValueError(f"WAV cannot hold a rate of {rate_hz} Hz: use SigMF")
    tag, bits = kinds[sample_format]
    size = _UNKNOWN_SIZE if data_bytes is None or data_bytes + 36 > _UNKNOWN_SIZE else data_bytes
    return b"".join(
        [
            struct.pack("<4sI4s", b"RIFF", min(size + 36, _UNKNOWN_SIZE), b"WAVE"),
            struct.pack("<4sIHHII", b"fmt ", 16, tag, 2, int(rate_hz), int(rate_hz) * step),
            struct.pack("<HH4sI", step, bits, b"data", size),
        ]
    )
