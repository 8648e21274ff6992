"""Runs experiments of S. Li's thesis (UNSW, 2022), and prints its figures beside ours. The
experiment otfs_vs_ofdm is our own: it maps where OTFS leads OFDM.
"""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path

from .._build import VERSION
from ..core import files
from ..core.outputs import output_file
from ..plots.curves import save_figure
from ..sim.methods import Options, Outcome, Reading
from ..sim.reproduce import FILE_VERSION, Claim, Reproduction, experiment_names
from ..sim.results import without_nan
from . import arguments, display
from .sweep import add_running, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME|FILE", help="experiments from --list, or 'all'"
    )
    parser.add_argument("--list", action="store_true", help="name the experiments")
    parser.add_argument(
        "--full", action="store_true", help="the full setting; the quick one takes about a minute"
    )
    parser.add_argument(
        "--max-frames",
        type=arguments.whole_number(1),
        metavar="N",
        help="end each point after at most N frames",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help="write each experiment's plot and JSON here",
    )
    parser.add_argument(
        "--format",
        choices=["png", "pdf", "svg"],
        default="png",
        help="the plots' format (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each")
    add_running(parser)


def _shown(value: float | None, unit: str, margin: float | None = None) -> str:
    if value is None or math.isnan(value):
        return "-"
    form = ".2f" if unit else ".2e" if 0 < abs(value) < 0.01 else ".3g"
    spread = "" if margin is None else f" +/- {margin:{form}}"
    return f"{value:{form}}{spread} {unit}".rstrip()


def _comparison(pairs: list[tuple[Claim, Reading]]) -> str:
    rows = [
        (
            claim.what,
            _shown(claim.thesis, claim.unit),
            _shown(ours.value, claim.unit, ours.margin),
            "" if ours.frames is None else f"{ours.frames:,}",
            claim.verdict(ours),
        )
        for claim, ours in pairs
    ]
    return display.table([("figure", "thesis", "ours", "frames", ""), *rows])


def _paths(experiment: Reproduction, args: argparse.Namespace) -> list[Path]:
    return [args.output / f"{experiment.name}.{ending}" for ending in ("json", args.format)]


def _report(experiment: Reproduction, outcome: Outcome, args: argparse.Namespace) -> None:
    pairs = experiment.compare(outcome)
    setting = "full" if args.full else "quick"
    record = {
        "version": FILE_VERSION,
        "gr_otfs": VERSION,
        "name": experiment.name,
        "title": experiment.title,
        "setting": setting,
        "max_frames": args.max_frames,
        "settings": experiment.settings,
        "figures": [
            {"what": claim.what, "thesis": claim.thesis, "unit": claim.unit} | asdict(ours)
            for claim, ours in pairs
        ],
        "results": outcome.data,
    }
    line = json.dumps(without_nan(record))
    # The files come first, since the reader of standard output may have gone.
    if args.output is not None:
        record_path, plot_path = _paths(experiment, args)
        with output_file(record_path) as file:
            file.write(f"{line}\n".encode())
        if outcome.figure is not None:
            save_figure(outcome.figure(), plot_path)
        display.note(f"wrote {args.output / experiment.name}.*")
    if args.json:
        print(line)
    else:
        print(f"{experiment.name} ({setting}): {experiment.title}\n\n{outcome.table}\n")
        if pairs:
            print(f"{_comparison(pairs)}\n")


def run(args: argparse.Namespace) -> int:
    if args.list == bool(args.names):
        raise ValueError("give either --list or the names of experiments")
    names = experiment_names() if args.list or args.names == ["all"] else args.names
    experiments = [Reproduction.load(name, args.full) for name in names]
    if args.list:
        titles = {experiment.name: experiment.title for experiment in experiments}
        print(json.dumps(titles) if args.json else display.table(list(titles.items())))
        return 0
    if args.output is not None:
        args.output.mkdir(parents=True, exist_ok=True)
        for name, experiment in zip(names, experiments, strict=True):
            files.reserve(f"{name}'s result", *_paths(experiment, args))
    with running(args) as how:
        for experiment in experiments:
            _report(experiment, experiment.run(Options(args.max_frames, **how)), args)
    return 0
