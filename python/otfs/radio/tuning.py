"""Chooses a radio's rate, its offset and its analogue filter to suit a link."""

import math

from ..link.description import DEFAULT_PRESET, Link, preset_names

# The (lowest, highest) of each range of values that a radio takes, in Hz.
Spans = list[tuple[float, float]]

# The part of its rate that a radio's filters pass.
_USABLE = 0.8
# The part of the rate to which the analogue filter is set, if the signal needs no more.
_USUAL_FILTER = 0.75


def usual_offset_hz(link: Link) -> float:
    """It leaves the oscillator's spike outside the signal, whatever the CFO."""
    return max(0.625 * link.bandwidth_hz, 0.55 * link.bandwidth_hz + link._max_cfo_hz)


def width_hz(link: Link, offset_hz: float) -> float:
    """The band round the radio's oscillator in which the signal may lie."""
    return link.bandwidth_hz + 2 * (abs(offset_hz) + link._max_cfo_hz)


def has_room(link: Link, rate_hz: float, offset_hz: float) -> bool:
    return width_hz(link, offset_hz) / _USABLE <= rate_hz


def _lowest_from(needed_hz: float, spans: Spans) -> float | None:
    return min((max(low, needed_hz) for low, high in spans if high >= needed_hz), default=None)


def choose_rate(link: Link, spans: Spans, offset_hz: float) -> float:
    """The rate for a radio that takes any within `spans`.

    It is the lowest that has room for the offset, and if possible a multiple of the link's rate,
    which is the cheapest to resample. Failing that it is the lowest that has room for the signal
    alone, or else the highest.
    """
    for room_hz in (offset_hz, 0):
        needed_hz = max(link.sample_rate_hz, width_hz(link, room_hz) / _USABLE)
        multiples = []
        for lowest, highest in spans:
            multiple = math.ceil(max(lowest, needed_hz) / link.sample_rate_hz) * link.sample_rate_hz
            multiples += [multiple] if multiple <= highest else []
        if rate_hz := min(multiples, default=_lowest_from(needed_hz, spans)):
            return rate_hz
    return max(highest for _, highest in spans)


def choose_filter(link: Link, rate_hz: float, offset_hz: float, spans: Spans) -> float:
    """The width of the analogue filter. It passes the offset even if a USRP then undoes that."""
    wanted_hz = max(width_hz(link, offset_hz), _USUAL_FILTER * rate_hz)
    return _lowest_from(wanted_hz, spans) or max(highest for _, highest in spans)


def fitting_preset(rate_hz: float) -> str | None:
    """The widest preset that this rate has room for. Of several, the default or the sturdiest."""
    presets = map(Link.preset, preset_names())
    links = [link for link in presets if not link.carrier_hz and has_room(link, rate_hz, 0)]
    links.sort(
        key=lambda link: (-link.bandwidth_hz, link.name != DEFAULT_PRESET, link.net_rate_bps())
    )
    return links[0].name if links else None
