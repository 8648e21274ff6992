"""Opens a recording of any kind, and reads it in pieces."""

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..core import checks, files
from ..core.checks import ComplexArray
from ..core.tables import counted
from ..link.description import Link
from ..link.passband import band_hz
from . import archive, matlab, names, npy, sdriq, sigmf, wav
from .arrays import MAX_CHANNELS, Array, ArraySamples
from .input_file import InputFile
from .layout import InterleavedSamples, Layout, Samples
from .raw import (
    FORMATS,
    KINDS,
    MAT_VARIABLE,
    PACKED_ENDINGS,
    RecordingError,
    SampleFormat,
    Span,
    format_by_ending,
    named_format,
)
from .sound import StrongestChannel


@contextmanager
def _blamed_on(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise RecordingError(f"{place}: {error}") from None


def _kind_of(start: bytes, name: str) -> str | None:
    """By the contents, since a file may have any name."""
    found = {
        "wav": wav.is_wav(start),
        "npy": npy.is_npy(start),
        "mat": matlab.is_mat(start),
        "sdriq": sdriq.is_sdriq(start, name.endswith(".sdriq")),
    }
    return next((kind for kind, is_it in found.items() if is_it), None)


def _chosen_channels(channel: int | Sequence[int] | None, channels: int) -> tuple[int, ...]:
    given = channel if isinstance(channel, list | tuple | range) else [channel or 0]
    checks.antenna_count("the number of channels to read", len(given))
    chosen = tuple(checks.whole("the channel", one, 0, channels - 1) for one in given)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"the channels are {checks.shown(chosen)}: name each only once")
    return chosen


