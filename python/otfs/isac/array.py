"""A uniform linear array at half a wavelength, its channel to the users, and its echo."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channel.paths import Paths
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..core.forking import cached_property
from ..core.frozen import Description
from ..waveform.base import BaseFrame

if TYPE_CHECKING:
    pass

MAX_ANTENNAS = 1024


def antenna_count(antennas: object) -> int:
    return checks.whole("antennas", antennas, 1, MAX_ANTENNAS)


def checked_angles(angles: ArrayLike) -> DoubleArray:
    radians = checks.real_array("angles", angles)
    behind = abs(radians) > np.pi / 2 + 1e-6
    if behind.any():
        raise ValueError(
            f"an angle is {radians[behind].flat[0]:g}: give radians from broadside, -pi/2 to pi/2"
        )
    return radians


def checked_samples(name: str, values: ArrayLike) -> ComplexArray:
    samples = checks.complex_array(name, values, finite=True)
    if samples.ndim < 2 or not 1 <= samples.shape[-2] <= MAX_ANTENNAS or not samples.shape[-1]:
        raise ValueError(
            f"{name} has shape {samples.shape}: "
            f"give (antennas, samples) with 1 to {MAX_ANTENNAS} antennas and at least one sample"
        )
    return samples


def steering_of_sines(sines: DoubleArray, antennas: int) -> NDArray[np.complex128]:
    return np.asarray(np.exp(1j * np.pi * sines[..., None] * np.arange(antennas)) / antennas**0.5)


def steering(angles: ArrayLike, antennas: int) -> ComplexArray:
    """(..., antennas): `a[n] = exp(j*pi*n*sin(angle)) / sqrt(antennas)`, of unit norm."""
    sines = np.asarray(np.sin(checked_angles(angles)))
    return steering_of_sines(sines, antenna_count(antennas)).astype(np.complex64)


@dataclass(frozen=True, init=False, eq=False)
class ArrayPaths(Description):
    """Paths that leave an array at `angles`, in radians from broadside.

    Each array is (users, paths), or (paths,) for one user. The rest is as in `otfs.Paths`.
    """

    gains: ComplexArray
    delays: DoubleArray
    dopplers: DoubleArray
    angles: DoubleArray

    def __init__(
        self, gains: ArrayLike, delays: ArrayLike, dopplers: ArrayLike, angles: ArrayLike
    ) -> None:
        paths = Paths(gains, delays, dopplers, batch=True)
        radians = np.atleast_1d(checked_angles(angles))
        if radians.shape != paths.gains.shape or radians.ndim > 2 or not radians.size:
            raise ValueError(
                f"angles has shape {radians.shape} and the paths {paths.gains.shape}: "
                "give both as (users, paths) or (paths,), with at least one path"
            )
        self._set(**paths._fields(), angles=checks.read_only(radians))

    @cached_property
    def _each_path(self) -> Paths:
        return Paths(
            *(a.reshape(-1, 1) for a in (self.gains, self.delays, self.dopplers)), batch=True
        )

    def _along_paths(
        self, samples: ArrayLike, frame: BaseFrame
    ) -> tuple[ComplexArray, ComplexArray]:
        """The steering vectors, and (..., all paths, length): `H_p (a_p^T s)`."""
        sent = checked_samples("samples", samples)
        vectors = steering(self.angles.ravel(), sent.shape[-2])
        return vectors, self._each_path.apply(vectors @ sent, frame)

    def apply(self, samples: ArrayLike, frame: BaseFrame) -> ComplexArray:
        """What each user's one antenna receives, with no noise: `r = sum_p (a_p^T kron H_p) s`.

        (..., antennas, frame.length) gives (..., users, frame.length), without the users' axis
        if the paths have none.
        """
        _, arrived = self._along_paths(samples, frame)
        by_user = arrived.reshape(*arrived.shape[:-2], *self.angles.shape, arrived.shape[-1])
        return np.asarray(by_user.sum(-2))

    def echo(self, samples: ArrayLike, frame: BaseFrame) -> ComplexArray:
        """What returns to the array over all paths, with no noise: `sum_p (a_p a_p^T kron H_p) s`.

        The shape (..., antennas, frame.length) is kept. The delays and Dopplers count as those of
        the whole way: see `round_trip`.
        """
        vectors, arrived = self._along_paths(samples, frame)
        return np.asarray(vectors.T @ arrived)

    def round_trip(self, reflections: ArrayLike) -> "ArrayPaths":
        """The radar's paths: these gains, the same angles, and twice the delay and Doppler."""
        return ArrayPaths(reflections, 2 * self.delays, 2 * self.dopplers, self.angles)
