"""Power delay profiles: the standards', the exponential one, and users' own."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks, settings_files
from ..core.checks import DoubleArray
from ..core.frozen import Description
from . import profile_files

# TR 38.901, 7.7.2: the line of sight lies at 0.7 of the largest Doppler shift.
LOS_COSINE = 0.7


def profile_names() -> list[str]:
    return sorted([*settings_files.shipped_names("profiles"), "exponential"])


def _file_of(source: str | os.PathLike[str]) -> Path | None:
    """The file behind a name or a path. The exponential profile has none."""
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"the profile is {checks.shown(source)}: give a name or a path")
    path = Path(source)
    is_bare_name = isinstance(source, str) and source == path.stem
    if not is_bare_name or (path.stem.lower() not in profile_names() and path.is_file()):
        return path
    name = checks.choice("profile", path.stem, profile_names())
    return None if name == "exponential" else settings_files.shipped("profiles", "profile", name)


def default_spread_s(source: str | os.PathLike[str]) -> float | None:
    """The spread of a profile whose delays are multiples of it, or None if they are in seconds."""
    path = _file_of(source)
    return profile_files.read(path).delay_spread_s if path else profile_files.DEFAULT_DELAY_SPREAD_S


def mean_and_spread(values: DoubleArray, powers: DoubleArray) -> tuple[float, float]:
    """The mean and the RMS spread, for powers that add up to 1."""
    offsets = values - values[0]  # so that equal values have a spread of exactly 0
    mean = float(powers @ offsets)
    return mean + float(values[0]), math.sqrt(powers @ (offsets - mean) ** 2)


def _for_each_tap(name: str, values: ArrayLike, count: int) -> DoubleArray:
    array = checks.real_array(name, values)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}: give one value, or one for each tap")
    return checks.stretched(array, (count,))


@dataclass(frozen=True, init=False, eq=False)
class Profile(Description):
    """The delays and mean powers of a channel's taps.

    Attributes:
        line_of_sight: For each tap, whether it is steady. A steady tap and a fading one at the
            same delay make a Rician path.
        los_cosines: A steady tap's Doppler shift over the largest one: the cosine of its angle to
            the direction of travel.
        dopplers_hz: In place of those cosines, a table's own shift for each tap. For a fading tap
            it is the edge of Jakes's spectrum. None leaves the shifts to the speed.
        one_sided: For each fading tap, whether its spectrum is only the half from 0 to that edge.
    """

    delays_s: DoubleArray
    powers_db: DoubleArray
    line_of_sight: NDArray[np.bool_]
    los_cosines: DoubleArray
    dopplers_hz: DoubleArray | None
    one_sided: NDArray[np.bool_]

    def __init__(
        self,
        delays_s: ArrayLike,
        powers_db: ArrayLike,
        *,
        line_of_sight: ArrayLike = False,
        los_cosines: ArrayLike = LOS_COSINE,
        dopplers_hz: ArrayLike | None = None,
        one_sided: ArrayLike = False,
    ) -> None:
        delays = checks.real_array("delays_s", delays_s, 0)
        powers = checks.real_array("powers_db", powers_db)
        if delays.ndim != 1 or delays.shape != powers.shape:
            raise ValueError(
                f"delays_s has shape {delays.shape} and powers_db {powers.shape}: "
                "give two lists of one length"
            )
        if not 1 <= delays.size <= _native.MAX_PATHS:
            raise ValueError(f"the profile has {delays.size} taps: use 1 to {_native.MAX_PATHS}")
        steady = _for_each_tap("line_of_sight", line_of_sight, delays.size)
        cosines = _for_each_tap("los_cosines", los_cosines, delays.size)
        checks.real("the line of sight's cosine", cosines[np.argmax(abs(cosines))], -1, 1)
        halves = checks.bit_array("one_sided", _for_each_tap("one_sided", one_sided, delays.size))
        if dopplers_hz is not None:
            dopplers_hz = checks.read_only(_for_each_tap("dopplers_hz", dopplers_hz, delays.size))
        self._set(
            delays_s=checks.read_only(delays),
            powers_db=checks.read_only(powers),
            line_of_sight=checks.read_only(checks.bit_array("line_of_sight", steady) == 1),
            los_cosines=checks.read_only(cosines),
            dopplers_hz=dopplers_hz,
            one_sided=checks.read_only((halves == 1) & (steady == 0)),
        )

    def _fields(self) -> dict[str, Any]:
        """Without those that are unused, so that results from before they existed still match."""
        fields = super()._fields()
        unused = {"dopplers_hz": self.dopplers_hz is None, "one_sided": not self.one_sided.any()}
        return {name: value for name, value in fields.items() if not unused.get(name)}

    def _with(self, **changes: Any) -> "Profile":
        return Profile(**self._fields() | changes)

    @classmethod
    def named(cls, name: str, delay_spread_s: float | None = None) -> "Profile":
        """One of `profile_names()`. TDL and exponential profiles default to a spread of 100 ns."""
        return cls.load(checks.choice("profile", name, profile_names()), delay_spread_s)

    @classmethod
    def load(cls, source: str | os.PathLike[str], delay_spread_s: float | None = None) -> "Profile":
        """The profile in a YAML or CSV file, or the one of that name, at this RMS delay spread."""
        if path := _file_of(source):
            return cls._from_file(path, delay_spread_s)
        default_s = profile_files.DEFAULT_DELAY_SPREAD_S
        return cls.exponential(default_s if delay_spread_s is None else delay_spread_s)

    @classmethod
    def exponential(cls, delay_spread_s: float, taps: int = 32) -> "Profile":
        """`exp(-delay/spread)`, cut into equal cells up to 8 spreads, with a tap at each centroid.

        The last cell takes the whole tail, so the mean delay is exact.
        """
        count = checks.whole("taps", taps, 2, _native.MAX_PATHS)
        starts = np.arange(count) * 8 / count
        powers = -np.diff(np.exp(-starts), append=0)
        centroids = -np.diff((starts + 1) * np.exp(-starts), append=0) / powers
        spread_s = checks.real("delay_spread_s", delay_spread_s, 0)
        return cls(centroids * spread_s, 10 * np.log10(powers))

    @classmethod
    def _from_file(cls, path: Path, delay_spread_s: float | None) -> "Profile":
        try:
            file = profile_files.read(path)
            taps = []
            for row, factor in enumerate(file.rician_factors):
                steady_share = 1.0 if math.isinf(factor) else factor / (1 + factor)
                for share, steady in [(steady_share, True), (1 / (1 + factor), False)]:
                    if share:
                        taps.append((row, file.powers_db[row] + 10 * math.log10(share), steady))
            rows, powers_db, is_steady = np.reshape(taps, (-1, 3)).T
            rows = rows.astype(int)
            cosines = [LOS_COSINE if cosine is None else cosine for cosine in file.cosines]
            profile = cls(
                np.take(file.delays, rows),
                powers_db,
                line_of_sight=is_steady,
                los_cosines=np.take(cosines, rows),
                dopplers_hz=None if file.dopplers_hz is None else np.take(file.dopplers_hz, rows),
                one_sided=np.take(file.one_sided, rows),
            )
        except ValueError as error:
            text = str(error)
            raise ValueError(text if text.startswith(str(path)) else f"{path}: {text}") from None
        if file.delay_spread_s is None:
            return profile if delay_spread_s is None else profile.scaled(delay_spread_s)
        spread_s = file.delay_spread_s if delay_spread_s is None else delay_spread_s
        return profile._stretched(checks.real("delay_spread_s", spread_s, 0))

    def _stretched(self, factor: float) -> "Profile":
        return self._with(delays_s=self.delays_s * factor)

    def scaled(self, delay_spread_s: float) -> "Profile":
        """The same taps, with the delays stretched to this RMS spread."""
        wanted_s = checks.real("delay_spread_s", delay_spread_s, 0)
        if not self.delay_spread_s:
            raise ValueError("a profile with one delay cannot be stretched: give no delay spread")
        return self._stretched(wanted_s / self.delay_spread_s)

    def with_line_of_sight(self, k_db: float, los_cosine: float = LOS_COSINE) -> "Profile":
        """The fading taps, and a steady one at the first delay that is `k_db` above their sum."""
        fades = ~self.line_of_sight
        if not fades.any():
            raise ValueError("no tap of the profile fades: give no Rician factor")
        powers_db = self.powers_db[fades]
        total_db = powers_db.max() + 10 * np.log10(
            np.sum(10 ** ((powers_db - max(powers_db)) / 10))
        )
        return Profile(
            np.r_[self.delays_s.min(), self.delays_s[fades]],
            np.r_[total_db + checks.real("k_db", k_db, -300, 300), powers_db],
            line_of_sight=np.arange(1 + len(powers_db)) == 0,
            los_cosines=los_cosine,
            dopplers_hz=None
            if self.dopplers_hz is None
            else np.r_[los_cosine * abs(self.dopplers_hz).max(), self.dopplers_hz[fades]],
            one_sided=np.r_[False, self.one_sided[fades]],
        )

    @property
    def powers(self) -> DoubleArray:
        """The taps' powers as ratios that add up to 1."""
        linear = 10 ** ((self.powers_db - self.powers_db.max()) / 10)
        return linear / linear.sum()

    @property
    def delay_spread_s(self) -> float:
        """The RMS delay spread."""
        return mean_and_spread(self.delays_s, self.powers)[1]
