"""A channel over delay and Doppler."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.base import BaseFrame, any_frame
from .paths import Paths, Taps, frame_channel


@dataclass(frozen=True, eq=False)
class DelayDopplerResponse:
    """`gains[..., i, j]` is the response at `delays[i]` and `dopplers[j]`, both in bins."""

    gains: ComplexArray
    delays: DoubleArray
    dopplers: DoubleArray


def delay_doppler_response(
    channel: Paths | Taps, frame: BaseFrame, *, oversampling: int = 4, tapered: bool = True
) -> DelayDopplerResponse:
    """The spectrum of each tap's gain `g[t, l]` over a frame:

        h[l, k] = sum_t w[t] * g[t, l] * exp(-2j*pi*k*(t - l)/(M*N)) / sum_t w[t]

    A path on a point of the grid reads as its own gain. The `oversampling * N` Dopplers span the
    slot rate, and `t` takes four samples of each slot. `w` is a Hamming window if `tapered`, or
    else 1. A batch of channels shares one delay axis, which covers them all.
    """
    kernel, batch = frame_channel(channel)._kernel, channel.batch_shape
    geometry = any_frame(frame)._kernel
    factor = checks.whole("oversampling", oversampling, 1, 16)
    if 0 in batch:
        raise ValueError(f"the batch of channels has shape {batch}: give at least one channel")
    parts = []
    for index in channel._indices(batch).flat:
        flat, first, dopplers = _native.delay_doppler_response(
            kernel, int(index), geometry, factor, bool(tapered)
        )
        parts.append((first, flat.reshape(-1, dopplers.size)))
    begin = min(first for first, _ in parts)
    end = max(first + len(part) for first, part in parts)
    gains = np.stack(
        [np.pad(part, [(first - begin, end - first - len(part)), (0, 0)]) for first, part in parts]
    )
    delays = np.arange(begin, end, dtype=np.float64)
    return DelayDopplerResponse(gains.reshape(*batch, *gains.shape[1:]), delays, dopplers)
