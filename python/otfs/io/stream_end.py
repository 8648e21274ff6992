"""Finds a frame that the end of a stream has cut off, which a receiver drops uncounted."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.checks import ComplexArray
from ..link.description import Link
from ..link.modem import Packet, synchronize
from .link_rate import at_link_rate


class StreamEnd:
    """Keeps the last samples of a stream at `rate_hz`, whose signal lies at `offset_hz`."""

    def __init__(self, link: Link, rate_hz: float, offset_hz: float) -> None:
        self._link, self._rate_hz, self._offset_hz = link, rate_hz, offset_hz
        self._burst = link.burst_samples * rate_hz / link.sample_rate_hz
        self._kept = math.ceil(1.25 * self._burst)
        self._last: list[ComplexArray] = []
        self._held = self._count = 0

    def add(self, rows: Sequence[ComplexArray]) -> None:
        """Takes a row for each antenna."""
        self._count += rows[0].size
        self._last.append(np.array([row[-self._kept :] for row in rows]))
        self._held += self._last[-1].shape[1]
        while self._held - self._last[0].shape[1] >= self._kept:
            self._held -= self._last.pop(0).shape[1]

    def ends_with(self, packet: Packet | None) -> bool:
        """Whether the stream has no room for a frame behind this packet."""
        return (
            packet is not None and self._count < packet.sample + (packet.frames + 0.5) * self._burst
        )

    def cut_frame(self) -> int | None:
        """The sample at which such a frame begins."""
        if not self._held:
            return None
        last = np.concatenate(self._last, 1)[:, -self._kept :]
        resampled = at_link_rate(self._link, last, self._rate_hz, self._offset_hz)
        frames = synchronize(self._link, np.pad(resampled, [(0, 0), (0, self._link.burst_samples)]))
        scale = self._burst / self._link.burst_samples
        # The receiver reads, and counts, a frame that lacks up to an eighth.
        starts = (self._count - last.shape[1] + round(frame.sample * scale) for frame in frames)
        return next((one for one in starts if 0 < self._count - one < 7 / 8 * self._burst), None)
