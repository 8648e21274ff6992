"""The folder that `otfs measure receive` writes: its names, its description and its channel."""

import contextlib
import errno
import itertools
import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _native
from ..channel.sounding import Soundings, joined
from ..core import checks, files, json_files, settings_files
from ..core.outputs import output_file
from .channel_files import Request
from .tap_file import TapReader, open_taps

VERSION = 1
DESCRIPTION = "measurement.json"
FRAMES = "frames.csv"
SAMPLES = "samples.sigmf-meta"
# A minute of the preset vehicular. Joining them takes about a gigabyte.
MAX_TAPS = 1 << 24
_OWN_NAMES = re.compile(r"measurement\.json|frames\.csv|taps-\d\.h5|samples\.sigmf-(meta|data)")


def taps_name(link: int) -> str:
    return f"taps-{link}.h5"


def own_names(folder: str) -> list[str]:
    return sorted(filter(_OWN_NAMES.fullmatch, os.listdir(folder)))


def prepare(folder: str) -> None:
    """Makes the folder, or refuses one that cannot take a log."""
    if not folder:
        raise ValueError("the log's folder is empty text: name a folder")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise OSError(errno.ENOTDIR, "it is no folder: give the log another name", folder)
    os.makedirs(folder, exist_ok=True)
    if not (os.stat(folder).st_mode & 0o222 and os.access(folder, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only: give the log another folder", folder)


def set_older_aside(folder: str) -> str | None:
    """Moves a log that is there into a new subfolder, and returns that."""
    if not (names := own_names(folder)):
        return None
    spares = (os.path.join(folder, f"old{number}") for number in itertools.count(1))
    os.mkdir(spare := next(one for one in spares if not os.path.lexists(one)))
    for name in names:
        os.rename(os.path.join(folder, name), os.path.join(spare, name))
    return spare


def write_description(folder: str, description: Mapping[str, Any]) -> None:
    with output_file(os.path.join(folder, DESCRIPTION)) as file:
        file.write(json.dumps({"version": VERSION, **description}, indent=1).encode() + b"\n")


def read_description(folder: str) -> dict[str, Any]:
    """It has `sample_rate_hz`, and `links` with a `name` and `burst_samples` for each."""
    os.stat(folder)
    if not os.path.isfile(path := os.path.join(folder, DESCRIPTION)):
        raise ValueError(f"it has no {DESCRIPTION}: give the folder of otfs measure receive --log")
    files.note_input(path)
    with open(path, "rb") as file:
        found = json_files.parse(DESCRIPTION, file.read(json_files.MAX_BYTES + 1))
    if isinstance(found, dict):
        settings_files.check_version(found, VERSION)
    links = found.get("links") if isinstance(found, dict) else None
    most = _native.MAX_PATTERN_LINKS
    if not isinstance(links, list) or not 0 < len(links) <= most:
        raise ValueError(f"{DESCRIPTION} lists no 1 to {most} links: is it the right file?")
    found["sample_rate_hz"] = checks.real("sample_rate_hz", found.get("sample_rate_hz"), 1, 1e11)
    for link in links:
        if not isinstance(link, dict) or not isinstance(link.get("name"), str):
            raise ValueError(f"a link in {DESCRIPTION} has no name: is it the right file?")
        for key in ("burst_samples", "frame_bytes"):
            link[key] = checks.whole(key, link.get(key), 1)
    return dict(found)


@contextlib.contextmanager
def _readers(folder: str, links: int) -> Iterator[dict[int, TapReader]]:
    paths = {link: os.path.join(folder, taps_name(link)) for link in range(links)}
    with contextlib.ExitStack() as stack:
        yield {
            link: stack.enter_context(open_taps(path))
            for link, path in paths.items()
            if os.path.isfile(path)
        }


def _soundings(
    description: Mapping[str, Any], link: int, reader: TapReader, spans: Sequence[tuple[int, int]]
) -> Soundings:
    found = np.concatenate([reader.read(*span) for span in spans])
    taps = np.empty(found["real"].shape, np.complex64)
    taps.real, taps.imag = found["real"], found["imag"]
    with np.errstate(over="ignore", invalid="ignore"):
        powers = np.sum(abs(taps) ** 2, axis=(1, 2))
    is_usable = (powers > 1e-30) & np.isfinite(powers + found["cfo_hz"] + found["error_power"])
    found, taps = found[is_usable], taps[is_usable]
    rate_hz, links = description["sample_rate_hz"], description["links"]
    bursts = [one["burst_samples"] for one in links]
    times_s = checks.real_array("times_s", reader.attributes["times_s"], 0)
    if times_s.shape != (reader.rows,) or reader.rows < 5 or (np.diff(times_s) <= 0).any():
        raise KeyError("times_s")
    symbol_rate_hz = reader.attributes["symbol_rate_hz"]
    return Soundings(
        rate_hz,
        checks.real("symbol_rate_hz", symbol_rate_hz, rate_hz / 32, rate_hz),
        checks.real("rolloff", reader.attributes["rolloff"], 0, 1),
        checks.real("carrier_hz", reader.attributes["carrier_hz"]) > 0,
        times_s,
        found["run"],
        found["frame"],
        found["sample"] / rate_hz,
        (found["frame"] // len(links) * float(sum(bursts)) + sum(bursts[:link])) / rate_hz,
        found["cfo_hz"],
        abs(found["error_power"]),
        taps,
    )


def _channel(
    description: Mapping[str, Any],
    readers: Mapping[int, TapReader],
    spans_s: Sequence[tuple[float, float]],
) -> dict[str, Any]:
    spans = {
        link: [(reader.first_from(first_s), reader.first_from(end_s)) for first_s, end_s in spans_s]
        for link, reader in readers.items()
    }
    count = sum(
        (end - first) * readers[link].rows * readers[link].taps
        for link in spans
        for first, end in spans[link]
    )
    if count > MAX_TAPS:
        raise ValueError(
            f"it has {count} taps, and the most is {MAX_TAPS}: take a part of it, with start_s and "
            "duration_s"
        )
    table = joined([_soundings(description, link, readers[link], spans[link]) for link in spans])
    return dict(zip(("taps", "time_rate_hz", "delay_rate_hz"), table, strict=True))


def _tap_count(readers: Mapping[int, TapReader]) -> int:
    return sum(len(reader) * reader.rows * reader.taps for reader in readers.values())


def _time_span_s(readers: Mapping[int, TapReader], start_s: float) -> tuple[float, float]:
    """From the first frame at or after `start_s` to the last."""
    if not readers:
        raise ValueError("it has no taps: measure again, without --no-taps")
    firsts = [(reader, reader.first_from(start_s)) for reader in readers.values()]
    times_s = [
        reader.time_s(index)
        for reader, first in firsts
        if first < len(reader)
        for index in (first, len(reader) - 1)
    ]
    if not times_s:
        after = f" after {start_s:g} s" if start_s > 0 else ""
        raise ValueError(f"it is too short: no frame with a good header came{after}")
    return min(times_s), max(times_s)


def replay_fields(folder: str, request: Request) -> dict[str, Any]:
    """The arguments of a `Replay`. The request's times are those of the log."""
    description = read_description(folder)
    if request.time_rate_hz or request.delay_rate_hz or request.receiver:
        raise ValueError(
            "a log has its own rates and one receiver: give only a start and a duration"
        )
    with _readers(folder, len(description["links"])) as readers:
        first_s, _ = _time_span_s(readers, request.start_s or -math.inf)
        end_s = math.inf if request.duration_s is None else first_s + request.duration_s
        return _channel(description, readers, [(first_s, end_s)])


def loadable_s(folder: str) -> float | None:
    """How much of a log's beginning loads quickly. It is None for all, and for a faulty log."""
    try:
        with _readers(folder, len(read_description(folder)["links"])) as readers:
            first_s, _ = _time_span_s(readers, -math.inf)
            fullest, share = max(readers.values(), key=len), MAX_TAPS / 4 / _tap_count(readers)
            return fullest.time_s(int(share * len(fullest))) - first_s if share < 1 else None
    except ValueError:
        return None


def sampled_channel(folder: str, pieces: int = 8, taps: int = MAX_TAPS // 4) -> dict[str, Any]:
    """The same of a whole log, or if that has more `taps`, of evenly spread pieces of it."""
    description = read_description(folder)
    with _readers(folder, len(description["links"])) as readers:
        _time_span_s(readers, -math.inf)
        if (count := _tap_count(readers)) <= taps:
            return _channel(description, readers, [(-math.inf, math.inf)])
        # By frames, so that no piece falls into an outage.
        fullest = max(readers.values(), key=len)
        length = max(len(fullest) * taps // count // pieces, 2)
        firsts = np.linspace(0, max(len(fullest) - 1 - length, 0), pieces).astype(int).tolist()
        ends = [min(first + length, len(fullest) - 1) for first in firsts]
        spans_s = [
            (fullest.time_s(a), fullest.time_s(b)) for a, b in zip(firsts, ends, strict=True)
        ]
        return _channel(description, readers, spans_s)
