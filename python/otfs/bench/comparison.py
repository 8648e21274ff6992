"""Times an implementation and its peer by turns, so that both see the same machine."""

import statistics
import time
from collections.abc import Callable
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
    """

    name: str
    peer: str
    unit: str
    value: float
    peer_value: float
    ratio: float
    check: str


def rate_of(work: Callable[[], object], items: int) -> float:
    started = time.perf_counter()
    work()
    return items / (time.perf_counter() - started)


def by_turns(
    ours: Callable[[], float], peer: Callable[[], float], effort: Effort
) -> tuple[float, float, float]:
    """The medians of our rate, of the peer's, and of their ratio within a round."""
    rounds = [(ours(), peer()) for _ in range(effort.repeats)]
    return (
        statistics.median(own for own, _ in rounds),
        statistics.median(other for _, other in rounds),
        statistics.median(own / other for own, other in rounds),
    )
