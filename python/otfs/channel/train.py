"""The high-speed train: radio heads along a track, whose paths follow from the geometry."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..core import checks
from ..core.checks import DoubleArray
from .model import SPEED_OF_LIGHT_M_S, ChannelModel, SymbolTaps, doppler_hz
from .paths import PhysicalPaths, Taps
from .random_paths import Seed, batch_of, generator

# The heads that are heard, their spacing and their distance from the track, the speed and the
# largest Doppler shift: 3GPP TS 36.101, tables B.3-1 and B.3A-1, and TS 38.521-4, table B.3.3-1.
_SCENARIOS = {
    "hst": (1, 300.0, 2.0, 300.0, 750.0),
    "hst-dps": (1, 700.0, 150.0, 500.0, 870.0),
    "hst-sfn": (4, 1000.0, 50.0, 350.0, 872.0),
}
# Between the points of a track the Doppler shift is constant. With so many in the heads' distance
# from the track, it steps by 1 % of the largest shift at most.
_POINTS_IN_A_DISTANCE = 100
_MOST_POINTS = 1 << 20
MAX_HEADS = 16


def train_names() -> list[str]:
    return list(_SCENARIOS)


def is_train(source: object) -> bool:
    return isinstance(source, str) and source.strip().lower() in train_names()


@dataclass(frozen=True, init=False, eq=False)
class Train(ChannelModel):
    """A train among radio heads (RRHs) that all send the same signal. The channel has unit power.

    The train hears the nearest heads, each by one steady path whose power falls with the square of
    its length. Each path's delay and Doppler shift follow the train. Where a path dies behind it,
    another is born ahead.

    Args:
        scenario: "hst-sfn" (four heads), "hst" or "hst-dps" (one). It gives the other defaults.
        carrier_hz: By default, the one that gives the standard's Doppler shift at its speed.
        heads: How many are heard at a time.
        spacing_m, distance_m: From one head to the next, and from the heads to the track.
        position_m: Where the train starts, from the point beside a head.
    """

    scenario: str
    speed_kmh: float
    carrier_hz: float
    heads: int
    spacing_m: float
    distance_m: float
    position_m: float

    def __init__(
        self,
        scenario: str = "hst-sfn",
        speed_kmh: float | None = None,
        carrier_hz: float | None = None,
        *,
        heads: int | None = None,
        spacing_m: float | None = None,
        distance_m: float | None = None,
        position_m: float = 0.0,
    ) -> None:
        name = checks.choice("scenario", scenario, _SCENARIOS)
        own_heads, own_spacing_m, own_distance_m, own_speed_kmh, shift_hz = _SCENARIOS[name]

        def given(name: str, value: float | None, usual: float, *bounds: float) -> float:
            return usual if value is None else checks.real(name, value, *bounds)

        self._set(
            scenario=name,
            speed_kmh=given("speed_kmh", speed_kmh, own_speed_kmh, 0, 1e5),
            carrier_hz=given(
                "carrier_hz", carrier_hz, shift_hz / doppler_hz(own_speed_kmh, 1), 0, 1e13
            ),
            heads=own_heads if heads is None else checks.whole("heads", heads, 1, MAX_HEADS),
            spacing_m=given("spacing_m", spacing_m, own_spacing_m, 1, 1e5),
            distance_m=given("distance_m", distance_m, own_distance_m, 0.1, 1e5),
            position_m=checks.real("position_m", position_m, -1e9, 1e9),
        )

    @property
    def max_doppler_hz(self) -> float:
        return doppler_hz(self.speed_kmh, self.carrier_hz)

    @property
    def _lap_m(self) -> float:
        """A path is born half of this before its head, and dies half of this after it."""
        return self.heads * self.spacing_m

    def _geometry(self, positions_m: DoubleArray) -> tuple[DoubleArray, DoubleArray, DoubleArray]:
        """(..., heads): each path's length beyond the shortest, its amplitude and its cosine."""
        half_m = self._lap_m / 2
        heads_m = self.spacing_m * np.arange(self.heads)
        past_m = (positions_m[..., None] - heads_m + half_m) % self._lap_m - half_m
        lengths_m = np.hypot(past_m, self.distance_m)
        amplitudes = 1 / lengths_m / np.linalg.norm(1 / lengths_m, axis=-1, keepdims=True)
        return lengths_m - self.distance_m, amplitudes, -past_m / lengths_m

    def _cycles(self, lengths_m: DoubleArray) -> DoubleArray:
        return -lengths_m * self.carrier_hz / SPEED_OF_LIGHT_M_S

    def paths(self, time_s: float | DoubleArray = 0.0) -> PhysicalPaths:
        """The paths at this time, or a batch for several. A delay of 0 is beside a head."""
        times_s = checks.real_array("time_s", time_s)
        lengths_m, amplitudes, cosines = self._geometry(
            self.position_m + times_s * self.speed_kmh / 3.6
        )
        gains = amplitudes * np.exp(2j * np.pi * self._cycles(lengths_m))
        return PhysicalPaths(gains, lengths_m / SPEED_OF_LIGHT_M_S, cosines * self.max_doppler_hz)

    @property
    def _delay_span_s(self) -> float:
        farthest_m = math.hypot(self._lap_m / 2, self.distance_m)
        return (farthest_m - self.distance_m) / SPEED_OF_LIGHT_M_S if self.heads > 1 else 0.0

    def _places_s(self, needed_s: float) -> float:
        return 3.6 * self.spacing_m / self.speed_kmh if self.speed_kmh else 0.0

    @property
    def _intervals(self) -> int:
        """An even number for each head, so that births and deaths fall on points."""
        pairs = math.ceil(self.spacing_m / self.distance_m * _POINTS_IN_A_DISTANCE / 2)
        return 2 * self.heads * min(max(pairs, 100), _MOST_POINTS // self.heads**2)

    def _points_a_sample(self, rate_hz: float) -> float:
        return self.speed_kmh / 3.6 / rate_hz * self._intervals / self._lap_m

    def _install(self, settings: _native.EmulatorSettings, rate_hz: float, place: float) -> None:
        start_m = (self.position_m + place * self.speed_kmh / 3.6) % self._lap_m
        settings.tracks = _native.TrackSettings(
            _tracks(self, rate_hz),
            self._points_a_sample(rate_hz),
            start_m / self._lap_m * self._intervals,
        )

    def _draw(self, taps: SymbolTaps, count: int | None, seed: Seed) -> Taps:
        batch = batch_of(count, taps.length * max(taps.width, self.heads))
        starts_m = generator(seed).uniform(0, self.spacing_m, (*batch, 1))
        travelled_m = np.arange(taps.length) * self.speed_kmh / 3.6 / taps.rate_hz
        lengths_m, amplitudes, _ = self._geometry(starts_m + travelled_m)
        pulses = taps.pulses(lengths_m[..., 0, :] / SPEED_OF_LIGHT_M_S)
        pulses /= np.linalg.norm(pulses, axis=-1, keepdims=True)
        gains = amplitudes * np.exp(2j * np.pi * self._cycles(lengths_m))
        return Taps(gains.astype(np.complex64) @ pulses.astype(np.complex64))


# A sweep makes an emulator for each packet.
@functools.lru_cache(maxsize=2)
def _tracks(train: Train, rate_hz: float) -> DoubleArray:
    positions_m = np.linspace(0, train._lap_m, train._intervals + 1, dtype=np.float64)
    lengths_m, amplitudes, _ = train._geometry(positions_m)
    delays = lengths_m / SPEED_OF_LIGHT_M_S * rate_hz
    return np.stack([delays, train._cycles(lengths_m), amplitudes], axis=-1)
