"""Power delay profiles, and the fading that movement gives them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _settings_files
from ._checks import DoubleArray
from ._frozen import Description

SPEED_OF_LIGHT_M_S = 299_792_458.0


def profile_names() -> list[str]:
    return _settings_files.shipped_names("profiles")


@dataclass(frozen=True, init=False, eq=False)
class Profile(Description):
    """The delays and mean powers of a channel's taps."""

    delays_s: DoubleArray
    powers_db: DoubleArray

    def __init__(self, delays_s: ArrayLike, powers_db: ArrayLike) -> None:
        delays = _checks.real_array("delays_s", delays_s, 0)
        powers = _checks.real_array("powers_db", powers_db)
        if delays.ndim != 1 or delays.shape != powers.shape:
            raise ValueError(
                f"delays_s has shape {delays.shape} and powers_db {powers.shape}: "
                "give two lists of one length"
            )
        if not 1 <= delays.size <= _native.MAX_PATHS:
            raise ValueError(f"the profile has {delays.size} taps: use 1 to {_native.MAX_PATHS}")
        self._set(delays_s=_checks.read_only(delays), powers_db=_checks.read_only(powers))

    @classmethod
    def named(cls, name: str) -> "Profile":
        """One of `profile_names()`."""
        entries = _settings_files.read_yaml(_settings_files.shipped("profiles", "profile", name))
        return cls(np.array(entries["delays_ns"]) * 1e-9, entries["powers_db"])

    @property
    def powers(self) -> DoubleArray:
        """The taps' powers as ratios that add up to 1."""
        linear = 10 ** ((self.powers_db - self.powers_db.max()) / 10)
        return linear / linear.sum()


@dataclass(frozen=True, init=False, eq=False)
class Fading(Description):
    """A profile on which every tap fades on its own, with Jakes's spectrum and unit total power.

    Attributes:
        profile: A `Profile`. The name of one is accepted too.
        speed_kmh: The speed of one end relative to the scatterers.
        carrier_hz: The carrier frequency.
    """

    profile: Profile
    speed_kmh: float
    carrier_hz: float

    def __init__(
        self, profile: Profile | str = "eva", speed_kmh: float = 500.0, carrier_hz: float = 4e9
    ) -> None:
        self._set(
            profile=profile if isinstance(profile, Profile) else Profile.named(profile),
            speed_kmh=_checks.real("speed_kmh", speed_kmh, 0),
            carrier_hz=_checks.real("carrier_hz", carrier_hz, 0),
        )

    @property
    def max_doppler_hz(self) -> float:
        return self.speed_kmh / 3.6 * self.carrier_hz / SPEED_OF_LIGHT_M_S
