"""The scales that the live views and the pictures for files share."""

from ..core.checks import ComplexArray, DoubleArray

RANGE_DB = 30.0
# Room for the corners of 256-QAM, at 1.15, and for their noise.
SYMBOL_LIMIT = 1.7
_MAX_POINTS = 4096


def outer_edges(centres: DoubleArray) -> tuple[float, float]:
    """Where a row of equal cells with these centres begins and ends."""
    half = (centres[-1] - centres[0]) / (centres.size - 1) / 2 if centres.size > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def delay_axis(delays_s: DoubleArray) -> tuple[DoubleArray, str]:
    """The delays and their label: in microseconds, or for sound in milliseconds."""
    is_slow = abs(delays_s).max() >= 1e-3
    return (delays_s * 1e3, "Delay (ms)") if is_slow else (delays_s * 1e6, "Delay (µs)")


def thinned(symbols: ComplexArray) -> ComplexArray:
    """Evenly spaced symbols, few enough to draw quickly."""
    return symbols[:: max(1, -(-symbols.size // _MAX_POINTS))]