class Recording:
    """An open recording, from `open_recording`. Close it, or use it in a `with`.

    Attributes:
        sample_rate_hz, frequency_hz: As stored or as in the file's name, or None. The frequency is
            the first capture's.
        tunings: The first sample and the frequency of each stretch between two retunings.
        offset_hz: Where the stored link lies, relative to the recording's centre.
        channels: Those that are read, by their index in the file.
        length: In samples, or None for a pipe.
        metadata: SigMF's, or None for another kind of file.
    """

    def __init__(
        self,
        path: str,
        format: str | None,
        channel: int | Sequence[int] | None,
        link: Link | None = None,
    ) -> None:
        self._sound_link = link if link and link.carrier_hz else None
        self.sample_rate_hz: float | None = None
        self.frequency_hz: float | None = None
        self.tunings: list[tuple[int, float]] = []
        self.offset_hz = 0.0
        self.metadata: sigmf.Metadata | None = None
        self.data_path = path
        self.metadata_path: str | None = None
        self._variable: str | None = None
        self._channels = 1
        self._notes: list[str] = []
        self._is_raw = False
        kind = str(format).lower() if str(format).lower() in KINDS else None
        forced = None if format is None or kind else named_format(format)
        with ExitStack() as on_failure:
            self._open_files(path, forced)
            on_failure.callback(self.close)
            with _blamed_on(self.metadata_path or path):
                contents = self._contents(forced, kind)
                self.sample_format = contents.sample_format
            if channel is None and (layers := self._layers_of(link)) > 1:
                channel = range(layers if self._is_raw else min(layers, self._channels))
            self._has_channel_axis = isinstance(channel, list | tuple | range)
            if self._is_raw and isinstance(channel, list | tuple | range):
                self._channels = len(channel)
            chooses = channel is None and self._channels > 1
            if chooses and not self.sample_format.is_real:
                what = "core:num_channels" if self.metadata else "the number of channels"
                raise RecordingError(
                    f"{path}: {what} is {self._channels}: choose one with --channel, "
                    "or combine antennas with a list such as --channel 0,1"
                )
            self.channels = _chosen_channels(channel, self._channels)
            self._samples: Samples
            if chooses and self._sound_link and isinstance(contents, Layout):
                band = band_hz(self._sound_link)
                self._samples = StrongestChannel(self._file, contents, self._channels, band)
            elif isinstance(contents, Layout):
                self._samples = InterleavedSamples(
                    self._file, contents, self.channels, self._channels
                )
            else:
                with _blamed_on(path):
                    self._samples = ArraySamples(self._file, contents, self.channels)
            on_failure.pop_all()
        self.length = self._samples.length
        stated = names.stated_in(self.data_path)
        if self.sample_format.is_real and self._sound_link:
            self.offset_hz, self.frequency_hz = self._sound_link.carrier_hz or 0.0, 0.0
        self._rate_is_from_name = bool(stated.rate_hz and not self.sample_rate_hz)
        self.sample_rate_hz = self.sample_rate_hz or stated.rate_hz
        self._frequency_is_from_name = bool(stated.frequency_hz and self.frequency_hz is None)
        if self.frequency_hz is None:
            self.frequency_hz = stated.frequency_hz
        if not self.tunings and self.frequency_hz is not None:
            self.tunings = [(0, self.frequency_hz)]

    def _layers_of(self, link: Link | None) -> int:
        """Of the link that is given, or else of the stored one, which need not open."""
        with suppress(RecordingError):
            link = link or (self.link if self._channels > 1 else None)
        return link.layers if link else 1

    def _open_files(self, path: str, forced: SampleFormat | None) -> None:
        if path.lower().endswith(PACKED_ENDINGS):
            raise RecordingError(f"{path} is compressed: unpack it first")
        if path.lower().endswith(".npz"):
            raise RecordingError(f"{path} is an archive of arrays: save one with numpy.save")
        if path != "-" and not os.path.exists(path):
            if os.path.exists(path + sigmf.META):
                path += sigmf.META
            elif found := MAT_VARIABLE.fullmatch(path):
                self.data_path, self._variable = found.groups()
        pair = sigmf.pair_names(path)
        # With a format, a dataset that has lost its metadata is a raw file.
        if pair and not (forced and path == pair[1] and not os.path.exists(pair[0])):
            os.stat(path)
            self.metadata_path, self.data_path = pair
            files.note_input(self.metadata_path)
            with open(self.metadata_path, "rb") as file, _blamed_on(self.metadata_path):
                self.metadata = sigmf.parse(file.read(sigmf.MAX_BYTES + 1))
                if named := sigmf.dataset_name(self.metadata):
                    self.data_path = os.path.join(os.path.dirname(path) or ".", named)
        self._file = InputFile(self.data_path)

    def _contents(self, forced: SampleFormat | None, kind: str | None) -> Layout | Array:
        file, name = self._file, self.data_path.lower()
        start = os.pread(file.raw.fileno(), 262, 0) if file.size else b""
        # The bytes to which SigMF metadata can point, if there are such.
        self._dataset: Span | None = Span(0, file.size)
        if self.metadata is None and (name.endswith(sigmf.ARCHIVE) or start[257:] == b"ustar"):
            self.metadata, self._dataset = archive.read(file)
        if self.metadata is not None:
            return self._follow_metadata(self.metadata, self._dataset, forced)
        kind = kind or _kind_of(start, name)
        ending = os.path.splitext(name)[1][1:]
        if not (kind or forced) and ending in KINDS and (ending == "wav" or file.size is None):
            kind = ending
        if kind in ("npy", "mat"):
            return self._array(kind)
        if kind == "wav":
            layout = wav.read_layout(file, is_sound=self._sound_link is not None)
            self._channels = layout.channels
        elif kind:
            layout = sdriq.read_layout(file)
        else:
            self._is_raw = True
            layout = Layout(format_by_ending(name) or FORMATS["cf32"], [Span()])
            if ending in KINDS and not forced:
                layout.notes.append(f"is no .{ending} file, so it is read as raw cf32")
        if forced:
            layout.sample_format = replace(forced, is_real=layout.sample_format.is_real)
        self.sample_rate_hz, self.frequency_hz = layout.rate_hz or None, layout.frequency_hz or None
        self._notes = layout.notes
        first, stop = layout.spans[0].start, layout.spans[0].stop
        self._dataset = Span(first, file.size if stop is None else min(stop, file.size or 0))
        return layout

    def _array(self, kind: str) -> Array:
        if self._file.size is None:
            raise ValueError(f"a .{kind} file cannot be read from a pipe: save it first")
        if kind == "npy":
            array = npy.read(self._file)
        else:
            array, self.sample_rate_hz, self.frequency_hz = matlab.read(
                self._file, self._variable, self._notes.append
            )
        self._channels, self._dataset = array.channels, None
        return array

    def _follow_metadata(
        self, metadata: sigmf.Metadata, dataset: Span, forced: SampleFormat | None
    ) -> Layout:
        if dataset.stop is None:
            raise ValueError(f"{self.data_path} is no regular file: give its samples as raw input")
        fields = metadata["global"]
        entries = fields.get("otfs:link")
        if not self._sound_link and isinstance(entries, dict) and entries.get("carrier_hz"):
            self._sound_link = sigmf.stored_link(metadata)
        may_be_real = self._sound_link is not None
        stored = forced or SampleFormat.from_datatype(fields["core:datatype"], may_be_real)
        self.sample_rate_hz = sigmf.number_of(fields, "core:sample_rate", 1e-3)
        self.offset_hz = sigmf.number_of(fields, "otfs:offset_hz", -1e13) or 0.0
        for capture in metadata["captures"][:1]:
            self.frequency_hz = sigmf.number_of(capture, "core:frequency", -1e13)
        self.tunings = sigmf.tunings(metadata)
        self._channels = checks.whole(
            "core:num_channels", fields.get("core:num_channels", 1), 1, MAX_CHANNELS
        )
        step = stored.sample_bytes * self._channels
        return Layout(stored, sigmf.sample_spans(metadata, dataset, step), self.sample_rate_hz)

    @property
    def datatype(self) -> str:
        """The samples' type as SigMF names it, such as "ci16_le"."""
        return self.sample_format.datatype

    @property
    def link(self) -> Link | None:
        """The link that the metadata holds, if any."""
        with _blamed_on(f"{self.metadata_path or self.data_path}: otfs:link"):
            return None if self.metadata is None else sigmf.stored_link(self.metadata)

    @property
    def missing(self) -> int:
        """How many more samples the header or the metadata describes than the file has.

        For a pipe or an array, that shows only when all have been read.
        """
        described = sigmf.described_samples(self.metadata) if self.metadata else 0
        return max(self._samples.missing, described - (self.length or 0))

    @property
    def _is_cut(self) -> bool:
        samples = self._samples
        is_ragged = isinstance(samples, InterleavedSamples) and samples.ends_within_sample
        return is_ragged or self.missing > 0

    def notes(self) -> list[str]:
        """What is amiss with the recording, in sentences. Ask when it has been read."""
        notes = list(self._notes)
        if self.missing:
            source = "metadata" if self.metadata else "header"
            notes.append(f"is cut short: its {source} has {counted(self.missing, 'sample')} more")
        elif self._is_cut:
            notes.append("ends within a sample: it is cut short, or has another format")
        # Looking earlier would wait for a silent pipe.
        if self._is_raw and self.length is None and (kind := _kind_of(self._file.start, "")):
            remedy = "save it first" if kind in ("npy", "mat") else f"add --format {kind}"
            notes.append(f"begins as a .{kind} file does, but was read as raw: {remedy}")
        name = "standard input" if self.data_path == "-" else self.data_path
        return [f"{name} {note}" for note in notes]

    def _between(self, first: int, end: int) -> "Recording":
        """These samples of a SigMF recording. It shares the file, so it is not to be closed."""
        assert isinstance(self._samples, InterleavedSamples)
        part = copy.copy(self)
        part._samples = self._samples.between(first, end)
        part.length = part._samples.length
        return part

    def _shape(self, count: int) -> tuple[int, ...]:
        return (len(self.channels), count) if self._has_channel_axis else (count,)

    def read_into(self, out: ComplexArray) -> int:
        """Fills the start of `out`, and returns how many samples that was: 0 at the end.

        If the recording was opened with a list of channels, `out` has a row for each.
        """
        rows = self._shape(0)[:-1]
        is_array = isinstance(out, np.ndarray) and out.ndim > 0 and out.dtype.kind == "c"
        if not (is_array and out.shape[:-1] == rows):
            wanted = f"complex array of {rows[0]} rows" if rows else "one-dimensional complex array"
            raise ValueError(f"out is {checks.shown(out)}: give a {wanted}")
        return self._samples.read_into([*out] if rows else [out])

    def read(self, count: int | None = None) -> ComplexArray:
        """The next `count` samples, and fewer only at the end. By default, all that are left.

        With a list of channels, the result is (channels, samples).
        """
        if count is None:
            return np.concatenate([np.empty(self._shape(0), np.complex64), *self.pieces()], -1)
        count = checks.whole("count", count, 0, 2**63 - 1)
        count = count if self.length is None else min(count, self.length)
        out = np.empty(self._shape(count), np.complex64)
        filled = 0
        while more := self.read_into(out[..., filled:]):
            filled += more
        return out[..., :filled]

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
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    channel: int | Sequence[int] | None = None,
    link: Link | None = None,
) -> Recording:
    """Opens a SigMF pair or archive, a WAV, .sdriq, .npy or .mat file, or raw samples.

    "-" is standard input, and "echo.mat:rx" is the variable rx of that file.

    Args:
        format: cf32, ci16, ci8, cu8 or a complex type of SigMF, in place of what the file or its
            ending says. "wav" and "sdriq" read such a header from a pipe.
        channel: Which of a recording's several channels to read, from 0. A list reads up to four
            together. A raw file is then taken to interleave as many as the list has. For a link of
            several layers, given or stored, the default is a channel for each.
        link: If it has a carrier, a WAV file is read as sound, by default from the channel that is
            strongest in its band. The samples then hold the link at the recording's `offset_hz`.

    Raises:
        RecordingError: The header or the metadata is broken.
    """
    if link is not None:
        checks.instance("link", link, Link)
    return Recording(os.fspath(path), format, channel, link)
