"""SigMF metadata that marks each packet in a recording."""

import copy
import os

from ..link.description import Link
from ..link.modem import Packet
from . import sigmf
from .reading import Recording

# This many fit the largest metadata that is read.
MAX_PACKETS = 150_000


def default_path(recording: Recording) -> str:
    """The recording's own metadata, or a file beside it that describes no other recording."""
    if recording.metadata_path:
        return recording.metadata_path
    if recording.length is None:
        raise ValueError("a pipe has no place for annotations: give --annotate a file's name")
    path = os.path.splitext(recording.data_path)[0] + sigmf.META
    if os.path.exists(path):
        with open(path, "rb") as file:
            try:
                described = sigmf.dataset_name(sigmf.parse(file.read(sigmf.MAX_BYTES + 1)))
            except ValueError:
                described = None
        if described != os.path.basename(recording.data_path):
            raise ValueError(f"{path} describes another recording: give --annotate a file's name")
    return path


def _describing(recording: Recording, path: str) -> sigmf.Metadata:
    """The recording's metadata as a file at `path` must hold it to find the samples."""
    metadata = copy.deepcopy(recording.metadata) or sigmf.new_metadata(
        recording.sample_format, None
    )
    fields = metadata["global"]
    fields.setdefault("core:version", "1.2.0")
    place, data = os.path.abspath(path), os.path.abspath(recording.data_path)
    if recording.metadata_path and place == os.path.abspath(recording.metadata_path):
        return metadata
    fields.pop("core:dataset", None)
    if recording.length is None or os.path.dirname(place) != os.path.dirname(data):
        # SigMF cannot point to a pipe or into another folder.
        fields["core:metadata_only"] = True
        return metadata
    fields["core:dataset"] = sigmf.name_as_text(os.path.basename(data))
    inner = recording._dataset if recording.metadata else recording._spans[0]
    if inner.start:
        fields.pop("core:sha512", None)
        start = {"core:sample_start": sigmf.count_of(fields, "core:offset")}
        metadata["captures"] = metadata["captures"] or [start]
        first = metadata["captures"][0]
        first["core:header_bytes"] = inner.start + sigmf.count_of(first, "core:header_bytes")
    if trailer := os.path.getsize(data) - (inner.stop or 0):
        fields["core:trailing_bytes"] = trailer + sigmf.count_of(fields, "core:trailing_bytes")
    return metadata


class Annotations:
    """Keeps what the recording's metadata holds, but for the packets of an earlier run."""

    def __init__(
        self, recording: Recording, path: str, link: Link, rate_hz: float, offset_hz: float
    ) -> None:
        self.left_out = 0
        self._metadata = _describing(recording, path)
        self._sampling = {"core:datatype": recording.datatype, "core:sample_rate": rate_hz}
        self._tuning = link, offset_hz
        self._first = sigmf.count_of(self._metadata["global"], "core:offset")
        self._length = recording.length
        self._frame_samples = link.burst_samples * rate_hz / link.sample_rate_hz
        self._marks: list[sigmf.Metadata] = []
        self._band = {}
        tunings = {repr(capture.get("core:frequency")) for capture in self._metadata["captures"]}
        if len(tunings) <= 1:
            centre = (recording.frequency_hz or 0) + offset_hz
            self._band = {
                "core:freq_lower_edge": centre - link.bandwidth_hz / 2,
                "core:freq_upper_edge": centre + link.bandwidth_hz / 2,
            }

    def add(self, packet: Packet) -> None:
        if len(self._marks) == MAX_PACKETS:
            self.left_out += 1
            return
        count = round(packet.frames * self._frame_samples)
        if self._length is not None:
            count = max(0, min(count, self._length - packet.sample))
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

    def serialize(self) -> bytes:
        # Settings that found nothing are probably wrong, and must not replace the stored ones.
        if self._marks:
            self._metadata["global"] |= self._sampling
            sigmf.store_link(self._metadata, *self._tuning)
        others = [one for one in self._metadata["annotations"] if "otfs:seq" not in one]
        return sigmf.serialize(self._metadata | {"annotations": others + self._marks})
