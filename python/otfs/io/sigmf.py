"""SigMF 1.2 metadata: its file names, its checks, and where it says that the samples lie."""

import datetime
import json
import os
import re
from typing import Any

from .._build import VERSION
from ..core import checks, json_files
from ..link.description import Link
from .raw import SampleFormat, Span

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_BYTES = json_files.MAX_BYTES
EXTENSION = {"name": "otfs", "version": "1.0.0", "optional": True}

Metadata = dict[str, Any]


def pair_names(path: str) -> tuple[str, str] | None:
    """The metadata's and the dataset's name, if `path` is one of them."""
    base, ending = path[: -len(META)], path[-len(META) :]
    if ending.lower() not in (META, DATA):
        return None
    meta, data = (META.upper(), DATA.upper()) if ending.isupper() else (META, DATA)
    return (path, base + data) if ending.lower() == META else (base + meta, path)


def is_named(path: str) -> bool:
    return bool(pair_names(path)) or path.lower().endswith(ARCHIVE)


def name_as_text(name: str) -> str:
    """A file's name as metadata holds it, whatever the locale."""
    return os.fsencode(name).decode("utf-8", "surrogateescape")


def parse_sections(data: bytes) -> Metadata:
    """Metadata with all three sections."""
    metadata = json_files.parse("the metadata", data)
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('the metadata has no "global" object: it is not SigMF')
    for section in ("captures", "annotations"):
        entries = metadata[section] = metadata.get(section) or []
        if not isinstance(entries, list) or not all(isinstance(one, dict) for one in entries):
            raise ValueError(f'"{section}" is {checks.shown(entries)}: make it a list of objects')
        for entry in entries:
            count_of(entry, "core:sample_start")
    return metadata


def parse(data: bytes) -> Metadata:
    """The same, with nothing in it that forbids reading the samples."""
    metadata = parse_sections(data)
    fields = metadata["global"]
    if "core:datatype" not in fields:
        raise ValueError('"global" has no core:datatype: add one, such as "cf32_le"')
    version = str(fields.get("core:version", "1"))
    if _major(version) not in ("0", "1"):
        raise ValueError(f"core:version is {checks.shown(version)}: only SigMF 1 is read")
    if fields.get("core:metadata_only") is True:
        raise ValueError("core:metadata_only is set, so there are no samples: name the data file")
    for extension in _extensions(fields):
        if extension.get("name") == EXTENSION["name"]:
            if _major(extension.get("version", "1")) != _major(EXTENSION["version"]):
                version = checks.shown(extension["version"])
                raise ValueError(f"the extension otfs has the version {version}: update gr-otfs")
        elif extension.get("optional") is False:
            name = checks.shown(extension.get("name"))
            raise ValueError(f"it requires the SigMF extension {name}, which is not supported")
    return metadata


def _major(version: object) -> str:
    return str(version).strip().lstrip("v").split(".")[0]


