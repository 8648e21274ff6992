"""The headers of WAV files. They hold sound, or else I on the left and Q on the right."""

import os
import re
import struct
from dataclasses import replace

from .input_file import InputFile
from .layout import Layout
from .raw import FORMATS, SampleFormat, Span

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 2**32 - 1
_MAX_HEADER_BYTES = 1 << 22
_MAX_MICROPHONES = 64
# The most samples, in bytes, whose size fits a RIFF header.
MAX_RIFF_BYTES = _UNKNOWN_SIZE - 37
# Where the centre frequency lies in the chunk "auxi", behind two times of 16 bytes.
_AUXI_FREQUENCY = slice(32, 36)
_FORMATS = {
    (_PCM, 8): FORMATS["cu8"],
    (_PCM, 16): FORMATS["ci16"],
    (_PCM, 24): SampleFormat("<i3", 2**23 - 1),
    (_PCM, 32): SampleFormat.from_datatype("ci32_le"),
    (_FLOAT, 32): FORMATS["cf32"],
    (_FLOAT, 64): SampleFormat.from_datatype("cf64_le"),
}


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _parse_format(chunk: bytes, is_sound: bool) -> tuple[SampleFormat, float, int]:
    """The format, the rate, and the channels of samples in that format."""
    if len(chunk) < 16:
        raise ValueError("the WAV header has no whole fmt chunk before its data")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    if is_sound and not 0 < channels <= _MAX_MICROPHONES:
        raise ValueError(f"the WAV file has {channels} channels: give 1 to {_MAX_MICROPHONES}")
    if channels != 2 and not is_sound:
        raise ValueError(
            f"the WAV file's channel count is {channels}: it needs two, I and Q. If it is sound, "
            "name its link, as with --preset audio"
        )
    if (tag, bits) not in _FORMATS:
        raise ValueError(f"WAV encoding {tag} with {bits} bits is not read: save as PCM or float")
    return replace(_FORMATS[tag, bits], is_real=is_sound), float(rate), channels if is_sound else 1


def _only_chunks_follow(file: InputFile, position: int, end: int) -> bool:
    head = os.pread(file.raw.fileno(), 8, position)
    if len(head) < 8 or head.startswith((b"ID3", b"TAG")):
        return end - position < _MAX_HEADER_BYTES
    size = int.from_bytes(head[4:], "little")
    fits = size <= min(end - position - 8, _MAX_HEADER_BYTES)
    return fits and bool(re.fullmatch(rb"\w[\w ]{3}", head[:4]))


def _locate(file: InputFile, layout: Layout, start: int, size: int, riff_size: int) -> None:
    """Sets where the samples end, which the header's 32 bits may no longer say."""
    trailer_bytes = (riff_size + 8 - start - size) % 2**32
    layout.trailer_bytes = trailer_bytes if trailer_bytes < _MAX_HEADER_BYTES else 0
    stop = start + size
    if file.size is not None and stop < file.size:
        stop += (file.size - stop) // 2**32 * 2**32
        is_accounted_for = file.size - stop == layout.trailer_bytes
        if not (is_accounted_for or _only_chunks_follow(file, stop + size % 2, file.size)):
            layout.notes.append("is longer than its header says, and is read to its end")
            stop = file.size
    layout.spans = [Span(start, stop)]


def _frequency_hz(auxi: bytes) -> float | None:
    # Some recorders fill the chunk with XML instead, in which these bytes are no year.
    is_binary = int.from_bytes(auxi[:2], "little") in range(1600, 3000)
    return float(int.from_bytes(auxi[_AUXI_FREQUENCY], "little")) if is_binary else None


def read_header(file: InputFile) -> tuple[SampleFormat, float, Span]:
    """The format, the rate and where the samples lie."""
    layout = read_layout(file)
    return layout.sample_format, layout.rate_hz or 0.0, layout.spans[0]


def read_layout(file: InputFile, is_sound: bool = False) -> Layout:
    """Reads up to the first sample."""
    if not is_wav(start := file.read(12)):
        raise ValueError("this is no little-endian WAV file: if it is raw, name its format")
    position, chunks = 12, dict[bytes, bytes]()
    while len(head := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", head)
        position += 8
        if name == b"data":
            stored, rate_hz, channels = _parse_format(chunks.get(b"fmt ", b""), is_sound)
            frequency_hz = _frequency_hz(chunks.get(b"auxi", b""))
            layout = Layout(stored, [Span(position)], rate_hz, frequency_hz, channels=channels)
            riff_size = int.from_bytes(start[4:8], "little")
            if size == _UNKNOWN_SIZE:
                riff_size, size = struct.unpack_from("<QQ", chunks.get(b"ds64", b"") + bytes(16))
            # A recorder that was cut off, or that wrote to a pipe, leaves the size open.
            if size:
                _locate(file, layout, position, size, riff_size)
            return layout
        position += size + size % 2
        if position > _MAX_HEADER_BYTES:
            break
        chunks[name] = file.read(size + size % 2)
    raise ValueError(
        f"the WAV header is cut short, or longer than {_MAX_HEADER_BYTES} bytes: is it whole?"
    )


def header(
    sample_format: SampleFormat, rate_hz: float, data_bytes: int | None, rf64: bool = False
) -> bytes:
    """A header of 44 bytes, the only one that some players know.

    A size that is unknown is left open. So is one that is too large, unless `rf64` allows the
    longer header of EBU Tech 3306.
    """
    is_real = sample_format.is_real
    kinds = {replace(known, is_real=is_real): kind for kind, known in _FORMATS.items()}
    if sample_format not in kinds:
        raise ValueError(f"WAV cannot hold {sample_format.datatype}: use ci16, cu8 or cf32")
    step = sample_format.sample_bytes
    if rate_hz != int(rate_hz) or rate_hz * step > _UNKNOWN_SIZE:
        raise ValueError(f"WAV cannot hold a rate of {rate_hz} Hz: use SigMF")
    tag, bits = kinds[sample_format]
    size = _UNKNOWN_SIZE if data_bytes is None or data_bytes > MAX_RIFF_BYTES else data_bytes
    start = struct.pack("<4sI4s", b"RIFF", min(size + 36, _UNKNOWN_SIZE), b"WAVE")
    if rf64 and data_bytes is not None and size == _UNKNOWN_SIZE:
        sizes = (data_bytes + 72, data_bytes, data_bytes // step, 0)
        start = struct.pack("<4sI4s4sIQQQI", b"RF64", size, b"WAVE", b"ds64", 28, *sizes)
    return b"".join(
        [
            start,
            struct.pack(
                "<4sIHHII", b"fmt ", 16, tag, 2 - is_real, int(rate_hz), int(rate_hz) * step
            ),
            struct.pack("<HH4sI", step, bits, b"data", size),
        ]
    )
