"""Delays and Dopplers between the bins, from one frame and its echo."""

import math

from numpy.typing import ArrayLike

from .. import _native
from ..channel.paths import Paths
from ..core import checks
from ..waveform.frame import Frame
from .radar import signal_pair

_MOST_TARGETS = 64
_MOST_UNCOUNTED = 16
_CELLS_PER_TARGET = 8
# The kernel's limit on targets times cells, and ours on searched delays times cells.
_MOST_ENTRIES = 1 << 24


def estimate_targets(
    frame: Frame,
    sent_samples: ArrayLike,
    echo: ArrayLike,
    count: int | None = None,
    *,
    max_delay: float | None = None,
    max_doppler: float | None = None,
    false_alarm: float = 1e-3,
) -> Paths:
    """The targets in an echo by least squares, in bins, the strongest first.

    Each target is cancelled before the next is sought, and all are then fitted together. The fit
    is made with ideal delays and with the short filter of `Paths.apply`, which differ at the edge
    of the band, and the one that explains the echo better is returned.

    Args:
        sent_samples: `frame.length` samples, as is `echo`. If either is silent, there is no target.
        count: How many to return; those beyond the true ones are weak fits to the noise. By
            default, all that stand out of the noise, up to 16.
        max_delay: The search runs from 0 to this, by default `frame.M`, and at most
            `2**24 / (M*N)`.
        max_doppler: And this far to either side, by default `frame.N / 2`.
        false_alarm: Without `count`, about the chance that noise adds a target.
    """
    frame = checks.instance("frame", frame, Frame)
    sent, heard = signal_pair(sent_samples, echo, frame.length)
    cells = frame.M * frame.N
    room = min(_MOST_TARGETS, cells // _CELLS_PER_TARGET, _MOST_ENTRIES // cells)
    most = min(max(room, 1), _MOST_UNCOUNTED) if count is None else checks.whole("count", count, 0)
    if most > room:
        raise ValueError(
            f"a frame of {frame.M} x {frame.N} holds at most {room} targets, not {most}: "
            "use a lower count or another frame"
        )
    farthest = _MOST_ENTRIES // cells
    wanted = min(frame.M, farthest) if max_delay is None else max_delay
    delay = checks.real("max_delay", wanted, 0, farthest)
    doppler = checks.real("max_doppler", frame.N / 2 if max_doppler is None else max_doppler, 0)
    chance = checks.real("false_alarm", false_alarm, 1e-15, 0.5)
    if most == 0:
        return Paths([], [], [])

    fits = [
        _native.fit_targets(
            frame._kernel, sent, heard, delay, doppler, most, chance if count is None else 1, ideal
        )
        for ideal in (True, False)
    ]
    # The negative log-likelihood, in which a target costs what noise could have explained.
    price = math.log(cells / chance)
    targets, _ = min(fits, key=lambda fit: cells * math.log(fit[1] + 1e-45) + price * len(fit[0]))
    targets.sort(key=lambda target: -abs(target[0]))
    return Paths([t[0] for t in targets], [t[1] for t in targets], [t[2] for t in targets])
