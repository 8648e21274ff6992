"""Searches for the SNR at which links lose a given share of their packets, many at a time."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any

from .methods import Options, Reading
from .methods.error_rates import crossing, run_sweep
from .results import Curve, Point

LOWEST_DB, HIGHEST_DB = -10, 40
_FINEST_STEP_DB = 0.25
# A run that expects fewer losses than these is too rough to be worth a finer step.
_FEWEST_LOSSES = 10

# It yields the SNRs that it wants, and is sent their points.
_Search = Generator[float, Point, Reading]
# The settings of a trial `link`, without the SNR.
Settings = Mapping[str, Any]


def measure(
    requests: Sequence[tuple[Settings, float]], packets: int, seed: int, options: Options
) -> list[Point]:
    """One sweep, with a point for each link and SNR. With one seed, all meet the same channels."""
    if not requests:
        return []
    curves = [
        {"label": str(index), **settings, "sweep": {"es_n0_db": [snr_db]}}
        for index, (settings, snr_db) in enumerate(requests)
    ]
    stop = {"frame_errors": None, "max_frames": packets}
    experiment = {"kind": "link", "seed": seed, "stop": stop, "curves": curves}
    return [curve.points[0] for curve in run_sweep("", experiment, options).curves]


def _between(low: Point, high: Point, loss: float) -> _Search:
    """A point without a loss has no logarithm, so a steep curve's step is halved until it has."""
    while (
        high.metrics["fer"].value == 0
        and high.x - low.x > _FINEST_STEP_DB
        and loss * high.frames >= _FEWEST_LOSSES
    ):
        middle = yield (low.x + high.x) / 2
        low, high = (middle, high) if middle.metrics["fer"].value > loss else (low, middle)
    found = crossing(Curve("", "es_n0_db", [low, high]), "fer", loss)
    halfway = Reading((low.x + high.x) / 2, low.frames + high.frames)
    return halfway if math.isnan(found.value) else found


def _walk(start_db: float, step_db: float, loss: float) -> _Search:
    """Steps towards the loss, until two neighbouring points enclose it."""
    last = yield start_db
    is_too_low = last.metrics["fer"].value > loss
    step = step_db if is_too_low else -step_db
    while LOWEST_DB <= last.x + step <= HIGHEST_DB:
        point = yield last.x + step
        if (point.metrics["fer"].value > loss) != is_too_low:
            low, high = (last, point) if is_too_low else (point, last)
            return (yield from _between(low, high, loss))
        last = point
    return Reading(math.nan)


def find_snrs(
    starts: Sequence[tuple[Settings, float]],
    step_db: float,
    loss: float,
    run: Callable[[Sequence[tuple[Settings, float]]], list[Point]],
) -> list[Reading]:
    """For each link and first guess, the SNR at that loss. It is NaN past the limits above.

    Every round of `run` takes the next step of all the searches, which keeps the workers busy.
    """
    found = [Reading(math.nan)] * len(starts)
    searches = {
        index: _walk(step_db * round(guess / step_db), step_db, loss)
        for index, (_, guess) in enumerate(starts)
        if math.isfinite(guess)
    }
    wanted = {index: next(search) for index, search in searches.items()}
    while wanted:
        points = run([(starts[index][0], snr_db) for index, snr_db in wanted.items()])
        for index, point in zip(list(wanted), points, strict=True):
            try:
                wanted[index] = searches[index].send(point)
            except StopIteration as end:
                found[index] = end.value
                del wanted[index]
    return found
