"""Writes a recording of any kind."""

import fcntl
import functools
import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from typing import BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, files
from ..core.outputs import NamedFile, OutputFiles, blamed_on, output_file
from ..link.description import Link
from . import archive, matlab, npy, sdriq, sigmf, wav
from .raw import (
    FORMATS,
    KINDS,
    MAT_VARIABLE,
    PACKED_ENDINGS,
    SampleFormat,
    format_by_ending,
    named_format,
)

_MOVED_BYTES = 1 << 22
# Whole samples of every format, and whole blocks of an archive.
_SALVAGED_UNIT = 512


class _Body:
    """Samples between a header and a trailer, which are functions of the samples' size in bytes.

    A live file is made whole after every write, since the next may never come.
    """

    def __init__(
        self,
        outputs: OutputFiles,
        file: BinaryIO,
        header: Callable[[int | None], bytes] = lambda _: b"",
        trailer: Callable[[int], bytes] = lambda _: b"",
        *,
        rewinds: bool = False,
        on_start: Callable[[], object] = lambda: None,
    ) -> None:
        self.size = 0
        self._outputs, self._file = outputs, file
        self._header, self._trailer = header, trailer
        self._rewinds, self._on_start = rewinds, on_start
        self._start: int | None = None

    def _begin(self) -> int:
        if self._start is None:
            self._outputs.begin()
            self._on_start()
            self._start = self._file.write(self._header(None))
        return self._start

    def append(self, data: bytes) -> None:
        start, before = self._begin(), self.size
        try:
            self._file.write(data)
            self.size += len(data)
            # A WAV header grows here, and all before must make way for it.
            if self._outputs.live or before <= wav.MAX_RIFF_BYTES < self.size:
                self.seal()
        except OSError:
            if self._outputs.live and self._rewinds:
                with suppress(OSError):
                    self._salvage(start, before)
            raise

    def _salvage(self, start: int, sealed: int) -> None:
        """Seals what a full disk has taken, in the room that the file has and past its buffer."""
        descriptor = self._file.fileno()
        room = os.fstat(descriptor).st_size - start - len(self._trailer(0))
        size = max(sealed, room - room % _SALVAGED_UNIT)
        os.pwrite(descriptor, self._trailer(size), start + size)
        os.pwrite(descriptor, self._header(size), 0)

    def seal(self) -> None:
        start = self._begin()
        if self._rewinds:
            header = self._header(self.size)
            if len(header) > start:
                self._move_samples(start, len(header))
                start = self._start = len(header)
            self._file.seek(start + self.size)
            self._file.write(self._trailer(self.size))
            self._file.seek(0)
            self._file.write(header)
            self._file.seek(start + self.size)
        self._file.flush()

    def _move_samples(self, old: int, new: int) -> None:
        for first in reversed(range(0, self.size, _MOVED_BYTES)):
            self._file.seek(old + first)
            piece = self._file.read(min(_MOVED_BYTES, self.size - first))
            self._file.seek(new + first)
            self._file.write(piece)


class RecordingWriter:
    """Takes the samples for `create_recording`.

    Attributes:
        length: The samples written so far.
        metadata: What a SigMF recording will hold. It may be added to until the end.
    """

    def __init__(
        self, sample_format: SampleFormat, metadata: sigmf.Metadata, channels: int = 1
    ) -> None:
        self._channels = channels
        self.length = 0
        self.metadata = metadata
        self._format = sample_format
        self._max_bytes: int | None = None
        self._body: _Body

    def write(self, samples: ArrayLike) -> None:
        """Appends samples. Integer formats hold I and Q from -1 to 1, and clip the rest.

        A recording of several channels takes (channels, samples).
        """
        stream = checks.antenna_streams("samples", samples)
        if len(np.atleast_2d(stream)) != self._channels:
            wanted = "a one-dimensional stream" if self._channels == 1 else f"{self._channels} rows"
            raise ValueError(f"samples has shape {stream.shape}: give {wanted}")
        if not self._format.is_float:
            checks.complex_array("samples", stream, finite=True)
        size = (self.length + stream.size) * self._format.sample_bytes
        if self._max_bytes and size > self._max_bytes:
            raise ValueError(
                f"the samples take {size} bytes, and this kind of file holds {self._max_bytes}: "
                "use SigMF or .npy"
            )
        self._body.append(self._format.encode(stream.T.ravel()))
        self.length += stream.shape[-1]


