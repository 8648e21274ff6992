"""The live range-Doppler view."""

import time
from typing import Any

import numpy as np
import pmt
import pyqtgraph as pg
from PyQt5 import QtCore

from .._picture_scales import RANGE_DB
from ..blocks._lasting import lasting_block
from ..blocks.radar_messages import RadarPicture
from .heat_map import HeatMap
from .panel import BACKGROUND, ORANGE
from .sinks import _REFRESH_MS, _STALE_S

_LABELS = 8


class range_doppler_sink(lasting_block):
    """The newest map on the port "map", down to `range_db` below its peak, with its targets.

    The block's thread only keeps the message, and Qt's thread reads and draws it when it can.

    Attributes:
        widget: The QWidget to place in a window.
        markers: The pyqtgraph ScatterPlotItem of the targets.
    """

    def __init__(self, title: str = "Range and speed", *, range_db: float = RANGE_DB) -> None:
        widget = HeatMap(title, "Range (m)", "Speed towards the radar (m/s)", range_db=range_db)
        super().__init__("otfs_range_doppler_sink", 0, 0, ["messages", "pictures", "bad_messages"])
        self.widget = widget
        self.markers = pg.ScatterPlotItem(pen=pg.mkPen(ORANGE, width=2), brush=None, size=22)
        self._labels = [pg.TextItem(color=ORANGE, fill=BACKGROUND) for _ in range(_LABELS)]
        for item in (self.markers, *self._labels):
            widget.plot.addItem(item, ignoreBounds=True)
        for label in self._labels:
            label.hide()
        self._newest: Any = None
        self._drawn: Any = None
        self._arrived_s = time.monotonic()
        self.message_port_register_in(pmt.intern("map"))
        self.set_msg_handler(pmt.intern("map"), self._handle)
        widget.set_caption("waiting for an echo")
        timer = QtCore.QTimer(widget)
        timer.timeout.connect(self.refresh)
        timer.start(_REFRESH_MS)

    def _handle(self, message: Any) -> None:
        self._newest, self._arrived_s = message, time.monotonic()
        self._counts["messages"] += 1

    def refresh(self) -> None:
        """Brings the widget up to date. A timer calls this in Qt's thread."""
        message, silent_s = self._newest, time.monotonic() - self._arrived_s
        if message is not self._drawn:
            self._drawn = message
            with self._surviving():
                self._draw(message)
        elif self._counts["pictures"] and silent_s > _STALE_S:
            self.widget.set_caption(f"no echo for {silent_s:.0f} s")

    def _draw(self, message: Any) -> None:
        try:
            picture = RadarPicture.from_message(message)
        except ValueError as error:
            self._counts["bad_messages"] += 1
            self.widget.set_caption(str(error))
            return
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
        count = f"{len(targets)} target{'' if len(targets) == 1 else 's'}"
        self.widget.set_caption("" if picture.targets is None else count)
        self._counts["pictures"] += 1
