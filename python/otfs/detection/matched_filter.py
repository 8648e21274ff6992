"""The matched-filter bound: what a detector would reach if it were told all symbols but one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, owens_t

from .. import _native
from ..channel.paths import Paths, Taps
from ..core import checks
from ..core.checks import DoubleArray, FloatArray
from ..waveform.constellation import Constellation, make_constellation
from ..waveform.frame import Frame
from .detector import Detection, detection_of, kernel_arguments

_Curve = Callable[[DoubleArray], DoubleArray]


def _match(
    frame: Frame,
    constellation: Constellation,
    grid: ArrayLike,
    channel: Paths | Taps,
    noise_var: ArrayLike,
    sent: ArrayLike,
) -> tuple[Detection, FloatArray]:
    """The genie's detection, and each cell's Es/N0 after the matched filter."""
    cells = checks.instance("frame", frame, Frame).shape
    truth = checks.complex_array("sent", sent, cells, finite=True)
    if frame.pilot is not None and frame.pilot.kind == "superimposed":
        truth = truth - frame.pilot_grid  # the kernel cancels that pilot itself
    batch, frames = kernel_arguments(frame, grid, channel, noise_var, sent=truth.shape[:-2])
    grids, channels, indices, variances, _ = frames
    kernel = _native.Detector.matched_filter_bound(frame._kernel, constellation._kernel)
    known = checks.stretched(truth, batch + cells)
    arrays = kernel.detect(grids, channels, indices, variances, None, known, with_precisions=True)
    detection = detection_of(frame, constellation.bits_per_symbol, batch, arrays)
    return detection, arrays[4].reshape(batch + cells)


def matched_filter_bound(
    frame: Frame,
    constellation: object,
    grid: ArrayLike,
    channel: Paths | Taps,
    noise_var: ArrayLike,
    sent: ArrayLike,
) -> Detection:
    """Detects each symbol of `grid` after cancelling all others with the (..., M, N) grid `sent`.

    `sent` is what was modulated, with any pilot. Run on the same grids as a detector, the bound
    meets the same noise, so the ratio of their errors settles sooner than either BER. The other
    arguments are those of `Detector.detect`.
    """
    return _match(frame, make_constellation(constellation), grid, channel, noise_var, sent)[0]


def _square_curve(points: NDArray[Any], distances: NDArray[Any]) -> _Curve | None:
    """The BER by Es/N0 if the points are a rectangular lattice whose axes carry their own bits."""
    (across, column), (up, row) = (
        np.unique(axis.round(5) + 0, return_inverse=True) for axis in (points.real, points.imag)
    )
    if not len(across) * len(up) == len(points) == len(np.unique(row * len(across) + column)):
        return None
    at = np.argsort(row * len(across) + column).reshape(len(up), len(across))
    by_row, by_column = distances[np.ix_(at[:, 0], at[:, 0])], distances[np.ix_(at[0], at[0])]
    if (distances != by_row[np.ix_(row, row)] + by_column[np.ix_(column, column)]).any():
        return None
    # Crossing the border after level j, away from level i, changes the count of wrong bits.
    terms: dict[float, float] = {}
    for levels, wrong in ((across, by_column), (up, by_row)):
        gaps = (levels[1:] + levels[:-1]) / 2 - levels[:, None]
        for gap, change in zip(gaps.flat, np.diff(wrong, axis=1).flat, strict=True):
            key = round(abs(float(gap)), 5)
            terms[key] = terms.get(key, 0) + np.sign(gap) * change / len(levels)
    return lambda snr: np.sum([c * ndtr(-gap * np.sqrt(2 * snr)) for gap, c in terms.items()], 0)


def _psk_curve(points: NDArray[Any], distances: NDArray[Any]) -> _Curve | None:
    """The BER by Es/N0 if the points are evenly spaced on a circle."""
    count = len(points)
    order = np.argsort(np.angle(points))
    if not np.allclose(np.roll(points[order], -1), points[order] * np.exp(2j * np.pi / count)):
        return None
    wrong = np.array([distances[order, np.roll(order, -step)].mean() for step in range(count)])
    angles = (2 * np.arange(count // 2) + 1) * np.pi / count

    def beyond(snr: DoubleArray, angle: float) -> DoubleArray:
        """The chance that the phase errs by more than `angle`, either way."""
        height = np.sqrt(2 * snr) * np.sin(angle)
        return np.asarray(ndtr(-height) + 2 * owens_t(height, 1 / np.tan(angle)))

    changes = np.diff(wrong)[: count // 2]
    return lambda snr: np.sum([c * beyond(snr, a) for a, c in zip(angles, changes, strict=True)], 0)


def matched_filter_ber(
    frame: Frame, constellation: object, channel: Paths | Taps, noise_var: ArrayLike
) -> DoubleArray:
    """(...): the bound's BER on each channel in closed form, for rectangular QAM and for PSK.

    It is the mean over the data cells of the nearest-point decision's BER in white noise, at the
    energy with which the cell arrives: `Q(sqrt(2 * energy / noise_var))` for BPSK.
    """
    alphabet = make_constellation(constellation)
    points = alphabet.points.astype(complex)
    labels = np.arange(len(points), dtype=np.uint8)
    distances = np.unpackbits((labels ^ labels[:, None])[..., None], axis=-1).sum(-1, dtype=int)
    curve = _square_curve(points, distances) or _psk_curve(points, distances)
    if curve is None:
        raise ValueError(
            "the constellation is neither rectangular QAM nor PSK, so its BER has no closed form: "
            "count the errors of matched_filter_bound"
        )
    silence = np.zeros(checks.instance("frame", frame, Frame).shape)
    snrs = _match(frame, alphabet, silence, channel, noise_var, silence)[1][..., frame.data_mask]
    return np.asarray(curve(snrs.astype(float)).mean(-1) / alphabet.bits_per_symbol)
