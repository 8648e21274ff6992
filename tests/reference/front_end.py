"""The faults of a cheap radio in plain NumPy, written apart from the emulator."""

import numpy as np


def tone(count, frequency_hz, amplitude, rate_hz=8e6):
    return amplitude * np.exp(2j * np.pi * (frequency_hz / rate_hz * np.arange(count) + 0.1))


def with_image(samples, image_db):
    return samples + 10 ** (image_db / 20) * np.exp(0.7j) * samples.conj()


def with_phase_noise(samples, rng, step_rad):
    return samples * np.exp(1j * np.cumsum(rng.normal(0, step_rad, len(samples))))


def as_8_bits(samples):
    real, imag = (np.clip(np.round(128 * x), -128, 127) for x in (samples.real, samples.imag))
    return (real + 1j * imag) / 128


def rapp(samples, saturation, smoothness):
    return samples / (1 + (abs(samples) / saturation) ** (2 * smoothness)) ** (0.5 / smoothness)
