"""SigMF metadata that marks each packet in a recording."""

import bisect
import copy
import os
import time
from dataclasses import replace

from ..core import files
from ..core.outputs import output_file, set_aside
from ..link.description import Link
from ..link.modem import Packet
from . import sigmf
from .raw import SampleFormat, named_format
from .reading import Recording

# This many fit the largest metadata that is read.
MAX_PACKETS = 150_000

# The fields of "global" that say where the samples are, and those that a packet's mark gets.
_POINTERS = ("core:dataset", "core:trailing_bytes", "core:metadata_only", "otfs:recording")
_MARK_FIELDS = {"core:sample_start", "core:sample_count", "core:generator"}
_MARK_FIELDS |= {"core:freq_lower_edge", "core:freq_upper_edge"}
_MARK_FIELDS |= {"otfs:seq", "otfs:bytes", "otfs:snr_db", "otfs:cfo_hz"}


def _is_own_metadata(recording: Recording, path: str) -> bool:
    own = recording.metadata_path
    return own is not None and os.path.realpath(own) == os.path.realpath(path)


def _name_of(recording: Recording) -> str:
    name = sigmf.name_as_text(os.path.basename(recording.data_path))
    return f"{name}:{recording._variable}" if recording._variable else name


def _stored(path: str) -> sigmf.Metadata:
    """What an earlier run, or the user, has left at `path`."""
    with open(path, "rb") as file:
        try:
            return sigmf.parse_sections(file.read(sigmf.MAX_BYTES + 1))
        except ValueError as error:
            raise ValueError(
                f"{path} is broken, or of another recording ({error}): "
                "mend it, or give --annotate another name"
            ) from None


def _refuse_to_orphan(path: str) -> None:
    """Only its name ties a pair's metadata to the samples."""
    pair = sigmf.pair_names(path)
    if pair and os.path.exists(pair[1]):
        raise ValueError(f"{path} is the metadata of {pair[1]}: give --annotate another name")


def default_path(recording: Recording) -> str:
    """The recording's own metadata, or a file beside it that describes no other recording."""
    if recording.metadata_path:
        return recording.metadata_path
    if recording.length is None:
        raise ValueError("a pipe has no place for annotations: give --annotate a file's name")
    path = os.path.splitext(recording.data_path)[0] + sigmf.META
    if os.path.exists(path) and sigmf.subject(_stored(path)) != _name_of(recording):
        raise ValueError(f"{path} describes another recording: give --annotate a file's name")
    return path


def reserve(recording: Recording, path: str) -> None:
    if _is_own_metadata(recording, path):
        files.release_input(path)
    files.reserve("--annotate", path)


def _sigmf_format(recording: Recording) -> SampleFormat:
    """SigMF has no type of 24 bits."""
    stored = recording.sample_format
    return replace(named_format("ci32"), is_real=stored.is_real) if stored.bits == 24 else stored


def _describing(recording: Recording, path: str) -> sigmf.Metadata:
    """The recording's metadata as a file at `path` must hold it to find the samples."""
    described = _sigmf_format(recording)
    metadata = copy.deepcopy(recording.metadata) or sigmf.new_metadata(
        described, None, recording.frequency_hz
    )
    fields = metadata["global"]
    fields.setdefault("core:version", "1.2.0")
    if recording._channels > 1:
        fields["core:num_channels"] = recording._channels
    if _is_own_metadata(recording, path):
        return metadata
    fields.pop("core:dataset", None)
    place, data = os.path.abspath(path), os.path.abspath(recording.data_path)
    inner = recording._dataset if described == recording.sample_format else None
    if inner is None or recording.length is None or os.path.dirname(place) != os.path.dirname(data):
        # SigMF cannot point to a pipe, to such samples, into an array or into another folder.
        fields |= {"core:metadata_only": True, "otfs:recording": _name_of(recording)}
        sigmf.declare_extension(metadata)
        return metadata
    fields["core:dataset"] = _name_of(recording)
    if inner.start:
        fields.pop("core:sha512", None)
        start = {"core:sample_start": sigmf.count_of(fields, "core:offset")}
        metadata["captures"] = metadata["captures"] or [start]
        first = metadata["captures"][0]
        first["core:header_bytes"] = inner.start + sigmf.count_of(first, "core:header_bytes")
    if trailer := os.path.getsize(data) - (inner.stop or 0):
        fields["core:trailing_bytes"] = trailer + sigmf.count_of(fields, "core:trailing_bytes")
    return metadata


def _margins(metadata: sigmf.Metadata) -> list[object]:
    """The bytes of the dataset that are said to be no samples."""
    headers = (capture.get("core:header_bytes") for capture in metadata["captures"])
    return list(filter(None, [*headers, metadata["global"].get("core:trailing_bytes")]))


def _merged(stored: sigmf.Metadata, fresh: sigmf.Metadata) -> sigmf.Metadata:
    """All that is stored, and all that the recording itself has gained, with today's pointers."""
    kept = {key: value for key, value in stored["global"].items() if key not in _POINTERS}
    captures = {sigmf.count_of(one, "core:sample_start"): one for one in fresh["captures"]}
    for capture in stored["captures"]:
        start = sigmf.count_of(capture, "core:sample_start")
        notes = {key: value for key, value in capture.items() if key != "core:header_bytes"}
        captures[start] = captures.get(start, {}) | notes
    known = set(map(repr, stored["annotations"]))
    gained = [
        one for one in fresh["annotations"] if "otfs:seq" not in one and repr(one) not in known
    ]
    return (fresh | stored) | {
        "global": fresh["global"] | kept,
        "captures": [captures[start] for start in sorted(captures)],
        "annotations": stored["annotations"] + gained,
    }


