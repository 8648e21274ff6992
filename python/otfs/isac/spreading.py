"""Spatial spreading: a DFT across the array, which turns antennas into beams counted from 0."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from .array import antenna_count, checked_angles, checked_samples

Beams = NDArray[np.int64]


def _turn(offset: float, antennas: int) -> ComplexArray:
    cycles = checks.real("offset", offset, -antennas, antennas) * np.arange(antennas) / antennas
    return np.asarray(np.exp(-2j * np.pi * cycles)[:, None], np.complex64)


def spread(beam_samples: ArrayLike, offset: float = 0) -> ComplexArray:
    """(..., beams, samples) to (..., antennas, samples), by the unitary inverse DFT.

    `offset` moves every beam by that many beams toward positive angles (the thesis's remark 7-1).
    """
    beams = checked_samples("beam_samples", beam_samples)
    samples = np.asarray(np.fft.ifft(beams, axis=-2, norm="ortho"), np.complex64, order="C")
    samples *= _turn(offset, beams.shape[-2])
    return samples


def despread(array_samples: ArrayLike, offset: float = 0) -> ComplexArray:
    """(..., antennas, samples) to (..., beams, samples), by the unitary DFT.

    `offset` moves the beams to the same angles as it does in `spread`.
    """
    samples = checked_samples("array_samples", array_samples)
    turned = samples * _turn(offset, samples.shape[-2])
    return np.asarray(np.fft.fft(turned, axis=-2, norm="ortho"), np.complex64, order="C")


def receive_beam(angles: ArrayLike, antennas: int, offset: float = 0) -> Beams:
    """The row of `despread` nearest to each angle: `antennas*sin(angle)/2`, modulo `antennas`."""
    count = antenna_count(antennas)
    shift = checks.real("offset", offset, -count, count)
    places = count * np.sin(checked_angles(angles)) / 2 - shift
    return np.asarray(np.rint(places).astype(np.int64) % count)


def transmit_beam(angles: ArrayLike, antennas: int, offset: float = 0) -> Beams:
    """The row of `spread` that points nearest to each angle: the receive beam's negative."""
    return np.asarray(-receive_beam(angles, antennas, offset) % antenna_count(antennas))


def wrapped(sines: DoubleArray) -> DoubleArray:
    """Into -1 to 1: the array cannot tell sines apart that differ by 2."""
    return np.asarray((sines + 1) % 2 - 1)


def beam_angle(beams: ArrayLike, antennas: int) -> DoubleArray:
    """The angle of each receive beam, whole or fractional. Negate a transmit beam first."""
    sines = 2 * checks.real_array("beams", beams) / antenna_count(antennas)
    return np.asarray(np.arcsin(wrapped(sines)))
