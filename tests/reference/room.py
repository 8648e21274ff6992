"""A reverberant room between two sound cards, on real samples."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve, resample_poly

SPEED_OF_SOUND = 343.0


def reverberation(rng, rate, rt60, direct_db, count=1):
    """Polack's model: noise that falls by 60 dB in `rt60`, from 1 ms after the direct sound."""
    time = np.arange(int(1.2 * rt60 * rate)) / rate
    tails = rng.standard_normal((count, len(time))) * 10 ** (-3 * time / rt60) * (time > 1e-3)
    return tails * np.sqrt(10 ** (-direct_db / 10) / np.sum(tails**2))


def played_faster(sound, factor, length):
    """`sound(factor * t)`. The factor may differ from sample to sample."""
    fine = resample_poly(sound, 4, 1, window=("kaiser", 9))
    places = 4 * (np.cumsum(np.broadcast_to(factor, length)) - 1)
    inside = (places >= 0) & (places < len(fine))
    return CubicSpline(np.arange(len(fine)), fine)(places) * inside


def heard(sound, rate, seed, speed=0.0, ppm=100.0, snr_db=20.0, rt60=0.4, direct_db=3.0, sides=0):
    """What a microphone records that nears the loudspeaker at `speed`, in metres a second.

    With `sides`, the reverberation comes from so many directions, each with its own Doppler.
    Otherwise all the sound has that of the direct path. The SNR counts all noise up to half the
    rate.
    """
    rng = np.random.default_rng(seed)
    sound = np.r_[np.zeros(rng.integers(rate // 10, rate // 2)), sound, np.zeros(rate // 2)]
    clock, length = 1 + ppm * 1e-6, int(1.01 * len(sound))
    closing = np.resize(speed, length) / SPEED_OF_SOUND
    tails = reverberation(rng, rate, rt60, direct_db, max(sides, 1))
    if sides:
        cosines = (np.arange(sides) + rng.random(sides)) / sides * 2 - 1
        parts = [(sound, 1.0), *zip((fftconvolve(sound, tail) for tail in tails), cosines)]  # noqa: B905
    else:
        parts = [(fftconvolve(sound, np.r_[1, tails[0, 1:]]), 1.0)]
    room = sum(
        played_faster(part, clock * (1 + closing * cosine), length) for part, cosine in parts
    )
    power = np.sum(room**2) / np.count_nonzero(sound)
    return room + rng.standard_normal(length) * np.sqrt(power * 10 ** (-snr_db / 10))
