"""Writes a recording of any kind, which gets its name only when it is whole."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import BinaryIO

from numpy.typing import ArrayLike

from ..core import checks
from ..link.description import Link
from . import archive, sigmf, wav
from .output_file import output_file
from .raw import FORMATS, SampleFormat, format_by_ending, named_format


class RecordingWriter:
    """Takes the samples for `create_recording`.

    Attributes:
        length: The samples written so far.
        metadata: What a SigMF recording will hold. It may be added to until the end.
    """

    def __init__(self, sample_format: SampleFormat, metadata: sigmf.Metadata) -> None:
        self.length = 0
        self.metadata = metadata
        self._format = sample_format
        self._file: BinaryIO

    def write(self, samples: ArrayLike) -> None:
        """Appends samples. Integer formats hold I and Q from -1 to 1, and clip the rest."""
        stream = checks.sample_stream("samples", samples)
        if not self._format.is_float:
            checks.complex_array("samples", stream, finite=True)
        self._file.write(self._format.encode(stream))
        self.length += stream.size

    @property
    def _data_bytes(self) -> int:
        return self.length * self._format.sample_bytes


@contextmanager
def _raw(path: str, writer: RecordingWriter) -> Iterator[RecordingWriter]:
    with output_file(path) as writer._file:
        yield writer
        writer._file.flush()


@contextmanager
def _wav(path: str, writer: RecordingWriter, rate_hz: float) -> Iterator[RecordingWriter]:
    open_ended = wav.header(writer._format, rate_hz, None)
    with _raw(path, writer):
        writer._file.write(open_ended)
        yield writer
        if path != "-" and writer._file.seekable():
            writer._file.seek(0)
            writer._file.write(wav.header(writer._format, rate_hz, writer._data_bytes))


@contextmanager
def _pair(meta_path: str, data_path: str, writer: RecordingWriter) -> Iterator[RecordingWriter]:
    # Both files are complete before either takes its name.
    with output_file(meta_path) as meta, _raw(data_path, writer):
        yield writer
        meta.write(sigmf.serialize(writer.metadata))
        meta.flush()


@contextmanager
def _archive(path: str, writer: RecordingWriter) -> Iterator[RecordingWriter]:
    base = os.path.basename(path)[: -len(sigmf.ARCHIVE)]
    with _raw(path, writer):
        file = writer._file
        if not file.seekable():
            raise ValueError(f"{path} is a pipe: write an archive to a file")
        file.write(archive.member_header(base, sigmf.DATA, 0))
        yield writer
        text = sigmf.serialize(writer.metadata)
        file.write(archive.padding(writer._data_bytes))
        file.write(archive.member_header(base, sigmf.META, len(text)))
        file.write(text + archive.padding(len(text)) + archive.END)
        file.seek(0)
        file.write(archive.member_header(base, sigmf.DATA, writer._data_bytes))


def create_recording(
    path: str | os.PathLike[str],
    sample_rate_hz: float,
    format: str | None = None,
    *,
    frequency_hz: float | None = None,
    link: Link | None = None,
    offset_hz: float = 0.0,
) -> AbstractContextManager[RecordingWriter]:
    """For a `with`: gives a writer. An exception inside leaves an older recording as it was.

    The ending chooses the kind: .sigmf-meta or .sigmf-data, .sigmf, .wav, or else raw. "-" is
    standard output. Only SigMF stores the frequency, the link and the link's offset.

    Args:
        format: As for `open_recording`. By default it follows the ending, and else is cf32.
            WAV's default is ci16.
    """
    name = os.fspath(path)
    rate_hz = checks.real("sample_rate_hz", sample_rate_hz, 1e-3, 1e12)
    if frequency_hz is not None:
        frequency_hz = checks.real("frequency_hz", frequency_hz, -1e12, 1e12)
    wav_asked = str(format).lower() == "wav"
    is_wav = wav_asked or name.lower().endswith(".wav")
    if format is None or wav_asked:
        sample_format = FORMATS["ci16"] if is_wav else format_by_ending(name) or FORMATS["cf32"]
    else:
        sample_format = named_format(format)
    metadata = sigmf.new_metadata(sample_format, rate_hz, frequency_hz)
    metadata["global"]["core:recorder"] = sigmf.generator()
    if link is not None:
        offset_hz = checks.real("offset_hz", offset_hz)
        sigmf.store_link(metadata, checks.instance("link", link, Link), offset_hz)
    writer = RecordingWriter(sample_format, metadata)
    if pair := sigmf.pair_names(name):
        return _pair(*pair, writer)
    if name.lower().endswith(sigmf.ARCHIVE):
        return _archive(name, writer)
    return _wav(name, writer, rate_hz) if is_wav else _raw(name, writer)
