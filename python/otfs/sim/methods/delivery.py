"""Packets delivered by links of different kinds, in one plot.

The settings are those that the sweeps share, and `sweeps`: the further settings of each by name.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ..merging import merged
from ..results import Point, Result
from . import Options, Outcome, mapping
from .error_rates import outcome_of, run_sweep


def _delivered(point: Point) -> Point:
    lost = point.metrics["fer"]
    value, low, high = (100 * (1 - share) for share in (lost.value, lost.high, lost.low))
    share = dataclasses.replace(lost, value=value, low=low, high=high)
    return dataclasses.replace(point, metrics={"delivered": share})


def _figure(result: Result) -> Figure:
    """The axis is linear, because a logarithmic one would hide the points without a loss."""
    curves = [
        dataclasses.replace(curve, points=list(map(_delivered, curve.points)))
        for curve in result.curves
    ]
    figure = dataclasses.replace(result, curves=curves).figure("delivered")
    lowest = min(curve.intervals("delivered").min() for curve in curves)
    figure.axes[0].set(yscale="linear", ylabel="Packets delivered (%)", ylim=(lowest - 1, 100.2))
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    shared = mapping("settings", settings, "sweeps")
    sweeps = mapping("sweeps", shared.pop("sweeps", None) or None)
    results = [
        run_sweep(title, merged(shared, mapping(name, own)), options)
        for name, own in sweeps.items()
    ]
    curves = [curve for result in results for curve in result.curves]
    joined = dataclasses.replace(results[0], curves=curves)
    return dataclasses.replace(outcome_of(joined), figure=lambda: _figure(joined))