def _rewinds(path: str, file: BinaryIO) -> bool:
    if path in files.STANDARD_OUTPUT or not file.seekable():
        return False
    # A descriptor from the shell may stand behind what its file holds already.
    return not (file.tell() or fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND)


@contextmanager
def _plain(
    outputs: OutputFiles,
    path: str,
    header: Callable[[int | None], bytes] = lambda _: b"",
    trailer: Callable[[int], bytes] = lambda _: b"",
    must_rewind: bool = False,
) -> Iterator[_Body]:
    file = outputs.open(path)
    if must_rewind and not _rewinds(path, file):
        raise ValueError(f"{path} is a pipe or a stream: write this kind of recording to a file")
    body = _Body(
        outputs, file, header, trailer, rewinds=bool(header(None)) and _rewinds(path, file)
    )
    yield body
    body.seal()


def _describes(metadata: BinaryIO, dataset: str) -> bool:
    """Whether this metadata is the dataset's, and so has no use once that is replaced."""
    with suppress(ValueError):
        subject = sigmf.subject(sigmf.parse(metadata.read(sigmf.MAX_BYTES + 1)))
        own = sigmf.name_as_text(os.path.basename(dataset))
        return os.path.exists(dataset) and subject in (None, own)
    return False


@contextmanager
def _pair(
    outputs: OutputFiles, paths: tuple[str, str], text: Callable[[], bytes]
) -> Iterator[_Body]:
    data = outputs.open(paths[1])
    meta = outputs.open(paths[0], lambda older, _: not _describes(older, paths[1]))

    def describe(now: bool) -> None:
        if now:
            meta.write(text())
            meta.flush()

    body = _Body(outputs, data, on_start=lambda: describe(outputs.live))
    yield body
    body.seal()
    describe(not outputs.live)


def _archive(
    outputs: OutputFiles, path: str, text: Callable[[], bytes]
) -> AbstractContextManager[_Body]:
    base = os.path.basename(path)[: -len(sigmf.ARCHIVE)]

    def described(now: bool) -> bytes:
        meta = text() if now else b""
        head = archive.member_header(base, sigmf.META, len(meta)) if now else b""
        return head + meta + archive.padding(len(meta))

    first = described(outputs.live)
    return _plain(
        outputs,
        path,
        lambda size: first + archive.member_header(base, sigmf.DATA, size or 0),
        lambda size: archive.padding(size) + described(not outputs.live) + archive.END,
        must_rewind=True,
    )


def _spool(path: str) -> BinaryIO:
    """A file without a name. Its errors name the output, or the folder if that lies elsewhere."""
    shown, folder = path, os.path.dirname(os.path.realpath(path))
    if files.is_stream(path):
        shown = folder = tempfile.gettempdir()
    with blamed_on(shown), tempfile.TemporaryFile(dir=folder) as file:
        return cast(BinaryIO, io.BufferedRandom(NamedFile(shown, os.dup(file.fileno()), "r+")))


@contextmanager
def _mat(outputs: OutputFiles, path: str, writer: matlab.Writer) -> Iterator[_Body]:
    if outputs.live and not files.is_stream(path):
        with _plain(outputs, path, writer.interleaved_header) as body:
            yield body
        with open(path, "rb") as interleaved, output_file(path) as file:
            writer.write_complex(interleaved, body.size, file)
        return
    file = outputs.open(path)
    with _spool(path) as spool:
        yield (body := _Body(outputs, spool, writer.interleaved_header))
        body.seal()
        writer.write_complex(spool, body.size, file)


def _kind_of(path: str, format: str | None) -> str | None:
    """The kind of file with a header that the format or the name asks for, if any."""
    asked = (str(format).lower(), path.lower().rpartition(".")[2] if "." in path else "")
    return next((kind for kind in asked if kind in KINDS), None)


def is_wav(path: str, format: str | None) -> bool:
    return _kind_of(path, format) == "wav" and not sigmf.is_named(path)


def _false_promise(path: str) -> str | None:
    """What the name promises in vain, and the remedy."""
    if path.lower().endswith(PACKED_ENDINGS):
        return "is not compressed: leave that ending out, and compress the file afterwards"
    if path.lower().endswith(".npz"):
        return "is no archive of arrays: end its name in .npy for NumPy"
    if MAT_VARIABLE.fullmatch(path):
        return "is no variable of a file: end its name in .mat, which gives the variable x"
    return None


