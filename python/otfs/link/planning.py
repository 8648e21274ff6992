"""Proposes a link for a channel, by the rules of chapter 3 of the thesis."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..channel.model import PULSE_TAIL, doppler_hz, propagation_speed, raised_cosine
from ..core import checks
from ..core.tables import with_prefix
from . import doppler_limits
from .description import WAVEFORMS, WIDEST_CFO_RANGE, Link

# The Doppler over the slot rate for which slots are cut, as long as they hold the pilot and a
# quarter of the preamble. Shorter ones would cost too much, and keep a smaller margin.
_USUAL_DOPPLER_SHARE = 0.2
_SHARE_OF_THE_LIMIT = 0.8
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
_MOST_APART_PPM = 1000
# What the receiver of a link with a carrier removes.
_MOST_STRETCH = 0.02
_FASTEST_SOUND_M_S = 1e5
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
    doppler_shift_hz: float = 0.0

    @property
    def _clock_limit_ppm(self) -> float:
        """The difference between the clocks whose drift the receiver can follow."""
        link = self.link
        if link.carrier_hz:
            return 1e6 * min(link._max_cfo_hz / link.carrier_hz, _MOST_STRETCH)
        spare = link.pilot_taps - _taps_for(link, link.symbol_rate_hz, self.max_delay_s)
        return 1e6 * min(
            (_FREE_DRIFT + max(spare, 0) / _TAPS_FOR_DRIFT) / _burst_symbols(link),
            _MAX_DRIFT_IN_A_SLOT / link.frame._kernel.pilot_interval,
            _MAX_DRIFT_IN_A_PREAMBLE / link._kernel.preamble_length,
        )

    @property
    def _limit_ppm(self) -> float | None:
        """The difference between two crystals that each drive a mixer and a sample clock."""
        if self.carrier_hz is None:
            return None
        whole_ppm = min(1e6 * self.link._max_cfo_hz / self.carrier_hz, self._clock_limit_ppm)
        return max(whole_ppm - 1e6 * self.doppler_shift_hz / self.carrier_hz, 0)

    @property
    def warnings(self) -> list[str]:
        safe_hz = doppler_limits.safe_hz(self.link)
        if self.max_doppler_hz <= safe_hz * (1 + 1e-9):
            return []
        return [
            f"above a Doppler shift of {hertz(safe_hz)} this link suits fading channels, but two "
            "strong steady paths with opposite shifts can cost it every frame"
        ]

    def to_dict(self) -> dict[str, Any]:
        """The plan's figures. Each overhead is a share of the time on the air.

        `cfo_limit_hz` and `clock_limit_ppm` are the differences between the two ends that the link
        tolerates. Crystals of up to `crystal_limit_ppm` each keep within both, with the shift.
        """
        link = self.link
        rate, cells = link.symbol_rate_hz, link.M * link.N
        symbols, apart_ppm = _burst_symbols(link), self._limit_ppm
        pilot_cells = cells - link.frame.data_cells / link.layers
        return {
            "waveform": link.waveform,
            "M": link.M,
            "N": link.N,
            "prefix": link.prefix,
            "prefix_len": link.frame.prefix_len,
            "pilot_taps": link.pilot_taps,
            "guard_rows": _pilot_rows(link, link.pilot_taps),
            "sample_rate_hz": link.sample_rate_hz,
            "bandwidth_hz": link.bandwidth_hz,
            "subcarrier_spacing_hz": rate / link.M,
            "delay_resolution_s": 1 / rate,
            "doppler_resolution_hz": rate / cells,
            "max_delay_s": self.max_delay_s,
            "max_doppler_hz": self.max_doppler_hz,
            "doppler_shift_hz": self.doppler_shift_hz,
            "doppler_limit_hz": doppler_limits.limit_hz(link),
            "cfo_limit_hz": link._max_cfo_hz,
            "clock_limit_ppm": self._clock_limit_ppm,
            "crystal_limit_ppm": None if apart_ppm is None else apart_ppm / 2,
            "pilot_overhead": pilot_cells / symbols,
            "prefix_overhead": (link.frame.length - cells) / symbols,
            "preamble_overhead": 1 - link.frame.length / symbols,
            "overhead": 1 - (cells - pilot_cells) / symbols,
            "latency_s": symbols / rate,
            "frame_bytes": link.frame_bytes,
            "net_rate_bps": link.net_rate_bps(),
            "warnings": self.warnings,
        }


def _rounded_down(value: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / step + 1e-9) * step


def hertz(value: float) -> str:
    return f"{value:.0f} Hz" if value >= 100 else f"{value:.3g} Hz"


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{math.ceil(value / step - 1e-9) * step:.3g}")


def _burst_symbols(link: Link) -> float:
    return link.burst_samples / link.samples_per_symbol


def _pulse_tail(mode: Link) -> int:
    """The taps on each side of the paths that this modulation and code rate need."""
    # What the pilot leaves out is noise at any SNR. As measured on fading channels, many frames
    # are lost until the tails of a path midway between two taps are this far down.
    allowed = 10 ** (-(6 * doppler_limits.net_bits(mode) + 2) / 10)
    powers = raised_cosine(np.arange(200) + 0.5, mode.rolloff) ** 2
    beyond = 2 * np.cumsum(powers[::-1])[::-1]
    return max(PULSE_TAIL, int(np.argmax(beyond <= allowed)))


def _taps_for(mode: Link, rate_hz: float, max_delay_s: float) -> int:
    return math.ceil(max_delay_s * rate_hz - 1e-9) + 2 * _pulse_tail(mode) + 1


def _pilot_rows(mode: Link, taps: int) -> int:
    return 2 * taps - 1 if mode.waveform == "otfs" else taps + 1


def _slot_prefix(mode: Link, taps: int) -> int:
    """OFDM's prefix. A sparse mode bears the ISI from the outer tails of the pulse."""
    if mode.waveform == "otfs":
        return 0
    return taps - 1 - (4 if doppler_limits.net_bits(mode) <= 2 else 0)


