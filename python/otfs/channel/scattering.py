"""The scattering function of measured taps, by Welch's method."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.checks import ComplexArray, DoubleArray
from .profiles import mean_and_spread

_LONGEST_SEGMENT = 4096
_FEWEST_SEGMENTS = 8
_MOST_VALUES = 1 << 23
# The weakest cells, with this share of the power in all, are taken for the measurement's noise.
_NOISE_SHARE = 1e-3


def _without_noise(powers: DoubleArray) -> DoubleArray:
    """Scaled to a sum of 1. Far from the middle, a little noise would outweigh all else."""
    rising = np.sort(powers)
    least = rising[np.searchsorted(np.cumsum(rising), _NOISE_SHARE * powers.sum())]
    kept = np.where(powers >= least, powers, 0)
    return np.asarray(kept / kept.sum())


@dataclass(frozen=True, eq=False)
class Scattering:
    """A channel's mean power over delay and Doppler.

    Attributes:
        powers: (delays, Dopplers). They add up to the taps' mean power.
    """

    powers: DoubleArray
    delays_s: DoubleArray
    dopplers_hz: DoubleArray

    @property
    def delay_profile(self) -> DoubleArray:
        return np.asarray(self.powers.sum(axis=1))

    @property
    def doppler_spectrum(self) -> DoubleArray:
        return np.asarray(self.powers.sum(axis=0))

    def _delay_moments(self) -> tuple[float, float]:
        return mean_and_spread(self.delays_s, _without_noise(self.delay_profile))

    def _doppler_moments(self) -> tuple[float, float]:
        mean_hz, spread_hz = mean_and_spread(
            self.dopplers_hz, _without_noise(self.doppler_spectrum)
        )
        # Hann's window adds a third of a bin's square.
        added = (self.dopplers_hz[1] - self.dopplers_hz[0]) ** 2 / 3
        return mean_hz, math.sqrt(max(spread_hz**2 - added, 0))

    def _doppler_range_hz(self, share: float = 0.99) -> tuple[float, float]:
        """The shifts between which this share of the power lies."""
        below = np.cumsum(self.doppler_spectrum) / self.powers.sum()
        first, last = np.searchsorted(below, [(1 - share) / 2, (1 + share) / 2])
        return float(self.dopplers_hz[first]), float(self.dopplers_hz[last])


def scattering_of(
    taps: ComplexArray, time_rate_hz: float, delay_rate_hz: float, segment: int | None = None
) -> Scattering:
    """From (times, delays) taps. Of a long table, it takes segments from all over it."""
    rows, width = taps.shape
    if segment is None:
        longest = min(_LONGEST_SEGMENT, max(_MOST_VALUES // _FEWEST_SEGMENTS // width, 64))
        segment = min(rows, max(64, min(longest, rows // _FEWEST_SEGMENTS * 2)))
    count = min(2 * (rows - segment) // segment + 1, max(_MOST_VALUES // (segment * width), 1))
    window = np.sin(np.pi * (np.arange(segment) + 0.5) / segment) ** 2
    powers = np.zeros((segment, width))
    for first in np.linspace(0, rows - segment, count).astype(int):
        powers += abs(np.fft.fft(taps[first : first + segment] * window[:, None], axis=0)) ** 2
    return Scattering(
        np.fft.fftshift(powers, axes=0).T / (count * segment * (window @ window)),
        np.arange(width) / delay_rate_hz,
        np.fft.fftshift(np.fft.fftfreq(segment, 1 / time_rate_hz)),
    )
