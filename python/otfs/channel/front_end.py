"""The faults of a receiver's analogue parts and converter, for the emulator."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from .. import _native
from ..core import checks
from ..core.frozen import Description

_MAX_SPURS = 64


def _amplitude(name: str, value: object, highest: float = 1e12) -> complex:
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise ValueError(f"{name} is {checks.shown(value)}: use a real or complex number")
    real, imag = (checks.real(name, part, -highest, highest) for part in (value.real, value.imag))
    return complex(real, imag)


def _spurs(spurs: Sequence[tuple[float, complex]]) -> tuple[tuple[float, complex], ...]:
    try:
        if len(spurs) > _MAX_SPURS:
            raise ValueError
        pairs = [(frequency, amplitude) for frequency, amplitude in spurs]
    except (TypeError, ValueError):
        raise ValueError(
            f"spurs is {checks.shown(spurs)}: "
            f"give a list of up to {_MAX_SPURS} pairs (frequency_hz, amplitude)"
        ) from None
    return tuple(
        (checks.real("a spur's frequency", frequency), _amplitude("a spur's amplitude", amplitude))
        for frequency, amplitude in pairs
    )


@dataclass(frozen=True, kw_only=True)
class FrontEnd(Description):
    """A receiver's faults, which act in the order given here. By default it has none.

    Amplitudes are in the stream's units, in which a link's signal has the RMS `link.level`.

    Attributes:
        phase_noise_rad: The RMS step, for each sample, of the carrier phase's random walk.
        spurs: Tones that are added, as pairs (frequency_hz, amplitude).
        image_db, image_phase_deg: IQ imbalance. x becomes x + b * conj(x), where b has this level
            and phase.
        dc: A constant that is added.
        full_scale: I and Q are clipped at plus and minus this level. With `bits` it defaults to 1.
        bits: I and Q are rounded to 2**bits levels, from -full_scale to a step below full_scale.
    """

    phase_noise_rad: float = 0.0
    spurs: Sequence[tuple[float, complex]] = ()
    image_db: float | None = None
    image_phase_deg: float = 0.0
    dc: complex = 0j
    full_scale: float | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        self._set(
            phase_noise_rad=checks.real("phase_noise_rad", self.phase_noise_rad, 0, math.pi),
            spurs=_spurs(self.spurs),
            image_phase_deg=checks.real("image_phase_deg", self.image_phase_deg),
            dc=_amplitude("dc", self.dc),
        )
        if self.image_db is not None:
            self._set(image_db=checks.real("image_db", self.image_db, -300, 0))
        if self.full_scale is not None:
            self._set(full_scale=checks.real("full_scale", self.full_scale, 1e-12, 1e12))
        if self.bits is not None:
            self._set(bits=checks.whole("bits", self.bits, 1, 24))

    def _settings(self, sample_rate_hz: float) -> _native.FrontEndSettings:
        settings = _native.FrontEndSettings()
        settings.phase_noise_rad = self.phase_noise_rad
        settings.spurs = [(hz / sample_rate_hz, amplitude) for hz, amplitude in self.spurs]
        if self.image_db is not None:
            settings.image = 10 ** (self.image_db / 20) * 1j ** (self.image_phase_deg % 360 / 90)
        settings.dc = self.dc
        settings.full_scale = self.full_scale or (1.0 if self.bits else 0.0)
        settings.bits = self.bits or 0
        return settings
