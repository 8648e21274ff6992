"""What a measurement's log shows: each link's losses, and the channel."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.intervals import clopper_pearson
from ..channel.scattering import Scattering, scattering_of
from ..core import checks
from ..core.checks import DoubleArray
from ..core.tables import counted, table, with_prefix
from ..io import log_folder
from .frame_table import read_columns
from .records import BAD_HEADER, DROPPED, FOREIGN, OK, REPEATED, STRAY
from .totals import Totals, printable, totals_table

_BATCHES = 20
_TIME_BINS = 40
_FEWEST_TIME_BINS = 8
_FRAMES_IN_A_BIN = 20
_SNR_STEP_DB = 1.0

_Columns = dict[str, NDArray[Any]]


def loss_interval(lost: NDArray[np.bool_]) -> tuple[float, float]:
    """The 95 % interval of the share. Losses that come in bursts count as fewer trials.

    The variance between batches, over that of independent frames, says how many fewer.
    """
    share, bunching = float(lost.mean()), 1.0
    if 0 < share < 1 and len(lost) >= 2 * _BATCHES:
        means = [batch.mean() for batch in np.array_split(lost, _BATCHES)]
        bunching = max(np.var(means, ddof=1) / _BATCHES * len(lost) / (share * (1 - share)), 1)
    return clopper_pearson(lost.sum() / bunching, len(lost) / bunching)


def _sent_frames(columns: _Columns, links: int) -> tuple[_Columns, list[dict[str, Any]]]:
    """The last row of each frame that was sent, in their order, and a description of each run."""
    run, frame = columns["run"], columns["frame"]
    rows = np.flatnonzero((abs(run) < 2**31) & (frame >= 0) & (frame < 2**53))
    rows = rows[np.lexsort((frame[rows], run[rows]))]
    is_last = np.r_[(np.diff(frame[rows]) != 0) | (np.diff(run[rows]) != 0), True][: len(rows)]
    rows, kept, runs = rows[is_last], [rows[:0]], []
    for own in np.split(rows, np.flatnonzero(np.diff(run[rows])) + 1) if len(rows) else []:
        announced = own[(columns["planned"][own] > 0) & (columns["planned"][own] < 2**31)]
        planned = int(columns["planned"][announced.max()]) if len(announced) else None
        heard_end = frame[own[columns["status"][own] <= BAD_HEADER]].max(initial=-1) + 1
        kept.append(own := own[frame[own] < (planned * links if planned else heard_end)])
        if len(own):
            end = int(frame[own[-1]]) + 1
            runs.append(
                {
                    "planned": planned,
                    "before_start": int(frame[own[0]]),
                    "after_end": planned * links - end if planned else None,
                    "after_last_heard": max(end - int(heard_end), 0),
                }
            )
    order = np.concatenate(kept)
    return {name: values[order] for name, values in columns.items()}, runs


def _binned(bins: NDArray[np.int64], lost: NDArray[np.bool_]) -> dict[str, list[Any]]:
    """The losses in each bin that has frames."""
    order = np.argsort(bins, kind="stable")
    used, firsts = np.unique(bins[order], return_index=True)
    parts = np.split(lost[order], firsts[1:]) if len(used) else []
    return {
        "bins": used.tolist(),
        "sent": [len(part) for part in parts],
        "per": [float(part.mean()) for part in parts],
        "per_interval": [loss_interval(part) for part in parts],
    }


def _mean_decibels(bins: NDArray[np.int64], values: DoubleArray, used: list[int]) -> list[float]:
    known = np.isfinite(values)
    size = max(used, default=0) + 1
    sums = np.bincount(bins[known], 10 ** (values[known].clip(-300, 300) / 10), size)
    with np.errstate(invalid="ignore"):
        return list((10 * np.log10(sums / np.bincount(bins[known], minlength=size)))[used])


def _against_time(frames: _Columns) -> dict[str, Any]:
    times_s = np.nan_to_num(frames["time_s"]).clip(-1e12, 1e12)
    count = min(
        max(len(times_s) // _FRAMES_IN_A_BIN, min(len(times_s), _FEWEST_TIME_BINS), 1), _TIME_BINS
    )
    first_s, step_s = (times_s.min(), np.ptp(times_s) / count or 1) if len(times_s) else (0, 1)
    bins = np.minimum(((times_s - first_s) / step_s).astype(int), count - 1)
    found = _binned(bins, frames["status"] != OK)
    used = found.pop("bins")
    means = {name: _mean_decibels(bins, frames[name], used) for name in ("snr_db", "power_dbfs")}
    return {"time_s": [float(first_s + (one + 0.5) * step_s) for one in used]} | found | means


def _against_snr(frames: _Columns) -> dict[str, Any]:
    usable = np.isfinite(frames["near_snr_db"]) & (frames["status"] != DROPPED)
    bins = np.rint(frames["near_snr_db"][usable].clip(-100, 200) / _SNR_STEP_DB).astype(int)
    found = _binned(bins, frames["status"][usable] != OK)
    return {"snr_db": [one * _SNR_STEP_DB for one in found.pop("bins")]} | found


def _with_near_snr(frames: _Columns) -> _Columns:
    """A frame that was missed gets the SNR between those of the nearest frames that were found."""
    places, known = np.arange(len(frames["snr_db"])), np.isfinite(frames["snr_db"])
    if not known.any():
        return frames | {"near_snr_db": frames["snr_db"]}
    return frames | {"near_snr_db": np.interp(places, places[known], frames["snr_db"][known])}


@dataclass(frozen=True, eq=False)
class Report:
    """`fields` is the JSON. Without a `scattering`, `notes` says why."""

    fields: dict[str, Any]
    scattering: Scattering | None
    notes: list[str]

    def text(self) -> str:
        fields, rows = self.fields, []
        if fields["start_utc"]:
            clock = printable(f"{fields['start_utc']}, by the {fields['clock']}'s clock")
            rows.append(("start", clock))
        seconds = fields["duration_s"]
        rows.append(
            ("duration", f"{seconds:.0f} s" if seconds > 999 else with_prefix(seconds, "s"))
        )
        for title, key, unit in [
            ("RMS delay spread", "delay_spread_s", "s"),
            ("RMS Doppler spread", "doppler_spread_hz", "Hz"),
        ]:
            if (value := fields["channel"][key]) is not None:
                rows.append((title, with_prefix(value, unit, 3)))
        return f"{totals_table(fields['links'])}\n\n{table(rows)}"


def _notes(runs: list[dict[str, Any]], others: dict[str, int]) -> list[str]:
    def total(key: str) -> int:
        return sum(run[key] or 0 for run in runs)

    sentences = [
        (total("before_start"), "went out before the receiver started, and are not counted"),
        (total("after_end"), "were still to come when the receiver stopped, and are not counted"),
        (total("after_last_heard"), "after the last one heard count as missed"),
        (
            others["dropped"],
            "fell into gaps of the samples, such as overflows, and count as missed",
        ),
        (others["repeated"], "came a second time, from a driver's stale buffers"),
        (others["foreign"], "belong to no pattern on these links"),
    ]
    notes = [f"{counted(count, 'frame')} {words}" for count, words in sentences if count]
    return notes + [f"the log holds {len(runs)} transmissions"] * (len(runs) > 1)


def _scattering(folder: str, notes: list[str]) -> Scattering | None:
    try:
        found = log_folder.sampled_channel(folder)
    except (ValueError, ImportError) as error:
        notes.append(f"the channel is left out, because {error}")
        return None
    return scattering_of(found["taps"], found["time_rate_hz"], found["delay_rate_hz"])


def _delay_spread_s(frames: _Columns) -> float | None:
    """A drive's paths come and go, so it is the RMS of the frames' own.

    Within each second they count by their power, as they would in a power delay profile.
    """
    known = np.isfinite(frames["delay_spread_s"] + frames["power_dbfs"] + frames["time_s"])
    if not known.any():
        return None
    seconds = np.unique(np.floor(frames["time_s"][known]), return_inverse=True)[1]
    powers = 10 ** (frames["power_dbfs"][known].astype(float).clip(-300, 300) / 10)
    weights = powers * (np.bincount(seconds) / np.bincount(seconds, powers))[seconds]
    return math.sqrt(
        np.average(frames["delay_spread_s"][known].astype(float) ** 2, weights=weights)
    )


def _spreads(frames: _Columns, scattering: Scattering | None) -> dict[str, float | None]:
    doppler_hz = scattering._doppler_moments()[1] if scattering else None
    return {"delay_spread_s": _delay_spread_s(frames), "doppler_spread_hz": doppler_hz}


def _report(folder: str) -> Report:
    description = log_folder.read_description(folder)
    path, count = os.path.join(folder, log_folder.FRAMES), len(description["links"])
    antennas = checks.antenna_count("antennas", description.get("antennas", 1))
    totals = Totals(description["links"], description["sample_rate_hz"], antennas)
    columns = read_columns(
        path, ["time_s", "run", "frame", "planned", "delay_spread_s", *totals.columns]
    )
    frames, runs = _sent_frames(columns, count)
    others = {"dropped": int(np.sum(frames["status"] == DROPPED))}
    for name, status in [("repeated", REPEATED), ("foreign", FOREIGN), ("stray", STRAY)]:
        others[name] = int(np.sum(columns["status"] == status))
    del columns
    frames, links = _with_near_snr(frames), (frames["frame"] % count).astype(int)
    totals.add(links, frames["status"], frames)
    summaries = totals.summary(np.bincount(links, minlength=count).tolist())
    for index, summary in enumerate(summaries):
        own = {name: values[links == index] for name, values in frames.items()}
        summary["per_interval"] = loss_interval(own["status"] != OK) if summary["sent"] else None
        summary["against_time"] = _against_time(own)
        summary["against_snr"] = _against_snr(own)
    notes = _notes(runs, others)
    scattering = _scattering(folder, notes)
    times_s = frames["time_s"][np.isfinite(frames["time_s"])]
    last_s = description["links"][links[-1]]["burst_samples"] if len(links) else 0
    duration_s = (np.ptp(times_s) if len(times_s) else 0) + last_s / description["sample_rate_hz"]
    fields = {"version": 1, **{key: description.get(key) for key in ("start_utc", "clock")}}
    fields |= {"duration_s": float(duration_s) if math.isfinite(duration_s) else 0.0}
    fields |= {"links": summaries, "channel": _spreads(frames, scattering), "runs": runs, **others}
    return Report(fields, scattering, notes)


def report_of(folder: str) -> Report:
    """A fault of the log is a ValueError that names the folder."""
    try:
        return _report(folder)
    except ValueError as error:
        raise ValueError(f"{folder}: {error}") from None
