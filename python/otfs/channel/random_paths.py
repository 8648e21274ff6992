"""Random sparse channels, as chapters 4 to 6 of the thesis draw them."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .. import _native
from ..core import checks
from ..core.checks import DoubleArray
from ..core.frozen import Description
from .paths import Paths

Seed = int | np.random.Generator

MAX_DRAWN_VALUES = 1 << 27


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(checks.seed_of(seed))


def batch_of(count: int | None, values_each: int) -> tuple[int, ...]:
    """The leading shape of `count` draws, or none for a single one."""
    if count is None:
        return ()
    return (checks.whole("count", count, 0, MAX_DRAWN_VALUES // values_each),)


def complex_gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> checks.ComplexArray:
    parts = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(math.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


@dataclass(frozen=True)
class RandomPaths(Description):
    """Paths at uniformly random delays and Dopplers, whose mean powers add up to 1.

    Attributes:
        paths: Their number, P.
        max_delay: Delays lie in 0 to this, in bins.
        max_doppler: Dopplers lie within plus and minus this, in bins.
        profile: "uniform" gives each path the power 1/P. "exponential" gives it a power in
            proportion to `exp(-decay * delay)`.
        decay: The exponent for each delay bin.
        fractional_delay, fractional_doppler: Whether these fall between the bins.
        distinct: Whether no two paths have the same nearest whole delay and Doppler. Dopplers N
            apart are different, though they meet on a grid of N bins.
        rician_factor: Each path's steady power over its scattered power, as a ratio. The steady
            part has a random phase. 0 is Rayleigh fading, and infinity is no fading.
    """

    paths: int = 4
    max_delay: float = 10
    max_doppler: float = 5
    _: KW_ONLY
    profile: str = "uniform"
    decay: float = 0.1
    fractional_delay: bool = False
    fractional_doppler: bool = False
    distinct: bool = True
    rician_factor: float = 0.0

    def __post_init__(self) -> None:
        for name in ("fractional_delay", "fractional_doppler", "distinct"):
            if getattr(self, name) not in (True, False):
                shown = checks.shown(getattr(self, name))
                raise ValueError(f"{name} is {shown}: use True or False")
        self._set(
            paths=checks.whole("paths", self.paths, 1, _native.MAX_PATHS),
            max_delay=checks.real("max_delay", self.max_delay, 0, 1e6),
            max_doppler=checks.real("max_doppler", self.max_doppler, 0, 1e6),
            profile=checks.choice("profile", self.profile, ["uniform", "exponential"]),
            decay=checks.real("decay", self.decay, 0, 1e6),
        )
        if self.rician_factor != math.inf:
            self._set(rician_factor=checks.real("rician_factor", self.rician_factor, 0))
        bins = (int(self.max_delay) + 1) * (2 * int(self.max_doppler) + 1)
        if self.distinct and self.paths > bins:
            raise ValueError(
                f"{self.paths} distinct paths do not fit {bins} bins: "
                "use fewer paths, a wider range or distinct=False"
            )

    def draw(self, count: int | None = None, seed: Seed = 0) -> Paths:
        """One channel, or a batch of `count`. The seed may be a NumPy generator."""
        shape = (*batch_of(count, self.paths), self.paths)
        rng = generator(seed)
        places = self._places(rng, math.prod(shape))
        delays, dopplers = (part.reshape(shape) for part in places)
        return Paths(self._gains(delays, rng), delays, dopplers, batch=True)

    def _gains(self, delays: DoubleArray, rng: np.random.Generator) -> checks.ComplexArray:
        """Independent ones, for (..., paths) at these delays."""
        decay = self.decay if self.profile == "exponential" else 0.0
        powers = np.exp(-decay * (delays - delays.min(axis=-1, keepdims=True)))
        powers /= powers.sum(axis=-1, keepdims=True)
        scattered = 1 / (1 + self.rician_factor)
        gains = math.sqrt(scattered) * complex_gaussian(rng, delays.shape)
        if scattered < 1:
            gains += math.sqrt(1 - scattered) * np.exp(2j * np.pi * rng.random(delays.shape))
        return np.asarray(gains * np.sqrt(powers))

    def _places(self, rng: np.random.Generator, size: int) -> tuple[DoubleArray, DoubleArray]:
        def uniform(lowest: float, highest: float, fractional: bool, size: int) -> DoubleArray:
            if fractional:
                return rng.uniform(lowest, highest, size)
            return rng.integers(int(lowest), int(highest), size, endpoint=True).astype(np.float64)

        delays, dopplers = np.empty((2, size // self.paths, self.paths))
        bins = np.empty(delays.shape, np.complex128)
        for path in range(self.paths):
            rows = np.arange(len(bins))
            while rows.size:
                l = uniform(0, self.max_delay, self.fractional_delay, rows.size)
                k = uniform(-self.max_doppler, self.max_doppler, self.fractional_doppler, rows.size)
                delays[rows, path], dopplers[rows, path] = l, k
                if not self.distinct:
                    break
                bins[rows, path] = np.round(l) + 1j * np.round(k)
                rows = rows[(bins[rows, :path] == bins[rows, path, None]).any(axis=1)]
        return delays, dopplers
