"""A live view of an array's beams, and of the angles that it follows."""

import collections
from typing import Any

import numpy as np
import pyqtgraph as pg

from ..blocks.array_streams import read_field
from ..core import checks
from ..core.checks import DoubleArray
from ..isac.array import MAX_ANTENNAS, checked_angles
from ..isac.spreading import beam_angle
from .panel import BLUE, ORANGE, TEXT, Panel
from .view import view

_History = collections.deque[tuple[float, DoubleArray]]


def _points(history: _History) -> tuple[DoubleArray, DoubleArray]:
    """Each angle in degrees, and its frame."""
    entries = list(history)
    frames = np.repeat([frame for frame, _ in entries], [len(angles) for _, angles in entries])
    return np.degrees(np.concatenate([np.empty(0), *(angles for _, angles in entries)])), frames


def _angles_in(message: Any) -> tuple[float, DoubleArray]:
    frame, angles = read_field(message, "frame"), read_field(message, "angles")
    if frame is None or angles is None or len(frame) != 1 or abs(frame[0]) > 2**64:
        raise ValueError('the message has no frame and angles: connect "angles" or "truth"')
    return float(frame[0]), checked_angles(angles[:MAX_ANTENNAS])


class beam_sink(view):
    """Each beam's power from the port "beams", above the last `frames` of "angles" and "truth"."""

    def __init__(self, title: str = "Beams", *, frames: int = 300) -> None:
        frames, widget = checks.whole("frames", frames, 2, 10_000), Panel(title)
        super().__init__("otfs_beam_sink", widget, "angles")
        self._powers: DoubleArray = np.zeros(1)
        self._estimated: _History = collections.deque(maxlen=frames)
        self._true: _History = collections.deque(maxlen=frames)
        self._above = above = widget.add_plot("", "Beam's power")
        below = widget.add_plot("Angle (degrees)", "Frame")
        for plot in (above, below):
            plot.setXRange(-90, 90, padding=0.01)
            plot.showGrid(x=True, y=True, alpha=0.15)
        self.bars = pg.BarGraphItem(x=[0], height=[0], width=1, brush=BLUE)
        above.addItem(self.bars)
        self.true_points = pg.ScatterPlotItem(pen=None, brush=TEXT, size=7)
        self.points = pg.ScatterPlotItem(pen=None, brush=ORANGE, size=3)
        self.true_points.setOpacity(0.35)
        below.addItem(self.true_points)
        below.addItem(self.points)
        self._listen("beams", self._on_beams)
        self._listen("angles", self._on_angles)
        self._listen("truth", self._on_truth)

    def _on_beams(self, message: Any) -> None:
        self._accept(message, self._take_powers)

    def _on_angles(self, message: Any) -> None:
        self._accept(message, lambda message: self._estimated.append(_angles_in(message)))

    def _on_truth(self, message: Any) -> None:
        self._accept(message, lambda message: self._true.append(_angles_in(message)))

    def _take_powers(self, message: Any) -> None:
        powers = read_field(message, "beam_powers")
        if powers is None or not 0 < len(powers) <= MAX_ANTENNAS or abs(powers).max() > 1e30:
            raise ValueError('the message has no beam_powers: connect a precoder\'s port "beams"')
        self._powers = powers

    def _draw(self) -> str:
        powers = self._powers
        sines = np.sin(beam_angle(-np.arange(len(powers)), len(powers)))
        left, right = (
            np.degrees(np.arcsin(np.clip(sines + side / len(powers), -1, 1))) for side in (-1, 1)
        )
        self.bars.setOpts(x=(left + right) / 2, width=right - left, height=powers)
        self._above.setYRange(0, max(float(powers.max()), 1e-9))
        self.true_points.setData(*_points(self._true))
        self.points.setData(*_points(self._estimated))
        if not self._estimated:
            return ""
        listed = ", ".join(f"{angle:+.1f}°" for angle in np.degrees(self._estimated[-1][1][:8]))
        return f"estimated (orange): {listed or 'none'}{'; true (grey)' if self._true else ''}"