def recording_in(
    outputs: OutputFiles,
    path: str,
    sample_rate_hz: float,
    format: str | None = None,
    frequency_hz: float | None = None,
    link: Link | None = None,
    offset_hz: float = 0.0,
    channels: int = 1,
) -> AbstractContextManager[RecordingWriter]:
    """`create_recording`, which enters `outputs`. If those are live, the metadata comes first."""
    rate_hz = checks.real("sample_rate_hz", sample_rate_hz, 1e-3, 1e12)
    if frequency_hz is not None:
        frequency_hz = checks.real("frequency_hz", frequency_hz, -1e12, 1e12)
    kind = _kind_of(path, format)
    if (channels := checks.antenna_count("channels", channels)) > 1 and kind:
        raise ValueError(
            f"{path} would be a .{kind} file, and there are {channels} channels: "
            f"end its name in {sigmf.META}"
        )
    if format is not None and str(format).lower() not in KINDS:
        stored = named_format(format)
    elif kind:
        stored = FORMATS[KINDS[kind]]
    else:
        stored = format_by_ending(path) or FORMATS["cf32"]
    is_sound = isinstance(link, Link) and link.carrier_hz == checks.real("offset_hz", offset_hz)
    if is_sound and (sigmf.is_named(path) or kind == "wav"):
        stored = replace(stored, is_real=True)
    metadata = sigmf.new_metadata(stored, rate_hz, frequency_hz)
    metadata["global"]["core:recorder"] = sigmf.generator()
    if link is not None:
        offset_hz = checks.real("offset_hz", offset_hz)
        sigmf.store_link(metadata, checks.instance("link", link, Link), offset_hz)
    if channels > 1:
        metadata["global"]["core:num_channels"] = channels
    writer = RecordingWriter(stored, metadata, channels)

    def text() -> bytes:
        return sigmf.serialize(writer.metadata)

    body: AbstractContextManager[_Body]
    if pair := sigmf.pair_names(path):
        body = _pair(outputs, pair, text)
    elif path.lower().endswith(sigmf.ARCHIVE):
        body = _archive(outputs, path, text)
    elif kind == "wav":
        # Moving the samples for a longer header is not safe in the only copy.
        grows = not (outputs.live or files.is_stream(path))
        body = _plain(outputs, path, functools.partial(wav.header, stored, rate_hz, rf64=grows))
    elif kind == "sdriq":
        header = sdriq.header(stored, rate_hz, frequency_hz)
        body = _plain(outputs, path, lambda _: header)
    elif kind == "npy":
        body = _plain(outputs, path, functools.partial(npy.header, stored), must_rewind=True)
    elif kind == "mat":
        writer._max_bytes = matlab.MAX_BYTES
        body = _mat(outputs, path, matlab.Writer(stored, rate_hz, frequency_hz))
    else:
        body = _plain(outputs, path)
    if promise := _false_promise(path):
        contents = f"a .{kind} file" if kind else f"raw {stored.datatype.removesuffix('_le')}"
        files.say(f"{path} is written as {contents}, and {promise}")
    return _entered(outputs, body, writer)


@contextmanager
def _entered(
    outputs: OutputFiles, body: AbstractContextManager[_Body], writer: RecordingWriter
) -> Iterator[RecordingWriter]:
    with outputs, body as writer._body:
        yield writer


def create_recording(
    path: str | os.PathLike[str],
    sample_rate_hz: float,
    format: str | None = None,
    *,
    frequency_hz: float | None = None,
    link: Link | None = None,
    offset_hz: float = 0.0,
    channels: int = 1,
) -> AbstractContextManager[RecordingWriter]:
    """For a `with`: gives a writer. An exception inside leaves an older recording as it was.

    The ending chooses the kind: .sigmf-meta or .sigmf-data, .sigmf, .wav, .sdriq, .npy, .mat, or
    else raw. "-" is standard output. Only SigMF stores the link and its offset, and only SigMF,
    .sdriq and .mat the frequency. If the offset is the link's own carrier, the samples are sound:
    WAV and SigMF then hold their real part, in one channel.

    Args:
        format: As for `open_recording`. By default it follows the ending, and else is cf32.
            For WAV and .sdriq the default is ci16.
        channels: Up to four, which SigMF and raw files interleave.
    """
    name = os.fspath(path)
    return recording_in(
        OutputFiles(), name, sample_rate_hz, format, frequency_hz, link, offset_hz, channels
    )
