"""A time-varying convolution in continuous time, on a signal that is known at any instant."""

import numpy as np

from .air import gaussian

_TONES_HZ = np.array([-1710, -1130, -420, 95, 640, 1275, 1800])


def tones(times_s):
    cycles = np.asarray(times_s)[..., None] * _TONES_HZ + np.arange(len(_TONES_HZ)) ** 2 / 7
    return np.exp(2j * np.pi * cycles).mean(axis=-1)


def moving_taps(rng, times_s, count, max_doppler_hz):
    """(times, taps), each the sum of a few rays."""
    shifts_hz = rng.uniform(-max_doppler_hz, max_doppler_hz, (count, 6))
    rays = gaussian(rng, (count, 6), 1 / 6) * np.exp(
        2j * np.pi * shifts_hz * times_s[:, None, None]
    )
    return rays.sum(axis=-1)


def replayed(taps_at, delays_s, times_s):
    """Of `tones`, through the taps that the function gives for each time."""
    return np.sum(taps_at(times_s) * tones(times_s[:, None] - delays_s), axis=1)