def _extensions(fields: Metadata) -> list[Metadata]:
    listed = fields.get("core:extensions")
    return [one for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []


def count_of(fields: Metadata, key: str, lowest: int = 0) -> int:
    return checks.whole(key, fields.get(key, lowest), lowest, 2**63 - 1)


def number_of(fields: Metadata, key: str, lowest: float) -> float | None:
    return None if fields.get(key) is None else checks.real(key, fields[key], lowest, 1e13)


def dataset_name(metadata: Metadata) -> str | None:
    """The file beside the metadata that holds the samples, where that is no .sigmf-data."""
    name = metadata["global"].get("core:dataset")
    if name is None:
        return None
    if not isinstance(name, str) or name in ("", ".", "..") or set(name) & set("/\\\0"):
        raise ValueError(f"core:dataset is {checks.shown(name)}: give a name without a folder")
    return os.fsdecode(name.encode("utf-8", "surrogateescape"))


def subject(metadata: Metadata) -> object:
    """The recording that it describes, or None for the dataset of its own name."""
    return metadata["global"].get("core:dataset") or metadata["global"].get("otfs:recording")


def _first_index(metadata: Metadata, section: str) -> int:
    """Indices include core:offset, but some programs count from the file's start."""
    first = count_of(metadata["global"], "core:offset")
    starts = (count_of(entry, "core:sample_start") for entry in metadata[section])
    return first if min(starts, default=0) >= first else 0


def tunings(metadata: Metadata) -> list[tuple[int, float]]:
    """The first sample and the frequency of each capture that changes the frequency."""
    first, found = _first_index(metadata, "captures"), list[tuple[int, float]]()
    for capture in sorted(metadata["captures"], key=lambda one: count_of(one, "core:sample_start")):
        frequency = capture.get("core:frequency")
        is_usable = isinstance(frequency, int | float) and abs(frequency) <= 1e13
        if is_usable and not (found and found[-1][1] == frequency):
            found.append((count_of(capture, "core:sample_start") - first, float(frequency)))
    return found


def utc_text(seconds: float) -> str:
    """From seconds since 1970, as core:datetime holds a time."""
    time = datetime.datetime.fromtimestamp(min(max(seconds, 0), 2.5e11), datetime.timezone.utc)
    return time.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def start_time_s(metadata: Metadata) -> float | None:
    """The inverse, of the first capture. Python's parser takes no Z, and only some fractions."""
    text = str((metadata["captures"] or [{}])[0].get("core:datetime")).strip().upper()
    if not (found := re.fullmatch(r"([\d-]{10}[T ][\d:]{8})(\.\d+)?(Z|[+-]\d\d:\d\d)?", text)):
        return None
    try:
        zone = (found[3] or "Z").replace("Z", "+00:00")
        return datetime.datetime.fromisoformat(found[1] + zone).timestamp() + float(found[2] or 0)
    except (ValueError, OverflowError):
        return None


def described_samples(metadata: Metadata) -> int:
    """How many samples the captures and the annotations need."""
    ends = [0]
    for section in ("captures", "annotations"):
        first = _first_index(metadata, section)
        for entry in metadata[section]:
            count = entry.get("core:sample_count")
            start = count_of(entry, "core:sample_start") - first
            ends.append(start + (count if isinstance(count, int) else 0))
    return max(ends)


def sample_spans(metadata: Metadata, dataset: Span, step: int) -> list[Span]:
    """The dataset without its headers and its trailer. A sample of all channels is `step` bytes."""
    assert dataset.stop is not None
    fields, captures = metadata["global"], metadata["captures"]
    starts = [count_of(capture, "core:sample_start") for capture in captures]
    headers = [count_of(capture, "core:header_bytes") for capture in captures]
    stop = dataset.stop - count_of(fields, "core:trailing_bytes")
    if stop - sum(headers[:1]) < dataset.start:
        raise ValueError("core:header_bytes and core:trailing_bytes are more than the data holds")
    if any(headers) and starts != sorted(starts):
        raise ValueError("the captures are out of order: sort them by core:sample_start")
    sample = _first_index(metadata, "captures")
    spans, position = [], dataset.start
    for start, header in zip(starts, headers, strict=True):
        if header:
            end = position + (start - sample) * step
            spans.append(Span(min(position, stop), min(end, stop)))
            position, sample = end + header, start
    return [*spans, Span(min(position, stop), stop)]


def stored_link(metadata: Metadata) -> Link | None:
    entries = metadata["global"].get("otfs:link")
    if entries is None:
        return None
    if not isinstance(entries, dict):
        raise ValueError(f"it is {checks.shown(entries)}, not an object")
    return Link._from_entries(entries)


def new_metadata(
    sample_format: SampleFormat, rate_hz: float | None, frequency_hz: float | None = None
) -> Metadata:
    fields = {
        "core:datatype": SampleFormat.from_datatype(sample_format.datatype, True).datatype,
        "core:version": "1.2.0",
    }
    rate = {} if rate_hz is None else {"core:sample_rate": rate_hz}
    tuning = {} if frequency_hz is None else {"core:frequency": frequency_hz}
    return {
        "global": fields | rate,
        "captures": [{"core:sample_start": 0} | tuning],
        "annotations": [],
    }


def declare_extension(metadata: Metadata) -> None:
    fields = metadata["global"]
    others = [one for one in _extensions(fields) if one.get("name") != EXTENSION["name"]]
    fields["core:extensions"] = [*others, EXTENSION]


def store_link(metadata: Metadata, link: Link, offset_hz: float) -> None:
    declare_extension(metadata)
    metadata["global"] |= {"otfs:link": link.to_dict(), "otfs:offset_hz": offset_hz}


def generator() -> str:
    return f"gr-otfs {VERSION}"


def serialize(metadata: Metadata) -> bytes:
    """ASCII JSON, with the annotations in the order that SigMF requires."""
    ordered = sorted(metadata["annotations"], key=lambda one: one.get("core:sample_start", 0))
    data = json.dumps(metadata | {"annotations": ordered}, indent=1).encode() + b"\n"
    if len(data) > MAX_BYTES:
        raise ValueError(f"the metadata would exceed {MAX_BYTES} bytes: use fewer annotations")
    return data
