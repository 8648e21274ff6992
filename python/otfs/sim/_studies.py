"""What the methods of `otfs reproduce` that are not sweeps have in common."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core import checks, settings_files
from ..core.checks import DoubleArray
from ..waveform.frame import Frame
from .methods import mapping

MAX_LISTED = 64
SQUARED_STEP = 4  # between BPSK's two points


def entries(name: str, value: object, required: list[str], **defaults: object) -> dict[str, Any]:
    """A mapping that has the required keys, may have those with defaults, and has no other."""
    given = settings_files.with_known_keys(mapping(name, value), [*required, *defaults])
    for key in required:
        if key not in given:
            raise ValueError(f"{name} has no {key!r}: add it")
    return defaults | given


def listed(name: str, value: object) -> list[Any]:
    if not isinstance(value, list) or not 1 <= len(value) <= MAX_LISTED:
        raise ValueError(f"{name} is {checks.shown(value)}: give a list of 1 to {MAX_LISTED}")
    return value


def margin_of(draws: DoubleArray) -> DoubleArray:
    """Half the width of the 95 % interval of each row's mean."""
    return np.asarray(1.96 * draws.std(-1) / np.sqrt(max(draws.shape[-1] - 1, 1)))


def error_grids(
    kind: str, frame: Frame, weight: int, count: int, rng: np.random.Generator
) -> DoubleArray:
    """Grids with `weight` wrong symbols: any of them alike, or 2, 0, -2, 2, 0, -2, ... 0."""
    cells = frame.M * frame.N
    if kind == "random":
        signs = rng.choice([-2.0, 2.0], (count, cells))
        stacked = rng.permuted(signs * (np.arange(cells) < weight), axis=1)
    else:
        stacked = np.resize([2.0, 0, -2], (1, cells))
        stacked *= np.cumsum(stacked != 0) <= weight
    return stacked.reshape(-1, frame.N, frame.M).swapaxes(1, 2)


def new_axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(which="both", alpha=0.3)
    return figure, axes
