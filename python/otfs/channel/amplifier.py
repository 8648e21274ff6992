"""A transmitter's power amplifier, for the emulator."""

import math
from dataclasses import dataclass

from .. import _native
from ..core import checks
from ..core.frozen import Description


@dataclass(frozen=True)
class Amplifier(Description):
    """Rapp's model of a solid-state amplifier: x becomes `x / (1 + (|x|/A)**(2*p))**(1/(2*p))`.

    A small signal passes with a gain of 1, and an SNR refers to that. So compression lowers the
    received power too.

    Attributes:
        backoff_db: The input back-off: the saturation power A**2 over the signal's mean power.
        smoothness: p. Real amplifiers have 2 to 3, and a large one gives a limiter.
    """

    backoff_db: float
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        self._set(
            backoff_db=checks.real("backoff_db", self.backoff_db, -20, 100),
            smoothness=checks.real("smoothness", self.smoothness, 0.5, 100),
        )

    def _settings(self, signal_power: float) -> _native.AmplifierSettings:
        saturation = math.sqrt(signal_power * 10 ** (self.backoff_db / 10))
        return _native.AmplifierSettings(saturation, self.smoothness)
