"""A waveform between its samples: its peaks and its spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import welch

from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.base import BaseFrame, any_frame
from ..waveform.frame import Frame
from . import _slots
from .time_frequency import heisenberg, wigner


def oversampled(grid: ArrayLike, frame: BaseFrame, oversampling: int = 4) -> ComplexArray:
    """From (..., M, N) to the continuous signal, `oversampling` times as many samples long.

    Each slot is a sum of M subcarriers round 0 Hz, under a rectangular pulse. Every
    `oversampling`-th sample is `frame.modulate`'s.
    """
    M, N = any_frame(frame).shape
    times = checks.whole("oversampling", oversampling, 1, 64)
    fine = Frame(M * times, N, frame.prefix, frame.prefix_len * times)
    cells = wigner(frame.modulate(grid), Frame(M, N, frame.prefix, frame.prefix_len))
    padded = np.zeros(cells.shape[:-2] + fine.shape, dtype=np.complex64)
    padded[..., _slots.signed_bins(M).astype(int), :] = cells * np.sqrt(times)
    return heisenberg(padded, fine)


def papr_db(samples: ArrayLike) -> DoubleArray:
    """The peak power over the mean power, along the last axis. Oversample to see the true peaks."""
    signal = np.atleast_1d(checks.complex_array("samples", samples, finite=True))
    power = abs(signal).astype(np.float64) ** 2
    if not power.any(axis=-1).all():
        raise ValueError("samples holds a silent or empty frame: give frames with some power")
    return 10 * np.log10(power.max(axis=-1) / power.mean(axis=-1))


def ccdf(values: ArrayLike, thresholds: ArrayLike) -> DoubleArray:
    """The share of the values that exceed each threshold."""
    ordered = np.sort(checks.real_array("values", values), axis=None)
    if not ordered.size:
        raise ValueError("values is empty: give at least one")
    below = np.searchsorted(ordered, checks.real_array("thresholds", thresholds), side="right")
    return 1 - below / ordered.size


def spectrum(
    samples: ArrayLike, sample_rate_hz: float = 1.0, bins: int = 1024
) -> tuple[DoubleArray, DoubleArray]:
    """Rising frequencies and the power per hertz at each, by Welch's method with a Hann window.

    The frames of a batch count as sent back to back.
    """
    stream = checks.complex_array("samples", samples, finite=True).ravel()
    rate = checks.real("sample_rate_hz", sample_rate_hz, 1e-3)
    count = checks.whole("bins", bins, 2)
    if stream.size < count:
        raise ValueError(f"{stream.size} samples cannot fill {count} bins: use fewer bins")
    frequencies, density = welch(stream, rate, nperseg=count, detrend=False, return_onesided=False)
    return np.fft.fftshift(frequencies), np.fft.fftshift(density).astype(np.float64)
