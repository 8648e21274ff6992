"""The Doppler spreads that a link follows, as measured on EVA. Each is a one-sided shift."""

from fractions import Fraction

from ..waveform.constellation import make_constellation
from .description import Link

# In cycles during one preamble. Fading channels lose frames at any SNR from about 2.6, and two
# steady paths at opposite extremes can from 0.9.
MAX_PREAMBLE_TURNS = 2.2
SAFE_PREAMBLE_TURNS = 0.8
# Over the pilot's rate: for fading with a sparse mode, and for those two paths.
MAX_DOPPLER_OVER_SLOT_RATE = 0.41
SAFE_SHARE = 0.33

# For the most net bits in a symbol, the limit over the pilot's rate. The estimator sets OTFS's.
# OFDM's is lower for dense modes, whose first pass must decode enough through the ICI.
_SHARES: dict[str, list[tuple[float, float]]] = {
    "otfs": [(2, MAX_DOPPLER_OVER_SLOT_RATE), (8, 0.36)],
    "ofdm": [(2, MAX_DOPPLER_OVER_SLOT_RATE), (3.5, 0.32), (4, 0.24), (5, 0.1), (8, 0.05)],
}
# A frame with fewer pilots than this shows its spectrum's gap only up to such a share.
_SHORT_FRAMES = {"otfs": (16, 0.34), "ofdm": (48, 0.32)}


def net_bits(mode: Link) -> float:
    return float(make_constellation(mode.modulation).bits_per_symbol * Fraction(mode.code_rate))


def limit_share(mode: Link) -> float:
    """Over the pilot's rate, for the waveform and the MCS, in a long frame."""
    return next(share for bits, share in _SHARES[mode.waveform] if net_bits(mode) <= bits)


def _in_hertz(link: Link, share: float, turns: float) -> float:
    interval, preamble = link.frame._kernel.pilot_interval, link._kernel.preamble_length
    return link.symbol_rate_hz * min(share / interval, turns / preamble)


def limit_hz(link: Link) -> float:
    """For a fading channel."""
    fewest, short_share = _SHORT_FRAMES[link.waveform]
    share = min(limit_share(link), short_share if link.N // link.pilot_period < fewest else 1)
    return _in_hertz(link, share, MAX_PREAMBLE_TURNS)


def safe_hz(link: Link) -> float:
    """For any channel."""
    return min(limit_hz(link), _in_hertz(link, SAFE_SHARE, SAFE_PREAMBLE_TURNS))
