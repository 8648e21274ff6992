"""How the transmit power is shared among the paths, and among the beams around each."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from .array import antenna_count
from .spreading import Beams, transmit_beam

_MAX_PATHS = 2**20


def _budget(total_power: object) -> float:
    return checks.real("total_power", total_power, 0, 1e30)


def equal_power(shape: int | tuple[int, ...], total_power: float = 1) -> DoubleArray:
    """The same power for every path. `shape` is their number, or (users, paths)."""
    given = shape if isinstance(shape, tuple | list) else (shape,)
    sizes = [checks.whole("a size in shape", size, 1) for size in given]
    count = checks.whole("the number of paths", math.prod(sizes), 1, _MAX_PATHS)
    return np.full(sizes, _budget(total_power) / count)


def communication_power(user_powers: ArrayLike, paths: int) -> DoubleArray:
    """(..., paths): each user's power in equal parts.

    That gives the largest product of the parts, and so the lowest bound on the pairwise error.
    """
    return np.asarray(
        checks.real_array("user_powers", user_powers, 0)[..., None] * equal_power(paths)
    )


def max_min_shares(strengths: DoubleArray) -> DoubleArray:
    """Shares along the last axis that make `share * strength` the same for all."""
    inverse = strengths.min(-1, keepdims=True) / strengths
    return np.asarray(inverse / inverse.sum(-1, keepdims=True))


def radar_power(reflections: ArrayLike, total_power: float = 1) -> DoubleArray:
    """The power for each path that makes the weakest echo strongest: as `1/|reflection|^2`.

    All paths of all users share `total_power`, and the result has the shape of `reflections`.
    """
    gains = checks.complex_array("reflections", reflections, finite=True)
    if not gains.size or not gains.all():
        raise ValueError(
            "reflections is empty or holds 0, which no power makes visible: "
            "give only the paths that have an echo"
        )
    strengths = np.square(abs(gains.ravel()), dtype=np.float64)
    return _budget(total_power) * max_min_shares(strengths).reshape(gains.shape)


def checked_width(width: object, antennas: int) -> int:
    extra = checks.whole("width", width, 0, antennas - 1)
    if extra % 2:
        raise ValueError(f"width is {extra}: use an even number, half for each side of the beam")
    return extra


def tracking_beams(angles: ArrayLike, antennas: int, width: int = 0) -> Beams:
    """(..., width + 1): each angle's transmit beam, amid `width` neighbours (N_range)."""
    count = antenna_count(antennas)
    side = checked_width(width, count) // 2
    return np.asarray(
        (transmit_beam(angles, count)[..., None] + np.arange(-side, side + 1)) % count
    )


def allocate_beams(
    angles: ArrayLike, powers: ArrayLike, antennas: int, width: int = 0
) -> DoubleArray:
    """(antennas,): each transmit beam's power, with a path's shared by its `tracking_beams`.

    A beam that serves several paths gets the sum of their parts, so the total is kept.
    """
    beams = tracking_beams(angles, antennas, width)
    each = checks.real_array("powers", powers, 0)
    if each.ndim and each.shape != beams.shape[:-1]:
        raise ValueError(
            f"powers has shape {each.shape} and angles {beams.shape[:-1]}: give one for each angle"
        )
    parts = np.broadcast_to(each[..., None] / beams.shape[-1], beams.shape)
    return np.bincount(beams.ravel(), parts.ravel(), antenna_count(antennas)).astype(np.float64)


def beam_weights(allocation: ArrayLike) -> ComplexArray:
    """(..., beams): the amplitudes with which to send one signal on beams of these powers.

    Neighbouring DFT beams are in opposite phase halfway between them, so plain square roots would
    leave nulls inside a wide beam. These phases, of the array's middle antenna, fill them.
    """
    powers = np.atleast_1d(checks.real_array("allocation", allocation, 0))
    count = antenna_count(powers.shape[-1])
    phases = np.exp(-2j * np.pi * np.arange(count) * (count // 2) / count)
    return checks.complex_array("allocation", np.sqrt(powers) * phases, finite=True)
