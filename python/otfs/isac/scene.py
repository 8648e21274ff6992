"""Moving point targets, and the echo that they return to a radar beside the transmitter."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..channel.emulator import Emulator
from ..channel.model import SPEED_OF_LIGHT_M_S
from ..channel.paths import PhysicalPaths
from ..core import checks
from ..core.checks import ComplexArray
from ..core.frozen import Description

# The delays stand still for this many samples: at 100 m/s, a delay moves 0.003 sample.
_STEP = 4096
# How far the emulator's interpolation reaches to either side of a delay.
_REACH = 32


@dataclass(frozen=True)
class PointTarget(Description):
    """A reflector at a constant speed.

    Args:
        range_m: At time 0.
        speed_m_s: Positive towards the radar, as the Doppler shift is.
        gain_db: The echo's power over that of the sent signal.
    """

    range_m: float
    speed_m_s: float = 0.0
    gain_db: float = 0.0

    def __post_init__(self) -> None:
        self._set(
            range_m=checks.real("range_m", self.range_m, 0, 1e9),
            speed_m_s=checks.real("speed_m_s", self.speed_m_s, -1e5, 1e5),
            gain_db=checks.real("gain_db", self.gain_db, -200, 100),
        )


def _point_targets(name: str, given: object) -> tuple[PointTarget, ...]:
    items: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    for item in items:
        is_row = isinstance(item, tuple | list) and 1 <= len(item) <= 3
        if not is_row and not isinstance(item, PointTarget):
            raise ValueError(
                f"{name} holds {checks.shown(item)}: "
                "give otfs.isac.PointTarget or (range_m, speed_m_s, gain_db)"
            )
    return tuple(item if isinstance(item, PointTarget) else PointTarget(*item) for item in items)


@dataclass(frozen=True, init=False)
class Scene(Description):
    """What a radar sees. A target that reaches the radar passes it, and recedes.

    Args:
        targets: Each a `PointTarget`, or its (range_m, speed_m_s, gain_db).
        clutter: More of them, which must stand still.
        direct_path_db: The gain of the transmitter's leak into the receiver, or None for no leak.
        max_range_m: Where targets turn back, so that a scene can run without end.
    """

    targets: tuple[PointTarget, ...]
    clutter: tuple[PointTarget, ...]
    direct_path_db: float | None
    max_range_m: float | None

    def __init__(
        self,
        targets: Iterable[PointTarget | tuple[float, ...]] = (),
        clutter: Iterable[PointTarget | tuple[float, ...]] = (),
        *,
        direct_path_db: float | None = 0.0,
        max_range_m: float | None = None,
    ) -> None:
        if direct_path_db is not None:
            direct_path_db = checks.real("direct_path_db", direct_path_db, -200, 100)
        moving, still = _point_targets("targets", targets), _point_targets("clutter", clutter)
        if max_range_m is not None:
            farthest = max([1e-3, *(target.range_m for target in moving)])
            max_range_m = checks.real("max_range_m", max_range_m, farthest)
        for one in still:
            if one.speed_m_s:
                raise ValueError(f"clutter moves at {one.speed_m_s:g} m/s: make it a target")
        self._set(
            targets=moving, clutter=still, direct_path_db=direct_path_db, max_range_m=max_range_m
        )

    @classmethod
    def example(cls) -> "Scene":
        """Three vehicles and two buildings within 1.5 km, under a direct path."""
        return cls(
            targets=[(300, -30, -25), (620, 55, -30), (1050, -80, -35)],
            clutter=[(180, 0, -15), (800, 0, -20)],
            max_range_m=1500,
        )

    def targets_at(self, time_s: float) -> tuple[PointTarget, ...]:
        """The targets as they are at a time."""
        time_s = checks.real("time_s", time_s)
        moved = []
        for target in self.targets:
            position = target.range_m - target.speed_m_s * time_s
            if self.max_range_m is not None:
                position = math.remainder(position, 2 * self.max_range_m)
            speed = -target.speed_m_s if position < 0 else target.speed_m_s
            moved.append(PointTarget(abs(position), speed, target.gain_db))
        return tuple(moved)

    def paths_at(self, time_s: float, carrier_hz: float) -> PhysicalPaths:
        """The targets', the clutter's and the direct path, with their carrier phases at a time.

        The delay is 2 r / c, the Doppler shift 2 v f / c, and the phase -2 pi f times the delay.
        """
        carrier_hz = checks.real("carrier_hz", carrier_hz, 1, 1e13)
        direct = [] if self.direct_path_db is None else [PointTarget(0, 0, self.direct_path_db)]
        points = [*self.targets_at(time_s), *self.clutter, *direct]
        delays_s = [2 * point.range_m / SPEED_OF_LIGHT_M_S for point in points]
        gains = [
            cmath.rect(10 ** (point.gain_db / 20), -math.tau * carrier_hz * delay_s)
            for point, delay_s in zip(points, delays_s, strict=True)
        ]
        dopplers_hz = [2 * point.speed_m_s * carrier_hz / SPEED_OF_LIGHT_M_S for point in points]
        return PhysicalPaths(gains or [0], delays_s or [0], dopplers_hz or [0])


class SceneEmulator:
    """A scene's echo of a stream. Ranges move as the samples pass, with no jump in phase.

    The output is aligned with the input, and the same but for rounding however that is cut.

    Args:
        noise_var: The variance of the receiver's noise in one complex sample.
        seed: Of the noise.
    """

    def __init__(
        self,
        scene: Scene,
        sample_rate_hz: float,
        carrier_hz: float,
        *,
        noise_var: float = 0.0,
        seed: int = 0,
    ) -> None:
        if not isinstance(scene, Scene):
            raise ValueError(f"scene is {checks.shown(scene)}: give an otfs.isac.Scene")
        self._scene = scene
        self._rate_hz = checks.real("sample_rate_hz", sample_rate_hz, 1e-3)
        self._carrier_hz = carrier_hz
        self._noise = Emulator(noise_var=noise_var, seed=seed)
        paths = scene.paths_at(0, carrier_hz)
        # The kernel refuses a delay or a Doppler shift that it cannot make: hear of it now.
        Emulator(paths, sample_rate_hz=self._rate_hz)
        self._kept: ComplexArray = np.empty(0, np.complex64)
        self._kept_from = 0
        self._done = 0

    @property
    def time_s(self) -> float:
        """The scene's time at the next output."""
        return self._done / self._rate_hz

    def set_noise_var(self, noise_var: float) -> None:
        self._noise.set_noise_var(noise_var)

    def process(self, samples: ArrayLike, *, last: bool = False) -> ComplexArray:
        """The echo of the next samples. Interpolation holds 32 back until the `last` call."""
        self._kept = np.concatenate([self._kept, checks.sample_stream("samples", samples)])
        end = self._kept_from + self._kept.size - (0 if last else _REACH)
        pieces: list[ComplexArray] = [np.empty(0, np.complex64)]
        while self._done < end:
            pieces.append(self._echo_until(min(end, (self._done // _STEP + 1) * _STEP)))
        return self._noise.process(np.concatenate(pieces), last=last)

    def _echo_until(self, stop: int) -> ComplexArray:
        """The outputs up to `stop`, which lie in one step."""
        middle = self._done // _STEP * _STEP + _STEP // 2
        paths = self._scene.paths_at(middle / self._rate_hz, self._carrier_hz)
        # Twice the reach leaves room for the delays to grow by the next step.
        memory = math.ceil(paths.delays_s.max() * self._rate_hz) + 2 * _REACH
        start = max(self._kept_from, self._done - memory)
        self._kept, self._kept_from = self._kept[start - self._kept_from :], start
        # The emulator's phase is zero at its own time `delay`, and the scene's holds at `middle`.
        turns = paths.dopplers_hz * (paths.delays_s + (start - middle) / self._rate_hz)
        turned = PhysicalPaths(
            paths.gains * np.exp(2j * np.pi * turns), paths.delays_s, paths.dopplers_hz
        )
        echo = Emulator(turned, sample_rate_hz=self._rate_hz).process(
            self._kept[: stop + _REACH - start], last=True
        )
        first, self._done = self._done, stop
        return echo[first - start : stop - start]
