"""Angles between the beams, by maximum likelihood from the array's covariance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core import checks, forking
from ..core.checks import DoubleArray
from .array import antenna_count, checked_angles, checked_samples, steering_of_sines
from .power import checked_width
from .spreading import wrapped

MAX_SOURCES = 64

_Matrix = NDArray[np.complexfloating[Any, Any]]
_FALSE_ALARM = 1e-3
_POINTS_A_BEAM = 8
_CLOSEST_BEAMS = 0.02
_SETTLED_BEAMS = 1e-6
_MOST_STEPS = 30
_SAMPLES_A_BLOCK = 4096
# Less than this share of the power is what rounding and the last step leave of a clean signal.
_NOTHING_LEFT = 1e-10


def _covariance(samples: checks.ComplexArray) -> _Matrix:
    total = np.zeros((len(samples), len(samples)), np.complex128)
    for first in range(0, samples.shape[1], _SAMPLES_A_BLOCK):
        block = samples[:, first : first + _SAMPLES_A_BLOCK].astype(np.complex128)
        total += block @ block.conj().T
    return total


def _slopes(vectors: _Matrix, inverse: _Matrix) -> _Matrix:
    """The steering vectors' derivatives by the sine, less their part in the vectors' span."""
    slopes = 1j * np.pi * np.arange(len(vectors))[:, None] * vectors
    return np.asarray(slopes - vectors @ (inverse @ slopes))


class _Fit:
    """Sources at these sines, with the waveforms that least squares gives them."""

    def __init__(self, covariance: _Matrix, sines: DoubleArray) -> None:
        self.covariance, self.sines = covariance, sines
        self.vectors = steering_of_sines(sines, len(covariance)).T
        self.inverse = np.linalg.pinv(self.vectors)
        self.heard = self.inverse @ covariance
        self.left = float(np.trace(covariance).real - np.sum(self.heard * self.vectors.T).real)

    def with_one_more(self) -> "_Fit":
        """Adds the source that explains most: the peak of `a^H Q R Q a / a^H Q a`."""
        antennas = len(self.covariance)
        points = _POINTS_A_BEAM * antennas
        rest = self.covariance - self.vectors @ self.heard
        rest -= (rest @ self.vectors) @ self.inverse
        # a^H X a is the DFT of the sums along X's diagonals.
        lags = (np.subtract.outer(np.arange(antennas), np.arange(antennas)) % points).ravel()

        def spectrum(matrix: _Matrix) -> DoubleArray:
            real, imag = (np.bincount(lags, p.ravel(), points) for p in (matrix.real, matrix.imag))
            return np.asarray(np.fft.fft(real + 1j * imag).real / antennas)

        outside = 1 - spectrum(self.vectors @ self.inverse)
        free = outside > 1e-2 * outside.max()
        gains = np.divide(spectrum(rest), outside, out=np.full(points, -np.inf), where=free)
        return _Fit(self.covariance, np.append(self.sines, 2 * np.argmax(gains) / points))

    def refined(self) -> "_Fit":
        """Gauss-Newton steps on all sines at once (Kaufman's variable projection, BIT 15, 1975)."""
        fit, beam = self, 2 / len(self.covariance)
        for _ in range(_MOST_STEPS):
            slopes = _slopes(fit.vectors, fit.inverse)
            curvature = ((slopes.conj().T @ slopes) * (fit.heard @ fit.inverse.conj().T).T).real
            step = np.linalg.lstsq(curvature, np.sum(fit.heard * slopes.T, 1).real, rcond=1e-12)[0]
            step = np.clip(step, -beam / 2, beam / 2)
            while abs(step).max() > _SETTLED_BEAMS * beam:
                sines = fit.sines + step
                in_order = np.sort(wrapped(sines))
                if np.diff(in_order, append=in_order[0] + 2).min() > _CLOSEST_BEAMS * beam:
                    moved = _Fit(self.covariance, sines)
                    if moved.left < fit.left:
                        break
                step /= 4
            else:
                break
            fit = moved
        return fit


def _stands_out(before: _Fit, after: _Fit, samples: int) -> bool:
    """In white noise, the share of the power that one more direction leaves is a beta variable."""
    with forking.importing():
        from scipy.special import betaincinv

    antennas = len(before.covariance)
    # The search between the beams is worth about four independent tries a beam.
    chance = _FALSE_ALARM / (4 * antennas)
    share = betaincinv(samples * (antennas - len(after.sines)), samples, chance)
    return bool(after.left < share * before.left)


def estimate_angles(array_samples: ArrayLike, count: int | None = None) -> DoubleArray:
    """The sources' angles in radians, in rising order, from (antennas, samples).

    The steering is `exp(j*pi*n*sin(angle))`. The waveforms are unknown and may be coherent, as
    echoes of one frame are. Without `count`, sources are added while they stand out of white
    noise, which alone gives one about once in 1,000 calls. With a `count` above the true one, the
    extra angles are peaks of the noise. Sources too close to tell apart give one angle.
    """
    samples = checked_samples("array_samples", array_samples)
    if samples.ndim != 2 or len(samples) < 2:
        raise ValueError(
            f"array_samples has shape {samples.shape}: give (antennas, samples), "
            "with at least 2 antennas"
        )
    antennas, length = samples.shape
    # A source has 2 * length + 1 real unknowns.
    most = min(2 * length * antennas // (2 * length + 1), MAX_SOURCES)
    wanted = most if count is None else checks.whole("count", count, 0)
    if wanted > most:
        raise ValueError(
            f"count is {wanted}: use at most {most} with {antennas} antennas and {length} samples"
        )
    covariance = _covariance(samples)
    power = np.trace(covariance).real
    if power == 0:
        if count:
            raise ValueError("array_samples is all zero, which has no angle: give a signal")
        return np.empty(0)
    fit = _Fit(covariance / power, np.empty(0))
    while len(fit.sines) < wanted and (count or fit.left > _NOTHING_LEFT):
        larger = fit.with_one_more()
        if count is None and not _stands_out(fit, larger, length):
            break
        fit = larger.refined()
    return np.sort(np.arcsin(wrapped(fit.sines)))


def angle_bound(angles: ArrayLike, snr_db: float, antennas: int, samples: int) -> DoubleArray:
    """The Cramer-Rao bound on each angle's RMS error, in beams (2/antennas in the sine).

    The sources are independent and Gaussian, each `snr_db` above the noise on every antenna
    (Stoica and Nehorai, IEEE Trans. ASSP 38, 1990).
    """
    count, sines = antenna_count(antennas), np.sin(checked_angles(angles).ravel())
    power = count * 10 ** (checks.real("snr_db", snr_db, -100, 100) / 10)
    length = checks.whole("samples", samples, 1)
    vectors = steering_of_sines(sines[:count], count).T
    if not 0 < len(sines) < count or np.linalg.cond(vectors) > 1e4:
        raise ValueError(
            f"{count} antennas cannot tell these {len(sines)} angles apart: "
            "give at least one, fewer than the antennas, and no two alike"
        )
    slopes, gram = _slopes(vectors, np.linalg.pinv(vectors)), vectors.conj().T @ vectors
    heard = power**2 * np.linalg.solve(power * gram + np.eye(len(sines)), gram)
    information = 2 * length * ((slopes.conj().T @ slopes) * heard.T).real
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information))) * count / 2)


def track_beams(angles: ArrayLike, array_samples: ArrayLike, width: int = 2) -> DoubleArray:
    """Each path's new angle, from the echo of a frame sent on its `tracking_beams`.

    Paths and echoes are paired one to one, nearest first, within `width/2 + 1` beams. A path that
    gets no echo keeps its angle, as does the farther of two paths that share one.
    """
    before, samples = checked_angles(angles), checked_samples("array_samples", array_samples)
    antennas = samples.shape[-2]
    reach = checked_width(width, antennas) / 2 + 1
    found, after = estimate_angles(samples), before.flatten()
    apart = abs(wrapped(np.subtract.outer(np.sin(after), np.sin(found)))) * antennas / 2
    while apart.size and apart.min() <= reach:
        path, echo = np.unravel_index(np.argmin(apart), apart.shape)
        after[path] = found[echo]
        apart[path] = apart[:, echo] = np.inf
    return after.reshape(before.shape)
