"""Sums over trials, and the confidence intervals that follow from them."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, stdtrit

from ..analysis.intervals import CONFIDENCE as CONFIDENCE
from ..analysis.intervals import TAIL, clopper_pearson


@dataclass(frozen=True)
class Measurement:
    """A metric at one point.

    Attributes:
        value: The sum of the trials' numerators over that of their denominators.
        low, high: Its 95 % confidence interval, with the trial as the independent unit.
        total: The sum of the numerators, such as the bit errors.
        events: The trials whose numerator is not 0, such as the frames with an error.
    """

    value: float
    low: float
    high: float
    total: float
    events: int


@dataclass(frozen=True)
class Tally:
    """The sums of a metric's numerators x and denominators y. Its size is fixed."""

    trials: int
    events: int
    x: float
    y: float
    xx: float
    xy: float
    yy: float
    lowest: float
    highest: float

    @classmethod
    def of(cls, numerators: ArrayLike, denominators: ArrayLike, trials: int) -> "Tally":
        x, y = (np.broadcast_to(np.asarray(a, float), trials) for a in (numerators, denominators))
        sums = [float(terms.sum()) for terms in (x, y, x * x, x * y, y * y)]
        if not all(map(math.isfinite, sums)):
            raise ValueError("a trial gave NaN or infinity: give finite numbers")
        sum_x, sum_y, xx, xy, yy = sums
        events = int(np.count_nonzero(x))
        return cls(trials, events, sum_x, sum_y, xx, xy, yy, float(x.min()), float(x.max()))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.trials + other.trials,
            self.events + other.events,
            self.x + other.x,
            self.y + other.y,
            self.xx + other.xx,
            self.xy + other.xy,
            self.yy + other.yy,
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
        )

    def numbers(self) -> tuple[float, ...]:
        return tuple(vars(self).values())

    def measurement(self, at_most: float = math.inf) -> Measurement:
        if self.y <= 0:
            return Measurement(math.nan, math.nan, math.nan, self.x, self.events)
        low, high = self._interval()
        return Measurement(self.x / self.y, low, min(high, at_most), self.x, self.events)

    def delivery(self) -> Measurement:
        """As `measurement`, but exact for trials that deliver 1 or 0 in one fixed time."""
        is_fixed = self.y > 0 and math.isclose(self.y**2, self.trials * self.yy)
        if not (is_fixed and self.x == self.xx == self.events):
            return self.measurement()
        peak = self.trials / self.y
        low, high = clopper_pearson(self.events, self.trials)
        return Measurement(self.x / self.y, peak * low, peak * high, self.x, self.events)

    def _interval(self) -> tuple[float, float]:
        n, ratio = self.trials, self.x / self.y
        yes_or_no = self.x == self.xx == self.events and self.y == self.yy == n
        # With no error seen, nothing tells how many bits a bad frame would lose: it may be all.
        if yes_or_no or not self.events:
            return clopper_pearson(self.events, n)
        scatter = max(self.xx - 2 * ratio * self.xy + ratio**2 * self.yy, 0)
        variance = scatter * n / (n - 1) if n > 1 else self.xx
        if self.lowest < 0:
            margin = float(stdtrit(max(n - 1, 1), 1 - TAIL)) * math.sqrt(variance) / self.y
            return ratio - margin, ratio + margin
        # Fay and Feuer's gamma interval (Statistics in Medicine 16, 1997) for a sum that a few
        # large terms rule. Their upper end allows for one more term like the largest. Under fading
        # the worst frame so far understates the worst to come, so here that term is doubled.
        unseen = 2 * self.highest
        low = _gamma_quantile(self.x, variance, TAIL)
        high = _gamma_quantile(self.x + unseen, variance + unseen**2, 1 - TAIL)
        return min(low / self.y, ratio), high / self.y


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    if variance <= 1e-12 * mean**2:
        return mean
    return float(gammaincinv(mean**2 / variance, share)) * variance / mean


def log_crossing(places: Iterable[float], rates: Iterable[float], level: float) -> float:
    """Where the rate first falls to `level`, interpolated on its logarithm, or else NaN."""
    for (x0, y0), (x1, y1) in itertools.pairwise(sorted(zip(places, rates, strict=True))):
        if y0 >= level >= y1 > 0:
            share = math.log(y0 / level) / math.log(y0 / y1) if y0 > y1 else 0
            return float(x0 + share * (x1 - x0))
    return math.nan
