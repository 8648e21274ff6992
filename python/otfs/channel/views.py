"""A channel in three domains, and its spreads and coherence (chapter 2 of the thesis)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.base import BaseFrame, any_frame
from .fading import Fading
from .paths import Paths, PhysicalPaths, Taps, frame_channel
from .profiles import mean_and_spread
from .replay import BaseReplay
from .response import delay_doppler_response
from .train import Train


@dataclass(frozen=True, eq=False)
class ChannelViews:
    """One frame's channel. Each array is indexed as its name reads, after any batch axes."""

    time_delay: ComplexArray
    time_frequency: ComplexArray
    delay_doppler: ComplexArray
    times_s: DoubleArray
    delays_s: DoubleArray
    frequencies_hz: DoubleArray
    dopplers_hz: DoubleArray


def channel_views(
    channel: Paths | PhysicalPaths | Taps,
    frame: BaseFrame,
    symbol_rate_hz: float,
    *,
    oversampling: int = 4,
    tapered: bool = True,
) -> ChannelViews:
    """The taps `g(t, delay)`, their transform over delay at the M subcarriers, and over time.

    `oversampling` is the points for each slot and for each Doppler bin. The delay-Doppler view is
    `delay_doppler_response`. For a `Fading`, pass what its `draw` returns.
    """
    rate = checks.real("symbol_rate_hz", symbol_rate_hz, 1e-3)
    if isinstance(channel, PhysicalPaths):
        channel = channel.in_bins(frame, rate)
    frame_channel(channel)
    response = delay_doppler_response(channel, frame, oversampling=oversampling, tapered=tapered)
    if isinstance(channel, Paths):
        channel = channel.taps(frame, int(response.delays[0]), len(response.delays))
    delays = response.delays
    lead = frame._kernel.lead
    times = np.arange(0, frame.length - lead, max(1, frame.M // int(oversampling)))
    # The response's delay axis may leave out taps that are 0 throughout.
    own_delays = channel.first_delay + np.arange(channel.gains.shape[-1])
    time_delay = channel.gains[..., lead + times, :] @ (own_delays[:, None] == delays)
    frequencies = np.fft.fftshift(np.fft.fftfreq(frame.M))
    transform = np.exp(-2j * np.pi * np.outer(delays, frequencies)).astype(np.complex64)
    return ChannelViews(
        time_delay,
        time_delay @ transform,
        response.gains,
        times / rate,
        delays / rate,
        frequencies * rate,
        response.dopplers * rate / (frame.M * frame.N),
    )


@dataclass(frozen=True)
class ChannelStatistics:
    """Power-weighted means and RMS spreads. Each coherence is the inverse of a spread."""

    mean_delay_s: float
    delay_spread_s: float
    mean_doppler_hz: float
    doppler_spread_hz: float

    @property
    def coherence_time_s(self) -> float:
        return 1 / self.doppler_spread_hz if self.doppler_spread_hz else math.inf

    @property
    def coherence_bandwidth_hz(self) -> float:
        return 1 / self.delay_spread_s if self.delay_spread_s else math.inf

    @property
    def underspread(self) -> bool:
        return self.delay_spread_s * self.doppler_spread_hz <= 1


def channel_statistics(
    channel: Fading | Train | BaseReplay | PhysicalPaths | Paths,
    frame: BaseFrame | None = None,
    symbol_rate_hz: float | None = None,
) -> ChannelStatistics:
    """Of a model, or of paths with a batch pooled. Paths in bins need a frame and a rate.

    A train's paths are pooled over its way from one head to the next. Of a replay, the weakest
    thousandth of the power is taken for noise.
    """
    powers: NDArray[np.floating[Any]]
    if isinstance(channel, BaseReplay):
        scattering = channel.scattering()
        return ChannelStatistics(*scattering._delay_moments(), *scattering._doppler_moments())
    if isinstance(channel, Train):
        lap_s = channel._places_s(0)
        return channel_statistics(channel.paths((np.arange(10_000) + 0.5) / 10_000 * lap_s))
    if isinstance(channel, Fading):
        # To its second moment, Jakes's spectrum or its half is two lines beside its mean.
        profile, shifts = channel.profile, channel._dopplers_hz
        mean = np.where(profile.line_of_sight, 1, 2 / np.pi * profile.one_sided)
        spread = np.sqrt(np.where(profile.line_of_sight, 1, 0.5) - mean**2)
        lines = [channel.shift_hz + shifts * (mean + side * spread) for side in (-1, 1)]
        powers, delays = np.tile(profile.powers, 2), np.tile(profile.delays_s, 2)
        dopplers = np.concatenate(lines)
    elif isinstance(channel, PhysicalPaths):
        powers = np.asarray(abs(channel.gains), np.float64) ** 2
        delays, dopplers = channel.delays_s, channel.dopplers_hz
    elif isinstance(channel, Paths):
        grid = any_frame(frame)
        cells = grid.M * grid.N
        rate = checks.real("symbol_rate_hz", symbol_rate_hz, 1e-3)
        physical = PhysicalPaths(
            channel.gains, channel.delays / rate, channel.dopplers * rate / cells
        )
        return channel_statistics(physical)
    else:
        raise ValueError(
            f"the channel is {checks.shown(channel)}: "
            "give otfs.Fading, otfs.Train, otfs.Replay, otfs.PhysicalPaths or otfs.Paths"
        )
    if not powers.any():
        raise ValueError("the channel has no power: give at least one gain that is not 0")
    weights = powers.ravel() / powers.sum()
    return ChannelStatistics(
        *mean_and_spread(delays.ravel(), weights), *mean_and_spread(dopplers.ravel(), weights)
    )
