"""The cross-domain detector's gain over LMMSE, against its iterations.

The settings are those of a sweep, with `iterations` and the `level` of the BER to compare at.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ...core import checks
from ...core.tables import table
from .._studies import listed
from ..results import Curve, Point, Result
from ..statistics import Measurement
from . import Options, Outcome, Reading, mapping
from .error_rates import gain, outcome_of, run_sweep


def _point(iterations: int, found: Reading) -> Point:
    # All the detectors see the same frames, so the ends' intervals do not apply to a gain.
    bare = Measurement(found.value, found.value, found.value, 0, 0)
    return Point(iterations, found.frames or 0, {}, {"gain_db": bare})


def _figure(gains: Result) -> Figure:
    figure = gains.figure("gain_db")
    axes = figure.axes[0]
    axes.set(yscale="linear", ylabel="Gain (dB)")
    # The logarithmic axis of a sweep's plot leaves out a gain of zero.
    for line, curve in zip(axes.lines, gains.curves, strict=True):
        line.set_data(curve.x, curve.values("gain_db"))
    axes.relim()
    axes.autoscale()
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    shared = mapping("settings", settings, "level", "iterations", "curves")
    level = checks.real("level", shared.pop("level", None), 0, 1)
    counts = listed("iterations", shared.pop("iterations", None))
    cases = [
        mapping("a curve", case, "label", "detector")
        for case in listed("curves", shared.pop("curves", None))
    ]
    detectors = {"LMMSE": {"name": "lmmse"}} | {
        f"iterations = {count}": {"name": "cross_domain", "iterations": count} for count in counts
    }
    curves = [
        case | {"label": f"{case.get('label')}, {name}", "detector": detector}
        for case in cases
        for name, detector in detectors.items()
    ]
    result = run_sweep(title, shared | {"curves": curves}, options)

    def gains_of(label: str) -> Curve:
        baseline, *others = (result[f"{label}, {name}"] for name in detectors)
        found = [gain(curve, baseline, "ber", level) for curve in others]
        return Curve(label, "iterations", list(map(_point, counts, found)))

    gains = dataclasses.replace(result, curves=[gains_of(str(c.get("label"))) for c in cases])
    values = {curve.label: curve.values("gain_db").tolist() for curve in gains.curves}
    rows = [[label, *(f"{value:.2f}" for value in row)] for label, row in values.items()]
    swept = outcome_of(result)
    return Outcome(
        table([["gain in dB after iterations", *counts], *rows]),
        {**swept.data, "iterations": counts, "gains_db": values},
        swept.read,
        lambda: _figure(gains),
    )