def _with_cfo_range(link: Link, ppm: float, shift_hz: float, carrier_hz: float) -> Link:
    """The link for two crystals that err by `ppm` in opposite directions, and a common shift."""
    rate, offset_hz = link.symbol_rate_hz, 2e-6 * ppm * carrier_hz + shift_hz
    if offset_hz <= link._max_cfo_hz:
        return link
    widest_hz = WIDEST_CFO_RANGE * rate
    if offset_hz > widest_hz:
        band_hz = _rounded_up(_rounded_up(offset_hz / WIDEST_CFO_RANGE) * (1 + link.rolloff))
        if shift_hz:
            raise ValueError(
                f"the Doppler shift and the crystals can move the carrier by {offset_hz:.0f} Hz, "
                f"but a receiver for this band finds {widest_hz:.0f} Hz at most. Use a band of at "
                f"least {band_hz / 1e3:g} kHz, or tune the radio to follow the shift"
            )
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


@dataclass(frozen=True)
class _Motion:
    """The Doppler spread, and the speed that gave it, if one did."""

    spread_hz: float
    speed_kmh: float | None
    carrier_hz: float
    # In sound, the band's upper edge has this much more Doppler than the carrier.
    edge_factor: float = 1.0

    @property
    def edge_spread_hz(self) -> float:
        return self.spread_hz * self.edge_factor

    def remedy(self, limit_hz: float) -> str:
        limit_hz /= self.edge_factor
        if self.speed_kmh is None:
            return f"Use a spread of at most {_rounded_down(limit_hz):g} Hz"
        share = limit_hz / self.spread_hz
        slower = f"Use at most {_rounded_down(self.speed_kmh * share):g} km/h"
        if self.edge_factor > 1:
            return f"{slower}, or plan the shift that the paths share apart from their spread"
        carrier_ghz = _rounded_down(self.carrier_hz * share) / 1e9
        return f"{slower}, or a carrier of at most {carrier_ghz:g} GHz"


