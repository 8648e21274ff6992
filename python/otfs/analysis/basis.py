"""The signal that one delay-Doppler cell sends, and ambiguity functions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.checks import ComplexArray
from ..waveform.frame import Frame
from . import _slots

MAX_POINTS = 2**24


def _check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"this needs {count} points: ask for at most {MAX_POINTS}")


def _delayed(signal: NDArray[Any], delays: NDArray[Any]) -> NDArray[Any]:
    """(delays, samples): a periodic, band-limited signal at `t - delay`."""
    turns = np.outer(delays, _slots.signed_bins(signal.size)) / signal.size
    return np.fft.ifft(np.fft.fft(signal) * np.exp(-2j * np.pi * turns))


def _axes(delays: ArrayLike, dopplers: ArrayLike, samples: int) -> tuple[NDArray[Any], ...]:
    lags = checks.real_array("delays", delays).ravel()
    shifts = checks.real_array("dopplers", dopplers).ravel()
    _check_points(max(lags.size * shifts.size, samples * max(lags.size, shifts.size)))
    return lags, shifts


def basis_function(frame: Frame, delay: int, doppler: int) -> ComplexArray:
    """(M*N,): what one cell sends, without the prefix: a train of N pulses under a tone."""
    M, N = checks.instance("frame", frame, Frame).shape
    grid = np.zeros((M, N), dtype=np.complex64)
    grid[checks.whole("delay", delay, 0, M - 1), checks.whole("doppler", doppler, 0, N - 1)] = 1
    return Frame(M, N).modulate(grid)


def zak_transform(
    signal: ArrayLike, frame: Frame, delays: ArrayLike, dopplers: ArrayLike
) -> ComplexArray:
    """`Z(l, k) = sum_n s(l + n*M) * exp(-2j*pi*n*k/N) / sqrt(N)`, as (delays, dopplers).

    The bins may be fractional, and may lie outside the grid. `signal` is (M*N,): one period of a
    band-limited signal.
    """
    M, N = checks.instance("frame", frame, Frame).shape
    samples = checks.sample_stream("signal", checks.complex_array("signal", signal, (M * N,)))
    lags, shifts = _axes(delays, dopplers, M * N)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(N), shifts) / N) / np.sqrt(N)
    return (_delayed(samples, -lags)[:, ::M] @ tones).astype(np.complex64)


def ambiguity(
    signal: ArrayLike, delays: ArrayLike, dopplers: ArrayLike, reference: ArrayLike | None = None
) -> ComplexArray:
    """`A(l, k) = sum_t s[t] * conj(g(t - l)) * exp(-2j*pi*k*(t - l)/T)`, as (delays, dopplers).

    `s` is the signal, of T samples, and `g` the reference, by default the same. Both are periodic,
    as a cyclic prefix makes them. The bins may be fractional.
    """
    samples = checks.sample_stream("signal", signal)
    other = samples if reference is None else checks.sample_stream("reference", reference)
    if not 0 < samples.size == other.size:
        raise ValueError(
            f"the signal has {samples.size} samples and the reference {other.size}: "
            "give both the same length, of 1 or more"
        )
    lags, shifts = _axes(delays, dopplers, samples.size)
    rates = 2j * np.pi * shifts / samples.size
    tones = np.exp(-np.outer(np.arange(samples.size), rates))
    sums = (samples * _delayed(other, lags).conj()) @ tones
    return (sums * np.exp(np.outer(lags, rates))).astype(np.complex64)
