"""A channel as paths or as time-varying taps."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks, doubts
from ..core.checks import ComplexArray, DoubleArray
from ..core.forking import cached_property
from ..core.frozen import Description
from ..waveform.base import BaseFrame, any_frame
from ..waveform.frame import Frame


def _path_arrays(gains: ArrayLike, **others: ArrayLike) -> dict[str, NDArray[Any]]:
    """The gains, the delays and the Dopplers, checked and with one shape."""
    (delay_name, delays), (doppler_name, dopplers) = others.items()
    arrays: dict[str, NDArray[Any]] = {
        "gains": np.atleast_1d(checks.complex_array("gains", gains, finite=True)),
        delay_name: np.atleast_1d(checks.real_array(delay_name, delays, 0)),
        doppler_name: np.atleast_1d(checks.real_array(doppler_name, dopplers)),
    }
    counts = {array.shape[-1] for array in arrays.values()}
    if len(counts) > 1:
        listed = ", ".join(f"{array.shape[-1]} {name}" for name, array in arrays.items())
        raise ValueError(f"there are {listed}: give one of each for every path")
    count = counts.pop()
    if count > _native.MAX_PATHS:
        raise ValueError(f"there are {count} paths: use at most {_native.MAX_PATHS}")
    shape = (*checks.common_batch(**{name: a.shape[:-1] for name, a in arrays.items()}), count)
    return {name: checks.read_only(checks.stretched(a, shape)) for name, a in arrays.items()}


def _delay_filters(delays: DoubleArray, prefix_len: int) -> list[tuple[int, ComplexArray]]:
    """For each delay, the first tap of the kernel's interpolator and its weights."""
    # In the middle of a slot this long, no weight reaches past either end of the frame.
    probe = Frame(64, 1 + prefix_len // 64, "rcp", prefix_len)
    still = _native.Channels(np.ones((delays.size, 1), np.complex64), delays, np.zeros(delays.size))
    channels = (still.taps(index, probe._kernel) for index in range(delays.size))
    return [(first, gains[prefix_len + 32].copy()) for gains, first in channels]


class _FrameChannel(Description):
    """What `Paths` and `Taps` share: each is one frame's channel, or a batch of them."""

    @property
    def batch_shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    @property
    def _kernel(self) -> _native.Channels:
        raise NotImplementedError

    def _indices(self, batch: tuple[int, ...]) -> NDArray[np.int64]:
        """For each frame of a batch, the channel that broadcasting gives it."""
        indices = np.arange(math.prod(self.batch_shape)).reshape(self.batch_shape)
        return checks.stretched(indices, batch)

    def apply(self, samples: ArrayLike, frame: BaseFrame) -> ComplexArray:
        """Passes (..., frame.length) samples through the channel, with no noise.

        Each frame passes alone, with silence before and after it.
        """
        frame = any_frame(frame)
        length = frame.length
        sent = checks.complex_array("samples", samples, (length,), finite=True)
        batch = checks.common_batch(samples=sent.shape[:-1], channel=self.batch_shape)
        shape = (*batch, length)
        received = self._kernel.apply(
            self._indices(batch), frame._kernel, checks.stretched(sent, shape)
        )
        return received.reshape(shape)


@dataclass(frozen=True, init=False, eq=False)
class Paths(_FrameChannel):
    """`r[t] = sum_p gains[p] * exp(2j*pi*dopplers[p]*(t - delays[p])/(M*N)) * s[t - delays[p]]`

    Time 0 is the first sample after the frame's prefix. Delays and Dopplers are in bins, and may
    be fractional. A fractional delay is a windowed sinc of 32 taps, which is within 1e-4 of the
    ideal delay up to 0.4 of the sample rate. Each array is (..., paths).

    So columns are a batch of channels with one path each. That gets a warning, unless `batch` says
    that it is meant.
    """

    gains: ComplexArray
    delays: DoubleArray
    dopplers: DoubleArray

    def __init__(
        self, gains: ArrayLike, delays: ArrayLike, dopplers: ArrayLike, *, batch: bool = False
    ) -> None:
        self._set(**_path_arrays(gains, delays=delays, dopplers=dopplers))
        if not batch and self.gains.ndim == 2 and self.gains.shape[1] == 1 < len(self.gains):
            doubts.warn(
                f"the paths have shape {self.gains.shape}, which is {len(self.gains)} channels of "
                "one path each: flatten the columns for one channel, or pass batch=True"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy repeats no warning. But a subclass's own constructor may not know the keyword.
        meant = {"batch": True} if type(self).__init__ is Paths.__init__ else {}
        return functools.partial(type(self), **self._fields(), **meant), ()

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.gains.shape[:-1]

    @cached_property
    def _kernel(self) -> _native.Channels:
        flat = (math.prod(self.batch_shape), self.gains.shape[-1])
        return _native.Channels(self.gains.reshape(flat), self.delays, self.dopplers)

    def taps(
        self, frame: BaseFrame, first_delay: int | None = None, taps: int | None = None
    ) -> "Taps":
        """The same channel as so many `taps` from `first_delay` on. What lies outside is lost.

        By default they span the delays from 0 to the prefix, and the tails of fractional delays,
        which reach up to 16 taps beyond either end.
        """
        frame = any_frame(frame)
        length = frame.length
        distinct, which = np.unique(self.delays.ravel(), return_inverse=True)
        own = _delay_filters(distinct, frame.prefix_len)
        first = min([0, *(start for start, _ in own)]) if first_delay is None else first_delay
        first = checks.whole("first_delay", first, -_native.MAX_TAPS, _native.MAX_TAPS)
        end = max([frame.prefix_len + 1, *(start + len(weights) for start, weights in own)])
        wanted = max(1, end - first) if taps is None else taps
        width = checks.whole("taps", wanted, 1, _native.MAX_TAPS)
        filters = np.zeros((distinct.size, width), dtype=np.complex64)
        for out, (start, weights) in zip(filters, own, strict=True):
            shared = np.arange(max(first, start), min(first + width, start + len(weights)))
            out[shared - first] = weights[shared - start]
        sent_at = (np.arange(length) - frame._kernel.lead)[:, None] - self.delays[..., None, :]
        phasors = np.exp(2j * np.pi * self.dopplers[..., None, :] * sent_at / (frame.M * frame.N))
        gains = (self.gains[..., None, :] * phasors) @ filters[which.reshape(self.delays.shape)]
        return Taps(gains, first)


@dataclass(frozen=True, init=False, eq=False)
class Taps(_FrameChannel):
    """`r[i] = sum_d gains[i, d] * s[i - first_delay - d]`, for each sample i of a frame.

    `gains` is (..., samples, taps). Estimators and the emulator report a channel in this form.
    """

    gains: ComplexArray
    first_delay: int

    def __init__(self, gains: ArrayLike, first_delay: int = 0) -> None:
        array = checks.complex_array("gains", gains, finite=True)
        if array.ndim < 2 or not 1 <= array.shape[-1] <= _native.MAX_TAPS:
            raise ValueError(
                f"gains has shape {array.shape}: "
                f"give (..., samples, taps) with 1 to {_native.MAX_TAPS} taps"
            )
        first = checks.whole("first_delay", first_delay, -_native.MAX_TAPS, _native.MAX_TAPS)
        self._set(gains=checks.read_only(array), first_delay=first)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.gains.shape[:-2]

    @cached_property
    def _kernel(self) -> _native.Channels:
        flat = (math.prod(self.batch_shape), *self.gains.shape[-2:])
        return _native.Channels(self.gains.reshape(flat), self.first_delay)

    def split(self, frame: BaseFrame) -> "Taps":
        """Cuts the taps of a stream of whole frames into a batch with one channel for each."""
        samples, taps = self.gains.shape[-2:]
        if samples % any_frame(frame).length:
            raise ValueError(
                f"{samples} samples are no whole number of frames of {frame.length}: "
                "end the emulator's stream with last=True"
            )
        shape = (*self.batch_shape, samples // frame.length, frame.length, taps)
        return Taps(self.gains.reshape(shape), self.first_delay)


@dataclass(frozen=True, init=False, eq=False)
class PhysicalPaths(Description):
    """Paths with their delays in seconds and their Doppler shifts in hertz."""

    gains: ComplexArray
    delays_s: DoubleArray
    dopplers_hz: DoubleArray

    def __init__(self, gains: ArrayLike, delays_s: ArrayLike, dopplers_hz: ArrayLike) -> None:
        self._set(**_path_arrays(gains, delays_s=delays_s, dopplers_hz=dopplers_hz))

    def in_bins(self, frame: BaseFrame, symbol_rate_hz: float) -> Paths:
        """The same paths on the grid of a frame that is sent at this rate."""
        cells = any_frame(frame).M * frame.N
        rate = checks.real("symbol_rate_hz", symbol_rate_hz, 1e-3)
        return Paths(self.gains, self.delays_s * rate, self.dopplers_hz * cells / rate)


def frame_channel(channel: object) -> _FrameChannel:
    if not isinstance(channel, _FrameChannel):
        raise ValueError(f"the channel is {checks.shown(channel)}: give otfs.Paths or otfs.Taps")
    return channel
