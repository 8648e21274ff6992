"""Gives every frame that was sent one row, from the frames that were found.

Most headers hold their frame's number. Those frames are anchors, and the numbers between two of
them are the frames that lack one. A frame that announces the run's length, or has no header, is
placed by its time. While no anchor comes, the ledger goes on by the clock, and writes those rows
again if the next anchor shows that the clock misled it.
"""

import collections
import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import _native
from .records import (
    BAD_HEADER,
    DROPPED,
    FOREIGN,
    LONGEST_OVERFLOW_S,
    MISSED,
    REPEATED,
    STRAY,
    TICK,
    Heard,
)
from .schedule import ANNOUNCEMENT_PERIOD, GapEstimate, Grid, Schedule

_HOLD_S = 0.4
_LONGEST_WAIT_S = 5.0
_PAIRS_FOR_A_GAP = 7
# A HackRF's driver that has had to wait gives up to 17 old transfers again.
_MOST_REPEATED_S = 0.3
_MOST_SETTLED = 4096


class Row(NamedTuple):
    """`run`, `frame` and `planned` are None for what is no frame of a run, or is unknown."""

    status: int
    sample: float
    time_s: float
    heard: Heard | None
    run: int | None = None
    frame: int | None = None
    planned: int | None = None


@dataclass
class _Run:
    """One transmission. Rows have been written from `first` up to `next`."""

    number: int
    anchor: Grid
    first: int
    next: int
    heard_end: int = 0
    planned: int | None = None

    @property
    def end(self) -> float:
        return self.planned * self.anchor.schedule.links if self.planned else math.inf

    def sent(self, link: int) -> int:
        """Without a known length, nothing says that frames were sent after the last one heard."""
        links = self.anchor.schedule.links
        end = int(min(self.next, self.end)) if self.planned else self.heard_end
        return len(range(self.first + (link - self.first) % links, end, links))


