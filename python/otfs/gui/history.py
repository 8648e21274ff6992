"""SNR, packet loss and throughput over time, as numbers."""

import math
import threading
from collections import deque

import numpy as np

from ..blocks.snapshot import Snapshot
from ..core.checks import DoubleArray

_LOSS_WINDOW_S = 1.0
_MAX_POINTS = 2000


class LinkHistory:
    """The last `span_s` seconds of a link, in bounded memory. Two threads may share it.

    Loss comes from the snapshots' running counts, so snapshots that were dropped hide none.
    """

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._lock = threading.Lock()
        self._counts: deque[tuple[float, int, int, int, int]] = deque(maxlen=_MAX_POINTS)
        self._points: deque[tuple[float, float, float]] = deque(maxlen=2 * _MAX_POINTS)

    def add(self, time_s: float, snapshot: Snapshot) -> None:
        with self._lock:
            since_s = time_s - self._points[-1][0] if self._points else math.inf
            if since_s < self._span_s / _MAX_POINTS:
                return
            if _LOSS_WINDOW_S < since_s < math.inf:
                self._points.append((time_s, math.nan, math.nan))  # silence breaks the curves
            self._points.append((time_s, snapshot.snr_db, self._loss_percent(time_s, snapshot)))

    def _loss_percent(self, time_s: float, snapshot: Snapshot) -> float:
        counts = self._counts
        received = snapshot.packets, snapshot.payload_bytes
        counts.append((time_s, *received, snapshot.lost_packets, snapshot.bad_frames))
        while len(counts) > 2 and counts[1][0] <= time_s - _LOSS_WINDOW_S:
            counts.popleft()
        _, good, _, lost, bad_frames = np.subtract(counts[-1], counts[0])
        lost = max(lost, 0)  # The receiver takes back a gap that turns out to be another sender.
        if good + lost > 0:
            return float(100 * lost / (good + lost))
        # While no header can be read, no sequence number shows the gap.
        return 100.0 if bad_frames else math.nan

    def throughput_bps(self) -> float | None:
        """The payload's bits a second, over the last second or the last two snapshots."""
        with self._lock:
            if len(self._counts) < 2:
                return None
            seconds, _, payload_bytes, _, _ = np.subtract(self._counts[-1], self._counts[0])
        return float(8 * payload_bytes / seconds)

    def curves(self, now_s: float) -> tuple[DoubleArray, DoubleArray, DoubleArray]:
        """Times before now, the SNR in dB, and the percentage lost in the second up to each."""
        with self._lock:
            points = np.array(self._points, dtype=np.float64).reshape(-1, 3)
        times_s, snr_db, loss = points[points[:, 0] >= now_s - self._span_s].T
        return times_s - now_s, snr_db, loss
