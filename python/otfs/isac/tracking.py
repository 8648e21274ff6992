"""Follows targets from frame to frame: gating, assignment, and a Kalman filter for each."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import checks, forking
from ..core.checks import DoubleArray

# The assignment's time grows as the cube of this.
MAX_SIGHTINGS = 1000
# A new track's angular rate is unknown: this is its standard deviation.
_TURN_RAD_S = 1.0


@dataclass(frozen=True)
class Sighting:
    """A target as one frame shows it. The speed is positive towards the radar."""

    range_m: float
    speed_m_s: float
    angle_rad: float | None = None
    gain_db: float | None = None

    def __post_init__(self) -> None:
        checks.real("range_m", self.range_m, -1e12, 1e12)
        checks.real("speed_m_s", self.speed_m_s, -1e12, 1e12)
        if self.angle_rad is not None:
            checks.real("angle_rad", self.angle_rad, -math.pi, math.pi)
        if self.gain_db is not None:
            checks.real("gain_db", self.gain_db)


@dataclass(frozen=True)
class Track:
    """A followed target, as filtered up to `time_s`.

    Attributes:
        id: Counts from 1 in the order of confirmation, and is never used again.
        angle_rad: None until a sighting has had one.
        gain_db: The latest sighting's.
        first_seen_s: The time of the first sighting.
        hits, misses: The frames that showed it, and the frames since the last of them.
    """

    id: int
    time_s: float
    range_m: float
    speed_m_s: float
    angle_rad: float | None
    gain_db: float | None
    first_seen_s: float
    hits: int
    misses: int


@dataclass
class _Filter:
    """A Kalman filter of a value and its rate, of which the first one or both are measured."""

    state: DoubleArray
    covariance: DoubleArray
    noise: DoubleArray
    acceleration: float

    def predict(self, step_s: float) -> None:
        motion = np.array([[1, step_s], [0, 1]])
        push = self.acceleration * np.array([step_s**2 / 2, step_s])
        self.state = motion @ self.state
        self.covariance = motion @ self.covariance @ motion.T + np.outer(push, push)

    def _inverse_spread(self) -> DoubleArray:
        size = len(self.noise)
        return np.asarray(np.linalg.inv(self.covariance[:size, :size] + self.noise), np.float64)

    def distances(self, measured: DoubleArray) -> DoubleArray:
        """The squared Mahalanobis distance of each row."""
        errors = measured - self.state[: len(self.noise)]
        return np.asarray(np.sum(errors @ self._inverse_spread() * errors, axis=1))

    def correct(self, *measured: float) -> None:
        size = len(self.noise)
        gain = self.covariance[:, :size] @ self._inverse_spread()
        self.state = self.state + gain @ (np.array(measured) - self.state[:size])
        # Joseph's form, which rounding cannot make indefinite.
        kept = np.eye(2) - gain @ np.eye(size, 2)
        self.covariance = kept @ self.covariance @ kept.T + gain @ self.noise @ gain.T


@dataclass
class _Candidate:
    """A track, whose id is 0 until it is confirmed."""

    radial: _Filter
    first_seen_s: float
    bearing: _Filter | None = None
    gain_db: float | None = None
    id: int = 0
    hits: int = 0
    misses: int = 0

    def distances(self, measured: DoubleArray) -> DoubleArray:
        """To each row of range, its rate and angle. An angle of NaN adds nothing."""
        distances = self.radial.distances(measured[:, :2])
        if self.bearing:
            distances += np.nan_to_num(self.bearing.distances(measured[:, 2:]))
        return distances

    def as_track(self, time_s: float) -> Track:
        range_m, range_rate = self.radial.state.tolist()
        angle_rad = float(self.bearing.state[0]) if self.bearing else None
        history = (self.first_seen_s, self.hits, self.misses)
        return Track(self.id, time_s, range_m, -range_rate, angle_rad, self.gain_db, *history)


class Tracker:
    """Turns each frame's sightings into tracks that keep their identity.

    Sightings go to tracks by the assignment of least total Mahalanobis distance, confirmed tracks
    first. One that is left over starts a candidate, which two misses in a row end.

    Args:
        range_std_m, speed_std_m_s, angle_std_rad: The RMS errors of a sighting.
        acceleration_m_s2, angular_acceleration_rad_s2: The RMS accelerations of a target.
        gate: How many standard deviations a sighting may lie from its track's prediction.
        confirm_hits: The sightings after which a candidate is reported.
        max_misses: The frames in a row through which a track lives on unseen.
    """

    def __init__(
        self,
        range_std_m: float,
        speed_std_m_s: float,
        angle_std_rad: float = 0.01,
        *,
        acceleration_m_s2: float = 10.0,
        angular_acceleration_rad_s2: float = 0.5,
        gate: float = 4.5,
        confirm_hits: int = 3,
        max_misses: int = 5,
    ) -> None:
        self._range_var = checks.real("range_std_m", range_std_m, 1e-9, 1e12) ** 2
        self._speed_var = checks.real("speed_std_m_s", speed_std_m_s, 1e-9, 1e12) ** 2
        self._angle_var = checks.real("angle_std_rad", angle_std_rad, 1e-9, math.pi) ** 2
        self._acceleration = checks.real("acceleration_m_s2", acceleration_m_s2, 0, 1e9)
        self._angular_acceleration = checks.real(
            "angular_acceleration_rad_s2", angular_acceleration_rad_s2, 0, 1e9
        )
        self._gate = checks.real("gate", gate, 0.1, 1e3) ** 2
        self._confirm_hits = checks.whole("confirm_hits", confirm_hits, 1)
        self._max_misses = checks.whole("max_misses", max_misses, 0)
        self._candidates: list[_Candidate] = []
        self._ids = itertools.count(1)
        self._time_s: float | None = None

    def update(self, time_s: float, sightings: Iterable[Sighting]) -> list[Track]:
        """Takes one frame's sightings, and returns the confirmed tracks, oldest first."""
        time_s = checks.real("time_s", time_s, -1e12, 1e12)
        seen = _sighting_list(sightings)
        step_s = 0.0 if self._time_s is None else time_s - self._time_s
        if step_s < 0:
            raise ValueError(f"time_s is {time_s:g}, after {self._time_s:g}: give frames in order")
        self._time_s = time_s
        for one in self._candidates:
            one.misses += 1
            one.radial.predict(step_s)
            if one.bearing:
                one.bearing.predict(step_s)

        seen = self._assign([one for one in self._candidates if one.id], seen)
        seen = self._assign([one for one in self._candidates if not one.id], seen)
        self._candidates = [
            one for one in self._candidates if one.misses <= (self._max_misses if one.id else 1)
        ]
        for sighting in seen:
            noise = np.diag([self._range_var, self._speed_var])
            state = np.array([sighting.range_m, -sighting.speed_m_s], np.float64)
            born = _Candidate(_Filter(state, noise, noise, self._acceleration), time_s)
            self._candidates.append(born)
            self._count_hit(born, sighting)
        tracks = [one.as_track(time_s) for one in self._candidates if one.id]
        return sorted(tracks, key=lambda track: track.id)

    def _assign(self, candidates: list[_Candidate], seen: list[Sighting]) -> list[Sighting]:
        """Corrects the candidates with their sightings, and returns the other sightings."""
        if not candidates or not seen:
            return seen
        with forking.importing():
            from scipy.optimize import linear_sum_assignment

        measured = np.array([(one.range_m, -one.speed_m_s, one.angle_rad) for one in seen], float)
        # A pair outside the gate costs what a miss does, so it displaces no better pair.
        costs = np.minimum([one.distances(measured) for one in candidates], self._gate)
        taken = set()
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            if costs[row, column] < self._gate:
                candidates[row].radial.correct(*measured[column, :2])
                self._count_hit(candidates[row], seen[column])
                taken.add(column)
        return [one for index, one in enumerate(seen) if index not in taken]

    def _count_hit(self, candidate: _Candidate, sighting: Sighting) -> None:
        """Also takes the sighting's angle, which may be the track's first."""
        if sighting.angle_rad is not None and candidate.bearing:
            candidate.bearing.correct(sighting.angle_rad)
        elif sighting.angle_rad is not None:
            candidate.bearing = _Filter(
                np.array([sighting.angle_rad, 0.0]),
                np.diag([self._angle_var, _TURN_RAD_S**2]),
                np.array([[self._angle_var]]),
                self._angular_acceleration,
            )
        candidate.gain_db = sighting.gain_db
        candidate.hits += 1
        candidate.misses = 0
        if not candidate.id and candidate.hits >= self._confirm_hits:
            candidate.id = next(self._ids)


def _sighting_list(given: object) -> list[Sighting]:
    items: list[Any] = (
        list(itertools.islice(given, MAX_SIGHTINGS + 1)) if isinstance(given, Iterable) else [None]
    )
    if not all(isinstance(item, Sighting) for item in items):
        raise ValueError(f"sightings is {checks.shown(given)}: give a list of otfs.isac.Sighting")
    if len(items) > MAX_SIGHTINGS:
        raise ValueError(f"a frame has over {MAX_SIGHTINGS} sightings: raise the threshold")
    return items
