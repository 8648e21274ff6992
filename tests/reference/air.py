"""A radio channel, written apart from the emulator and by other methods.

Delays are phase ramps on the spectrum, fading is filtered Gaussian noise, and the clock offset is a
spline through an upsampled signal.
"""

import numpy as np
from scipy import fft, interpolate, ndimage

EVA_DELAYS_S = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) * 1e-9
EVA_POWERS_DB = np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9])


def gaussian(rng, shape, variance=1.0):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * np.sqrt(variance / 2)


def jakes(rng, duration_s, max_doppler_hz):
    """A function of time with unit mean power, from Gaussian lines under Jakes's spectrum."""
    rate = 16 * max_doppler_hz
    count = fft.next_fast_len(max(4096, int(1.1 * duration_s * rate)))
    edges = (np.arange(count + 1) - count // 2 - 0.5) * rate / count
    powers = np.diff(np.arcsin(np.clip(edges / max_doppler_hz, -1, 1))) / np.pi
    values = count * fft.ifft(fft.ifftshift(gaussian(rng, count) * np.sqrt(powers)))
    return interpolate.CubicSpline(np.arange(count) / rate, values)


def _sampled_at(signal, times):
    """Band-limited interpolation, away from the ends of the signal."""
    spectrum = fft.fft(signal)
    half = len(signal) // 2
    twice = 2 * fft.ifft(np.r_[spectrum[:half], np.zeros_like(spectrum), spectrum[half:]])
    return ndimage.map_coordinates(twice, [2 * times], order=3)


def through_air(
    sent,
    rng,
    *,
    es_n0_db,
    speed_kmh=500.0,
    carrier_hz=4e9,
    ppm=0.0,
    cfo_hz=0.0,
    delay=0.0,
    rate_hz=8e6,
    symbol_rate_hz=4e6,
):
    """EVA (or one steady path if speed_kmh is None), with clock and carrier offsets.

    `sent` holds frames back to back, so that its mean power is that during a frame. The receiver
    starts `delay` samples early.
    """
    block, margin = (1 << 17) - 512, 256
    length = int((len(sent) + delay) / (1 + ppm * 1e-6)) + 32
    lead = margin + int(delay) + 1
    padded = np.concatenate([np.zeros(lead, np.complex64), sent, np.zeros(2 * block, np.complex64)])
    noise_var = np.mean(abs(sent) ** 2) * rate_hz / symbol_rate_hz / 10 ** (es_n0_db / 10)
    taps = []
    if speed_kmh is not None:
        powers = 10 ** (EVA_POWERS_DB / 10)
        doppler_hz = speed_kmh / 3.6 * carrier_hz / 299_792_458
        frequencies = fft.fftfreq(block + 2 * margin, 1 / rate_hz)
        for delay_s, power in zip(EVA_DELAYS_S, powers / powers.sum(), strict=True):
            ramp = np.sqrt(power) * np.exp(-2j * np.pi * frequencies * delay_s)
            taps.append((ramp.astype(np.complex64), jakes(rng, len(padded) / rate_hz, doppler_hz)))

    received = np.empty(length, np.complex64)
    for first in range(0, length, block):
        n = np.arange(first, min(first + block, length))
        times = n * (1 + ppm * 1e-6) - delay + lead
        start = int(times[0]) - margin
        piece = padded[start : start + block + 2 * margin]
        if taps:
            # The gains hardly change within 4 samples.
            seconds = (start + 1.5 + np.arange(0, len(piece), 4)) / rate_hz
            spectrum = fft.fft(piece)
            piece = sum(
                fft.ifft(spectrum * ramp) * gain(seconds).astype(np.complex64).repeat(4)
                for ramp, gain in taps
            )
        turned = _sampled_at(piece, times - start) * np.exp(2j * np.pi * cfo_hz / rate_hz * n)
        received[n] = turned + gaussian(rng, len(n), noise_var)
    return received


def to_antennas(sent, rng, antennas, *, es_n0_db, **air):
    """From (layers, samples) or (samples,) to (antennas, samples). Each pair fades on its own."""
    layers = np.atleast_2d(sent)
    received = np.array(
        [
            sum(through_air(layer, rng, es_n0_db=np.inf, **air) for layer in layers)
            for _ in range(antennas)
        ]
    )
    oversampling = air.get("rate_hz", 8e6) / air.get("symbol_rate_hz", 4e6)
    noise_var = np.mean(abs(layers) ** 2) * len(layers) * oversampling / 10 ** (es_n0_db / 10)
    return (received + gaussian(rng, received.shape, noise_var)).astype(np.complex64)
