"""Pairs a sent and a received recording, frame by frame, without reading either whole."""

from collections.abc import Callable, Iterator

import numpy as np

from ..core import forking
from ..core.checks import ComplexArray

# Gives the next samples of a stream, and fewer than asked for only at its end.
Reader = Callable[[int], ComplexArray]

SEARCH_SAMPLES = 1 << 20
# Two unrelated signals' correlation has an exponential power, which never gets this far.
_PEAK_OVER_MEAN = 40


def direct_path_lag(sent: ComplexArray, received: ComplexArray) -> float | None:
    """By how many samples the strongest copy of `sent` is late, or None if there is none."""
    with forking.importing():
        from scipy import fft

    size = fft.next_fast_len(sent.size + received.size)
    # In double precision, where no level of a recording overflows.
    spectrum = fft.fft(received - received.mean(dtype=complex), size).astype(complex, copy=False)
    spectrum *= fft.fft(sent.astype(complex), size).conj()
    correlation = fft.ifft(spectrum, overwrite_x=True)
    power = abs(correlation) ** 2
    peak = int(power.argmax())
    # The lags around the peak have its overlap, and so its level of chance correlation.
    if not power[peak] > _PEAK_OVER_MEAN * power[(peak + np.arange(-2000, 2000)) % size].mean():
        return None
    taps, fractions = np.arange(-32, 33), np.linspace(-0.5, 0.5, 201)
    between = np.sinc(fractions[:, None] - taps) @ correlation[(peak + taps) % size]
    return (peak if peak < received.size else peak - size) + float(fractions[abs(between).argmax()])


def resumed(head: ComplexArray, read: Reader) -> Reader:
    """A reader that gives `head`, and then the rest of the stream."""

    def read_on(count: int) -> ComplexArray:
        nonlocal head
        first, head = head[:count], head[count:]
        return first if first.size == count else np.concatenate([first, read(count - first.size)])

    return read_on


class Counted:
    """A reader that counts the samples which it has given."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self.count = 0

    def __call__(self, count: int) -> ComplexArray:
        samples = self._read(count)
        self.count += samples.size
        return samples


def paired_frames(
    sent: Reader, received: Reader, length: int
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Whole frames of both, until either ends."""
    while True:
        frames = sent(length), received(length)
        if min(frame.size for frame in frames) < length:
            return
        yield frames


def oversampling_of(sent: ComplexArray) -> float:
    """The sample rate over the signal's equivalent bandwidth, within what the detector takes."""
    rows = sent[: sent.size // 64 * 64].reshape(-1, 64)
    spectrum = (abs(np.fft.fft(rows * np.hanning(64))) ** 2).sum(axis=0)
    return float(np.clip(64 * (spectrum**2).sum() / (spectrum.sum() ** 2 or 1), 1, 16))
