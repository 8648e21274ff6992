"""Where a frame's slots lie among its samples, and the DFT of each slot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..waveform.frame import Frame


def places(frame: Frame) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.bool_]]:
    """For each sample: its place `l + M*n` in the slots, whether it is sent, and whether read."""
    ring = frame.M if frame.prefix in ("cp", "zp") else frame.M * frame.N
    block, offset = np.divmod(np.arange(frame.length), ring + frame.prefix_len)
    offset -= frame._kernel.lead
    return block * ring + offset % ring, offset < ring, offset >= 0


def join(slots: NDArray[Any], frame: Frame) -> NDArray[Any]:
    """From (..., M, N) samples to (..., length), with the prefixes or the padding."""
    place, sent, _ = places(frame)
    body = slots.swapaxes(-1, -2).reshape(*slots.shape[:-2], frame.M * frame.N)
    return (np.take(body, place, axis=-1) * sent).astype(np.complex64, copy=False)


def split(samples: NDArray[Any], frame: Frame) -> NDArray[Any]:
    """The reverse of `join`. What spilled into zero padding is added to the start."""
    place, sent, read = places(frame)
    body = np.take(samples, np.flatnonzero(sent & read), axis=-1)
    np.add.at(body.T, place[~sent], samples[..., ~sent].T)
    return body.reshape(*samples.shape[:-1], frame.N, frame.M).swapaxes(-1, -2)


def signed_bins(count: int) -> NDArray[np.float64]:
    """The frequencies of a DFT's bins, of which the upper half are negative."""
    return np.fft.fftfreq(count, 1 / count).round().astype(np.float64)
