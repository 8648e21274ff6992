"""The thesis's angle estimation: the strongest beams of the echo, and how often that fails."""

import numpy as np
from numpy.typing import ArrayLike

from ..channel.random_paths import Seed, generator
from ..core import checks, forking
from ..core.checks import DoubleArray
from .array import antenna_count
from .spreading import Beams, despread


def beam_powers(array_samples: ArrayLike) -> DoubleArray:
    """(..., beams): each receive beam's mean power, the trace of its block of the covariance."""
    return np.asarray(np.mean(np.square(abs(despread(array_samples)), dtype=np.float64), -1))


def detect_beams(array_samples: ArrayLike, count: int) -> Beams:
    """(..., count): the strongest receive beams, in rising order of their numbers."""
    powers = beam_powers(array_samples)
    wanted = checks.whole("count", count, 0, powers.shape[-1])
    return np.sort(np.argsort(-powers, kind="stable")[..., :wanted])


def miss_detection_probability(
    echo_snrs: ArrayLike, antennas: int, samples: int, *, seed: Seed = 0
) -> float:
    """The share of transmissions in which `detect_beams` does not find every path's beam.

    `echo_snrs` is (transmissions, paths): `power * |reflection|^2 / noise_var`, for paths that
    each lie on a beam of their own. A beam's energy in white noise is then a chi-square variable,
    noncentral if it holds an echo, and is drawn as one in place of all its samples.
    """
    with forking.importing():
        from scipy.special import gammainccinv

    snrs = checks.real_array("echo_snrs", echo_snrs, 0)
    count, length = antenna_count(antennas), checks.whole("samples", samples, 1)
    if snrs.ndim != 2 or not snrs.size or snrs.shape[1] >= count:
        raise ValueError(
            f"echo_snrs has shape {snrs.shape}: "
            f"give (transmissions, paths) with fewer paths than the {count} antennas"
        )
    rng = generator(seed)
    # The largest of n empty beams has the distribution function F^n, which is inverted here.
    tail = -np.expm1(-rng.standard_exponential(len(snrs)) / (count - snrs.shape[1]))
    echoes = rng.noncentral_chisquare(2 * length, 2 * length * np.minimum(snrs, 1e12)) / 2
    return float(np.mean(echoes.min(1) <= gammainccinv(length, tail)))
