"""The emulator's seeded noise and fading, sample by sample in double precision."""

from itertools import islice

import numpy as np

from .burst import split_mix

RAYS = 32


def noise(seed, count):
    """Box and Muller's method, with 39 bits for the radius and 24 for the angle."""
    draws = split_mix(next(split_mix(2**64 - 1 - seed)))
    bits = np.array([draw >> 1 for draw in islice(draws, count)])
    radius = np.sqrt(-np.log(((bits >> 24) + 1) / 2**39))
    return radius * np.exp(2j * np.pi * (bits % 2**24) / 2**24)


def jakes_gains(seed, paths, cycles):
    """(times, paths): unit-power gains, when the fastest Doppler has turned by `cycles`."""
    gains = []
    for path_seed in islice(split_mix(seed), paths):
        first, *phases = ((draw >> 11) / 2**53 for draw in islice(split_mix(path_seed), RAYS + 1))
        cosines = np.cos(np.pi * (np.arange(RAYS) + 0.25 + 0.5 * first) / RAYS)
        gains.append(np.exp(2j * np.pi * (np.outer(cycles, cosines) + phases)).sum(1))
    return np.transpose(gains) / np.sqrt(RAYS)
