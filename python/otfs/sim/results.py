"""The result of a sweep, as objects, a table, JSON and CSV."""

import csv
import dataclasses
import io
import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, _json_files, _settings_files
from .._checks import DoubleArray
from .._tables import shown_value, table
from ..io.output_file import output_file
from .settings import within
from .statistics import CONFIDENCE, Measurement, log_crossing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "gr-otfs sweep result"
FORMAT_VERSION = 1
ENDINGS = ("json", "csv", "png", "pdf", "svg")

_MISSING = Measurement(math.nan, math.nan, math.nan, 0, 0)


@dataclass(frozen=True)
class Point:
    """One value `x` of the swept setting, with all the `settings` that were simulated."""

    x: Any
    frames: int
    settings: dict[str, Any]
    metrics: dict[str, Measurement]


@dataclass(frozen=True)
class Curve:
    """The points of one label along the setting `parameter`."""

    label: str
    parameter: str
    points: list[Point]

    @property
    def x(self) -> list[Any]:
        return [point.x for point in self.points]

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.metrics))

    def _measurements(self, metric: str) -> list[Measurement]:
        name = _checks.choice("metric", metric, self.metrics)
        return [point.metrics.get(name, _MISSING) for point in self.points]

    def values(self, metric: str) -> DoubleArray:
        return np.array([found.value for found in self._measurements(metric)])

    def intervals(self, metric: str) -> DoubleArray:
        """(points, 2): the ends of the 95 % confidence intervals."""
        return np.array([(found.low, found.high) for found in self._measurements(metric)])

    def crossing(self, metric: str, level: float) -> float:
        """The x at which the metric first falls to `level`, on a straight line through the
        logarithms of two neighbouring points. NaN if no two points with errors enclose it.
        """
        target = _checks.real("level", level, 1e-300)
        return log_crossing(_checks.real_array("x", self.x), self.values(metric), target)


def output_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix[1:].lower()
    if ending not in ENDINGS:
        raise ValueError(f"the output is {os.fspath(path)}: end its name in .{', .'.join(ENDINGS)}")
    return ending


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if isinstance(value, float):
        return "" if math.isnan(value) else int(value) if value.is_integer() else value
    if isinstance(value, int):
        return value
    text = shown_value(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_formula else text


def without_nan(value: Any) -> Any:
    """JSON has no NaN, so what is not finite becomes null."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class Result:
    """What a sweep measured. `result[label]` is one of its curves.

    Attributes:
        metric: The one that is plotted by default.
        gr_otfs: The version that ran it.
        experiment: As given. `sweep(result.experiment)` runs it again.
    """

    title: str
    curves: list[Curve]
    metric: str
    seed: int
    gr_otfs: str
    experiment: dict[str, Any]

    def __getitem__(self, label: str) -> Curve:
        curves = {curve.label: curve for curve in self.curves}
        return curves[label if label in curves else _checks.choice("curve", label, curves)]

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for curve in self.curves for name in curve.metrics))

    def table(self) -> str:
        """A row for each point. The error rates, the NMSE and the plotted metric have intervals."""
        metrics = self.metrics
        bounded = {"ber", "fer", "nmse", self.metric}

        def shown(name: str, found: Measurement | None) -> str:
            if found is None:
                return "-"
            interval = f" [{found.low:.1e}, {found.high:.1e}]" if name in bounded else ""
            return f"{found.value:.2e}{interval}"

        parameters = " / ".join(dict.fromkeys(curve.parameter for curve in self.curves))
        heads = [f"{name} [95 %]" if name in bounded else name for name in metrics]
        rows: list[list[object]] = [["curve", parameters, "frames", *heads]]
        for curve in self.curves:
            label = "".join(c if c.isprintable() else " " for c in curve.label)
            for point in curve.points:
                values = [shown(name, point.metrics.get(name)) for name in metrics]
                rows.append([label, shown_value(point.x), point.frames, *values])
        return table(rows)

    def to_json(self) -> str:
        head = {"format": FORMAT, "version": FORMAT_VERSION, "confidence": CONFIDENCE}
        return json.dumps(head | without_nan(dataclasses.asdict(self)), indent=1)

    def to_csv(self) -> str:
        """A row for each point, which ends with its full settings as JSON."""
        text, metrics = io.StringIO(), self.metrics
        writer = csv.writer(text)
        parts = ("", "_low", "_high", "_total", "_events")
        heads = [name + part for name in metrics for part in parts]
        columns = ["curve", "parameter", "x", "frames", *heads, "seed", "gr_otfs", "settings"]
        writer.writerow(map(_cell, columns))
        shared = {key: self.experiment[key] for key in ("kind", "batch") if key in self.experiment}
        for curve in self.curves:
            for point in curve.points:
                row = [curve.label, curve.parameter, point.x, point.frames]
                for name in metrics:
                    found = point.metrics.get(name)
                    row += dataclasses.astuple(found) if found else [""] * len(parts)
                row += [self.seed, self.gr_otfs, json.dumps(shared | point.settings)]
                writer.writerow(map(_cell, row))
        return text.getvalue()

    def figure(self, metric: str | None = None) -> "Figure":
        """The curves with their confidence intervals, as a Matplotlib figure."""
        from ..plots.curves import curves_figure

        return curves_figure(self, metric)

    def save(self, path: str | os.PathLike[str], metric: str | None = None) -> None:
        """Writes JSON, CSV, or a plot of `metric` as PNG, PDF or SVG, by the name's ending."""
        ending = output_format(path)
        if ending in ("json", "csv"):
            with output_file(path) as file:
                file.write((self.to_json() + "\n" if ending == "json" else self.to_csv()).encode())
        else:
            from ..plots.curves import save_figure

            save_figure(self.figure(metric), path)


def _point(entries: dict[str, Any]) -> Point:
    metrics = {
        name: dataclasses.replace(_MISSING, **{k: v for k, v in numbers.items() if v is not None})
        for name, numbers in entries["metrics"].items()
    }
    return Point(entries["x"], entries["frames"], entries["settings"], metrics)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result that was saved as JSON."""
    with open(path, "rb") as file, within(os.fspath(path)):
        entries = _json_files.parse("the result", file.read(_json_files.MAX_BYTES + 1))
        not_a_result = ValueError("this is not a whole result: give the JSON file of a sweep")
        if not isinstance(entries, dict) or entries.get("format") != FORMAT:
            raise not_a_result
        _settings_files.check_version(entries, FORMAT_VERSION)
        try:
            curves = [
                Curve(curve["label"], curve["parameter"], [_point(p) for p in curve["points"]])
                for curve in entries["curves"]
            ]
            others: Any = {f.name: entries[f.name] for f in dataclasses.fields(Result)}
        except (KeyError, TypeError, AttributeError):
            raise not_a_result from None
    return Result(**others | {"curves": curves})
