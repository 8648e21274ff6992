"""Follows a link through a recording whose centre frequency changes.

Either the recorder was retuned and the link stayed, or both moved together. The metadata does not
say which, so the receiver tries each stretch.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..core.checks import ComplexArray
from ..link.description import Link
from ..link.modem import _find_frames
from .layout import Samples
from .link_rate import at_link_rate
from .reading import Recording

_BURSTS_IN_WINDOW = 8


@dataclass(frozen=True)
class _Shift:
    """Up to the sample `end`, the link lies this many cycles a sample above its usual place."""

    end: int
    cycles: float


class _ShiftedSamples:
    def __init__(self, samples: Samples, shifts: list[_Shift]) -> None:
        self.length, self.missing = samples.length, samples.missing
        self._samples, self._shifts = samples, shifts[::-1]
        self._position = 0
        self._cycles = 0.0

    def read_into(self, rows: Sequence[ComplexArray]) -> int:
        while len(self._shifts) > 1 and self._position >= self._shifts[-1].end:
            self._shifts.pop()
        shift = self._shifts[-1]
        count = self._samples.read_into([row[: shift.end - self._position] for row in rows])
        if shift.cycles or self._cycles:
            phases = 2 * np.pi * ((self._cycles + shift.cycles * np.arange(count)) % 1)
            self._cycles = (self._cycles + shift.cycles * count) % 1
            phasors = np.exp(-1j * phases.astype(np.float32))
            with np.errstate(invalid="ignore", over="ignore"):
                for row in rows:
                    row[:count] *= phasors
        self._position += count
        return count


def _place_that_decodes(
    stretch: Recording, link: Link, rate_hz: float, places_hz: list[float]
) -> float | None:
    """The first of these offsets at which a packet comes."""
    burst = math.ceil(link.burst_samples * rate_hz / link.sample_rate_hz)
    receivers = {place_hz: _native.PacketReceiver(link._kernel) for place_hz in places_hz}
    # Windows overlap by a burst, so that each frame is whole in one of them.
    overlap = stretch.read(0)
    for piece in stretch.pieces((_BURSTS_IN_WINDOW - 1) * burst):
        window = np.concatenate([overlap, piece], -1)
        overlap = window[..., -burst:]
        window = np.pad(
            np.atleast_2d(window), [(0, 0), (0, _BURSTS_IN_WINDOW * burst - window.shape[-1])]
        )
        for place_hz, receiver in receivers.items():
            samples = at_link_rate(link, window, rate_hz, place_hz)
            frames = _find_frames(link, samples, suppresses=False)
            if any(receiver.receive(*frame) for frame in frames):
                return place_hz
    return None


def _stretches(recording: Recording) -> Iterator[tuple[Recording, int, float]]:
    """Each stretch between two retunings, with its end and its centre."""
    length = recording.length or 0
    starts = [0, *(min(start, length) for start, _ in recording.tunings[1:])]
    ends = [*starts[1:], length]
    for first, end, (_, centre_hz) in zip(starts, ends, recording.tunings, strict=True):
        yield recording._between(first, end), end, centre_hz


def _fits(link: Link, rate_hz: float, place_hz: float) -> bool:
    return abs(place_hz) <= (rate_hz - link.symbol_rate_hz) / 2


def usual_place(recording: Recording, link: Link, rate_hz: float, offset_hz: float) -> float | None:
    """The link's offset in the first stretch that can hold it, if one can.

    `offset_hz`, here and below, counts from the centre of the very first.
    """
    if abs(offset_hz) <= rate_hz / 2:
        return offset_hz
    places = (offset_hz + (recording.tunings[0][1] - hz) for _, hz in recording.tunings)
    return next((one for one in places if _fits(link, rate_hz, one)), None)


def _later_shifts(
    recording: Recording, link: Link, rate_hz: float, offset_hz: float, usual_hz: float
) -> Iterator[tuple[_Shift, bool]]:
    """The shift of each stretch behind the first, and whether a packet confirms it."""
    # The centre with which the link would lie at `usual_hz`, as last seen and as at the start.
    known_hz = [recording.tunings[0][1] + (offset_hz - usual_hz)] * 2
    stays = False
    for stretch, end, centre_hz in itertools.islice(_stretches(recording), 1, None):
        stayed = (usual_hz + (one_hz - centre_hz) for one_hz in known_hz)
        places = [one for one in stayed if _fits(link, rate_hz, one)]
        # A stretch without a whole packet is taken to be like the last that had one.
        place_hz = places[0] if stays and places else usual_hz
        places = list(dict.fromkeys([*places, usual_hz]))
        if (found_hz := _place_that_decodes(stretch, link, rate_hz, places)) is not None:
            place_hz = found_hz
            stays = place_hz != usual_hz or (stays and centre_hz in known_hz)
            known_hz[0] = centre_hz + (place_hz - usual_hz)
        yield _Shift(end, (place_hz - usual_hz) / rate_hz), found_hz is not None


def followed(
    recording: Recording, link: Link, rate_hz: float, offset_hz: float, usual_hz: float
) -> Recording:
    """The recording with the link at its `usual_place` throughout."""
    if len(recording.tunings) < 2:
        return recording
    shifts = [_Shift(next(_stretches(recording))[1], 0.0)]
    shifts += [shift for shift, _ in _later_shifts(recording, link, rate_hz, offset_hz, usual_hz)]
    shifted = copy.copy(recording)
    shifted._samples = _ShiftedSamples(recording._samples, shifts)
    return shifted


def offset_to_give(recording: Recording, link: Link, rate_hz: float, place_hz: float) -> float:
    """The offset with which most stretches decode, for a link that one holds at `place_hz`."""
    if len(recording.tunings) < 2:
        return place_hz

    def decoded(offset_hz: float) -> int:
        if (usual_hz := usual_place(recording, link, rate_hz, offset_hz)) is None:
            return 0
        first = _place_that_decodes(next(_stretches(recording))[0], link, rate_hz, [usual_hz])
        later = _later_shifts(recording, link, rate_hz, offset_hz, usual_hz)
        return (first is not None) + sum(is_confirmed for _, is_confirmed in later)

    for stretch, _, centre_hz in _stretches(recording):
        if _place_that_decodes(stretch, link, rate_hz, [place_hz]) is not None:
            stayed_hz = place_hz + (centre_hz - recording.tunings[0][1])
            return place_hz if stayed_hz == place_hz else max(stayed_hz, place_hz, key=decoded)
    return place_hz
