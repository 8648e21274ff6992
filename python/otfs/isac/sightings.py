"""Each target's angle, range and speed, from one frame's echo at an array."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..channel.model import SPEED_OF_LIGHT_M_S
from ..core import checks
from ..waveform.frame import Frame
from .angles import estimate_angles
from .array import steering
from .targets import estimate_targets
from .tracking import Sighting

# An error in a strong target's angle leaks it into the other beams, at least this far down.
_LEAK_DB = 20
_SAME_CELL_BINS = 0.5


def sight_targets(
    frame: Frame,
    sent_samples: ArrayLike,
    array_echo: ArrayLike,
    symbol_rate_hz: float,
    carrier_hz: float,
    *,
    false_alarm: float = 1e-3,
) -> list[Sighting]:
    """The targets in an echo of shape (antennas, frame.length), the strongest first.

    Each angle gets a beam with nulls on the others, whose delays and Dopplers are then estimated,
    so targets may share an angle, or a range and a speed. Of two that share range and speed, one
    that is 20 dB weaker counts as the other's leak. `gain_db` is the gain to one antenna.

    Args:
        sent_samples: The `frame.length` samples that lit all the targets.
        false_alarm: About the chance that noise adds a target at one of the angles.
    """
    length = checks.instance("frame", frame, Frame).length
    sent = checks.complex_array("sent_samples", sent_samples, (length,), finite=True)
    echo = checks.complex_array("array_echo", array_echo, (length,), finite=True)
    rate_hz = checks.real("symbol_rate_hz", symbol_rate_hz, 1, 1e15)
    wavelength_m = SPEED_OF_LIGHT_M_S / checks.real("carrier_hz", carrier_hz, 1, 1e15)
    metres = SPEED_OF_LIGHT_M_S / (2 * rate_hz)
    speed = wavelength_m / 2 * rate_hz / (frame.M * frame.N)

    angles = estimate_angles(echo)
    if not angles.size:
        return []
    beams = np.linalg.pinv(steering(angles, len(echo)).T) @ echo / math.sqrt(len(echo))
    found: list[tuple[float, float, float, float]] = []
    for angle, beam in zip(angles.tolist(), beams, strict=True):
        paths = estimate_targets(frame, sent, beam, false_alarm=false_alarm)
        for gain, delay, doppler in zip(paths.gains, paths.delays, paths.dopplers, strict=True):
            found.append((20 * math.log10(abs(gain) or 1e-30), float(delay), float(doppler), angle))
    return [
        Sighting(delay * metres, doppler * speed, angle, gain_db)
        for gain_db, delay, doppler, angle in sorted(found, reverse=True)
        if not any(
            other[0] > gain_db + _LEAK_DB
            and math.dist(other[1:3], (delay, doppler)) < _SAME_CELL_BINS
            for other in found
        )
    ]
