"""An interferer's recording, and the loop that it becomes at a stream's rate."""

import functools
import hashlib
import math
from dataclasses import dataclass, field

import numpy as np

from ..core import checks, forking
from ..core.checks import ComplexArray

MAX_SAMPLES = 1 << 24
MAX_RATIO = 1000

# A loop has a whole number of samples. At this length, that changes its speed by 2 ppm at most.
_SHORTEST_LOOP = 1 << 18
_PASSBAND = 0.9


@dataclass(frozen=True)
class RecordedSignal:
    """Samples with a mean power of 1. Two are equal if they hold the same."""

    samples: ComplexArray = field(compare=False)
    sha256: str

    @classmethod
    def of(cls, name: str, values: ComplexArray) -> "RecordedSignal":
        require_length(name, values.size)
        samples = checks.complex_array(name, values, finite=True)
        energy = np.einsum("i,i", *[samples.view(np.float32)] * 2, dtype=np.float64)
        if energy < 1e-60:
            raise ValueError(f"{name} is empty or silent: give samples of a signal")
        scaled = samples * np.float32(math.sqrt(samples.size / energy))
        return cls(scaled, hashlib.sha256(samples.data).hexdigest())


def require_length(name: str, count: int) -> None:
    if count > MAX_SAMPLES:
        raise ValueError(f"{name} has {count} samples: use a part of at most {MAX_SAMPLES}")


def _tapered(frequencies_hz: checks.DoubleArray, rate_hz: float) -> checks.FloatArray:
    """A low-pass response that falls smoothly to 0 at half the rate, so that pulses stay short."""
    depth = np.clip((1 - 2 * abs(frequencies_hz) / rate_hz) / (1 - _PASSBAND), 0, 1)
    return np.asarray(np.sin(np.pi / 2 * depth) ** 2, np.float32)


# A sweep asks for the same loop at every point.
@functools.lru_cache(maxsize=4)
def looped(
    signal: RecordedSignal, own_rate_hz: float, offset_hz: float, rate_hz: float
) -> tuple[ComplexArray, float]:
    """What a stream's band holds of the signal at an offset, and the offset that is left to apply.

    A loop is periodic, so a DFT shifts, filters and resamples it with no seam and no alias.
    """
    with forking.importing():
        from scipy import fft

    if own_rate_hz == rate_hz and offset_hz == 0:
        return signal.samples, 0.0
    ratio = rate_hz / own_rate_hz
    if not 1 / MAX_RATIO <= ratio <= MAX_RATIO:
        raise ValueError(
            f"an interferer's recording is at {own_rate_hz:g} Hz and the stream at {rate_hz:g}: "
            f"keep them within a factor of {MAX_RATIO}"
        )
    if abs(offset_hz) >= (rate_hz + own_rate_hz) / 2:
        raise ValueError(
            f"an interferer's offset_hz is {offset_hz:g}, which puts all of its recording outside "
            f"the stream's band: use less than {(rate_hz + own_rate_hz) / 2:g}"
        )
    size = signal.samples.size
    require_length(f"at {rate_hz:g} Hz, an interferer's recording", round(size * ratio))
    repeats = math.ceil(_SHORTEST_LOOP / (size * ratio))
    length = round(repeats * size * ratio)
    bin_hz = rate_hz / length
    shift = round(offset_hz / bin_hz)
    # Repeats leave the spectrum's lines as they are, and put empty bins between them.
    bins = repeats * (np.arange(size) - size // 2) + shift
    inside = abs(bins) < length / 2
    lines = fft.fftshift(fft.fft(signal.samples, norm="forward"))[inside]
    spectrum = np.zeros(length, np.complex64)
    spectrum[bins[inside]] = lines * _tapered(bins[inside] * bin_hz, rate_hz)
    return fft.ifft(spectrum, norm="forward", overwrite_x=True), offset_hz - shift * bin_hz
