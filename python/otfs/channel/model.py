"""What fading, a train and a replay share: each is a channel in seconds and hertz."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..core import checks
from ..core.checks import DoubleArray
from ..core.frozen import Description
from ..waveform.base import BaseFrame, any_frame
from .paths import Taps
from .random_paths import Seed

SPEED_OF_LIGHT_M_S = 299_792_458.0
# In air at 20 degrees Celsius, and the usual figure for the sea.
PROPAGATION_SPEEDS_M_S = {"light": SPEED_OF_LIGHT_M_S, "air": 343.0, "water": 1500.0}

# Of time, as a share: the largest clock offset that the emulator takes.
MOST_STRETCH = 0.01

# The symbols on each side of a path that hold nearly all of a raised-cosine pulse's energy.
PULSE_TAIL = 3


def propagation_speed(value: object) -> float:
    """In metres a second, from a number or the name of a medium."""
    if isinstance(value, str) and not value.strip()[:1].isdigit():
        return PROPAGATION_SPEEDS_M_S[checks.choice("medium", value, PROPAGATION_SPEEDS_M_S)]
    return checks.real("propagation_speed_m_s", value, 1, 3e8)


def doppler_hz(
    speed_kmh: float, carrier_hz: float, propagation_speed_m_s: float | None = None
) -> float:
    return speed_kmh / 3.6 * carrier_hz / (propagation_speed_m_s or SPEED_OF_LIGHT_M_S)


def raised_cosine(time: DoubleArray, rolloff: float) -> DoubleArray:
    # As a sum of sincs, the usual cos(pi*b*t)/(1 - (2*b*t)**2) has no pole.
    taper = np.pi / 4 * (np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5))
    return np.asarray(np.sinc(time) * taper)


@dataclass(frozen=True)
class SymbolTaps:
    """The taps that a receiver has after its matched filter, during one frame."""

    length: int
    rate_hz: float
    rolloff: float
    width: int

    @classmethod
    def of(
        cls, frame: BaseFrame, symbol_rate_hz: float, rolloff: float, taps: int | None
    ) -> "SymbolTaps":
        length = any_frame(frame).length
        rate_hz = checks.real("symbol_rate_hz", symbol_rate_hz, 1e-3)
        wanted = frame.prefix_len + 1 if taps is None else taps
        width = checks.whole("taps", wanted, 1, _native.MAX_TAPS)
        return cls(length, rate_hz, checks.real("rolloff", rolloff, 0, 1), width)

    def pulses(self, delays_s: DoubleArray) -> DoubleArray:
        """(..., paths, taps): what each path gives each tap. The first lies up to 3 taps in."""
        delays = (delays_s - delays_s.min(axis=-1, keepdims=True)) * self.rate_hz
        longest = delays.max(initial=0)
        spare = self.width - 1 - longest
        if spare < -1e-9:
            raise ValueError(
                f"the profile spans {longest:.4g} symbols, more than {self.width} taps cover: "
                f"use a prefix of {math.ceil(longest) + 2 * PULSE_TAIL}, or give taps"
            )
        lead = min(PULSE_TAIL, int(spare + 1) // 2)
        return raised_cosine(np.arange(self.width) - lead - delays[..., None], self.rolloff)


@dataclass(frozen=True)
class CommonMotion:
    """What a channel does to all its paths alike.

    Attributes:
        stretch: The share by which time is compressed. It is positive when the ends approach.
    """

    shift_hz: float = 0.0
    shift_rate_hz_s: float = 0.0
    stretch: float = 0.0


class ChannelModel(Description):
    """A channel that an emulator plays, and from which a simulation draws frames."""

    @property
    def max_doppler_hz(self) -> float:
        """The largest Doppler shift of a path, without one that all share."""
        raise NotImplementedError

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
        path, and their mean powers add up to 1. Timing and carrier are ideal: a shift or a stretch
        that all paths share is left out.
        """
        return self._draw(SymbolTaps.of(frame, symbol_rate_hz, rolloff, taps), count, seed)

    def _draw(self, taps: SymbolTaps, count: int | None, seed: Seed) -> Taps:
        raise NotImplementedError

    @property
    def _delay_span_s(self) -> float:
        """From the first path to the last."""
        raise NotImplementedError

    @property
    def _common_motion(self) -> CommonMotion:
        return CommonMotion()

    def _power(self, band_hz: float) -> float:
        """The mean power gain of a signal that is this wide."""
        return 1.0

    def _install(self, settings: _native.EmulatorSettings, rate_hz: float, place: float) -> None:
        """Sets the paths, the replay or the tracks.

        `place` says where a channel with a course of its own begins, in seconds after its start.
        """
        raise NotImplementedError

    def _places_s(self, needed_s: float) -> float:
        """The span of the places from which it can be played for so long."""
        return 0.0
