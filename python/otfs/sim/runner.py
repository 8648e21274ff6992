"""Runs an experiment: hands out batches, adds them up in order, and stops each point."""

import contextlib
import json
import math
import os
import queue
import sys
import time
from collections.abc import Mapping
from typing import Any

from tqdm import tqdm

from .._build import VERSION
from ..core import checks
from ..core.tables import shown_value
from .experiment import Experiment, PlannedCurve, PlannedPoint
from .jobs import Job, Tallies
from .journal import Journal, point_key
from .pools import Cluster, InProcess, LocalWorkers, Pool, usable_cores
from .results import Curve, Point, Result, metric_name
from .statistics import Measurement, Tally

MAX_WORKERS = 1024


def _measured(name: str, tally: Tally) -> Measurement:
    if name == "throughput":
        return tally.delivery()
    return tally.measurement(1 if name in ("ber", "fer") else math.inf)


class _Tracker:
    """One point's batches. They count strictly in the order of their indices, and the stopping
    rule is applied after each, so the result does not depend on who ran which, or when.
    """

    def __init__(self, curve: PlannedCurve, point: PlannedPoint, seed: int) -> None:
        self.point, self.stop, self.seed = point, curve.stop, seed
        self.place = f"{curve.label} at {curve.parameter} = {shown_value(point.x)}"
        self.settings = json.dumps(point.settings, sort_keys=True)
        self.journal: Journal | None = None
        self.tallies: Tallies = {}
        self.frames = self.counted = 0
        self.early: dict[int, Tallies] = {}
        self.running: set[int] = set()
        self.done = False

    def size_of(self, index: int) -> int:
        return min(self.point.batch, self.stop.max_frames - index * self.point.batch)

    def resume(self, journal: Journal) -> None:
        self.journal = journal
        for index, count, tallies in journal.records():
            if count == self.size_of(index):
                self._add(index, tallies)
            if self.done:
                break

    def finish(self, index: int, tallies: Tallies) -> None:
        self.running.discard(index)
        if self.journal:
            self.journal.append(index, self.size_of(index), tallies)
        self._add(index, tallies)

    def _add(self, index: int, tallies: Tallies) -> None:
        if index >= self.counted:
            self.early[index] = tallies
        while not self.done and self.counted in self.early:
            for name, tally in self.early.pop(self.counted).items():
                self.tallies[name] = self.tallies[name] + tally if name in self.tallies else tally
            self.frames += self.size_of(self.counted)
            self.counted += 1
            enough = self.frames >= self.stop.min_frames and self._share_of_errors() >= 1
            self.done = enough or self.frames >= self.stop.max_frames
        if self.done:
            self.early.clear()

    def _share_of_errors(self) -> float:
        """The errors so far over those that end the point."""
        wanted = {"fer": self.stop.frame_errors, "ber": self.stop.bit_errors or None}
        counted = [(m, n) for m, n in wanted.items() if n is not None and m in self.tallies]
        return min((self.tallies[m].x / n if n else math.inf for m, n in counted), default=0)

    def expected_frames(self) -> int:
        if self.done:
            return self.frames
        share = self._share_of_errors()
        needed = math.ceil(self.frames / share) if share else self.stop.max_frames
        return min(max(needed, self.stop.min_frames, self.frames + 1), self.stop.max_frames)

    def next_job(self, lead: int) -> Job | None:
        """The first batch not yet begun, if it is likely to count and at most `lead` ahead."""
        end = min(self.counted + lead, -(-self.expected_frames() // self.point.batch))
        for index in range(self.counted, end):
            if index not in self.running and index not in self.early:
                self.running.add(index)
                return Job(self.place, self.settings, self.seed, index, self.size_of(index))
        return None

    def result(self) -> Point:
        metrics = {name: _measured(name, tally) for name, tally in self.tallies.items()}
        return Point(self.point.x, self.frames, self.point.settings, metrics)


class _Bars:
    """The frames so far against those that the sweep will likely need, and the point in hand."""

    def __init__(self, trackers: list[_Tracker], shown: bool) -> None:
        self._trackers, self._drawn_at = trackers, 0.0
        live = sys.stderr.isatty()
        self._interval_s = 0.2 if live else 5
        style: Any = {"unit": " frames", "unit_scale": True, "leave": False, "smoothing": 0.05}
        done = sum(tracker.frames for tracker in trackers)
        self._all = tqdm(initial=done, disable=not shown, delay=0 if live else 5, **style)
        self._one = tqdm(disable=not (shown and live), bar_format="{desc}", **style)

    def draw(self, current: _Tracker) -> None:
        if self._all.disable or time.monotonic() - self._drawn_at < self._interval_s:
            return
        self._drawn_at, trackers = time.monotonic(), self._trackers
        done = sum(tracker.done for tracker in trackers)
        self._all.total = sum(tracker.expected_frames() for tracker in trackers)
        self._all.set_description_str(f"{done}/{len(trackers)} points", refresh=False)
        self._all.update(sum(tracker.frames for tracker in trackers) - self._all.n)
        errors = f", {current.tallies['fer'].x:.0f} in error" if "fer" in current.tallies else ""
        self._one.set_description_str(f"{current.place}: {current.frames} frames{errors}")

    def close(self) -> None:
        self._one.close()
        self._all.close()


def _fill(pool: Pool, waiting: list[_Tracker], under_way: int) -> int:
    """Submits jobs until the pool is full, and returns how many are then under way."""
    capacity = pool.capacity()
    # Every point's first batch comes first: it shows a bad setting, and how long the sweep takes.
    # Batches that surely count come before those that the stopping rule may make needless.
    fresh = [tracker for tracker in waiting if not tracker.counted]
    for trackers, lead in [(fresh, 1), (waiting, 1), (waiting, 4 * capacity)]:
        for tracker in trackers:
            while under_way < capacity and (job := tracker.next_job(lead)):
                pool.submit(job, (tracker, job.index))
                under_way += 1
            if under_way >= capacity:
                return under_way
    return under_way


def _plotted(metric: str, trackers: list[_Tracker]) -> str:
    return metric_name(metric, {m: 0 for t in trackers for m in t.tallies}, "metric to plot")


def _run(pool: Pool, trackers: list[_Tracker], bars: _Bars, metric: str | None) -> None:
    waiting, under_way = trackers, 0
    try:
        while waiting := [tracker for tracker in waiting if not tracker.done]:
            under_way = _fill(pool, waiting, under_way)
            with contextlib.suppress(queue.Empty):
                (tracker, index), tallies = pool.finished.get(timeout=0.5)
                under_way -= 1
                tracker.finish(index, tallies())
            if metric and all(tracker.tallies for tracker in trackers):
                _plotted(metric, trackers)  # A misspelt one must not wait for the end.
                metric = None
            bars.draw(waiting[0])
    except BaseException:
        while not pool.finished.empty():
            (tracker, index), tallies = pool.finished.get()
            with contextlib.suppress(Exception):
                tracker.finish(index, tallies())
        raise


def sweep(
    experiment: Experiment | Mapping[str, Any] | str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    state: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    progress: bool = False,
) -> Result:
    """Runs an experiment. The result is the same for any workers, and however often it resumed.

    Args:
        experiment: An `Experiment`, its mapping or its file.
        workers: The processes to use: by default one for each core. 1 runs in this process.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        state: A folder that keeps each finished batch, and from which the sweep resumes.
        fresh: Forgets what that folder holds of this experiment.
        progress: Shows progress on standard error.
    """
    if isinstance(experiment, str | os.PathLike):
        experiment = Experiment.load(experiment)
    elif not isinstance(experiment, Experiment):
        experiment = Experiment(experiment)
    if workers is not None and scheduler is not None:
        raise ValueError("a scheduler has its own workers: give either workers or a scheduler")
    count = usable_cores() if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)
    kind, seed = experiment._trial, experiment.seed
    rows = [[_Tracker(curve, p, seed) for p in curve.points] for curve in experiment._curves]
    trackers = [tracker for row in rows for tracker in row]
    if state is not None:
        for tracker in trackers:
            journal = Journal(state, point_key(kind, tracker.settings, seed, tracker.point.batch))
            if fresh:
                journal.clear()
            tracker.resume(journal)
        if progress and (kept := sum(tracker.frames for tracker in trackers)):
            print(f"resuming with {kept} frames from {os.fspath(state)}", file=sys.stderr)

    if not all(tracker.done for tracker in trackers):
        pool: Pool
        if scheduler is not None:
            pool = Cluster(kind, scheduler)
        else:
            pool = InProcess(kind) if count == 1 else LocalWorkers(kind, count)
        with contextlib.closing(pool), contextlib.closing(_Bars(trackers, progress)) as bars:
            _run(pool, trackers, bars, experiment.metric)
    curves = [
        Curve(curve.label, curve.parameter, [tracker.result() for tracker in row])
        for curve, row in zip(experiment._curves, rows, strict=True)
    ]
    metric = _plotted(experiment.metric or next(iter(trackers[0].tallies)), trackers)
    return Result(experiment.title, curves, metric, seed, VERSION, experiment.to_dict())
