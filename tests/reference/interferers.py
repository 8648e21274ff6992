"""Neighbours in the band, written apart from the emulator. Each has unit power while it is on."""

import numpy as np
from scipy import fft, signal

from .air import gaussian

RATE_HZ = 8e6


def _shifted(samples, offset_hz):
    return samples * np.exp(2j * np.pi * offset_hz / RATE_HZ * np.arange(len(samples)))


def tone(count, offset_hz):
    return _shifted(np.ones(count), offset_hz)


def noise_band(rng, count, width_hz, offset_hz):
    length = fft.next_fast_len(count)
    inside = abs(fft.fftfreq(length, 1 / RATE_HZ) - offset_hz) <= width_hz / 2
    spectrum = np.zeros(length, np.complex64)
    spectrum[inside] = gaussian(rng, inside.sum())
    return fft.ifft(spectrum)[:count] * length / np.sqrt(inside.sum())


def fm_voice(rng, count, offset_hz, deviation_hz=5e3):
    """Noise up to 3 kHz stands for the voice. Its RMS is a third of the peak deviation."""
    voice = np.sqrt(2) * noise_band(rng, count, 6e3, 0).real.astype(float)
    phase = 2 * np.pi * deviation_hz / 3 / RATE_HZ * np.cumsum(voice)
    return _shifted(np.exp(1j * phase), offset_hz)


def gfsk(rng, count, bit_rate, offset_hz):
    """With a modulation index and a bandwidth-time product of 0.5."""
    step = round(RATE_HZ / bit_rate)
    bits = np.repeat(rng.choice([-1.0, 1.0], count // step + 1), step)[:count]
    pulse = signal.windows.gaussian(2 * step + 1, 0.265 * step)
    phase = np.pi / (2 * step) * np.cumsum(signal.oaconvolve(bits, pulse / pulse.sum(), "same"))
    return _shifted(np.exp(1j * phase), offset_hz)


def hopping(rng, baseband, dwell_s, duty=1.0, span_hz=4e6):
    """Moves a signal at 0 Hz to a new frequency in each dwell, and sends it for `duty` of that."""
    dwell = round(dwell_s * RATE_HZ)
    hops, times = np.divmod(np.arange(len(baseband)), dwell)
    offsets_hz = rng.uniform(-span_hz / 2, span_hz / 2, hops[-1] + 1)
    turned = baseband * np.exp(2j * np.pi * offsets_hz[hops] / RATE_HZ * times)
    return turned * (times < duty * dwell)


def wifi_like(rng, count):
    """OFDM as IEEE 802.11a sends it, 52 of 64 subcarriers at 20 MS/s, heard in its middle."""
    symbols = int(count * 2.5 / 80) + 2
    cells = rng.choice([-1.0, 1.0], (symbols, 64))
    cells[:, [0, *range(27, 38)]] = 0
    slots = fft.ifft(cells)
    return heard_from_20_msps(np.c_[slots[:, -16:], slots].ravel())[:count]


def heard_from_20_msps(samples):
    heard = signal.resample_poly(samples, 2, 5)
    return heard / np.sqrt(np.mean(abs(heard) ** 2))


def bursts(rng, count, source, length_s, duty):
    """Pieces of `source` that start at random, overlap freely, and cover `duty` of the time."""
    length = round(length_s * RATE_HZ)
    samples = np.zeros(count + length, np.complex64)
    for start in rng.integers(0, count, round(-np.log(1 - duty) * count / length)):
        first = rng.integers(len(source) - length)
        samples[start : start + length] = source[first : first + length]
    return samples[:count]
