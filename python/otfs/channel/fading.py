"""The fading that movement gives a power delay profile."""

import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks, forking
from ..core.checks import DoubleArray
from ..core.frozen import Description
from ..waveform.base import BaseFrame, any_frame
from .paths import Taps
from .profiles import LOS_COSINE, Profile, default_spread_s
from .random_paths import MAX_DRAWN_VALUES, Seed, batch_of, complex_gaussian, generator

SPEED_OF_LIGHT_M_S = 299_792_458.0

# The symbols on each side of a path that hold nearly all of a raised-cosine pulse's energy.
PULSE_TAIL = 3


def doppler_hz(speed_kmh: float, carrier_hz: float) -> float:
    return speed_kmh / 3.6 * carrier_hz / SPEED_OF_LIGHT_M_S


def raised_cosine(time: DoubleArray, rolloff: float) -> DoubleArray:
    # As a sum of sincs, the usual cos(pi*b*t)/(1 - (2*b*t)**2) has no pole.
    taper = np.pi / 4 * (np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5))
    return np.asarray(np.sinc(time) * taper)


@dataclass(frozen=True, init=False, eq=False)
class Fading(Description):
    """A WSSUS channel of unit power: each tap of a profile fades alone, with Jakes's spectrum.

    Args:
        profile: A `Profile`, the name of one, or a YAML or CSV file.
        speed_kmh: The speed of one end relative to the scatterers.
        carrier_hz: The carrier frequency.
        delay_spread_s: Stretches the profile to this RMS delay spread.
        k_db, los_cosine: Give it a line of sight, as `Profile.with_line_of_sight` does. The delay
            spread, given or a TDL profile's default, is then that of the whole channel, as in
            TR 38.901, 7.7.6. Delays that a profile gives in seconds otherwise stay as they are.
    """

    profile: Profile
    speed_kmh: float
    carrier_hz: float

    def __init__(
        self,
        profile: Profile | str | os.PathLike[str] = "eva",
        speed_kmh: float = 500.0,
        carrier_hz: float = 4e9,
        *,
        delay_spread_s: float | None = None,
        k_db: float | None = None,
        los_cosine: float | None = None,
    ) -> None:
        taps = profile if isinstance(profile, Profile) else Profile.load(profile, delay_spread_s)
        if k_db is not None:
            taps = taps.with_line_of_sight(k_db, LOS_COSINE if los_cosine is None else los_cosine)
            if delay_spread_s is None and not isinstance(profile, Profile) and taps.delay_spread_s:
                delay_spread_s = default_spread_s(profile)
        elif los_cosine is not None:
            if not taps.line_of_sight.any():
                raise ValueError("the profile has no line of sight to turn: give a Rician factor")
            taps = Profile(
                taps.delays_s,
                taps.powers_db,
                line_of_sight=taps.line_of_sight,
                los_cosines=los_cosine,
            )
        if delay_spread_s is not None and (k_db is not None or isinstance(profile, Profile)):
            taps = taps.scaled(delay_spread_s)
        self._set(
            profile=taps,
            speed_kmh=checks.real("speed_kmh", speed_kmh, 0),
            carrier_hz=checks.real("carrier_hz", carrier_hz, 0),
        )

    @property
    def max_doppler_hz(self) -> float:
        return doppler_hz(self.speed_kmh, self.carrier_hz)

    @property
    def _dopplers_hz(self) -> DoubleArray:
        """A steady tap's shift, or the edge of a fading tap's spectrum."""
        profile = self.profile
        return self.max_doppler_hz * np.where(profile.line_of_sight, profile.los_cosines, 1.0)

    def correlation(self, lag_s: ArrayLike, lag_hz: ArrayLike = 0.0) -> NDArray[np.complex128]:
        """`E[H(t + lag_s, f + lag_hz) * conj(H(t, f))]`. The two lags broadcast."""
        with forking.importing():
            from scipy.special import j0

        angles = 2 * np.pi * checks.real_array("lag_s", lag_s)[..., None] * self._dopplers_hz
        cycles = checks.real_array("lag_hz", lag_hz)[..., None] * self.profile.delays_s
        over_time = np.where(self.profile.line_of_sight, np.exp(1j * angles), j0(angles))
        return np.asarray((over_time * np.exp(-2j * np.pi * cycles)) @ self.profile.powers)

    def scattering(self, edges_hz: ArrayLike) -> DoubleArray:
        """(taps, cells): each tap's mean power between each two rising Doppler edges."""
        edges = checks.real_array("edges_hz", edges_hz)
        if edges.ndim != 1 or np.any(np.diff(edges) <= 0):
            raise ValueError("edges_hz does not rise: give one list, lowest first")
        below = (self._dopplers_hz[:, None] < edges).astype(np.float64)
        if self.max_doppler_hz:
            jakes = np.arcsin(np.clip(edges / self.max_doppler_hz, -1, 1)) / np.pi
            below[~self.profile.line_of_sight] = jakes
        return np.asarray(np.diff(below) * self.profile.powers[:, None])

    def draw(
        self,
        frame: BaseFrame,
        symbol_rate_hz: float,
        count: int | None = None,
        seed: Seed = 0,
        *,
        rolloff: float = 0.2,
        taps: int | None = None,
    ) -> Taps:
        """One frame's channel at the symbol rate, or a batch of `count` independent ones.

        Each path is seen through a raised-cosine pulse, as after a link's matched filter. The
        `taps`, by default those that the prefix covers, start up to three symbols before the first
        path, and their mean powers add up to 1.
        """
        length = any_frame(frame).length
        rate = checks.real("symbol_rate_hz", symbol_rate_hz, 1e-3)
        wanted = frame.prefix_len + 1 if taps is None else taps
        width = checks.whole("taps", wanted, 1, _native.MAX_TAPS)
        weights = self._tap_weights(rate, checks.real("rolloff", rolloff, 0, 1), width)
        steady = self.profile.line_of_sight

        # Tones at Chebyshev's nodes with Gaussian amplitudes are a Gaussian process, and this many
        # have Jakes's autocorrelation to 1e-6 over the frame.
        span = 2 * math.pi * self.max_doppler_hz / rate * length
        if self.max_doppler_hz > rate / 2 or span * length > MAX_DRAWN_VALUES / 2:
            raise ValueError(
                f"a Doppler shift of {self.max_doppler_hz:g} Hz is too large for this frame: "
                "lower the speed or raise the symbol rate"
            )
        tones = math.ceil(span / 2 + 3 * span ** (1 / 3)) + 2
        nodes = np.cos(np.pi * (np.arange(tones) + 0.5) / tones)
        batch = batch_of(count, max(length * width, tones * len(weights)))
        rng = generator(seed)
        scattered = complex_gaussian(rng, (*batch, tones, int(np.sum(~steady)))) @ weights[~steady]
        phases = np.exp(2j * np.pi * rng.random((*batch, int(np.sum(steady)), 1)))
        amplitudes = np.concatenate([scattered / tones**0.5, phases * weights[steady]], axis=-2)
        shifts = np.r_[nodes * self.max_doppler_hz, self._dopplers_hz[steady]] / rate
        phasors = np.exp(2j * np.pi * np.outer(np.arange(length), shifts))
        return Taps(phasors.astype(np.complex64) @ amplitudes.astype(np.complex64))

    def _tap_weights(self, rate_hz: float, rolloff: float, width: int) -> DoubleArray:
        """(paths, taps): the RMS amplitude that each path gives each tap."""
        delays = (self.profile.delays_s - self.profile.delays_s.min()) * rate_hz
        spare = width - 1 - delays.max()
        if spare < -1e-9:
            raise ValueError(
                f"the profile spans {delays.max():.4g} symbols, more than {width} taps cover: "
                f"use a prefix of {np.ceil(delays.max()) + 2 * PULSE_TAIL:.0f}, or give taps"
            )
        lead = min(PULSE_TAIL, int(spare + 1) // 2)
        pulses = raised_cosine(np.arange(width) - lead - delays[:, None], rolloff)
        weights = np.sqrt(self.profile.powers)[:, None] * pulses
        return np.asarray(weights / np.linalg.norm(weights))
