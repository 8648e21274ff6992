"""Proposes a link for a channel, by the rules of chapter 3 of the thesis."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..channel.fading import PULSE_TAIL, doppler_hz, raised_cosine
from ..core import checks
from ..waveform.constellation import make_constellation
from .description import WIDEST_CFO_RANGE, Link

# The pilot samples the channel once a slot, and the receiver tunes towards the strongest path.
# Opposite paths must then stay well within half the slot rate of each other.
MAX_DOPPLER_OVER_SLOT_RATE = 0.2
# The cycles of the largest Doppler shift in one preamble. As measured, fading channels lose frames
# at a high SNR from about 1.3, and two steady paths at opposite extremes can from 0.58.
MAX_PREAMBLE_TURNS = 0.8
SAFE_PREAMBLE_TURNS = 0.5
# An exponential profile has fallen by 30 dB here. EVA, too, ends at 7 times its spread.
LONGEST_DELAY_OVER_SPREAD = 7.0

# The symbols by which the clocks may drift apart during a burst, within the pilot's room for the
# pulse's tails. As measured, frames are lost from about 3.
_FREE_DRIFT = 1
# Further drift may go either way, and the synchroniser puts the paths in the window's first third.
_TAPS_FOR_DRIFT = 4
# At the band's edges drift acts as a Doppler shift, which the pilot and the preamble must follow.
_MAX_DRIFT_IN_A_SLOT = 1 / 8
_MAX_DRIFT_IN_A_PREAMBLE = 1 / 2
# The share of the sample rate that a shifted signal may span, inside a resampler's filter.
_USABLE_BAND = 0.85
_MAX_PILOT_SHARE = 2 / 3
_USUAL_PILOT_SHARE = 1 / 8
_USUAL_M = 256
_USUAL_CELLS = 4096
_SLOT_GROUP = 16  # the equaliser solves this many slots at once
_FEWEST_SLOTS = 8


@dataclass(frozen=True)
class Plan:
    """A link, and the channel that it was planned for."""

    link: Link
    max_delay_s: float
    max_doppler_hz: float
    carrier_hz: float | None = field(default=None, compare=False)

    @property
    def _clock_limit_ppm(self) -> float:
        """The difference between the clocks whose drift the receiver can follow."""
        link = self.link
        spare = link.pilot_taps - _taps_for(link, link.symbol_rate_hz, self.max_delay_s)
        return 1e6 * min(
            (_FREE_DRIFT + max(spare, 0) / _TAPS_FOR_DRIFT) / _burst_symbols(link),
            _MAX_DRIFT_IN_A_SLOT / link.M,
            _MAX_DRIFT_IN_A_PREAMBLE / link._kernel.preamble_length,
        )

    @property
    def _limit_ppm(self) -> float | None:
        """The difference between two crystals that each drive a mixer and a sample clock."""
        if self.carrier_hz is None:
            return None
        return min(1e6 * self.link._max_cfo_hz / self.carrier_hz, self._clock_limit_ppm)

    @property
    def warnings(self) -> list[str]:
        safe_hz = SAFE_PREAMBLE_TURNS * self.link.symbol_rate_hz / self.link._kernel.preamble_length
        if self.max_doppler_hz <= safe_hz:
            return []
        return [
            f"above a Doppler shift of {safe_hz:.0f} Hz this link suits fading channels, but two "
            "strong steady paths with opposite shifts can cost it every frame"
        ]

    def to_dict(self) -> dict[str, Any]:
        """The plan's figures. Each overhead is a share of the time on the air.

        `cfo_limit_hz` and `clock_limit_ppm` are the differences between the two ends that the link
        tolerates. Crystals of up to `crystal_limit_ppm` each keep within both.
        """
        link = self.link
        rate, cells = link.symbol_rate_hz, link.M * link.N
        symbols, apart_ppm = _burst_symbols(link), self._limit_ppm
        guard_rows = 2 * link.pilot_taps - 1
        return {
            "M": link.M,
            "N": link.N,
            "prefix": link.prefix,
            "prefix_len": link.frame.prefix_len,
            "pilot_taps": link.pilot_taps,
            "guard_rows": guard_rows,
            "sample_rate_hz": link.sample_rate_hz,
            "bandwidth_hz": link.bandwidth_hz,
            "subcarrier_spacing_hz": rate / link.M,
            "delay_resolution_s": 1 / rate,
            "doppler_resolution_hz": rate / cells,
            "max_delay_s": self.max_delay_s,
            "max_doppler_hz": self.max_doppler_hz,
            "doppler_limit_hz": _doppler_limit_hz(rate, link.M, link._kernel.preamble_length),
            "cfo_limit_hz": link._max_cfo_hz,
            "clock_limit_ppm": self._clock_limit_ppm,
            "crystal_limit_ppm": None if apart_ppm is None else apart_ppm / 2,
            "pilot_overhead": guard_rows * link.N / symbols,
            "prefix_overhead": (link.frame.length - cells) / symbols,
            "preamble_overhead": 1 - link.frame.length / symbols,
            "overhead": 1 - (cells - guard_rows * link.N) / symbols,
            "latency_s": symbols / rate,
            "frame_bytes": link.frame_bytes,
            "net_rate_bps": link.net_rate_bps(),
            "warnings": self.warnings,
        }


def _rounded_down(value: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / step + 1e-9) * step


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / step - 1e-9) * step:.3g}")


def _burst_symbols(link: Link) -> float:
    return link.burst_samples / link.samples_per_symbol


def _pulse_tail(mode: Link) -> int:
    """The taps on each side of the paths that this modulation and code rate need."""
    bits = make_constellation(mode.modulation).bits_per_symbol * Fraction(mode.code_rate)
    # What the pilot leaves out is noise at any SNR. As measured on fading channels, many frames
    # are lost until the tails of a path midway between two taps are this far down.
    allowed = 10 ** (-(6 * float(bits) + 2) / 10)
    powers = raised_cosine(np.arange(200) + 0.5, mode.rolloff) ** 2
    beyond = 2 * np.cumsum(powers[::-1])[::-1]
    return max(PULSE_TAIL, int(np.argmax(beyond <= allowed)))


def _taps_for(mode: Link, rate_hz: float, max_delay_s: float) -> int:
    return math.ceil(max_delay_s * rate_hz - 1e-9) + 2 * _pulse_tail(mode) + 1


def _with_cfo_range(link: Link, ppm: float, carrier_hz: float) -> Link:
    """The link for two crystals that err by `ppm` in opposite directions."""
    rate, offset_hz = link.symbol_rate_hz, 2e-6 * ppm * carrier_hz
    if offset_hz <= link._max_cfo_hz:
        return link
    widest_hz = WIDEST_CFO_RANGE * rate
    if offset_hz > widest_hz:
        band_hz = _rounded_up(_rounded_up(offset_hz / WIDEST_CFO_RANGE) * (1 + link.rolloff))
        raise ValueError(
            f"crystals of {ppm:g} ppm can differ by {offset_hz:.0f} Hz at this carrier, but a "
            f"receiver for this band finds {widest_hz:.0f} Hz at most. Use crystals of at most "
            f"{_rounded_down(ppm * widest_hz / offset_hz):g} ppm, or a band of at least "
            f"{band_hz / 1e3:g} kHz"
        )
    samples = max(2, math.ceil((link.bandwidth_hz + 2 * offset_hz) / _USABLE_BAND / rate))
    return link.replace(
        sample_rate_hz=samples * rate,
        samples_per_symbol=samples,
        max_cfo_hz=min(_rounded_up(offset_hz), math.floor(widest_hz * 1e3 - 1e-3) / 1e3),
    )


def _doppler_limit_hz(rate_hz: float, M: int, preamble: int) -> float:
    return rate_hz * min(MAX_DOPPLER_OVER_SLOT_RATE / M, MAX_PREAMBLE_TURNS / preamble)


def _delay_bins(rate_hz: float, taps: int, speed_kmh: float, carrier_hz: float) -> tuple[int, int]:
    """The fewest delay bins that hold the pilot, and the number that is best for this Doppler."""
    rows = 2 * taps - 1
    fewest = math.ceil(rows / _MAX_PILOT_SHARE)
    try:
        preamble = Link(M=max(fewest, _USUAL_M), N=32, pilot_taps=taps)._kernel.preamble_length
    except ValueError:
        raise ValueError(
            f"the delays need a pilot of {taps} taps, which is beyond the receiver's limits: "
            "use a narrower band"
        ) from None
    shift_hz = doppler_hz(speed_kmh, carrier_hz)
    limit_hz = _doppler_limit_hz(rate_hz, fewest, preamble)
    if shift_hz > limit_hz:
        share = limit_hz / shift_hz
        # Only the shortest preamble takes less time in a wider band.
        wider = ", or try a wider band" if preamble == Link()._kernel.preamble_length else ""
        raise ValueError(
            f"no grid fits: these delays need a preamble of {preamble / rate_hz * 1e6:.4g} us and "
            f"slots of at least {fewest / rate_hz * 1e6:.4g} us, which allow a Doppler shift of "
            f"{limit_hz:.0f} Hz, not {shift_hz:.0f} Hz. Use at most "
            f"{_rounded_down(speed_kmh * share):g} km/h, or a carrier of at most "
            f"{_rounded_down(carrier_hz * share) / 1e9:g} GHz{wider}"
        )
    best = max(_USUAL_M, 8 * math.ceil(rows / _USUAL_PILOT_SHARE / 8))
    if shift_hz * best > MAX_DOPPLER_OVER_SLOT_RATE * rate_hz:
        best = max(fewest, int(MAX_DOPPLER_OVER_SLOT_RATE * rate_hz / shift_hz))
    return fewest, best


def _with_grid(mode: Link, taps: int, M: int, fewest_cells: float) -> Link:
    N = _SLOT_GROUP * math.ceil(max(_USUAL_CELLS, fewest_cells) / M / _SLOT_GROUP)
    try:
        return mode.replace(M=M, N=N, pilot_taps=taps)
    except ValueError as error:
        remedy = (
            "a coarser Doppler resolution" if fewest_cells > _USUAL_CELLS else "a narrower band"
        )
        raise ValueError(
            f"the request needs a grid of {M} x {N} with {taps} pilot taps, which is beyond the "
            f"receiver's limits ({str(error).split(':')[0]}): use {remedy}"
        ) from None


def _fitting(link: Link, M: int, N: int) -> Link | None:
    try:
        return link.replace(M=M, N=N)
    except ValueError:
        return None


def _within_latency(link: Link, fewest_M: int, fewest_cells: float, latency_s: float) -> Link:
    """Gives up slots first, since shorter slots cost more pilot."""
    rate = link.symbol_rate_hz
    fixed = _burst_symbols(link) - link.M * link.N
    grids = [(link.M, N) for N in range(link.N, _FEWEST_SLOTS, -1)]
    grids += [(M, _FEWEST_SLOTS) for M in range(link.M, fewest_M - 1, -1)]
    grids = [(M, N) for M, N in grids if fewest_cells <= M * N]
    allowed = [(M, N) for M, N in grids if M * N + fixed <= latency_s * rate]
    if allowed and (shorter := _fitting(link, *allowed[0])):
        return shorter
    M, N = next(grid for grid in reversed(grids) if _fitting(link, *grid))
    needs = "the Doppler resolution needs" if fewest_cells else "preamble, pilot and header need"
    remedy = "a coarser resolution" if fewest_cells else "a wider band"
    raise ValueError(
        f"a latency of {latency_s * 1e3:g} ms cannot be met: {needs} a longer frame. "
        f"Allow {math.ceil((M * N + fixed) / rate * 1e6) / 1e3:g} ms, or use {remedy}"
    )


def plan_link(
    carrier_hz: float,
    bandwidth_hz: float,
    speed_kmh: float,
    delay_spread_s: float | None = None,
    *,
    max_delay_s: float | None = None,
    max_latency_s: float | None = None,
    doppler_resolution_hz: float | None = None,
    modulation: str = "qpsk",
    code_rate: str = "1/2",
    rolloff: float = 0.2,
    ppm: float = 0.0,
) -> Plan:
    """Chooses the rate, grid, prefix and pilot. A ValueError explains why none fits.

    Args:
        bandwidth_hz: All that the signal may occupy, with its roll-off.
        delay_spread_s: The RMS spread. The link covers seven times as much.
        max_delay_s: In its place, the time from the first path to the last.
        max_latency_s: The longest that a frame may take on the air.
        doppler_resolution_hz: The widest that a Doppler bin may be.
        ppm: The largest error of each radio's crystal, so the two may differ by twice as much.
            The link tolerates at least that, and `Plan.to_dict` tells how much.
    """
    carrier_hz = checks.real("carrier_hz", carrier_hz, 1, 1e15)
    speed_kmh = checks.real("speed_kmh", speed_kmh, 0, 1e9)
    bandwidth_hz = checks.real("bandwidth_hz", bandwidth_hz, 10, 5e10)
    if (delay_spread_s is None) == (max_delay_s is None):
        raise ValueError("give one of delay_spread_s and max_delay_s")
    if delay_spread_s is not None:
        spread_s = checks.real("delay_spread_s", delay_spread_s, 0, 100)
        max_delay_s = LONGEST_DELAY_OVER_SPREAD * spread_s
    longest_s = checks.real("max_delay_s", max_delay_s, 0, 1000)
    rolloff = checks.real("rolloff", rolloff, 0.1, 1)
    ppm = checks.real("ppm", ppm, 0, 500)
    rate = _rounded_down(bandwidth_hz / (1 + rolloff))
    mode = Link(
        name="planned",
        sample_rate_hz=2 * rate,
        rolloff=rolloff,
        modulation=modulation,
        code_rate=code_rate,
        detector_options={"iterations": 2},
    )
    mode = _with_cfo_range(mode, ppm, carrier_hz)
    fewest_cells = 0.0
    if doppler_resolution_hz is not None:
        fewest_cells = rate / checks.real("doppler_resolution_hz", doppler_resolution_hz, 1e-6)
    if max_latency_s is not None:
        max_latency_s = checks.real("max_latency_s", max_latency_s, 0)

    # Taps for the clocks' drift can lengthen the frame, which then drifts further.
    taps = fewest_taps = _taps_for(mode, rate, longest_s)
    while True:
        try:
            fewest_M, M = _delay_bins(rate, taps, speed_kmh, carrier_hz)
            if ppm:
                M = max(fewest_M, int(min(M, 1e6 * _MAX_DRIFT_IN_A_SLOT / (2 * ppm))))
            link = _with_grid(mode, taps, M, fewest_cells)
            if max_latency_s is not None:
                link = _within_latency(link, fewest_M, fewest_cells, max_latency_s)
        except ValueError as error:
            if taps == fewest_taps:
                raise
            raise ValueError(
                f"{error}. Better crystals help too: {taps - fewest_taps} of the pilot's taps are "
                "for their drift"
            ) from None
        drift = 2e-6 * ppm * _burst_symbols(link)
        if (needed := fewest_taps + math.ceil(_TAPS_FOR_DRIFT * (drift - _FREE_DRIFT))) <= taps:
            break
        taps = needed
    plan = Plan(link, longest_s, doppler_hz(speed_kmh, carrier_hz), carrier_hz)
    if plan._clock_limit_ppm < 2 * ppm * (1 - 1e-9):
        raise ValueError(
            f"crystals of {ppm:g} ppm drift too fast for a frame with {taps} pilot taps: use "
            "better crystals, a narrower band or a shorter frame"
        )
    return plan