def _users_part(mark: sigmf.Metadata) -> sigmf.Metadata:
    """What the user has added to a packet's mark, or changed in its label."""
    usual = ("core:label", f"OTFS {mark['otfs:seq']}")
    return {k: value for k, value in mark.items() if k not in _MARK_FIELDS and (k, value) != usual}


class Annotations:
    """Keeps what the metadata holds, but for the packets of an earlier run.

    If one of those is not found again and so loses its mark, the older file is kept.
    """

    def __init__(
        self, recording: Recording, path: str, link: Link, rate_hz: float, offset_hz: float
    ) -> None:
        self.left_out = 0
        self._path = path
        self._metadata = _describing(recording, path)
        datatype = _sigmf_format(recording).datatype
        self._sampling = {"core:datatype": datatype, "core:sample_rate": rate_hz}
        self._keeps_older = self._has_saved = False
        if os.path.isfile(path) and not _is_own_metadata(recording, path):
            self._take_over(recording)
        self._tuning = link, offset_hz
        self._first = sigmf.count_of(self._metadata["global"], "core:offset")
        self._recording = recording
        self._frame_samples = link.burst_samples * rate_hz / link.sample_rate_hz
        self._marks: list[sigmf.Metadata] = []
        self._saved = 0
        self._next_save = 0.0
        self._has_warned = False
        self._band = {}
        tunings = {repr(capture.get("core:frequency")) for capture in self._metadata["captures"]}
        if len(tunings) <= 1:
            centre = (recording.frequency_hz or 0) + offset_hz
            self._band = {
                "core:freq_lower_edge": centre - link.bandwidth_hz / 2,
                "core:freq_upper_edge": centre + link.bandwidth_hz / 2,
            }

    def _take_over(self, recording: Recording) -> None:
        """Builds on the file that is there. If that would lose anything, it is also kept."""
        self._keeps_older = True
        try:
            stored = _stored(self._path)
        except ValueError:
            return
        if sigmf.subject(stored) == _name_of(recording):
            is_lossless = _margins(stored) == _margins(self._metadata)
            # Each pipe is another recording.
            self._keeps_older = recording.length is None or not is_lossless
        elif sigmf.subject(stored):
            return
        elif "core:metadata_only" not in stored["global"]:
            _refuse_to_orphan(self._path)
            return
        self._metadata = _merged(stored, self._metadata)

    def add(self, packet: Packet) -> None:
        if len(self._marks) == MAX_PACKETS:
            self.left_out += 1
            return
        count = round(packet.frames * self._frame_samples)
        if (length := self._recording.length) is not None:
            count = max(0, min(count, length - packet.sample))
        self._marks.append(
            {
                "core:sample_start": self._first + packet.sample,
                "core:sample_count": count,
                **self._band,
                "core:label": f"OTFS {packet.seq}",
                "core:generator": sigmf.generator(),
                "otfs:seq": packet.seq,
                "otfs:bytes": len(packet.payload),
                "otfs:snr_db": round(packet.snr_db, 2),
                "otfs:cfo_hz": round(packet.cfo_hz, 1),
            }
        )

    def _annotations(self, interrupted: bool) -> list[sigmf.Metadata]:
        lacks_end = interrupted or bool(self._recording.length and self._recording.missing)
        marks = self._marks.copy()
        starts = [mark["core:sample_start"] for mark in marks]
        others = []
        for one in self._metadata["annotations"]:
            start = sigmf.count_of(one, "core:sample_start")
            if "otfs:seq" not in one or not marks:
                others.append(one)
                continue
            near = bisect.bisect_left(starts, start - self._frame_samples / 2)
            is_found_again = (
                near < len(marks)
                and starts[near] < start + self._frame_samples / 2
                and marks[near]["otfs:seq"] == one["otfs:seq"]
            )
            if is_found_again:
                marks[near] = marks[near] | _users_part(one)
            elif (lacks_end and start > starts[-1]) or _users_part(one):
                others.append(one)
            else:
                self._keeps_older = True
        return others + marks

    def serialize(self, interrupted: bool = False) -> bytes:
        """If the run was interrupted or the file is cut, the marks behind its last packet stay."""
        # Settings that found nothing are probably wrong, and must not replace the stored ones.
        if self._marks:
            self._metadata["global"] |= self._sampling
            sigmf.store_link(self._metadata, *self._tuning)
        return sigmf.serialize(self._metadata | {"annotations": self._annotations(interrupted)})

    def save(self, interrupted: bool = False) -> None:
        text = self.serialize(interrupted)
        with output_file(self._path) as file:
            file.write(text)
            file.flush()
            if self._keeps_older and not self._has_saved:
                set_aside([self._path])
        self._has_saved = True

    def save_new_marks(self, at_once: bool = False) -> None:
        """For a pipe, whose run may be killed: every second, in at most a twentieth of the time.

        A failure is only mentioned, because the packets matter more than their marks.
        """
        started, count = time.monotonic(), len(self._marks)
        if count == self._saved or (started < self._next_save and not at_once):
            return
        try:
            self.save()
            self._saved = count
        except (OSError, ValueError) as error:
            if not self._has_warned:
                cause = getattr(error, "strerror", None) or error
                files.say(f"{self._path} cannot be saved for now, which stops no packet: {cause}")
            self._has_warned = True
        self._next_save = time.monotonic() + max(1, 20 * (time.monotonic() - started))
