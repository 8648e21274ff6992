"""What the simulator asks of a kind of trial."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks

Random = Callable[[str], np.random.Generator]
Outcomes = Mapping[str, tuple[ArrayLike, ArrayLike]]


class Trial:
    """One point of a curve, which runs independent trials in batches.

    Attributes:
        defaults: Every setting's name, with its default.
        settings: The point's settings. `__init__` checks and completes them, as plain data. They
            alone make the trial again in a worker and identify its stored batches, so they hold a
            file's contents and not its name.
        batch: The trials in one unit of work. Points see the same random numbers only if it is
            the same for them.
        metric: The one to plot by default. Without it, the first.
    """

    defaults: ClassVar[Mapping[str, Any]] = {}
    batch: int = 100
    metric: str | None = None

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = {**self.defaults, **settings}

    def run(self, count: int, random: Random) -> Outcomes:
        """Each metric's numerators and denominators, which broadcast to (count,).

        `random(name)` starts a generator that depends only on the seed, the batch and the name.
        The stopping rule counts the numerators of "fer" and "ber".
        """
        raise NotImplementedError


_Kind = TypeVar("_Kind", bound=type[Trial])
_kinds: dict[str, type[Trial]] = {}


def register_trial(name: str) -> Callable[[_Kind], _Kind]:
    """A decorator that makes a subclass of `Trial` an experiment's `kind`."""

    def register(kind: _Kind) -> _Kind:
        if not (isinstance(kind, type) and issubclass(kind, Trial)):
            raise ValueError(f"the trial is {checks.shown(kind)}: give a subclass of sim.Trial")
        _kinds[name.lower()] = kind
        return kind

    return register


def trial_kind(name: object) -> type[Trial]:
    return _kinds[checks.choice("kind", name, _kinds)]
