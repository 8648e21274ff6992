"""The result of a sweep, as objects, a table, JSON and CSV."""

import contextlib
import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import checks, forking, json_files, settings_files
from ..core.checks import DoubleArray
from ..core.json_files import without_nan as without_nan
from ..core.outputs import output_file
from ..core.tables import as_text_cell, is_formula, shown_value, table
from .settings import within
from .statistics import CONFIDENCE, Measurement, log_crossing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "gr-otfs sweep result"
FORMAT_VERSION = 1
ENDINGS = ("json", "csv", "png", "pdf", "svg")

_MISSING = Measurement(math.nan, math.nan, math.nan, 0, 0)
# The endings of a metric's columns in CSV, in the order of the fields of a `Measurement`.
_PARTS = ("", "_low", "_high", "_total", "_events")
# An experiment's keys that each row of CSV repeats, so that its settings alone run it again.
_SHARED = ("kind", "batch")


def metric_name(typed: object, names: Iterable[str], kind: str = "metric") -> str:
    """The one of `names` that is meant. One codeword fills a frame, so the BLER is the FER."""
    known = {name: name for name in names}
    if "fer" in known and str(typed).strip().lower() == "bler":
        known.setdefault("bler", "fer")
    return known[checks.choice(kind, typed, known)]


class _Metrics(dict[str, Measurement]):
    """`bler` can be looked up, but is not listed, so that tables and files hold it once."""

    def __missing__(self, name: str) -> Measurement:
        if name != "bler":
            raise KeyError(name)
        return self["fer"]

    def __contains__(self, name: object) -> bool:
        return super().__contains__("fer" if name == "bler" else name) or name in self.keys()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


@dataclass(frozen=True)
class Point:
    """One value `x` of the swept setting, with all the `settings` that were simulated."""

    x: Any
    frames: int
    settings: dict[str, Any]
    metrics: dict[str, Measurement]

    def __post_init__(self) -> None:
        object.__setattr__(self, "metrics", _Metrics(self.metrics))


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
        name = metric_name(metric, self.metrics)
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
        target = checks.real("level", level, 1e-300)
        return log_crossing(checks.real_array("x", self.x), self.values(metric), target)


def output_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix[1:].lower()
    if ending not in ENDINGS:
        raise ValueError(f"the output is {os.fspath(path)}: end its name in .{', .'.join(ENDINGS)}")
    return ending


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else int(value) if value.is_integer() else value
    if isinstance(value, int):
        return value
    return as_text_cell(shown_value(value))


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
        return curves[label if label in curves else checks.choice("curve", label, curves)]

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
            interval = f" [{found.low:.2e}, {found.high:.2e}]" if name in bounded else ""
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
        heads = [name + part for name in metrics for part in _PARTS]
        origin = {"seed": self.seed, "version": FORMAT_VERSION, "gr_otfs": self.gr_otfs}
        columns = ["curve", "parameter", "x", "frames", *heads, *origin, "settings"]
        writer.writerow(map(_cell, columns))
        shared = {key: self.experiment[key] for key in _SHARED if key in self.experiment}
        for curve in self.curves:
            for point in curve.points:
                row = [curve.label, curve.parameter, point.x, point.frames]
                for name in metrics:
                    found = point.metrics.get(name)
                    row += dataclasses.astuple(found) if found else [""] * len(_PARTS)
                row += [*origin.values(), json.dumps(shared | point.settings)]
                writer.writerow(map(_cell, row))
        return text.getvalue()

    def figure(self, metric: str | None = None) -> "Figure":
        """The curves with their confidence intervals, as a Matplotlib figure."""
        with forking.importing():
            from ..plots.curves import curves_figure

        return curves_figure(self, metric and metric_name(metric, self.metrics))

    def save(self, path: str | os.PathLike[str], metric: str | None = None) -> None:
        """Writes JSON, CSV, or a plot of `metric` as PNG, PDF or SVG, by the name's ending."""
        ending = output_format(path)
        if ending in ("json", "csv"):
            with output_file(path) as file:
                file.write((self.to_json() + "\n" if ending == "json" else self.to_csv()).encode())
        else:
            with forking.importing():
                from ..plots.curves import save_figure

            save_figure(self.figure(metric), path)


def _point(entries: dict[str, Any]) -> Point:
    metrics = {
        name: dataclasses.replace(_MISSING, **{k: v for k, v in numbers.items() if v is not None})
        for name, numbers in entries["metrics"].items()
    }
    return Point(entries["x"], entries["frames"], entries["settings"], metrics)


def _from_json(data: bytes) -> Result:
    entries = json_files.parse("the result", data)
    # otfs reproduce keeps a sweep's result inside its own.
    if "results" in entries:
        settings_files.check_version(entries, FORMAT_VERSION)
        entries = entries["results"]
    if entries["format"] != FORMAT:
        raise KeyError("format")
    settings_files.check_version(entries, FORMAT_VERSION)
    curves = [
        Curve(curve["label"], curve["parameter"], [_point(p) for p in curve["points"]])
        for curve in entries["curves"]
    ]
    others: Any = {f.name: entries[f.name] for f in dataclasses.fields(Result)}
    return Result(**others | {"curves": curves})


def _number(row: dict[str, str], column: str) -> Any:
    text = row[column]
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text or "nan")
    except ValueError:
        raise ValueError(
            f"{column} is {checks.shown(text)}: give the CSV file as the sweep wrote it"
        ) from None


def _from_csv(data: bytes) -> Result:
    if len(data) > json_files.MAX_BYTES:
        raise ValueError(f"it is larger than {json_files.MAX_BYTES} bytes: is it the right file?")
    lines = [
        [cell[1:] if cell[:1] == "'" and is_formula(cell[1:]) else cell for cell in line]
        for line in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    ]
    heads = lines.pop(0)
    metrics = [name for name in heads if all(name + part in heads for part in _PARTS)]
    curves: dict[str, Curve] = {}
    rows = [dict(zip(heads, line, strict=False)) for line in lines if any(line)]
    for row in rows:
        settings_files.check_version({"version": _number(row, "version")}, FORMAT_VERSION)
        x: Any = row["x"]
        with contextlib.suppress(ValueError):
            x = _number(row, "x")
        found = {
            name: Measurement(*(_number(row, name + part) for part in _PARTS))
            for name in metrics
            if row[f"{name}_events"]
        }
        settings = json_files.parse("a row's settings", row["settings"].encode())
        shared = {key: settings.pop(key) for key in _SHARED if key in settings}
        curve = curves.setdefault(row["curve"], Curve(row["curve"], row["parameter"], []))
        curve.points.append(Point(x, _number(row, "frames"), settings, found))
    seed, program = _number(rows[0], "seed"), rows[0]["gr_otfs"]
    return Result("", list(curves.values()), metrics[0], seed, program, shared)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result that was saved as JSON, or as CSV, which holds no title or experiment."""
    with open(path, "rb") as file, within(os.fspath(path)):
        read = _from_csv if Path(path).suffix.lower() == ".csv" else _from_json
        data = file.read(json_files.MAX_BYTES + 1)
        try:
            return read(data)
        except (LookupError, TypeError, AttributeError, UnicodeError, csv.Error):
            raise ValueError(
                "this is not a whole result: give the JSON or CSV file as the sweep wrote it"
            ) from None