def _delay_bins(mode: Link, taps: int, motion: _Motion) -> tuple[int, int]:
    """The fewest delay bins that hold the pilot, and the number that is best for this Doppler."""
    rate_hz, spread_hz, prefix = (
        mode.symbol_rate_hz,
        motion.edge_spread_hz,
        _slot_prefix(mode, taps),
    )
    rows = _pilot_rows(mode, taps) + prefix
    shortest = math.ceil(rows / _MAX_PILOT_SHARE)
    try:
        preamble = Link(M=max(shortest, _USUAL_M), N=32, pilot_taps=taps)._kernel.preamble_length
    except ValueError:
        raise ValueError(
            f"the delays need a pilot of {taps} taps, which is beyond the receiver's limits: "
            "use a narrower band"
        ) from None
    limit = doppler_limits.limit_share(mode)
    limit_hz = rate_hz * min(limit / shortest, doppler_limits.MAX_PREAMBLE_TURNS / preamble)
    if spread_hz > limit_hz:
        # Only the shortest preamble takes less time in a wider band.
        wider = ", or try a wider band" if preamble == Link()._kernel.preamble_length else ""
        raise ValueError(
            "no grid fits: these delays need a preamble of "
            f"{with_prefix(preamble / rate_hz, 's')} and "
            f"slots of at least {with_prefix(shortest / rate_hz, 's')}, which allow a Doppler "
            f"shift of {hertz(limit_hz)}, not {hertz(spread_hz)}. {motion.remedy(limit_hz)}{wider}"
        )
    slot = max(_USUAL_M, 8 * math.ceil(rows / _USUAL_PILOT_SHARE / 8))
    share = _SHARE_OF_THE_LIMIT * limit
    if spread_hz * max(shortest, preamble / 4) <= _USUAL_DOPPLER_SHARE * rate_hz:
        share = min(share, _USUAL_DOPPLER_SHARE)
    if spread_hz * slot > share * rate_hz:
        slot = max(shortest, int(share * rate_hz / spread_hz))
    return shortest - prefix, slot - prefix


def _with_grid(mode: Link, taps: int, M: int, fewest_cells: float, spread_hz: float) -> Link:
    N = _SLOT_GROUP * math.ceil(max(_USUAL_CELLS, fewest_cells) / M / _SLOT_GROUP)
    prefix = {"prefix_len": _slot_prefix(mode, taps)} if mode.waveform == "ofdm" else {}
    try:
        link = mode.replace(M=M, N=N, pilot_taps=taps, **prefix)
        while spread_hz > doppler_limits.limit_hz(link) * (1 + 1e-9):
            link = link.replace(N=link.N + _SLOT_GROUP)
    except ValueError as error:
        remedy = (
            "a coarser Doppler resolution" if fewest_cells > _USUAL_CELLS else "a narrower band"
        )
        raise ValueError(
            f"the request needs a grid of {M} x {N} with {taps} pilot taps, which is beyond the "
            f"receiver's limits ({str(error).split(':')[0]}): use {remedy}"
        ) from None
    return link


def _fitting(link: Link, M: int, N: int, spread_hz: float) -> Link | None:
    try:
        smaller = link.replace(M=M, N=N)
    except ValueError:
        return None
    return smaller if spread_hz <= doppler_limits.limit_hz(smaller) * (1 + 1e-9) else None


