"""Simulates error rates, from an experiment file or from flags. Flags override the file, and one
with several values gives a curve for each. A sweep that was stopped resumes when it is run again.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..core import files, settings_files
from ..sim import Experiment, sweep
from ..sim.experiment import axis_values, read_entries
from ..sim.journal import default_folder
from ..sim.merging import merged, nested, sets
from ..sim.results import output_format
from ..sim.runner import MAX_WORKERS
from ..sim.settings import plain, within
from . import arguments

_DEFAULT_ES_N0_DB = {"from": 0, "to": 14, "step": 2}
_SNRS = ("es_n0_db", "eb_n0_db")
_LINK_FIELDS = ("waveform", "modulation", "estimator", "detector", "code")
# Each flag, the setting that it stands for, and its help.
_SETTINGS = {
    "--preset": ("link", "simulate this whole packet link: a preset or a link file"),
    "--es-n0-db": ("es_n0_db", "the SNR per symbol: numbers, or FROM:STEP:TO (default: 0:2:14)"),
    "--eb-n0-db": ("eb_n0_db", "the SNR per information bit, in place of --es-n0-db"),
    "--waveform": ("waveform", "otfs (the default), ofdm, afdm, ocdm or dft_s_ofdm"),
    "--modulation": ("modulation", "such as bpsk or 16qam (default: qpsk)"),
    "--channel": ("channel", "random (the default), awgn, or a profile such as eva"),
    "--paths": ("channel.paths", "the number of paths of a random channel"),
    "--speed-kmh": ("channel.speed_kmh", "the speed on a fading channel"),
    "--estimator": ("estimator", "a channel estimator, such as basis (default: perfect)"),
    "--detector": ("detector", "a detector, or matched_filter_bound (default: cross_domain)"),
    "--code": ("code", "such as conv, ldpc or turbo (default: none)"),
    "--tx-antennas": (
        "tx_antennas",
        "1, or 2 for as many layers (default: 1, or the link's layers)",
    ),
    "--rx-antennas": ("rx_antennas", "1 to 4 (default: as many as transmit)"),
    "--correlation": (
        "correlation",
        "of the antennas' fading: low (the default), medium, medium_a or high",
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", nargs="?", metavar="FILE.yml", help="an experiment file")
    for flag, (path, text) in _SETTINGS.items():
        flags = [flag, "--link"] if flag == "--preset" else [flag]
        parser.add_argument(*flags, dest=path, nargs="+", action="extend", metavar="X", help=text)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any other key of the file, such as frame.M=32 (repeatable)",
    )
    count = arguments.whole_number(1, 10**15)
    parser.add_argument(
        "--frame-errors", type=count, help="end a point after this many frame errors (default: 100)"
    )
    parser.add_argument(
        "--max-frames", type=count, help="end a point after this many frames (default: 10000)"
    )
    parser.add_argument(
        "--seed",
        type=arguments.whole_number(0, 2**64 - 1),
        help="the seed of all that is random (default: 0)",
    )
    parser.add_argument("--metric", help="what to plot, such as ber, fer, throughput or nmse")
    parser.add_argument(
        "--output",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="files to write: .json, .csv, .png, .pdf or .svg",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    add_running(parser)


def add_running(parser: argparse.ArgumentParser) -> None:
    """Where the work is done and kept."""
    parser.add_argument(
        "--workers",
        type=arguments.whole_number(1, MAX_WORKERS),
        help="processes to run (default: one for each core)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--state",
        metavar="FOLDER",
        help="where finished batches are kept (default: ~/.cache/gr-otfs/sweeps)",
    )
    parser.add_argument("--fresh", action="store_true", help="do not resume")


@contextmanager
def running(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Gives those flags as arguments of `sweep`, and says how to go on after Ctrl-C."""
    flags = {name: getattr(args, name) for name in ("workers", "scheduler", "fresh")}
    try:
        yield flags | {"state": args.state or default_folder(), "progress": True}
    except KeyboardInterrupt:
        again = "without --fresh" if args.fresh else "again"
        raise RuntimeError(f"interrupted: run it {again} to resume") from None


def _values(words: list[str]) -> list[Any]:
    values = []
    for word in words:
        for part in [word] if word.startswith("{") else filter(None, word.split(",")):
            limits = (
                [settings_files.parse_value(limit) for limit in part.split(":")]
                if part.lstrip("+-.")[:1].isdigit()
                else []
            )
            if len(limits) in (2, 3):
                keys = ["from", "step", "to"] if len(limits) == 3 else ["from", "to"]
                with within(f"{part} is {':'.join(keys).upper()}"):
                    values += axis_values(dict(zip(keys, limits, strict=True)))
            else:
                values.append(settings_files.parse_value(part))
    return values


