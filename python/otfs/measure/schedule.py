"""When the pattern's frames begin. Frame number n belongs to link n modulo the number of links."""

import collections
import itertools
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .. import _native

ANNOUNCEMENT_PERIOD = _native.ANNOUNCEMENT_PERIOD
_PAIRS = 64


class Schedule:
    """Counts samples, for frames that follow each other with `gap` of them between.

    Attributes:
        tolerance: How far from its place a frame may be found.
    """

    def __init__(self, bursts: Sequence[int]) -> None:
        self.bursts = list(bursts)
        self.links = len(bursts)
        self.cycle = sum(bursts)
        self.tolerance = min(bursts) / 4
        self._starts = [0, *itertools.accumulate(bursts)]

    def start(self, frame: int, gap: float = 0) -> float:
        cycle, link = divmod(frame, self.links)
        return cycle * self.cycle + self._starts[link] + gap * frame

    def period(self, gap: float) -> float:
        """The mean from one frame to the next."""
        return max(self.cycle / self.links + gap, 1)


@dataclass(frozen=True, slots=True)
class Grid:
    """The schedule as it arrives, from one frame whose sample and time are known."""

    schedule: Schedule
    frame: int
    sample: float
    time_s: float
    gap: float
    sample_s: float

    def sample_of(self, frame: int) -> float:
        start = self.schedule.start
        return self.sample + start(frame, self.gap) - start(self.frame, self.gap)

    def time_of(self, frame: int) -> float:
        return self.time_s + (self.sample_of(frame) - self.sample) * self.sample_s

    def first_from(self, sample: float) -> int:
        """The first frame that begins at this sample or later."""
        links = self.schedule.links
        frame = self.frame + math.floor((sample - self.sample) / self.schedule.period(self.gap))
        near = range(frame - links, frame + links + 1)
        return next((one for one in near if self.sample_of(one) >= sample), near.stop)

    def nearest(self, sample: int, links: Iterable[int], announces: bool) -> tuple[float, int]:
        """How far the nearest frame of these links is, and its number."""
        step = self.schedule.links * (ANNOUNCEMENT_PERIOD if announces else 1)
        span = step * self.schedule.period(self.gap)
        frames = (link + step * round((sample - self.sample_of(link)) / span) for link in links)
        return min((abs(self.sample_of(frame) - sample), frame) for frame in frames)


class GapEstimate:
    """The samples between two frames, with what the clocks' offset adds to them.

    Attributes:
        pairs: How many pairs of frames it has seen.
    """

    def __init__(self, schedule: Schedule, guess: float = 0.0) -> None:
        self.pairs = 0
        self.last: tuple[int, int] | None = None
        self._schedule = schedule
        self._recent: collections.deque[tuple[float, int]] = collections.deque(maxlen=_PAIRS)
        self._value, self._known_pairs = guess, 0

    def add(self, frame: int, sample: int) -> None:
        if self.last:
            start, (earlier, earlier_sample) = self._schedule.start, self.last
            excess = sample - earlier_sample - (start(frame) - start(earlier))
            self._recent.append((excess, frame - earlier))
            self.pairs += 1
        self.last = (frame, sample)

    @property
    def value(self) -> float:
        """The mean, without the pairs that an overflow or an underrun has parted."""
        if self.pairs > self._known_pairs + min(self._known_pairs // 2, _PAIRS // 2):
            self._known_pairs = self.pairs
            usual = statistics.median_high(excess / steps for excess, steps in self._recent)
            most = self._schedule.tolerance
            kept = [pair for pair in self._recent if abs(pair[0] - usual * pair[1]) < most]
            mean = sum(excess for excess, _ in kept) / sum(steps for _, steps in kept)
            self._value = max(mean, -most / 4)
        return self._value
