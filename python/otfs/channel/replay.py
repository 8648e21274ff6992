"""A measured channel: taps over time, and the motion that was taken out of them."""

import dataclasses
import hashlib
import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks, forking
from ..core.checks import ComplexArray, DoubleArray
from ..core.forking import cached_property
from .model import MOST_STRETCH, ChannelModel, CommonMotion, SymbolTaps
from .paths import Taps
from .random_paths import Seed, batch_of, generator
from .scattering import Scattering, scattering_of

MAX_VALUES = 1 << 27
MAX_DELAYS = 16384
INTERPOLATIONS = ("cubic", "linear")
# A spline's coefficients forget their start by a factor of 3.7 a row.
_SPLINE_MARGIN = 12
_ROWS_FOR_A_MEAN = 2048

_Self = TypeVar("_Self", bound="BaseReplay")


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    """For a reader to call before it loads the values."""
    if len(shape) != 2 or not shape[1]:
        raise ValueError(
            f"{name} has shape {shape}: give two axes, time and delay, with a row for each time"
        )
    if shape[0] < 2:
        raise ValueError(
            f"{name} has shape {shape}, which is too short: give two or more rows, one for each "
            "time. For a steady channel, use otfs.PhysicalPaths"
        )
    if shape[1] > MAX_DELAYS:
        raise ValueError(
            f"{name} has shape {shape}, so {shape[1]} delays, and the most is {MAX_DELAYS}: "
            "use fewer, or if its axes are delay and time, transpose it"
        )
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"{name} has {math.prod(shape)} values, and the most is {MAX_VALUES}: "
            "use a part of it, with start_s and duration_s"
        )


def _evenness(powers: DoubleArray) -> float:
    """1 for equal values, and 1/n for a single one."""
    return float(powers.sum() ** 2 / (len(powers) * powers @ powers))


