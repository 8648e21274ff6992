"""OTFS by way of the time-frequency plane (S. Li's thesis, sections 3.2.2 and 3.2.3)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import get_window

from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.frame import Frame
from . import _slots

WindowName = str | tuple[Any, ...]


def _grids(values: ArrayLike) -> ComplexArray:
    grids = checks.complex_array("grid", values)
    if grids.ndim < 2 or 0 in grids.shape[-2:]:
        raise ValueError(f"grid has shape {grids.shape}: give (..., M, N)")
    return grids


def isfft(grid: ArrayLike) -> ComplexArray:
    """`X_TF[m, n] = sum_lk X[l, k] * exp(2j*pi*(n*k/N - m*l/M)) / sqrt(M*N)`, for (..., M, N)."""
    slots = np.fft.ifft(_grids(grid), axis=-1, norm="ortho")
    return np.fft.fft(slots, axis=-2, norm="ortho").astype(np.complex64)


def sfft(grid: ArrayLike) -> ComplexArray:
    """From time-frequency to delay-Doppler: the inverse of `isfft`."""
    slots = np.fft.ifft(_grids(grid), axis=-2, norm="ortho")
    return np.fft.fft(slots, axis=-1, norm="ortho").astype(np.complex64)


def rectangular_pulse(frame: Frame) -> ComplexArray:
    """(M*N,): one slot long, with unit energy. `Frame.modulate` uses this pulse."""
    M, N = checks.instance("frame", frame, Frame).shape
    return ((np.arange(M * N) < M) / np.sqrt(M)).astype(np.complex64)


def delay_doppler_pulse(pulse: ArrayLike, frame: Frame) -> ComplexArray:
    """The discrete Zak transform of a pulse of (..., M*N) samples. Returns (..., M, N).

    Shaping with the pulse multiplies a grid by `sqrt(M*N)` times this.
    """
    M, N = checks.instance("frame", frame, Frame).shape
    return Frame(M, N).demodulate(checks.complex_array("pulse", pulse, (M * N,)))


def _filtered(slots: NDArray[Any], response: ComplexArray) -> NDArray[Any]:
    """A cyclic convolution across the slots, in each delay row."""
    scale = np.sqrt(slots.shape[-2] * slots.shape[-1])
    return np.fft.ifft(np.fft.fft(slots) * response * scale)


def _windowed(grid: NDArray[Any], window: ArrayLike | None) -> NDArray[Any]:
    if window is None:
        return grid
    return grid * checks.complex_array("window", window, grid.shape[-2:], finite=True)


def heisenberg(
    grid: ArrayLike,
    frame: Frame,
    *,
    window: ArrayLike | None = None,
    pulse: ArrayLike | None = None,
) -> ComplexArray:
    """From a time-frequency grid (..., M, N) to (..., frame.length), prefix included.

    `s[t] = sum_mn window[m, n] * X_TF[m, n] * pulse[(t - n*M) % (M*N)] * exp(2j*pi*m*t/M)`.
    By default the pulse is rectangular.
    """
    cells = checks.complex_array("grid", grid, checks.instance("frame", frame, Frame).shape)
    slots: NDArray[Any] = np.fft.ifft(_windowed(cells, window), axis=-2, norm="ortho")
    if pulse is not None:
        slots = _filtered(slots, delay_doppler_pulse(pulse, frame))
    return _slots.join(slots, frame)


def wigner(
    samples: ArrayLike,
    frame: Frame,
    *,
    window: ArrayLike | None = None,
    pulse: ArrayLike | None = None,
) -> ComplexArray:
    """From (..., frame.length) to a time-frequency grid: the matched filter, then the window."""
    length = checks.instance("frame", frame, Frame).length
    slots = _slots.split(checks.complex_array("samples", samples, (length,)), frame)
    if pulse is not None:
        slots = _filtered(slots, delay_doppler_pulse(pulse, frame).conj())
    return _windowed(np.fft.fft(slots, axis=-2, norm="ortho"), window).astype(np.complex64)


def _taper(axis: str, name: WindowName, count: int) -> DoubleArray:
    try:
        return get_window(name, count)
    except (ValueError, TypeError, IndexError, OverflowError):
        raise ValueError(
            f"the {axis} window is {checks.shown(name)}: "
            "give one of SciPy's, such as 'hann' or ('chebwin', 60)"
        ) from None


def time_frequency_window(
    frame: Frame, *, time: WindowName = "boxcar", frequency: WindowName = "boxcar"
) -> DoubleArray:
    """(M, N), with unit mean power, from two windows as `scipy.signal.get_window` names them.

    A taper in time confines a fractional Doppler's leakage, and one in frequency a fractional
    delay's. The latter peaks at subcarrier 0, which is the middle of the band.
    """
    M, N = checks.instance("frame", frame, Frame).shape
    across = np.fft.ifftshift(_taper("frequency", frequency, M))
    window = np.outer(across, _taper("time", time, N))
    return window / np.sqrt(np.mean(window**2))
