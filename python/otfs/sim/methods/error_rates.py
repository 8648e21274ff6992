"""A sweep: the settings are those of an experiment file of `otfs sweep`."""

import json
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...core import checks, settings_files
from ..experiment import Stop
from ..results import Curve, Result, metric_name
from ..runner import sweep
from . import Options, Outcome, Reading, mapping


def _capped(entries: object, options: Options, inherited: int) -> dict[str, Any]:
    settings = mapping("a curve", entries, "stop", "curves")
    stop = mapping("stop", settings.get("stop", {}), "max_frames")
    stop["max_frames"] = options.capped(
        checks.whole("max_frames", stop.get("max_frames", inherited), 1)
    )
    capped = {**settings, "stop": stop}
    if isinstance(settings.get("curves"), list):
        capped["curves"] = [
            _capped(curve, options, stop["max_frames"]) for curve in settings["curves"]
        ]
    return capped


def run_sweep(title: str, settings: Mapping[str, Any], options: Options) -> Result:
    if options.max_frames is not None:
        settings = _capped(settings, options, Stop.max_frames)
    return sweep(
        {"title": title, **mapping("settings", settings, "title")},
        workers=options.workers,
        scheduler=options.scheduler,
        state=options.state,
        fresh=options.fresh,
        progress=options.progress,
    )


def crossing(curve: Curve, metric: str, level: float) -> Reading:
    """The x at which a curve falls to a level, from the two points on either side."""
    x = curve.crossing(metric, level)
    if math.isnan(x):
        return Reading(math.nan)
    after = max(1, int(np.searchsorted(sorted(curve.x), x)))
    points = sorted(curve.points, key=lambda point: point.x)[after - 1 : after + 1]
    rates = [point.metrics[metric] for point in points]
    frames = sum(point.frames for point in points)
    if min(rate.low for rate in rates) <= 0 or rates[0].value <= rates[1].value:
        return Reading(x, frames)
    # The points share their channels, so their errors do not average out.
    places = [float(point.x) for point in points]
    spread = np.interp(x, places, [math.log(rate.high / rate.low) / 2 for rate in rates])
    slope = math.log(rates[0].value / rates[1].value) / (places[1] - places[0])
    return Reading(x, frames, float(spread / slope))


def gain(curve: Curve, baseline: Curve, metric: str, level: float) -> Reading:
    """How much sooner a curve falls to a level. Its margin takes the two for independent."""
    ours, theirs = crossing(curve, metric, level), crossing(baseline, metric, level)
    if ours.frames is None or theirs.frames is None:
        return Reading(math.nan)
    margin = math.hypot(ours.margin, theirs.margin) if ours.margin and theirs.margin else None
    return Reading(theirs.value - ours.value, ours.frames + theirs.frames, margin)


def read(result: Result, request: Mapping[str, Any]) -> Reading:
    """A curve's `metric` `at` an x, the x for a `level` of it, or the gain there `over` another."""
    keys = settings_files.with_known_keys(request, ["curve", "metric", "at", "level", "over"])
    curve = result[str(keys.get("curve"))]
    metric = metric_name(keys.get("metric"), curve.metrics)
    if "at" in keys:
        for point in curve.points:
            if point.x == keys["at"]:
                rate = point.metrics[metric]
                return Reading(rate.value, point.frames, (rate.high - rate.low) / 2)
        return Reading(math.nan)
    level = checks.real("level", keys.get("level"), 0)
    if "over" in keys:
        return gain(curve, result[str(keys["over"])], metric, level)
    return crossing(curve, metric, level)


def outcome_of(result: Result) -> Outcome:
    data = json.loads(result.to_json())
    return Outcome(result.table(), data, partial(read, result), result.figure)


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    return outcome_of(run_sweep(title, settings, options))
