"""Brings a piece of a recording to a link's sample rate, for a look without a flowgraph."""

import numpy as np

from .. import _native
from ..core.checks import ComplexArray
from ..link.description import Link

# Of the lower rate. It holds any planned link with its carrier offset.
_PASSBAND = 0.85


def at_link_rate(
    link: Link, samples: ComplexArray, rate_hz: float, offset_hz: float
) -> ComplexArray:
    """Of one stream, or of one in each row."""
    if samples.ndim > 1:
        return np.stack([at_link_rate(link, row, rate_hz, offset_hz) for row in samples])
    usable = np.nan_to_num(samples, posinf=0, neginf=0)
    # An offset beyond the band's edge is the same as its alias.
    offset_hz = (offset_hz + rate_hz / 2) % rate_hz - rate_hz / 2
    if rate_hz < link.sample_rate_hz and offset_hz:
        # The kernel would shift after its filter, which cuts a signal near the band's edge.
        usable, offset_hz = _native.resample(usable, rate_hz, rate_hz, offset_hz, 0), 0
    return _native.resample(usable, rate_hz, link.sample_rate_hz, offset_hz, _PASSBAND)
