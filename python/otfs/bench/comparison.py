"""Times an implementation and its peer by turns, so that both see the same machine."""

import dataclasses
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    repeats: int
    scale: float

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))


@dataclass(frozen=True)
class Comparison:
    """Medians over the rounds. Both values are in `unit`.

    Attributes:
        check: What shows that both did the work.
        counts: Its numbers by name, for programs.
        target: The least ratio that gr-otfs aims at.
        met: Whether the ratio reaches the target, with all the work done.
        required: For growth, the ratio that the algorithm's count of operations allows.
    """

    name: str
    peer: str
    unit: str
    value: float
    peer_value: float
    ratio: float
    check: str
    target: float | None = None
    met: bool | None = None
    required: float | None = None
    counts: dict[str, float] = dataclasses.field(default_factory=dict)

    def counting(self, **counts: float) -> "Comparison":
        return dataclasses.replace(self, counts=counts)

    def aimed_at(self, target: float, work_done: bool) -> "Comparison":
        return dataclasses.replace(self, target=target, met=work_done and self.ratio >= target)


def rate_of(work: Callable[[], object], items: int) -> float:
    started = time.perf_counter()
    work()
    return items / (time.perf_counter() - started)


def medians(ours: Sequence[float], peer: Sequence[float]) -> tuple[float, float, float]:
    """The medians of our values, of the peer's, and of their ratio within a round."""
    ratios = [own / other for own, other in zip(ours, peer, strict=True)]
    return statistics.median(ours), statistics.median(peer), statistics.median(ratios)


def by_turns(
    ours: Callable[[], float], peer: Callable[[], float], effort: Effort
) -> tuple[float, float, float]:
    """The `medians` of rounds in which each of the two runs once."""
    rounds = [(ours(), peer()) for _ in range(effort.repeats)]
    return medians([own for own, _ in rounds], [other for _, other in rounds])
