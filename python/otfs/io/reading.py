"""Opens a recording of any kind, and reads it in pieces."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ..core import checks
from ..core.checks import ComplexArray
from ..link.description import Link
from . import archive, sigmf, wav
from .input_file import InputFile
from .raw import FORMATS, RecordingError, SampleFormat, Span, format_by_ending, named_format

_PACKED_ENDINGS = (".gz", ".xz", ".bz2", ".zst", ".zip")


@contextmanager
def _blamed_on(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise RecordingError(f"{place}: {error}") from None


class Recording:
    """An open recording, from `open_recording`. Close it, or use it in a `with`.

    Attributes:
        sample_rate_hz, frequency_hz: As stored, or None. The frequency is the first capture's.
        offset_hz: Where the stored link lies, relative to the recording's centre.
        length: In samples, or None for a pipe.
        metadata: SigMF's, or None for another kind of file.
    """

    def __init__(self, path: str, format: str | None, channel: int | None) -> None:
        self.sample_rate_hz: float | None = None
        self.frequency_hz: float | None = None
        self.offset_hz = 0.0
        self.metadata: sigmf.Metadata | None = None
        self.data_path = path
        self.metadata_path: str | None = None
        self._spans: list[Span] = []
        self._channels = 1
        is_wav = str(format).lower() == "wav"
        forced = None if format is None or is_wav else named_format(format)
        with ExitStack() as on_failure:
            self._open_files(path, forced)
            on_failure.callback(self.close)
            with _blamed_on(self.metadata_path or path):
                self._read_layout(forced, is_wav)
            if channel is None and self._channels > 1:
                raise RecordingError(
                    f"{path}: core:num_channels is {self._channels}: choose one with --channel"
                )
            self._channel = checks.whole("the channel", channel or 0, 0, self._channels - 1)
            on_failure.pop_all()
        self._step = self.sample_format.sample_bytes * self._channels
        as_in_memory = SampleFormat(np.dtype(np.float32).str)
        self._needs_no_decoding = self._channels == 1 and self.sample_format == as_in_memory
        self.length: int | None = None
        if (size := self._file.size) is not None:
            self._spans = [
                Span(span.start, size if span.stop is None else min(span.stop, size))
                for span in self._spans
            ]
            self.length = sum(((one.stop or 0) - one.start) // self._step for one in self._spans)
        self._unread = self._spans[::-1]

    def _open_files(self, path: str, forced: SampleFormat | None) -> None:
        if path.lower().endswith(_PACKED_ENDINGS):
            raise RecordingError(f"{path} is compressed: unpack it first")
        if path != "-" and not os.path.exists(path) and os.path.exists(path + sigmf.META):
            path += sigmf.META
        pair = sigmf.pair_names(path)
        # With a format, a dataset that has lost its metadata is a raw file.
        if pair and not (forced and path == pair[1] and not os.path.exists(pair[0])):
            os.stat(path)
            self.metadata_path, self.data_path = pair
            with open(self.metadata_path, "rb") as file, _blamed_on(self.metadata_path):
                self.metadata = sigmf.parse(file.read(sigmf.MAX_BYTES + 1))
                if named := sigmf.dataset_name(self.metadata):
                    self.data_path = os.path.join(os.path.dirname(path) or ".", named)
        self._file = InputFile(self.data_path)

    def _read_layout(self, forced: SampleFormat | None, is_wav: bool) -> None:
        file, name = self._file, self.data_path.lower()
        start = os.pread(file.raw.fileno(), 262, 0) if file.size else b""
        self._dataset = Span(0, file.size)
        if self.metadata is None and (name.endswith(sigmf.ARCHIVE) or start[257:] == b"ustar"):
            self.metadata, self._dataset = archive.read(file)
        if self.metadata is not None:
            self._follow_metadata(self.metadata, forced)
        elif is_wav or wav.is_wav(start) or (name.endswith(".wav") and not forced):
            stored, rate, span = wav.read_header(file)
            self.sample_format, self._spans = forced or stored, [span]
            self.sample_rate_hz = rate or None
        else:
            self.sample_format = forced or format_by_ending(name) or FORMATS["cf32"]
            self._spans = [Span()]

    def _follow_metadata(self, metadata: sigmf.Metadata, forced: SampleFormat | None) -> None:
        if self._dataset.stop is None:
            raise ValueError(f"{self.data_path} is no regular file: give its samples as raw input")
        fields = metadata["global"]
        self.sample_format = forced or SampleFormat.from_datatype(fields["core:datatype"])
        self.sample_rate_hz = sigmf.number_of(fields, "core:sample_rate", 1e-3)
        self.offset_hz = sigmf.number_of(fields, "otfs:offset_hz", -1e13) or 0.0
        for capture in metadata["captures"][:1]:
            self.frequency_hz = sigmf.number_of(capture, "core:frequency", -1e13)
        self._channels = checks.whole(
            "core:num_channels", fields.get("core:num_channels", 1), 1, 256
        )
        step = self.sample_format.sample_bytes * self._channels
        self._spans = sigmf.sample_spans(metadata, self._dataset, step)

    @property
    def datatype(self) -> str:
        """The samples' type as SigMF names it, such as "ci16_le"."""
        return self.sample_format.datatype

    @property
    def link(self) -> Link | None:
        """The link that the metadata holds, if any."""
        with _blamed_on(f"{self.metadata_path or self.data_path}: otfs:link"):
            return None if self.metadata is None else sigmf.stored_link(self.metadata)

    def read_into(self, out: ComplexArray) -> int:
        """Fills the start of `out`, and returns how many samples that was: 0 at the end."""
        if not (isinstance(out, np.ndarray) and out.ndim == 1 and out.dtype.kind == "c"):
            raise ValueError(f"out is {checks.shown(out)}: give a one-dimensional complex array")
        while self._unread and out.size:
            span = self._unread.pop()
            wanted = out.size * self._step
            if span.stop is not None:
                wanted = min(wanted, span.stop - span.start)
            if self._file.size is not None:
                self._file.raw.seek(span.start)
                if self._needs_no_decoding and out.dtype == np.complex64 and out.flags.c_contiguous:
                    size = self._file.read_into(out.view(np.uint8).data[:wanted])
                    if count := size // self._step:
                        self._unread.append(Span(span.start + count * self._step, span.stop))
                        return count
                    continue
            data = self._file.read(wanted, self._step)
            if count := len(data) // self._step:
                self._unread.append(Span(span.start + len(data), span.stop))
                if self._channels > 1:
                    rows = np.frombuffer(data, np.uint8, count * self._step)
                    data = rows.reshape(count, self._channels, -1)[:, self._channel].tobytes()
                self.sample_format.decode(data, out[:count])
                return count
        return 0

    def read(self, count: int | None = None) -> ComplexArray:
        """The next `count` samples, and fewer only at the end. By default, all that are left."""
        if count is None:
            return np.concatenate([np.empty(0, np.complex64), *self.pieces()])
        count = checks.whole("count", count, 0, 2**63 - 1)
        out = np.empty(count if self.length is None else min(count, self.length), np.complex64)
        filled = 0
        while more := self.read_into(out[filled:]):
            filled += more
        return out[:filled]

    def pieces(self, size: int = 1 << 18) -> Iterator[ComplexArray]:
        """The rest of the recording, `size` samples at a time."""
        size = checks.whole("size", size, 1)
        while (piece := self.read(size)).size:
            yield piece

    def end(self) -> None:
        """From any thread: ends the recording here, also for a read that waits on a pipe."""
        self._file.end()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_recording(
    path: str | os.PathLike[str], format: str | None = None, *, channel: int | None = None
) -> Recording:
    """Opens a SigMF pair or archive, a WAV file or raw samples. "-" is standard input.

    Args:
        format: cf32, ci16, ci8, cu8 or a complex type of SigMF, in place of what the file or its
            ending says. "wav" reads a WAV header from a pipe.
        channel: Which of a SigMF recording's several channels to read, from 0.

    Raises:
        RecordingError: The header or the metadata is broken.
    """
    return Recording(os.fspath(path), format, channel)