def _looks_transposed(taps: ComplexArray, span_s: float, duration_s: float) -> bool:
    """Along time a channel is smooth and keeps its power. Along delay it has peaks."""
    rows, width = taps.shape
    part = taps[:, : max((1 << 22) // rows, 32)][: 1 << 17].astype(np.complex128)
    powers = abs(part) ** 2
    if width < 32 or not powers.any():
        return False
    has_peaks_in_time = _evenness(powers.sum(1)) < 0.25 and _evenness(powers.sum(0)) > 0.6
    down, across = (abs(np.vdot(x[:-1], x[1:])) / np.vdot(x, x).real for x in (part, part.T))
    is_rough_in_time = down < 0.4 and across > 0.9
    return bool(has_peaks_in_time or (width > rows and (span_s > duration_s or is_rough_in_time)))


def _rate_hz(name: str, value: object, axis: str) -> float:
    if value is None:
        raise ValueError(f"{name} is missing: give the rate of the {axis} axis, in hertz")
    return checks.real(name, value, 1e-6, 1e13)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BaseReplay(ChannelModel):
    """`Replay` without its files, whose readers belong to a later layer."""

    taps: ComplexArray
    time_rate_hz: float
    delay_rate_hz: float
    interpolation: str
    carrier_hz: float | None
    stretch: float
    phase_rad: DoubleArray | None
    phase_drifts: bool

    def __init__(
        self,
        taps: ArrayLike,
        time_rate_hz: float | None = None,
        delay_rate_hz: float | None = None,
        *,
        interpolation: str = "cubic",
        carrier_hz: float | None = None,
        stretch: float = 0.0,
        phase_rad: ArrayLike | None = None,
        phase_drifts: bool = False,
    ) -> None:
        gains = checks.complex_array("taps", taps, finite=True)
        check_shape("taps", gains.shape)
        if not gains.any():
            raise ValueError("the taps are all 0: give a channel with some power")
        self._set(
            taps=checks.read_only(gains),
            time_rate_hz=_rate_hz("time_rate_hz", time_rate_hz, "first"),
            delay_rate_hz=_rate_hz("delay_rate_hz", delay_rate_hz, "second"),
            interpolation=checks.choice("interpolation", interpolation, INTERPOLATIONS),
            carrier_hz=None if carrier_hz is None else checks.real("carrier_hz", carrier_hz, 1e-3),
            stretch=checks.real("stretch", stretch, -MOST_STRETCH, MOST_STRETCH),
            phase_rad=None,
            phase_drifts=checks.flag("phase_drifts", phase_drifts),
        )
        if self.time_rate_hz > self.delay_rate_hz * (1 + 1e-9):
            raise ValueError(
                f"the time axis has a rate of {self.time_rate_hz:g} Hz, and the delay axis only "
                f"{self.delay_rate_hz:g}: no channel changes faster than its band, so swap them"
            )
        if _looks_transposed(gains, self._delay_span_s, self.duration_s):
            raise ValueError(
                f"the taps have shape {gains.shape}, and seem to have the wrong axes: give a row "
                "for each time and a column for each delay, so transpose them"
            )
        if phase_rad is not None:
            phases = checks.real_array("phase_rad", phase_rad)
            if phases.ndim != 1 or not 2 <= len(phases) <= MAX_VALUES // 4:
                raise ValueError(
                    f"phase_rad has shape {phases.shape}: give 2 to {MAX_VALUES // 4} values, "
                    "evenly spaced from the first row's time to the last"
                )
            self._set(phase_rad=checks.read_only(phases))
        if self.carrier_hz is None and (self.stretch or self.phase_drifts):
            raise ValueError("a stretch or a drift needs the carrier: give carrier_hz")

    def __repr__(self) -> str:
        rows, width = self.taps.shape
        return (
            f"Replay({self.duration_s:.4g} s: {rows} times at {self.time_rate_hz:.6g} Hz, "
            f"{width} delays at {self.delay_rate_hz:.6g} Hz)"
        )

    @property
    def duration_s(self) -> float:
        """From the first row to the last. An emulator then starts it again."""
        return (len(self.taps) - 1) / self.time_rate_hz

    @property
    def max_doppler_hz(self) -> float:
        """The shift within which 99 % of the power lies."""
        return max(map(abs, self._scattering._doppler_range_hz()))

    def scattering(self, segment: int | None = None) -> Scattering:
        """The scattering function, by Welch's method on segments of so many rows."""
        if segment is None:
            return self._scattering
        rows = checks.whole("segment", segment, 2, len(self.taps))
        return scattering_of(self.taps, self.time_rate_hz, self.delay_rate_hz, rows)

    def normalized(self: _Self, band_hz: float | None = None) -> _Self:
        """A copy with a mean power gain of 1 over this band, by default all that it holds."""
        width_hz = math.inf if band_hz is None else checks.real("band_hz", band_hz, 1e-6)
        scaled = self.taps / np.float32(math.sqrt(self._power(width_hz)))
        return dataclasses.replace(self, taps=scaled)

    @cached_property
    def _scattering(self) -> Scattering:
        return scattering_of(self.taps, self.time_rate_hz, self.delay_rate_hz)

    @cached_property
    def _sha256(self) -> str:
        digest = hashlib.sha256()
        for value in self._fields().values():
            digest.update(value.data if isinstance(value, np.ndarray) else repr(value).encode())
        return digest.hexdigest()

    @property
    def _some_rows(self) -> ComplexArray:
        return self.taps[:: -(-len(self.taps) // _ROWS_FOR_A_MEAN)]

    @cached_property
    def _delay_correlation(self) -> ComplexArray:
        """The mean of `sum_d h[d + lag] * conj(h[d])`, from lag 0 on."""
        rows, width = self._some_rows, self.taps.shape[1]
        spectrum = np.zeros(2 * width)
        for part in np.array_split(rows, -(-rows.size // (1 << 20))):
            spectrum += np.sum(abs(np.fft.fft(part, 2 * width)) ** 2, axis=0)
        return np.asarray(np.fft.ifft(spectrum)[:width] / len(rows))

    def _power(self, band_hz: float) -> float:
        lags = self._delay_correlation.real
        weights = np.sinc(np.arange(len(lags)) * min(band_hz / self.delay_rate_hz, 1))
        return max(float(2 * lags @ weights - lags[0]), 1e-30)

    @property
    def _delay_span_s(self) -> float:
        return (self.taps.shape[1] - 1) / self.delay_rate_hz

    def _places_s(self, needed_s: float) -> float:
        if needed_s > self.duration_s:
            raise ValueError(
                f"the replay is too short: it lasts {self.duration_s:.3g} s, and a frame or a "
                f"packet takes {needed_s:.3g} s. Give a longer one, or check its time axis and rate"
            )
        return self.duration_s - needed_s

    @cached_property
    def _coefficients(self) -> ComplexArray:
        """Of B-splines through the rows. Cubic ones have one more at each end."""
        if self.interpolation == "linear":
            return self.taps
        with forking.importing():
            from scipy.ndimage import spline_filter1d

        margins = [(_SPLINE_MARGIN, _SPLINE_MARGIN), (0, 0)]
        parts = np.pad(self.taps, margins, "reflect", reflect_type="odd").view(np.float32)
        spline_filter1d(parts, axis=0, output=parts)
        return parts.view(np.complex64)[_SPLINE_MARGIN - 1 : 1 - _SPLINE_MARGIN]

    @cached_property
    def _kernel(self) -> _native.ReplaySettings:
        kernel = _native.ReplaySettings(self._coefficients, self.interpolation == "cubic")
        vars(self).pop("_coefficients", None)  # the kernel has a copy
        return kernel

    @property
    def _drift(self) -> float:
        """The mean rate at which the phase moves the delays, in seconds a second."""
        if self.phase_rad is None or not self.phase_drifts or self.carrier_hz is None:
            return 0.0
        cycles = float(self.phase_rad[-1] - self.phase_rad[0]) / (2 * np.pi)
        return cycles / self.carrier_hz / self.duration_s

    @property
    def _common_motion(self) -> CommonMotion:
        shift_hz = self.stretch * (self.carrier_hz or 0)
        return CommonMotion(shift_hz, 0, self.stretch + self._drift * (1 + self.stretch))

    def _track(self, phase_rad: DoubleArray, rate_hz: float, place: float) -> Any:
        """The output at t is that of the taps and the phase at `t + phase / (2*pi*carrier)`.

        The mean of that drift is a clock offset, which follows the track. What is left is bounded.
        """
        times_s = np.linspace(0, self.duration_s, len(phase_rad))
        cycles = (phase_rad - np.interp(place, times_s, phase_rad)) / (2 * np.pi)
        delays_s = np.zeros_like(times_s)
        if self.phase_drifts and self.carrier_hz:
            outputs_s = place + (times_s - place) / (1 + self._drift)
            read_s = outputs_s + np.interp(outputs_s, times_s, cycles) / self.carrier_hz
            cycles = np.interp(read_s, times_s, cycles)
            delays_s = times_s - read_s
            delays_s[-1] = delays_s[0]
        delays = delays_s * rate_hz
        delays += max(math.ceil(-delays.min()) - _native.TrackSettings.MOST_LEAD, 0)
        points = np.stack([delays, cycles, np.ones_like(delays)], axis=-1)[:, None]
        points_a_second = (len(times_s) - 1) / self.duration_s
        return _native.TrackSettings(points, points_a_second / rate_hz, place * points_a_second)

    def _install(self, settings: _native.EmulatorSettings, rate_hz: float, place: float) -> None:
        settings.replay = self._kernel.played(
            rate_hz / self.delay_rate_hz, self.time_rate_hz / rate_hz, place * self.time_rate_hz
        )
        if self.phase_rad is not None:
            settings.tracks = self._track(self.phase_rad, rate_hz, place)

    def _draw(self, taps: SymbolTaps, count: int | None, seed: Seed) -> Taps:
        with forking.importing():
            from scipy.interpolate import BSpline

        batch = batch_of(count, taps.length * taps.width)
        starts_s = generator(seed).uniform(0, self._places_s(taps.length / taps.rate_hz), batch)
        pulses = taps.pulses(np.arange(self.taps.shape[1]) / self.delay_rate_hz)
        pulses /= np.sqrt(np.mean(np.sum(abs(self._some_rows @ pulses) ** 2, axis=1)))
        degree = 3 if self.interpolation == "cubic" else 1
        gains = np.empty((*batch, taps.length, taps.width), np.complex64)
        for index in np.ndindex(batch):
            places = (starts_s[index] + np.arange(taps.length) / taps.rate_hz) * self.time_rate_hz
            first = min(int(places[0]), len(self.taps) - 2)
            rows = self._coefficients[first : int(places[-1]) + degree + 1] @ pulses
            knots = first - degree + np.arange(len(rows) + degree + 1.0)
            gains[index] = BSpline(knots, rows, degree)(places)
        return Taps(gains)
