"""The experiments of S. Li's thesis (UNSW, 2022), with its figures beside ours."""

import importlib
import math
import os
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core import checks, settings_files
from . import methods
from .merging import merged
from .methods import Options, Outcome, Reading

FILE_VERSION = 1
TOLERANCE_DB = 0.5


def experiment_names() -> list[str]:
    return settings_files.shipped_names("experiments")


@dataclass(frozen=True)
class Claim:
    """A figure that the thesis states.

    Attributes:
        what: Its description.
        thesis: Its value, or None for a figure that is only to be shown.
        unit: "dB", or "" for a plain number.
        read: What the experiment's method needs to find our value.
    """

    what: str
    thesis: float | None
    unit: str
    read: Mapping[str, Any]

    @classmethod
    def parse(cls, entry: object) -> "Claim":
        keys = settings_files.with_known_keys(
            methods.mapping("a figure", entry), ["what", "thesis", "unit", "read"]
        )
        if "what" not in keys:
            raise ValueError("a figure has no 'what': describe it")
        thesis = keys.get("thesis")
        return cls(
            str(keys["what"]),
            None if thesis is None else checks.real("thesis", thesis),
            checks.choice("unit", keys.get("unit", "dB"), ["dB", ""]),
            methods.mapping("read", keys.get("read", {})),
        )

    def verdict(self, ours: Reading) -> str:
        """How our value stands to the thesis's. Only figures in dB have a tolerance."""
        if math.isnan(ours.value):
            return "not reached"
        if self.thesis is None or self.unit != "dB":
            return ""
        difference = ours.value - self.thesis
        margin = ours.margin or 0
        if margin > TOLERANCE_DB and abs(difference) <= margin + TOLERANCE_DB:
            return f"{difference:+.2f} dB, too few frames to tell"
        return f"{difference:+.2f} dB, {'met' if abs(difference) <= TOLERANCE_DB else 'differs'}"


@dataclass(frozen=True)
class Reproduction:
    """An experiment file, at its quick or its full setting."""

    name: str
    title: str
    method: str
    settings: Mapping[str, Any]
    claims: tuple[Claim, ...]

    @classmethod
    def load(cls, source: str | os.PathLike[str], full: bool = False) -> "Reproduction":
        """One of `experiment_names()`, or a file of the same form."""
        path = Path(source)
        if isinstance(source, str) and source == path.stem:
            path = settings_files.shipped("experiments", "experiment", source)
        entries = settings_files.read_yaml(path)
        try:
            return cls._from_entries(path.stem, entries, full)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def _from_entries(cls, name: str, entries: Mapping[Any, Any], full: bool) -> "Reproduction":
        settings_files.check_version(entries, FILE_VERSION)
        if "sweep" in settings_files.respelled(entries, ["sweep"]):
            raise ValueError("the key 'sweep' belongs to a file of otfs sweep: run it with that")
        keys = settings_files.with_known_keys(
            entries, ["version", "title", "method", "settings", "quick", "figures"]
        )
        known = [module.name for module in pkgutil.iter_modules(methods.__path__)]
        settings = methods.mapping("settings", keys.get("settings", {}))
        quick = methods.mapping("quick", keys.get("quick", {}))
        figures = keys.get("figures", [])
        if not isinstance(figures, list):
            raise ValueError(f"figures is {checks.shown(figures)}: give a list")
        return cls(
            name,
            str(keys.get("title") or name),
            checks.choice("method", keys.get("method", "error_rates"), known),
            settings if full else merged(settings, quick),
            tuple(map(Claim.parse, figures)),
        )

    def run(self, options: Options | None = None) -> Outcome:
        method = importlib.import_module(f".{self.method}", methods.__name__)
        outcome: Outcome = method.run(self.title, self.settings, options or Options())
        return outcome

    def compare(self, outcome: Outcome) -> list[tuple[Claim, Reading]]:
        return [(claim, outcome.read(claim.read)) for claim in self.claims]
