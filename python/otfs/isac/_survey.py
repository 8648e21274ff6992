"""What a run of frames showed, kept in memory that does not grow with their number."""

import numpy as np

from ..core.checks import ComplexArray, FloatArray
from .radar import Radar, RadarDetection
from .tracking import MAX_SIGHTINGS, Sighting, Track, Tracker

_MOST_POINTS = 20_000
# A detection's RMS error, as a share of the resolution.
_ERROR_CELLS = 0.2
# Noise and a peak's place between the cells lift a ghost up to this far above its prediction.
_GHOST_MARGIN_DB = 8


def _without_ghosts(
    found: list[RadarDetection], sent: ComplexArray, oversampling: float
) -> list[RadarDetection]:
    """Gaps between bursts repeat each target along Doppler, as the spectrum of `|sent|**2`."""
    if len(found) < 2:
        return found
    lines = abs(np.fft.rfft(np.hanning(sent.size) * abs(sent) ** 2)) + 1e-30

    def is_ghost(weak: RadarDetection, strong: RadarDetection) -> bool:
        if abs(weak.delay - strong.delay) > oversampling:
            return False
        line = lines[round(abs(weak.doppler - strong.doppler))] / lines[0]
        return bool(weak.gain_db < strong.gain_db + 20 * np.log10(line) + _GHOST_MARGIN_DB)

    kept: list[RadarDetection] = []
    for one in found:
        if not any(is_ghost(one, stronger) for stronger in kept):
            kept.append(one)
    return kept


class Survey:
    """Maps, detects and tracks. The direct path lies `zero_delay` samples into each echo.

    Attributes:
        targets: By id, each track as it was when last seen.
        courses: The tracks at each sighting, or at every 2nd, 4th ... frame of a long run.
        power, shown: The latest of the maps that showed most tracks, and those tracks.
    """

    def __init__(
        self, radar: Radar, frame_s: float, zero_delay: float, oversampling: float, hits: int
    ) -> None:
        self.radar, self.frame_s = radar, frame_s
        self.zero_m = zero_delay * radar.range_step_m
        self.frames = 0
        self.targets: dict[int, Track] = {}
        self.courses: list[Track] = []
        self.power: FloatArray = np.zeros(radar.shape, np.float32)
        self.power_time_s = 0.0
        self.shown: list[Track] = []
        self._stride = 1
        self._oversampling = oversampling
        self._tracker = Tracker(
            _ERROR_CELLS * oversampling * radar.range_step_m,
            _ERROR_CELLS * radar.speed_step_m_s,
            confirm_hits=hits,
        )

    def add(self, sent: ComplexArray, echo: ComplexArray) -> None:
        time_s = (self.frames + 0.5) * self.frame_s
        power = self.radar.map(sent, echo)
        found = self.radar.detect(power)[:MAX_SIGHTINGS]
        sightings = [
            Sighting(one.range_m - self.zero_m, one.speed_m_s, gain_db=one.gain_db)
            for one in _without_ghosts(found, sent, self._oversampling)
        ]
        seen = [track for track in self._tracker.update(time_s, sightings) if not track.misses]
        self.targets.update((track.id, track) for track in seen)
        if len(seen) >= len(self.shown):
            self.power, self.power_time_s, self.shown = power, time_s, seen
        if self.frames % self._stride == 0:
            self.courses += seen
        if len(self.courses) > _MOST_POINTS:
            self._stride *= 2
            self.courses = [
                one for one in self.courses if int(one.time_s / self.frame_s) % self._stride == 0
            ]
        self.frames += 1