def _within_latency(
    link: Link, fewest_M: int, fewest_cells: float, spread_hz: float, latency_s: float
) -> Link:
    """Gives up slots first, since shorter slots cost more pilot."""
    rate, prefix = link.symbol_rate_hz, _slot_prefix(link, link.pilot_taps)
    fixed = _burst_symbols(link) - (link.M + prefix) * link.N
    grids = [(link.M, N) for N in range(link.N, _FEWEST_SLOTS, -1)]
    grids += [(M, _FEWEST_SLOTS) for M in range(link.M, fewest_M - 1, -1)]
    grids = [(M, N) for M, N in grids if fewest_cells <= M * N]
    allowed = [(M, N) for M, N in grids if (M + prefix) * N + fixed <= latency_s * rate]
    if allowed and (shorter := _fitting(link, *allowed[0], spread_hz)):
        return shorter
    M, N = next(grid for grid in reversed(grids) if _fitting(link, *grid, spread_hz))
    needs = "the Doppler resolution needs" if fewest_cells else "preamble, pilot and header need"
    remedy = "a coarser resolution" if fewest_cells else "a wider band"
    if allowed and _fitting(link, *allowed[0], 0):
        needs, remedy = "this Doppler needs", "a lower speed"
    raise ValueError(
        f"a latency of {latency_s * 1e3:g} ms cannot be met: {needs} a longer frame. "
        f"Allow {math.ceil(((M + prefix) * N + fixed) / rate * 1e6) / 1e3:g} ms, or use {remedy}"
    )


def _motion(
    speed_kmh: float | None, spread_hz: float | None, carrier_hz: float, medium: float | None
) -> _Motion:
    if (speed_kmh is None) == (spread_hz is None):
        raise ValueError("give one of speed_kmh and doppler_spread_hz")
    if speed_kmh is None:
        return _Motion(checks.real("doppler_spread_hz", spread_hz, 0, 1e12), None, carrier_hz)
    speed_kmh = checks.real("speed_kmh", speed_kmh, 0, 1e9)
    return _Motion(doppler_hz(speed_kmh, carrier_hz, medium), speed_kmh, carrier_hz)


def _mode(waveform: str, rate_hz: float, rolloff: float, **mcs: Any) -> Link:
    """A link with all but its grid."""
    mode = Link(name="planned", sample_rate_hz=2 * rate_hz, rolloff=rolloff, **mcs)
    if checks.choice("waveform", waveform, WAVEFORMS) == "otfs":
        return mode.replace(detector_options={"iterations": 2})
    if doppler_limits.net_bits(mode) <= 2:
        return mode.replace(waveform="ofdm", detector="lmmse", detector_options={"neighbours": 2})
    # Only dense modes gain from cancelling the ICI within a pass.
    return mode.replace(waveform="ofdm", detector_options={"iterations": 2, "neighbours": 8})


def _in_sound(mode: Link, medium: float, motion: _Motion, ppm: float, shift_hz: float) -> Link:
    """The link with its carrier. The path that its receiver follows may have any of the shifts."""
    carrier_hz, offset_hz = motion.carrier_hz, shift_hz + motion.spread_hz
    if (stretch := offset_hz / carrier_hz + 2e-6 * ppm) > _MOST_STRETCH:
        raise ValueError(
            f"the motion stretches time by {100 * stretch:.3g} %, and a link follows "
            f"{100 * _MOST_STRETCH:g} %: use at most {_MOST_STRETCH * medium:.3g} m/s"
        )
    mode = _with_cfo_range(mode, ppm, offset_hz, carrier_hz)
    return mode.replace(carrier_hz=carrier_hz, propagation_speed_m_s=medium)


