"""Blocks that show the snapshots from a receiver's port "frames"."""

import math
import time
import weakref
from typing import Any

import numpy as np
import pmt
import pyqtgraph as pg
from gnuradio import gr
from PyQt5 import QtCore

from .. import _checks
from .._picture_scales import RANGE_DB, SYMBOL_LIMIT, thinned
from ..blocks._lasting import Lasting
from ..snapshot import Snapshot
from .heat_map import HeatMap
from .history import LinkHistory
from .panel import BLUE, ORANGE, Panel

_REFRESH_MS = 100
_STALE_S = 2.0


class _view(Lasting, gr.basic_block):
    """The block's thread keeps only the newest snapshot, and Qt's thread draws it when it can.

    Attributes:
        widget: The QWidget to place in a window.
        snapshot: The newest snapshot, or None.
        pictures: How many snapshots have been drawn.
        bad_messages: How many messages were no snapshots.
    """

    def __init__(self, name: str, widget: Panel) -> None:
        super().__init__(name, None, None)
        self.widget = widget
        self.snapshot: Snapshot | None = None
        self.pictures = 0
        self.bad_messages = 0
        self._drawn: Snapshot | None = None
        self._arrived_s = time.monotonic()
        self.message_port_register_in(pmt.intern("frames"))
        self.set_msg_handler(pmt.intern("frames"), self._handle)
        widget.set_caption("waiting for a frame")
        # The widget may outlive the block.
        refresh = weakref.WeakMethod(self.refresh)
        timer = QtCore.QTimer(widget)
        timer.timeout.connect(lambda: (method := refresh()) and method())
        timer.start(_REFRESH_MS)

    def counters(self) -> dict[str, int]:
        return {"pictures": self.pictures, "bad_messages": self.bad_messages}

    def _handle(self, message: Any) -> None:
        try:
            self._take(Snapshot.from_message(message))
        except ValueError:
            self.bad_messages += 1

    def _take(self, snapshot: Snapshot) -> None:
        self._arrived_s = time.monotonic()
        self.snapshot = snapshot

    def _draw(self, snapshot: Snapshot) -> str:
        """Returns the caption."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Brings the widget up to date. A timer calls this in Qt's thread."""
        snapshot, silent_s = self.snapshot, time.monotonic() - self._arrived_s
        if snapshot is None:
            if self.bad_messages:
                self.widget.set_caption('connect a receiver\'s port "frames"')
        elif snapshot is not self._drawn:
            self._drawn = snapshot
            self.widget.set_caption(self._draw(snapshot))
            self.pictures += 1
        elif silent_s > _STALE_S:
            self.widget.set_caption(f"no frame for {silent_s:.0f} s")


class delay_doppler_sink(_view):
    """The estimated channel in microseconds and hertz, down to `range_db` below its peak."""

    widget: HeatMap

    def __init__(
        self, title: str = "Delay-Doppler response", *, range_db: float = RANGE_DB
    ) -> None:
        widget = HeatMap(title, "Delay (µs)", "Doppler (Hz)", range_db=range_db)
        super().__init__("otfs_delay_doppler_sink", widget)

    def _draw(self, snapshot: Snapshot) -> str:
        self.widget.set_map(snapshot.response_db, snapshot.delays_s * 1e6, snapshot.dopplers_hz)
        return f"carrier offset {round(snapshot.cfo_hz, 0) + 0.0:+.0f} Hz"


class constellation_sink(_view):
    """A frame's equalised payload symbols: blue if it decoded, and orange if not."""

    def __init__(self, title: str = "Equalised symbols") -> None:
        super().__init__("otfs_constellation_sink", Panel(title))
        plot = self.widget.add_plot("In-phase", "Quadrature")
        plot.setAspectLocked()
        plot.showGrid(x=True, y=True, alpha=0.15)
        limits = (-SYMBOL_LIMIT, SYMBOL_LIMIT)
        plot.setRange(xRange=limits, yRange=limits, padding=0)
        self.points = pg.ScatterPlotItem(pen=None, size=2)
        plot.addItem(self.points)

    def _draw(self, snapshot: Snapshot) -> str:
        symbols = thinned(snapshot.symbols[np.isfinite(snapshot.symbols)])
        colour = BLUE if snapshot.status == "ok" else ORANGE
        self.points.setData(symbols.real, symbols.imag, brush=colour)
        return snapshot.outcome


class link_quality_sink(_view):
    """SNR and packet loss over the last `span_s` seconds of the wall clock."""

    def __init__(self, title: str = "Link quality", *, span_s: float = 30.0) -> None:
        span_s = _checks.real("span_s", span_s, 1, 86400)
        super().__init__("otfs_link_quality_sink", Panel(title))
        self._history = LinkHistory(span_s)
        self._snr_plot = self.widget.add_plot("", "SNR (dB)")
        loss_plot = self.widget.add_plot("Time (s)", "Lost (%)")
        for plot in (self._snr_plot, loss_plot):
            plot.setRange(xRange=(-span_s, 0), yRange=(0, 30), padding=0.01)
            plot.setMouseEnabled(False, False)
            plot.showGrid(x=True, y=True, alpha=0.15)
        self._snr_plot.getAxis("bottom").setStyle(showValues=False)
        loss_plot.setYRange(0, 100, padding=0.2)
        loss_plot.getAxis("left").setTicks([[(value, str(value)) for value in (0, 50, 100)]])
        self.snr_curve = self._snr_plot.plot(pen=BLUE, connect="finite")
        self.loss_curve = loss_plot.plot(pen=ORANGE, connect="finite")

    def _take(self, snapshot: Snapshot) -> None:
        self._history.add(time.monotonic(), snapshot)
        super()._take(snapshot)

    def _draw(self, snapshot: Snapshot) -> str:
        return (
            f"SNR {snapshot.snr_db:.1f} dB, "
            f"{snapshot.packets} packets received, {snapshot.lost_packets} lost"
        )

    def refresh(self) -> None:
        super().refresh()
        # The curves move on when no frame comes.
        times_s, snr_db, loss = self._history.curves(time.monotonic())
        for curve, values in [(self.snr_curve, snr_db), (self.loss_curve, loss)]:
            curve.setData(*((times_s, values) if np.isfinite(values).any() else ([], [])))
        known = snr_db[np.isfinite(snr_db)]
        lowest = 10 * math.floor(max(known.min(initial=0), -10) / 10)
        highest = 10 * math.ceil(known.max(initial=30) / 10)
        self._snr_plot.setYRange(lowest, highest, padding=0.1)
        self._snr_plot.getAxis("left").setTickSpacing(levels=[(10 if highest <= 50 else 30, 0)])