class Ledger:
    """Calls `write` with each row. `readers[i]` is the first link with link i's format."""

    def __init__(
        self,
        bursts: Sequence[int],
        readers: Sequence[int],
        rate_hz: float,
        write: Callable[[Row], object],
    ) -> None:
        self._schedule, self._readers = Schedule(bursts), readers
        self._rate_hz, self._write = rate_hz, write
        # Each format has a search of its own, and they report in no common order.
        self._disorder = 2 * max(bursts) + (1 << 13) if any(readers) else -math.inf
        self._unordered: list[tuple[int, int, Heard]] = []
        self._arrivals = itertools.count()
        # Anchors wait here until their run's gap is known.
        self._waiting: collections.deque[tuple[Heard, int | None, GapEstimate]]
        self._waiting = collections.deque()
        self._gap = GapEstimate(self._schedule)
        self._run: _Run | None = None
        self._earlier_sent = [0] * len(bursts)
        # Since the last anchor: frames without a number that have no row yet, and those that have.
        self._loose: list[Heard] = []
        self._settled: collections.deque[Heard] = collections.deque(maxlen=_MOST_SETTLED)
        self._last_sample = -math.inf
        self._clock = 0

    def sent(self) -> list[int]:
        """For each link, the frames that were sent while the receiver listened."""
        run = self._run
        return [n + (run.sent(i) if run else 0) for i, n in enumerate(self._earlier_sent)]

    @property
    def has_ended(self) -> bool:
        """Whether the last run has had all its frames."""
        return self._run is not None and self._run.next >= self._run.end

    def add(self, records: Iterable[Heard]) -> None:
        for heard in records:
            self._clock = max(self._clock, heard.sample)
            if heard.kind != TICK:
                heapq.heappush(self._unordered, (heard.sample, next(self._arrivals), heard))
            self._release(self._clock - self._disorder)
            if heard.kind == TICK and not self._waiting:
                lag = _HOLD_S * self._rate_hz + max(self._disorder, max(self._schedule.bursts) / 2)
                self._go_on_to(self._clock - lag)

    def finish(self) -> None:
        """Writes all rows up to the last sample."""
        self._release(math.inf, is_end=True)
        announcements = [one for one in (*self._settled, *self._loose) if one.announces]
        if self._run is None and announcements:
            self._take_anchor(announcements[0], self._guessed_frame(announcements[0]), 0.0)
        self._go_on_to(self._clock, is_end=True)

    def _guessed_frame(self, announcement: Heard) -> int:
        """For a run that began with the samples."""
        links = self._schedule.links
        grid = Grid(self._schedule, 0, 0, 0, 0, 0)
        _, frame = grid.nearest(announcement.sample, [announcement.link], announces=True)
        last = (announcement.count - 1) // ANNOUNCEMENT_PERIOD * ANNOUNCEMENT_PERIOD
        highest = last * links + announcement.link if announcement.count else frame
        return max(min(frame, highest), announcement.link)

    def _numbered(self, heard: Heard) -> int | None:
        if heard.link < 0 or (heard.announces and not 0 < heard.count <= ANNOUNCEMENT_PERIOD):
            return None
        return (0 if heard.announces else heard.count) * self._schedule.links + heard.link

    def _release(self, up_to: float, is_end: bool = False) -> None:
        while self._unordered and self._unordered[0][0] <= up_to:
            heard = heapq.heappop(self._unordered)[2]
            if (frame := self._numbered(heard)) is not None:
                if self._gap.last and frame <= self._gap.last[0]:
                    self._gap = GapEstimate(self._schedule, self._gap.value)
                self._gap.add(frame, heard.sample)
            self._waiting.append((heard, frame, self._gap))
        while self._waiting and (is_end or self._is_ready(*self._waiting[0])):
            heard, frame, gap = self._waiting.popleft()
            if heard.kind == FOREIGN:
                self._write(Row(FOREIGN, heard.sample, heard.time_s, heard))
            elif frame is None:
                self._loose.append(heard)
            else:
                self._take_anchor(heard, frame, gap.value)

    def _is_ready(self, heard: Heard, frame: int | None, gap: GapEstimate) -> bool:
        if frame is None or gap.pairs >= _PAIRS_FOR_A_GAP or gap is not self._gap:
            return True
        age = self._clock - heard.sample
        longest = max(_LONGEST_WAIT_S * self._rate_hz, 8 * self._schedule.cycle)
        return age > (_HOLD_S * self._rate_hz if gap.pairs else longest)

    def _slack(self, distance: float) -> float:
        """How wrong the schedule may be, so many samples from an anchor."""
        return min(self._schedule.bursts) / 50 + 3e-4 * abs(distance)

    def _take_anchor(self, heard: Heard, frame: int, gap: float) -> None:
        run, schedule = self._run, self._schedule
        here = Grid(schedule, frame, heard.sample, heard.time_s, gap, 1 / self._rate_hz)
        if run and (later := self._continuing(run, here)):
            here = later
            self._fill_between(run, here)
        elif run and self._is_repeated(run, here):
            self._last_sample = heard.sample
            self._write(Row(REPEATED, heard.sample, heard.time_s, heard))
            return
        else:
            run = self._begin_run(here, heard)
        self._write_frame(run, here.frame, heard)
        run.anchor, run.next, self._last_sample = here, here.frame + 1, heard.sample
        self._settled.clear()

    def _continuing(self, run: _Run, here: Grid) -> Grid | None:
        """The anchor with its number in full, if it belongs to the run."""
        modulus = (_native.MAX_PATTERN_COUNT + 1) * self._schedule.links
        if wraps := round((run.anchor.frame - here.frame) / modulus):
            here = replace(here, frame=here.frame + max(wraps, 0) * modulus)
        lost_s = (run.anchor.sample - here.sample_of(run.anchor.frame)) / self._rate_hz
        goes_on = run.anchor.frame < here.frame < run.end and lost_s < LONGEST_OVERFLOW_S
        return here if goes_on else None

    def _is_repeated(self, run: _Run, here: Grid) -> bool:
        back = here.sample_of(run.anchor.frame) - here.sample
        cycle = self._schedule.links * self._schedule.period(here.gap)
        is_at_once = here.sample - self._last_sample < 3 * cycle
        # A run's last frames are followed by the first of the next, where recordings are joined.
        is_over = run.anchor.frame + 2 * self._schedule.links >= run.end
        return 0 <= back <= _MOST_REPEATED_S * self._rate_hz and is_at_once and not is_over

    def _begin_run(self, here: Grid, heard: Heard) -> _Run:
        listening_from, number = 0.0, 0
        if earlier := self._run:
            self._go_on_to(here.sample_of(0), is_end=True)
            self._earlier_sent = self.sent()
            last = max(earlier.heard_end - 1, earlier.anchor.frame)
            listening_from, number = earlier.anchor.sample_of(last + 1), earlier.number + 1
        first = here.first_from(listening_from - self._slack(here.sample - listening_from))
        first = min(max(first, 0), here.frame)
        self._run = run = _Run(number, here, first, first)
        self._loose[:0] = [one for one in self._settled if not one.is_counted]
        self._loose = [one for one in self._loose if one is not heard]
        placed = self._placed(run, [here], 0, here.frame)
        run.first = run.next = min(first, *placed, here.frame)
        self._fill(run, here.frame, placed, here)
        return run

    def _fill_between(self, run: _Run, here: Grid) -> None:
        anchor, steps = run.anchor, here.frame - run.anchor.frame
        if steps == 1 and run.next == here.frame and not self._loose:
            return
        span = here.sample - anchor.sample
        early = anchor.sample - here.sample_of(anchor.frame)
        gap, sample_s = here.gap - early / steps, (here.time_s - anchor.time_s) / max(span, 1)
        evenly = replace(anchor, gap=gap, sample_s=sample_s)
        is_steady = abs(early) < self._schedule.tolerance + 3e-3 * span
        if run.next > here.frame or not is_steady or abs(anchor.gap - here.gap) > self._slack(0):
            run.next = anchor.frame + 1
            self._loose[:0] = self._settled
        grids = [evenly] if is_steady else [replace(anchor, gap=here.gap), here]
        dropped = 0 if is_steady else math.ceil(early / self._schedule.period(here.gap))
        self._fill(run, here.frame, self._placed(run, grids, run.next, here.frame), evenly, dropped)

    def _placed(
        self, run: _Run, grids: Sequence[Grid], first: int, end: int, horizon: float = math.inf
    ) -> dict[int, Heard]:
        """The loose frames by their numbers. Those that fit none get a row as strays.

        Those that begin after `horizon` stay loose, unless they are placed.
        """
        links, placed, later = self._schedule.links, dict[int, Heard](), []
        # With a header, they have the first claim.
        for heard in sorted(self._loose, key=lambda one: one.link < 0):
            allowed = range(links) if heard.link < 0 else [heard.link]
            miss, frame = min(
                grid.nearest(heard.sample, allowed, bool(heard.announces)) for grid in grids
            )
            # Before an anchor, an announcement has only one place in four cycles.
            is_sure = heard.announces and horizon == math.inf
            fits = miss < (self._schedule.cycle if is_sure else self._schedule.tolerance)
            is_wanted = first <= frame < end and frame not in placed
            if heard.kind == BAD_HEADER:
                is_wanted = is_wanted and self._readers[frame % links] == heard.reader
            elif heard.count:
                is_wanted = is_wanted and frame < heard.count * links
            if fits and is_wanted and frame < run.end:
                placed[frame] = heard
                if heard.announces:
                    run.planned = heard.count or None
            elif heard.sample > horizon:
                later.append(heard)
            # Otherwise it is a frame that has a row, as another format's receiver saw it.
            elif not (fits and heard.kind == BAD_HEADER and 0 <= frame < run.end):
                self._write_stray(heard)
        self._loose = later
        return placed

    def _write_stray(self, heard: Heard) -> None:
        if heard not in self._settled:
            self._settled.append(heard)
            self._write(Row(STRAY, heard.sample, heard.time_s, heard))

    def _write_frame(self, run: _Run, frame: int, heard: Heard) -> None:
        if heard.announces:
            run.planned = heard.count or None
        run.heard_end = frame + 1
        row = Row(heard.kind, heard.sample, heard.time_s, heard, run.number, frame, run.planned)
        self._write(row)
        heard.is_counted = True

    def _fill(
        self, run: _Run, end: int, placed: dict[int, Heard], grid: Grid, dropped: int = 0
    ) -> None:
        for frame in range(run.next, end):
            if heard := placed.get(frame):
                self._write_frame(run, frame, heard)
                self._settled.append(heard)
            else:
                status, dropped = DROPPED if dropped > 0 else MISSED, dropped - 1
                place = grid.sample_of(frame), grid.time_of(frame)
                self._write(Row(status, *place, None, run.number, frame, run.planned))
        run.next = max(run.next, end)

    def _go_on_to(self, horizon: float, is_end: bool = False) -> None:
        """Writes the rows of the frames that end before this sample."""
        if (run := self._run) is None:
            for heard in self._loose:
                if heard.sample <= horizon:
                    self._write_stray(heard)
            self._loose = [heard for heard in self._loose if heard.sample > horizon]
            return
        grid = run.anchor
        slack = self._slack(horizon - grid.sample) if is_end else 0
        end = grid.first_from(horizon + slack + grid.gap) - 1
        # A frame that was found is whole enough.
        last_start = horizon - self._schedule.tolerance if is_end else grid.sample_of(end - 1)
        placed = self._placed(run, [grid], run.next, end + is_end, last_start)
        end = max([end, *(frame + 1 for frame in placed)])
        self._fill(run, int(min(end, run.end)), placed, grid)