def plan_link(
    carrier_hz: float,
    bandwidth_hz: float,
    speed_kmh: float | None = None,
    delay_spread_s: float | None = None,
    *,
    max_delay_s: float | None = None,
    max_latency_s: float | None = None,
    doppler_resolution_hz: float | None = None,
    modulation: str = "qpsk",
    code_rate: str = "1/2",
    rolloff: float = 0.2,
    ppm: float = 0.0,
    waveform: str = "otfs",
    doppler_spread_hz: float | None = None,
    doppler_shift_hz: float = 0.0,
    propagation_speed_m_s: float | str | None = None,
) -> Plan:
    """Chooses the rate, grid, prefix and pilot. A ValueError explains why none fits.

    Args:
        bandwidth_hz: All that the signal may occupy, with its roll-off.
        speed_kmh: Among scatterers on all sides, so that paths have shifts of both signs.
        delay_spread_s: The RMS spread. The link covers seven times as much.
        max_delay_s: In its place, the time from the first path to the last.
        max_latency_s: The longest that a frame may take on the air.
        doppler_resolution_hz: The widest that a Doppler bin may be.
        ppm: The largest error of each radio's crystal, so the two may differ by twice as much.
            The link tolerates at least that, and `Plan.to_dict` tells how much.
        waveform: "otfs" or "ofdm".
        doppler_spread_hz: In place of a speed, the largest shift of a path from the common one.
        doppler_shift_hz: The largest shift that all paths share, as in a satellite's pass. The link
            takes it as it does an offset of the crystals.
        propagation_speed_m_s: A number, "air", "water" or "light". For sound the link gets the
            carrier, so that its receiver removes the stretch of time that goes with a shift.
    """
    carrier_hz = checks.real("carrier_hz", carrier_hz, 1, 1e15)
    medium = None if propagation_speed_m_s is None else propagation_speed(propagation_speed_m_s)
    motion = _motion(speed_kmh, doppler_spread_hz, carrier_hz, medium)
    shift_hz = abs(checks.real("doppler_shift_hz", doppler_shift_hz, -1e12, 1e12))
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
    mode = _mode(waveform, rate, rolloff, modulation=modulation, code_rate=code_rate)
    if medium and medium < _FASTEST_SOUND_M_S:
        mode = _in_sound(mode, medium, motion, ppm, shift_hz)
        motion = replace(motion, edge_factor=1 + mode.bandwidth_hz / 2 / carrier_hz)
        # Only the paths' own stretch is left, to either side.
        apart_ppm, spreading = 0.0, 2 * motion.spread_hz / carrier_hz
    else:
        mode = _with_cfo_range(mode, ppm, shift_hz, carrier_hz)
        # Motion stretches the symbols by as much as it shifts the carrier.
        apart_ppm, spreading = 2 * ppm + 1e6 * shift_hz / carrier_hz, 0.0
    if apart_ppm > _MOST_APART_PPM:
        raise ValueError(
            f"a shift of {shift_hz:g} Hz at this carrier stretches time by {apart_ppm:.0f} ppm, "
            f"with the crystals: a link follows {_MOST_APART_PPM} at most"
        )
    fewest_cells = 0.0
    if doppler_resolution_hz is not None:
        fewest_cells = rate / checks.real("doppler_resolution_hz", doppler_resolution_hz, 1e-6)
    if max_latency_s is not None:
        max_latency_s = checks.real("max_latency_s", max_latency_s, 0)

    # Taps for the clocks' drift can lengthen the frame, which then drifts further.
    taps = fewest_taps = _taps_for(mode, rate, longest_s)
    while True:
        try:
            fewest_M, M = _delay_bins(mode, taps, motion)
            if apart_ppm:
                longest = 1e6 * _MAX_DRIFT_IN_A_SLOT / apart_ppm - _slot_prefix(mode, taps)
                M = max(fewest_M, int(min(M, longest)))
            link = _with_grid(mode, taps, M, fewest_cells, motion.edge_spread_hz)
            if max_latency_s is not None:
                link = _within_latency(
                    link, fewest_M, fewest_cells, motion.edge_spread_hz, max_latency_s
                )
        except ValueError as error:
            if taps == fewest_taps or mode.carrier_hz:
                raise
            raise ValueError(
                f"{error}. Better crystals help too: {taps - fewest_taps} of the pilot's taps are "
                "for their drift"
            ) from None
        drift = 1e-6 * apart_ppm * _burst_symbols(link)
        spare = max(_TAPS_FOR_DRIFT * (drift - _FREE_DRIFT), spreading * _burst_symbols(link) - 1)
        if (needed := fewest_taps + math.ceil(spare)) <= taps:
            break
        taps = needed
    plan = Plan(link, longest_s, motion.spread_hz, carrier_hz, shift_hz)
    if plan._clock_limit_ppm < apart_ppm * (1 - 1e-9):
        raise ValueError(
            f"crystals of {ppm:g} ppm{' and the shift' if shift_hz else ''} drift too fast for a "
            f"frame with {taps} pilot taps: use "
            "better crystals, a narrower band or a shorter frame"
        )
    return plan
