"""Finds where the signals lie in a stream's spectrum."""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.checks import ComplexArray, DoubleArray

_FEWEST_BINS = 256
_BINS_IN_THE_LINK = 40
_FEWEST_SPECTRA = 16
_ABOVE_NOISE = 2.5


def spectrum_over_noise(samples: ComplexArray, link_share: float) -> DoubleArray | None:
    """The power over the noise floor's, finely enough for a link with this share of the rate."""
    wanted = min(_BINS_IN_THE_LINK / link_share, samples.size / (2 * _FEWEST_SPECTRA))
    bins = 1 << math.ceil(math.log2(max(wanted, _FEWEST_BINS)))
    rows = samples[: samples.size // bins * bins].reshape(-1, bins).astype(np.complex128)
    if len(rows) < _FEWEST_SPECTRA:
        return None
    spectra = np.fft.fft((rows - rows.mean()) * np.hanning(bins))
    power = np.fft.fftshift((abs(spectra) ** 2).mean(axis=0))
    # The median takes out spurs.
    power = np.median([np.roll(power, shift) for shift in range(-3, 4)], axis=0)
    return power / (np.percentile(power, 5) + 1e-200)


def _band_of(bins: NDArray[np.intp], count: int) -> tuple[float, float]:
    """The centre and the width, as fractions of the rate."""
    return float(bins[0] + bins[-1] - count) / 2 / count, float(np.ptp(bins) + 1) / count


def occupied_band(power: DoubleArray | None) -> tuple[float, float] | None:
    """The band that holds all strong signals."""
    if power is None:
        return None
    above = np.flatnonzero(power > max(_ABOVE_NOISE, power.max() / 20))
    return _band_of(above, power.size) if above.size else None


def likely_centres(power: DoubleArray | None, link_share: float) -> list[float]:
    """Of the separate signals that are about as wide as the link, the closest in width first."""
    if power is None:
        return []
    above = np.flatnonzero(power > _ABOVE_NOISE)
    runs = np.split(above, np.flatnonzero(np.diff(above) > link_share * power.size / 4) + 1)
    bands = [_band_of(run, power.size) for run in runs if run.size]
    misfits = sorted((abs(math.log2(width / link_share)), centre) for centre, width in bands)
    return [centre for misfit, centre in misfits[:4] if misfit < 1]