def _flagged(args: argparse.Namespace, is_link: bool) -> dict[str, list[Any]]:
    """The values of each setting that has a flag of its own."""
    axes = {}
    for flag, (path, _) in _SETTINGS.items():
        if getattr(args, path):
            with within(flag):
                name = f"link.{path}" if is_link and path in _LINK_FIELDS else path
                axes[name] = _values(getattr(args, path))
    return axes


def _assigned(args: argparse.Namespace) -> dict[str, Any]:
    values = {}
    for assignment in args.set:
        path, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"--set {assignment} has no value: write KEY=VALUE")
        values[path.strip()] = plain(settings_files.parse_value(text))
    return values


def _swept(entries: object) -> dict[str, Any]:
    axes = settings_files.respelled(entries, ["sweep"]) if isinstance(entries, dict) else {}
    return axes["sweep"] if isinstance(axes.get("sweep"), dict) else {}


def _sweeps(entries: object, path: str) -> bool:
    return any(key.lower() == path.lower() and v is not None for key, v in _swept(entries).items())


def _refuse_idle(paths: list[str], curves: object, file: str) -> None:
    """A flag changes the base settings, which is nothing if every curve overrides them."""
    if not (isinstance(curves, list) and curves):
        return
    for path in paths:
        if all(sets(curve, path) or _sweeps(curve, path) for curve in curves):
            raise ValueError(f"every curve of {file} sets its own {path}: edit the file")


def _entries(args: argparse.Namespace) -> dict[str, Any]:
    entries = read_entries(args.experiment) if args.experiment else {}
    entries = {key.lower(): value for key, value in entries.items()}
    flags = {
        "kind": "link" if args.link else None,
        "seed": args.seed,
        "plot.metric": args.metric,
        "stop.frame_errors": args.frame_errors,
        "stop.max_frames": args.max_frames,
    }
    changes = {path: value for path, value in flags.items() if value is not None}
    is_link = bool(args.link) or str(entries.get("kind")).lower() == "link"
    axes, assigned = _flagged(args, is_link), _assigned(args)
    _refuse_idle([*axes, *changes, *assigned], entries.get("curves"), args.experiment)
    if not args.experiment:
        if "channel.speed_kmh" in axes:
            entries["channel"] = "fading"
        if not is_link and any(name != "perfect" for name in args.estimator or []):
            entries["frame"] = {"pilot": "spread"}
        if not axes.keys() & _SNRS:
            axes = {"es_n0_db": axis_values(_DEFAULT_ES_N0_DB), **axes}
    for snr, other in (_SNRS, _SNRS[::-1]):
        if snr in axes and other not in axes:
            entries.pop(other, None)
            if _sweeps(entries, other):
                renamed = settings_files.respelled(_swept(entries), [other]).items()
                entries["sweep"] = {snr if key == other else key: v for key, v in renamed}
    several = [path for path, values in axes.items() if len(values) != 1]
    # One SNR is the x axis, unless several numbers of another setting make a better one.
    has_x = _swept(entries) or any(isinstance(v, int | float) for p in several for v in axes[p])
    for path in list(axes):
        if path not in several and not _sweeps(entries, path) and (has_x or path not in _SNRS):
            changes[path] = axes.pop(path)[0]
    for path, value in changes.items():
        entries = merged(entries, nested(path, value))
    if axes:
        numbers_first = sorted(axes, key=lambda p: any(isinstance(v, str | dict) for v in axes[p]))
        swept = settings_files.respelled(_swept(entries), axes)
        entries["sweep"] = swept | {path: axes[path] for path in numbers_first}
    for path, value in assigned.items():
        # A key under sweep has dots of its own, and an axis would override the base setting.
        axis = path.removeprefix("sweep.")
        is_axis = axis != path or _sweeps(entries, axis)
        entries = merged(entries, {"sweep": {axis: value}} if is_axis else nested(path, value))
    return entries


def run(args: argparse.Namespace) -> int:
    for path in args.output:
        output_format(path)
        if not os.access(os.path.dirname(path) or ".", os.W_OK) or os.path.isdir(path):
            raise ValueError(f"cannot write {path}: name a file in a folder that you can write to")
    files.reserve("--output", *args.output)
    entries = _entries(args)
    with within(args.experiment or ""):
        experiment = Experiment(entries)
    with running(args) as how:
        result = sweep(experiment, **how)
    for path in args.output:
        result.save(path)
    print(result.to_json() if args.json else result.table())
    return 0
