"""Blocks that show the snapshots from a receiver's port "frames"."""

import math
import time
from typing import Any

import numpy as np
import pyqtgraph as pg

from ..blocks.snapshot import Snapshot
from ..core import checks
from ..plots._scales import RANGE_DB, SYMBOL_LIMIT, delay_axis, thinned
from .heat_map import HeatMap
from .history import LinkHistory
from .panel import BLUE, ORANGE, Panel, style_axis
from .view import view


class _snapshot_view(view):
    """A view of the port "frames".

    Attributes:
        snapshot: The newest snapshot, or None.
    """

    def __init__(self, name: str, widget: Panel) -> None:
        super().__init__(name, widget, "frame")
        self.snapshot: Snapshot | None = None
        self._listen("frames", self._handle)

    def _handle(self, message: Any) -> None:
        self._accept(message, lambda message: self._take(Snapshot.from_message(message)))

    def _take(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot

    def _draw(self) -> str:
        assert self.snapshot is not None
        return self._show(self.snapshot)

    def _show(self, snapshot: Snapshot) -> str:
        """Returns the caption."""
        raise NotImplementedError


class delay_doppler_sink(_snapshot_view):
    """The estimated channel over delay and Doppler, down to `range_db` below its peak."""

    widget: HeatMap

    def __init__(
        self, title: str = "Delay-Doppler response", *, range_db: float = RANGE_DB
    ) -> None:
        widget = HeatMap(title, "Delay (µs)", "Doppler (Hz)", range_db=range_db)
        super().__init__("otfs_delay_doppler_sink", widget)

    def _show(self, snapshot: Snapshot) -> str:
        delays, label = delay_axis(snapshot.delays_s)
        if label != (axis := self.widget.plot.getAxis("bottom")).labelText:
            style_axis(axis, label)
        self.widget.set_map(snapshot.response_db, delays, snapshot.dopplers_hz)
        return f"carrier offset {round(snapshot.cfo_hz, 0) + 0.0:+.0f} Hz"


class constellation_sink(_snapshot_view):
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

    def _show(self, snapshot: Snapshot) -> str:
        symbols = thinned(snapshot.symbols[np.isfinite(snapshot.symbols)])
        colour = BLUE if snapshot.status == "ok" else ORANGE
        self.points.setData(symbols.real, symbols.imag, brush=colour)
        return snapshot.outcome


def _loss_height(percent: Any) -> Any:
    """A scale on which 0, 1, 10 and 100 % lie about evenly."""
    return np.log10(1 + 9 * np.asarray(percent))


class link_quality_sink(_snapshot_view):
    """SNR and packet loss over the last `span_s` seconds, with the throughput and the totals."""

    def __init__(self, title: str = "Link quality", *, span_s: float = 30.0) -> None:
        span_s = checks.real("span_s", span_s, 1, 86400)
        super().__init__("otfs_link_quality_sink", Panel(title))
        self._history = LinkHistory(span_s)
        self._snr_plot = self.widget.add_plot("", "SNR (dB)")
        loss_plot = self.widget.add_plot("Time (s)", "Lost (%)")
        for plot in (self._snr_plot, loss_plot):
            plot.setRange(xRange=(-span_s, 0), yRange=(0, 30), padding=0.01)
            plot.setMouseEnabled(False, False)
            plot.showGrid(x=True, y=True, alpha=0.15)
        self._snr_plot.getAxis("bottom").setStyle(showValues=False)
        loss_plot.setYRange(0, _loss_height(100), padding=0.2)
        ticks = [(_loss_height(percent), str(percent)) for percent in (0, 1, 10, 100)]
        loss_plot.getAxis("left").setTicks([ticks])
        self.snr_curve = self._snr_plot.plot(pen=BLUE, connect="finite")
        self.loss_curve = loss_plot.plot(pen=ORANGE, connect="finite")

    def _take(self, snapshot: Snapshot) -> None:
        self._history.add(time.monotonic(), snapshot)
        super()._take(snapshot)

    def _show(self, snapshot: Snapshot) -> str:
        rate_bps = self._history.throughput_bps()
        throughput = "" if rate_bps is None else f", {pg.siFormat(rate_bps, suffix='b/s')}"
        return f"SNR {snapshot._snr_text}{throughput}"

    def _totals(self) -> str:
        assert self.snapshot is not None
        received, lost = self.snapshot.packets, self.snapshot.lost_packets
        share = f" ({100 * lost / (received + lost):.3g} %)" if lost else ""
        return f"{received} packets received, {lost} lost{share}"

    def _move_on(self) -> None:
        times_s, snr_db, loss = self._history.curves(time.monotonic())
        for curve, values in [(self.snr_curve, snr_db), (self.loss_curve, _loss_height(loss))]:
            curve.setData(*((times_s, values) if np.isfinite(values).any() else ([], [])))
        known = snr_db[np.isfinite(snr_db)]
        lowest = 10 * math.floor(max(known.min(initial=0), -10) / 10)
        highest = 10 * math.ceil(known.max(initial=30) / 10)
        self._snr_plot.setYRange(lowest, highest, padding=0.2)
        self._snr_plot.getAxis("left").setTickSpacing(levels=[(10 if highest <= 50 else 30, 0)])
