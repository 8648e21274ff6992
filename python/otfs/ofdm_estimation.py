"""The channel of an OFDM frame, from its pilots."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _slots
from .channel import Taps
from .estimation import Estimate
from .ofdm import OfdmFrame

MAX_WEIGHTS = 2**24


class OfdmEstimator:
    """Fits taps to each symbol's pilots, and interpolates each tap to every sample.

    The interpolator is the Wiener filter for the tap's measured power and a flat Doppler spectrum.
    It follows the channel within a symbol, so a detector learns the interference too.

    Args:
        max_doppler: The largest Doppler, in bins.
        taps: How many delays to fit: fewer than the pilots. By default they reach the prefix's end.
        first_delay: The first of them: 0, or less to take in the start of a fractional path.
    """

    def __init__(
        self, frame: OfdmFrame, max_doppler: float, *, taps: int | None = None, first_delay: int = 0
    ) -> None:
        self.frame = _checks.instance("frame", frame, OfdmFrame)
        M, N = frame.shape
        self.max_doppler = _checks.real("max_doppler", max_doppler, 0, N / 2)
        self.first_delay = _checks.whole("first_delay", first_delay, -_native.MAX_TAPS, 0)
        wanted = frame.prefix_len + 1 - self.first_delay if taps is None else taps
        self.taps = _checks.whole("taps", wanted, 1, _native.MAX_TAPS)
        if frame.pilots <= self.taps:
            raise ValueError(
                f"{frame.pilots} pilots cannot measure {self.taps} taps and the noise: "
                "use more pilots than taps"
            )
        if frame.length * N > MAX_WEIGHTS:
            raise ValueError(
                f"a grid of {M} x {N} needs more than {MAX_WEIGHTS} weights: use fewer symbols"
            )
        self._rows = np.flatnonzero(~frame.data_mask[:, 0])
        delays = self.first_delay + np.arange(self.taps)
        self._responses = np.exp(-2j * np.pi * np.outer(self._rows, delays) / M)
        self._fit = np.linalg.pinv(self._responses)
        self._noise_gains = (abs(self._fit) ** 2).sum(axis=1)

        self._period = M + frame.prefix_len
        middles = frame.prefix_len + (M - 1) / 2 + self._period * np.arange(N)
        width = 2 * self.max_doppler / (M * N)
        strengths, self._modes = np.linalg.eigh(np.sinc(width * (middles[:, None] - middles)))
        self._strengths = np.maximum(strengths, 0)
        courses = np.sinc(width * (np.arange(frame.length)[:, None] - middles)) @ self._modes
        self._courses = courses.astype(np.complex64)
        # What a tap does within a symbol, less its mean, is the inter-carrier interference.
        slots = _slots.split(courses.T, frame.timing)
        self._course_powers = (slots**2).mean(axis=(1, 2))
        changes = (slots - slots.mean(axis=1, keepdims=True)).reshape(N, -1)
        self._interference = changes @ changes.T / (M * N)

    def estimate(self, grid: ArrayLike) -> Estimate:
        """As `Estimator.estimate`, for (..., M, N) from `OfdmFrame.demodulate`."""
        frame = self.frame
        received = _checks.complex_array("grid", grid, frame.shape, finite=True)
        seen = received[..., self._rows, :] * frame.pilot_grid[self._rows].conj()
        fitted = self._fit @ seen
        misfit = (abs(seen - self._responses @ fitted) ** 2).sum(axis=(-2, -1))
        disturbance = misfit / ((frame.pilots - self.taps) * frame.N)

        noise = (disturbance[..., None] * self._noise_gains)[..., None]
        power = np.maximum((abs(fitted) ** 2).mean(axis=-1, keepdims=True) - noise, 0)
        shrink = power / (power * (self._strengths + 1e-6) + noise + 1e-300)
        weights = shrink * (fitted @ self._modes)
        gains = self._courses @ weights.swapaxes(-1, -2).astype(np.complex64)

        interference = ((weights @ self._interference) * weights.conj()).real.sum(axis=(-2, -1))
        # The Wiener filter's error holds what one measurement a symbol misses, besides the noise.
        missed = np.maximum(1 - shrink @ self._course_powers, 0)
        turn = (fitted[..., 1:] * fitted[..., :-1].conj()).sum(axis=(-2, -1))
        return Estimate(
            channel=Taps(gains, self.first_delay),
            # A detector accounts for the interference that the taps explain.
            noise_var=np.maximum(disturbance - interference, 0.1 * disturbance),
            error_var=(power[..., 0] * missed).sum(axis=-1),
            mean_doppler=np.angle(turn) / (2 * np.pi) * frame.M * frame.N / self._period,
        )
