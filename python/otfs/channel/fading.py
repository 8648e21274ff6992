"""The fading that movement gives a power delay profile."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks, forking
from ..core.checks import DoubleArray
from .model import ChannelModel, CommonMotion, SymbolTaps, doppler_hz, propagation_speed
from .paths import Taps
from .profiles import LOS_COSINE, Profile, default_spread_s
from .random_paths import MAX_DRAWN_VALUES, Seed, batch_of, complex_gaussian, generator
from .train import is_train


class _Usual(float):
    """A default that can be told from the same number when it is given."""


_USUAL_SPEED_KMH = _Usual(500.0)
_OPTIONAL_FIELDS = ("shift_hz", "shift_rate_hz_s", "propagation_speed_m_s")


def _jakes_tones(span: float, one_sided: bool) -> DoubleArray:
    """Over the spectrum's edge, for a frame in which that turns by `span` radians.

    Tones at Chebyshev's nodes with Gaussian amplitudes are a Gaussian process, and this many have
    Jakes's autocorrelation to 1e-6 over the frame. Its upper half has a step, and gets to 1e-3.
    """
    tones = math.ceil(span / 2 + 3 * span ** (1 / 3)) + 2
    if one_sided:
        tones = math.ceil(max(tones, 10 * math.sqrt(span)))
    return np.cos((np.pi / 2 if one_sided else np.pi) * (np.arange(tones) + 0.5) / tones)


@dataclass(frozen=True, init=False, eq=False)
class Fading(ChannelModel):
    """A WSSUS channel of unit power: each tap of a profile fades alone, with Jakes's spectrum.

    Args:
        profile: A `Profile`, the name of one, or a YAML or CSV file.
        speed_kmh: The speed of one end relative to the scatterers. A profile with Doppler shifts of
            its own keeps them by default, and is scaled to a speed that is given.
        carrier_hz: The carrier frequency.
        delay_spread_s: Stretches the profile to this RMS delay spread.
        k_db, los_cosine: Give it a line of sight, as `Profile.with_line_of_sight` does. The delay
            spread, given or a TDL profile's default, is then that of the whole channel, as in
            TR 38.901, 7.7.6. Delays that a profile gives in seconds otherwise stay as they are.
        shift_hz, shift_rate_hz_s: A Doppler shift that all paths share, as from a satellite, and
            its change in a second. The emulator applies it as a carrier offset.
        propagation_speed_m_s: A number, "air", "water" or "light". With it, the emulator also
            stretches time, by the shared shift and that of the line of sight over the carrier.
            Without it the speed is that of light, and time is not stretched.
    """

    profile: Profile
    speed_kmh: float
    carrier_hz: float
    shift_hz: float
    shift_rate_hz_s: float
    propagation_speed_m_s: float | None

    def __init__(
        self,
        profile: Profile | str | os.PathLike[str] = "eva",
        speed_kmh: float = _USUAL_SPEED_KMH,
        carrier_hz: float = 4e9,
        *,
        delay_spread_s: float | None = None,
        k_db: float | None = None,
        los_cosine: float | None = None,
        shift_hz: float = 0.0,
        shift_rate_hz_s: float = 0.0,
        propagation_speed_m_s: float | str | None = None,
    ) -> None:
        if is_train(profile):
            raise ValueError(f"the paths of {profile} do not fade: use otfs.Train({profile!r})")
        taps = profile if isinstance(profile, Profile) else Profile.load(profile, delay_spread_s)
        if k_db is not None:
            taps = taps.with_line_of_sight(k_db, LOS_COSINE if los_cosine is None else los_cosine)
            if delay_spread_s is None and not isinstance(profile, Profile) and taps.delay_spread_s:
                delay_spread_s = default_spread_s(profile)
        elif los_cosine is not None:
            if not taps.line_of_sight.any():
                raise ValueError("the profile has no line of sight to turn: give a Rician factor")
            if taps.dopplers_hz is not None:
                raise ValueError("the profile has Doppler shifts of its own: give no los_cosine")
            taps = taps._with(los_cosines=los_cosine)
        if delay_spread_s is not None and (k_db is not None or isinstance(profile, Profile)):
            taps = taps.scaled(delay_spread_s)
        medium = None if propagation_speed_m_s is None else propagation_speed(propagation_speed_m_s)
        carrier_hz = checks.real("carrier_hz", carrier_hz, 0)
        if speed_kmh is _USUAL_SPEED_KMH and taps.dopplers_hz is not None and carrier_hz:
            speed_kmh = abs(taps.dopplers_hz).max() / doppler_hz(1, carrier_hz, medium)
        self._set(
            profile=taps,
            speed_kmh=checks.real("speed_kmh", speed_kmh, 0),
            carrier_hz=carrier_hz,
            shift_hz=checks.real("shift_hz", shift_hz),
            shift_rate_hz_s=checks.real("shift_rate_hz_s", shift_rate_hz_s),
            propagation_speed_m_s=medium,
        )

    def _fields(self) -> dict[str, Any]:
        """Without those that are unused, so that a pickle opens in every release."""
        fields = super()._fields()
        return {key: value for key, value in fields.items() if value or key not in _OPTIONAL_FIELDS}

    @property
    def max_doppler_hz(self) -> float:
        return doppler_hz(self.speed_kmh, self.carrier_hz, self.propagation_speed_m_s)

    @property
    def _shares(self) -> DoubleArray:
        """Over the largest shift: a steady tap's shift, or the edge of a fading tap's spectrum."""
        profile = self.profile
        if profile.dopplers_hz is None:
            return np.where(profile.line_of_sight, profile.los_cosines, 1.0)
        return np.asarray(profile.dopplers_hz / (abs(profile.dopplers_hz).max() or 1))

    @property
    def _dopplers_hz(self) -> DoubleArray:
        return self.max_doppler_hz * self._shares

    @property
    def _delay_span_s(self) -> float:
        return float(np.ptp(self.profile.delays_s))

    @property
    def _common_motion(self) -> CommonMotion:
        stretch, steady = 0.0, self.profile.line_of_sight
        if self.propagation_speed_m_s and self.carrier_hz:
            strongest = np.argmax(self.profile.powers * steady)
            direct_hz = float(self._dopplers_hz[strongest]) if steady.any() else 0.0
            stretch = (self.shift_hz + direct_hz) / self.carrier_hz
        return CommonMotion(self.shift_hz, self.shift_rate_hz_s, stretch)

    def _stream_dopplers(self, rate_hz: float) -> list[float]:
        """In cycles a sample, before a stretch speeds them up."""
        dopplers = self._dopplers_hz / rate_hz / (1 + self._common_motion.stretch)
        return list(dopplers.tolist())

    def _install(self, settings: _native.EmulatorSettings, rate_hz: float, place: float) -> None:
        profile = self.profile
        columns = (
            np.sqrt(profile.powers).tolist(),
            (profile.delays_s * rate_hz).tolist(),
            self._stream_dopplers(rate_hz),
            (~profile.line_of_sight).tolist(),
            profile.one_sided.tolist(),
        )
        settings.paths = [_native.EmulatedPath(*path) for path in zip(*columns, strict=True)]

    def correlation(self, lag_s: ArrayLike, lag_hz: ArrayLike = 0.0) -> NDArray[np.complex128]:
        """`E[H(t + lag_s, f + lag_hz) * conj(H(t, f))]`. The two lags broadcast."""
        with forking.importing():
            from scipy.special import j0, struve

        profile = self.profile
        angles = 2 * np.pi * checks.real_array("lag_s", lag_s)[..., None] * self._dopplers_hz
        cycles = checks.real_array("lag_hz", lag_hz)[..., None] * profile.delays_s
        over_time = np.where(profile.line_of_sight, np.exp(1j * angles), j0(angles))
        over_time[..., profile.one_sided] += 1j * struve(0, angles[..., profile.one_sided])
        return np.asarray((over_time * np.exp(-2j * np.pi * cycles)) @ profile.powers)

    def scattering(self, edges_hz: ArrayLike) -> DoubleArray:
        """(taps, cells): each tap's mean power between each two rising Doppler edges."""
        edges = checks.real_array("edges_hz", edges_hz)
        if edges.ndim != 1 or np.any(np.diff(edges) <= 0):
            raise ValueError("edges_hz does not rise: give one list, lowest first")
        shifts = self._dopplers_hz[:, None]
        below = (shifts < edges).astype(np.float64)
        spreads = ~self.profile.line_of_sight & (self._dopplers_hz != 0)
        halves = self.profile.one_sided[spreads, None]
        reached = np.clip(edges / shifts[spreads], np.where(halves, 0, -1), 1)
        below[spreads] = np.arcsin(reached) / np.pi * np.sign(shifts[spreads]) * (1 + halves)
        return np.asarray(np.diff(below) * self.profile.powers[:, None])

    def _draw(self, taps: SymbolTaps, count: int | None, seed: Seed) -> Taps:
        profile, length, rate = self.profile, taps.length, taps.rate_hz
        weights = np.sqrt(profile.powers)[:, None] * taps.pulses(profile.delays_s)
        weights /= np.linalg.norm(weights)
        steady = profile.line_of_sight
        span = 2 * math.pi * self.max_doppler_hz / rate * length
        if self.max_doppler_hz > rate / 2 or span * length > MAX_DRAWN_VALUES / 2:
            raise ValueError(
                f"a Doppler shift of {self.max_doppler_hz:g} Hz is too large for this frame: "
                "lower the speed or raise the symbol rate"
            )
        # Taps with the same spectrum share their tones.
        kinds = zip(self._shares[~steady], profile.one_sided[~steady], strict=True)
        spectra = [
            (
                ~steady & (self._shares == share) & (profile.one_sided == half),
                _jakes_tones(span, half) * (share * self.max_doppler_hz),
            )
            for share, half in dict.fromkeys(kinds) or [(1.0, False)]
        ]
        tones = sum(len(shifts_hz) for _, shifts_hz in spectra)
        batch = batch_of(count, max(length * max(taps.width, len(spectra)), tones * len(weights)))
        rng = generator(seed)
        scattered = [
            complex_gaussian(rng, (*batch, len(shifts_hz), int(np.sum(own))))
            @ weights[own]
            / len(shifts_hz) ** 0.5
            for own, shifts_hz in spectra
        ]
        phases = np.exp(2j * np.pi * rng.random((*batch, int(np.sum(steady)), 1)))
        amplitudes = np.concatenate([*scattered, phases * weights[steady]], axis=-2)
        shifts = np.concatenate([*(hz for _, hz in spectra), self._dopplers_hz[steady]]) / rate
        phasors = np.exp(2j * np.pi * np.outer(np.arange(length), shifts))
        return Taps(phasors.astype(np.complex64) @ amplitudes.astype(np.complex64))
