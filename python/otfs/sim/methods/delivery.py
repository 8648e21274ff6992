"""Packets delivered by links of different kinds, in one plot.

The settings are those that the sweeps share, and `sweeps`: the further settings of each by name.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ..results import Result
from . import Options, Outcome, mapping, overlaid
from .error_rates import outcome_of, run_sweep


def _figure(result: Result) -> Figure:
    """The losses' logarithmic axis, upside down, shows 99 % apart from 99.9 %."""
    figure = result.figure("fer")
    axes = figure.axes[0]
    axes.set_ylim(1, min(axes.get_ylim()[0], 0.01))
    axes.yaxis.set_major_formatter(lambda lost, _: f"{100 * (1 - lost):g} %")
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.set_ylabel("Packets delivered")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    shared = dict(settings)
    sweeps = mapping("sweeps", shared.pop("sweeps", None) or None)
    results = [
        run_sweep(title, overlaid(shared, mapping(name, own)), options)
        for name, own in sweeps.items()
    ]
    curves = [curve for result in results for curve in result.curves]
    joined = dataclasses.replace(results[0], curves=curves)
    return dataclasses.replace(outcome_of(joined), figure=lambda: _figure(joined))
