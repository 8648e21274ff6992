"""The live range-Doppler view."""

from typing import Any

import numpy as np
import pyqtgraph as pg

from ..blocks.radar_messages import RadarPicture
from ..core.tables import counted
from ..plots._scales import RANGE_DB
from .heat_map import HeatMap
from .panel import BACKGROUND, ORANGE
from .view import view

_LABELS = 8


class range_doppler_sink(view):
    """The newest map on the port "map", down to `range_db` below its peak, with its targets.

    Attributes:
        markers: The pyqtgraph ScatterPlotItem of the targets.
    """

    widget: HeatMap

    def __init__(self, title: str = "Range and speed", *, range_db: float = RANGE_DB) -> None:
        widget = HeatMap(title, "Range (m)", "Speed towards the radar (m/s)", range_db=range_db)
        super().__init__("otfs_range_doppler_sink", widget, "echo")
        self.markers = pg.ScatterPlotItem(pen=pg.mkPen(ORANGE, width=2), brush=None, size=22)
        self._labels = [pg.TextItem(color=ORANGE, fill=BACKGROUND) for _ in range(_LABELS)]
        for item in (self.markers, *self._labels):
            widget.plot.addItem(item, ignoreBounds=True)
        for label in self._labels:
            label.hide()
        self._listen("map", self._handle)

    def _handle(self, message: Any) -> None:
        self._accept(message, self._take)

    def _take(self, message: Any) -> None:
        self._picture = RadarPicture.from_message(message)

    def _draw(self) -> str:
        picture = self._picture
        power = picture.power.astype(float)
        power_db = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-30))
        self.widget.set_map(power_db, picture.ranges_m, picture.speeds_m_s)
        targets = picture.targets if picture.targets is not None else np.zeros((0, 3))
        self.markers.setData(targets[:, 0], targets[:, 1])
        for index, label in enumerate(self._labels):
            label.setVisible(index < len(targets))
            if index < len(targets):
                range_m, speed_m_s, _ = targets[index]
                label.setText(f"{range_m:.0f} m, {speed_m_s:+.0f} m/s")
                label.setAnchor((-0.15 if range_m < picture.ranges_m.mean() else 1.15, 0.5))
                label.setPos(range_m, speed_m_s)
        return "" if picture.targets is None else counted(len(targets), "target")
