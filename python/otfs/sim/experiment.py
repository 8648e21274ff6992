"""An experiment: from its file to the checked settings of every point."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core import checks, settings_files
from ..core.tables import shown_value
from .merging import merged, nested, sets
from .settings import field_names, plain, section, within
from .trial import Trial, trial_kind

FILE_VERSION = 1
MAX_POINTS = 5000
MAX_BATCH = 100_000

_KEYS = ["version", "title", "kind", "seed", "batch", "plot", "curves"]
_CURVE_KEYS = ["sweep", "stop"]
_OTHER_FILES = {
    "gr_otfs": "a result: open it with sim.load_result, which can also plot it",
    "settings": "a file of otfs reproduce: give it to that command",
}


@dataclass(frozen=True)
class Stop:
    """A point ends with all of the least counts, or at `max_frames`."""

    frame_errors: int | None = 100
    bit_errors: int = 0
    min_frames: int = 100
    max_frames: int = 10_000

    @classmethod
    def of(cls, entries: object) -> "Stop":
        counts: dict[str, Any] = section(entries, field_names(cls))
        for name, value in counts.items():
            if name != "frame_errors" or value is not None:
                counts[name] = checks.whole(name, value, int(name == "max_frames"), 10**15)
        return cls(**counts)


@dataclass(frozen=True)
class PlannedPoint:
    x: Any
    settings: dict[str, Any]
    batch: int


@dataclass(frozen=True)
class PlannedCurve:
    label: str
    parameter: str
    stop: Stop
    points: list[PlannedPoint]
    metric: str | None


def axis_values(entry: object) -> list[Any]:
    """The values of a list, of `{from, to, step}`, or of one value."""
    if isinstance(entry, str) and re.match(r"[-+.\d]+\s*[:,]", entry):
        raise ValueError(f"{entry!r} is text: write [0, 2, 4] or {{from: 0, to: 4, step: 2}}")
    if not isinstance(entry, dict):
        values = entry if isinstance(entry, list) else [entry]
        if not values:
            raise ValueError("the list is empty: give at least one value")
        return values
    limits = {"step": 1} | section(entry, ["from", "to", "step"])
    first, last, step = (checks.real(key, limits.get(key)) for key in ("from", "to", "step"))
    steps = (last - first) / step if step else -1
    if not (steps == 0 or 1 <= steps + 1e-9 < MAX_POINTS):
        raise ValueError(
            f"steps of {step:g} do not lead from {first:g} to {last:g} within {MAX_POINTS} points: "
            "change the step"
        )
    steps_taken = (float(f"{first + i * step:.12g}") for i in range(math.floor(steps + 1e-9) + 1))
    near_zero = 1e-9 * abs(step)
    return [int(v) if v.is_integer() or abs(v) < near_zero else v for v in steps_taken]


def _beside(folder: Path, value: Any, key: str = "") -> Any:
    """Makes the names of files relative to the experiment's folder."""
    if isinstance(value, dict):
        return {name: _beside(folder, item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_beside(folder, item, key) for item in value]
    last_key = key.lower().rpartition(".")[2]
    # Without an ending, the others name something that comes with the module.
    names_file = last_key in ("recording", "file") or (
        last_key in ("profile", "link", "name") and "." in str(value)
    )
    exists = os.path.exists if last_key == "file" else os.path.isfile
    if names_file and isinstance(value, str) and exists(folder / value):
        return str(folder / value)
    return value


class Experiment:
    """A checked experiment, from the mapping that an experiment file holds.

    Attributes:
        title, seed: As in the file.
        metric: The one to plot, or None for the first.
    """

    def __init__(self, entries: Mapping[str, Any]) -> None:
        if not isinstance(entries, Mapping):
            raise ValueError(f"the experiment is {checks.shown(entries)}: give a mapping or a file")
        given = plain(entries)
        by_lower_case = {key.lower(): value for key, value in given.items()}
        settings_files.check_version(given, FILE_VERSION)
        self._trial: type[Trial] = trial_kind(by_lower_case.get("kind", "frames"))
        for key, other in _OTHER_FILES.items():
            if key in by_lower_case and key not in self._trial.defaults:
                raise ValueError(f"the key {key!r} belongs to {other}")
        if "interferers" in by_lower_case and "interferers" not in self._trial.defaults:
            raise ValueError("interferers need the emulator's stream of samples: use 'kind: link'")
        own = self._entries = section(given, [*_KEYS, *_CURVE_KEYS, *self._trial.defaults])
        self.title = "" if own.get("title") is None else str(own["title"])
        self.seed = checks.seed_of(own.get("seed", 0))
        batch = own.get("batch")
        self._batch = None if batch is None else checks.whole("batch", batch, 1, MAX_BATCH)
        self._points = 0
        self._curves = list(self._planned_curves())
        labels = [curve.label for curve in self._curves]
        if len(set(labels)) < len(labels):
            twice = max(labels, key=labels.count)
            raise ValueError(f"two curves have the label {twice!r}: give each its own")
        with within("plot"):
            metric = section(own.get("plot"), ["metric"]).get("metric") or self._curves[0].metric
        self.metric = None if metric is None else str(metric).strip().lower()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Experiment":
        """The experiment in a YAML file."""
        entries = read_entries(path)
        with within(os.fspath(path)):
            return cls(entries)

    def to_dict(self) -> dict[str, Any]:
        """What an experiment file would hold."""
        return {"version": FILE_VERSION, **plain(self._entries)}

    def replace(self, **changes: Any) -> "Experiment":
        """A copy with these keys merged into it."""
        return Experiment(merged(self._entries, plain(changes)))

    def _planned_curves(self) -> Iterator[PlannedCurve]:
        shared = {key: value for key, value in self._entries.items() if key not in _KEYS}
        base = merged(plain(self._trial.defaults), shared)
        curves = self._entries.get("curves") or [{}]
        if not isinstance(curves, list):
            raise ValueError(f"curves is {checks.shown(curves)}: give a list, with '-' before each")
        for number, entries in enumerate(curves, 1):
            with within(f"curve {number}" if entries != {} else ""):
                changes = section(entries, ["label", *_CURVE_KEYS, *self._trial.defaults])
                label = changes.pop("label", None)
                if label is None:
                    label = ", ".join(
                        _part_of_label(*item)
                        for item in changes.items()
                        if item[0] not in _CURVE_KEYS
                    )
                yield from self._family(str(label), merged(base, changes), changes)

    def _family(
        self, label: str, settings: dict[str, Any], own: dict[str, Any]
    ) -> Iterator[PlannedCurve]:
        """One curve for each combination of the swept settings after the first."""
        with within("stop"):
            stop = Stop.of(settings.pop("stop", None))
        axes = self._axes(settings.pop("sweep", None))
        for name in axes:
            if sets(own, name):
                raise ValueError(
                    f"{name} is both set here and swept: put it under this curve's sweep"
                )
        self._points += math.prod(map(len, axes.values()))
        if self._points > MAX_POINTS:
            raise ValueError(f"there are more than {MAX_POINTS} points: sweep fewer values")
        parameter, *others = axes
        for values in itertools.product(*(axes[name] for name in others)):
            fixed = dict(zip(others, values, strict=True))
            points = []
            for x in axes[parameter]:
                trial = self._trial(_with_values(settings, {parameter: x, **fixed}))
                points.append(PlannedPoint(x, plain(trial.settings), self._batch or trial.batch))
            parts = [label, *(_part_of_label(*item) for item in fixed.items())]
            name = ", ".join(filter(None, parts)) or "simulated"
            yield PlannedCurve(name, parameter, stop, points, trial.metric)

    def _axes(self, entries: object) -> dict[str, list[Any]]:
        axes = {}
        for path, entry in entries.items() if isinstance(entries, dict) else ():
            first, dot, rest = path.partition(".")
            with within("sweep"):
                name = checks.choice("key", first, self._trial.defaults) + dot + rest
            if entry is not None:
                with within(f"sweep: {name}"):
                    for key, inner in entry.items() if isinstance(entry, dict) else ():
                        if isinstance(inner, list):
                            raise ValueError(f"{key} is nested: write {name}.{key} as one key")
                    axes[name] = axis_values(entry)
        if not axes:
            raise ValueError("nothing is swept: add a line such as 'sweep: {es_n0_db: [0, 5, 10]}'")
        return axes


def _with_values(settings: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    # A choice comes before its options, which a new name would drop.
    for path in sorted(values, key=lambda path: path.count(".") - path.endswith(".name")):
        settings = merged(settings, nested(path, values[path]))
    return plain(settings)


def _part_of_label(path: str, value: object) -> str:
    text = shown_value(value)
    if text == "none":
        return f"no {path}"
    return text if isinstance(value, str | dict) else f"{path.rpartition('.')[2]} = {text}"


def read_entries(path: str | os.PathLike[str]) -> dict[str, Any]:
    """An experiment file's keys, not yet checked."""
    entries = settings_files.read_yaml(path)
    with within(os.fspath(path)):
        return _beside(Path(path).absolute().parent, plain(entries))
