"""Brings a piece of a recording to a link's sample rate, for a look without a flowgraph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.checks import ComplexArray
from ..link.description import Link


def at_link_rate(
    link: Link, samples: ComplexArray, rate_hz: float, offset_hz: float
) -> ComplexArray:
    """Resamples by FFT, so the rate is right to within half a sample over the whole piece."""
    size = max(round(samples.size * link.sample_rate_hz / rate_hz), 1)
    with np.errstate(all="ignore"):
        shifted: NDArray[Any] = np.nan_to_num(samples, posinf=0, neginf=0)
        if offset_hz:
            shifted = shifted * np.exp(-2j * np.pi * offset_hz / rate_hz * np.arange(samples.size))
        if size != samples.size:
            spectrum, half = np.fft.fft(shifted), min(size, samples.size) // 2
            kept = spectrum[:half], np.zeros(size - 2 * half), spectrum[samples.size - half :]
            shifted = np.fft.ifft(np.concatenate(kept))
        return shifted.astype(np.complex64)
