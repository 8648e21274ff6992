"""A block that shows the messages of a radio adapter's port "status"."""

import math
import time
from dataclasses import dataclass
from typing import Any

import pmt
import pyqtgraph as pg
from PyQt5 import QtGui, QtWidgets

from ..core.tables import counted
from .panel import BLUE, GREY, ORANGE, RED, TEXT, Panel, style_axis
from .view import view

_LOWEST_DBFS = -80
# Long enough to be seen.
_LIGHT_HOLD_S = 1.0
_EVENTS = {"overflows": "overflow", "underruns": "underrun", "late_bursts": "late burst"}


@dataclass(frozen=True)
class _Status:
    level_dbfs: float
    peak_dbfs: float
    is_clipping: bool
    lost_s: float
    events: dict[str, int]

    @classmethod
    def from_message(cls, message: Any) -> "_Status":
        def value(name: str) -> Any:
            return pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL)

        try:
            # PMT would take None for a null pointer, and crash.
            if message is None:
                raise ValueError
            levels = [pmt.to_double(value(name)) for name in ("level_dbfs", "peak_dbfs")]
            lost_s = pmt.to_uint64(value("lost_samples")) / pmt.to_double(value("rate_hz"))
            if not math.isfinite(sum(levels) + lost_s):
                raise ValueError
            known = [name for name in _EVENTS if not pmt.is_null(value(name))]
            events = {name: pmt.to_uint64(value(name)) for name in known}
            return cls(levels[0], levels[1], pmt.to_bool(value("is_clipping")), lost_s, events)
        except (RuntimeError, TypeError, ValueError, ZeroDivisionError):
            raise ValueError(
                'the message is no status: connect the port "status" of an OTFS Radio Adapter'
            ) from None


class radio_status_sink(view):
    """The level of a radio's samples with a light for clipping, and its overflows or underruns."""

    def __init__(self, title: str = "Radio") -> None:
        super().__init__("otfs_radio_status_sink", Panel(title, columns=2), "samples")
        self._status: _Status | None = None
        self._clipped_s = -math.inf
        line = QtGui.QFontMetrics(QtWidgets.QApplication.font()).height()
        self.widget.setFixedHeight(4 * line + 30)
        plot = self.widget.add_plot("", "")
        plot.hideAxis("left")
        plot.setMouseEnabled(False, False)
        plot.setRange(xRange=(_LOWEST_DBFS - 4, 7), yRange=(-1, 1), padding=0)
        style_axis(plot.getAxis("bottom"), "")
        ticks = [(dbfs, str(dbfs)) for dbfs in range(_LOWEST_DBFS, 0, 20)]
        plot.getAxis("bottom").setTicks([[*ticks, (0, "0 dBFS")]])
        self.peak_bar, self.level_bar = (self._add_bar(plot, colour) for colour in (GREY, BLUE))
        self.light = self.widget.addLabel(row=1, col=1, color=TEXT, size="10pt")
        self._move_on()
        self._listen("status", self._handle)

    @staticmethod
    def _add_bar(plot: Any, colour: str) -> Any:
        bar = pg.BarGraphItem(x0=[_LOWEST_DBFS], width=[0], y=[0], height=1.4, brush=colour)
        bar.setOpts(pen=pg.mkPen(None))
        plot.addItem(bar)
        return bar

    def _handle(self, message: Any) -> None:
        self._accept(message, lambda message: self._take(_Status.from_message(message)))

    def _take(self, status: _Status) -> None:
        self._status = status
        if status.is_clipping:
            self._clipped_s = time.monotonic()

    def _draw(self) -> str:
        assert self._status is not None
        level, peak = self._status.level_dbfs, self._status.peak_dbfs
        return "silent" if peak < -120 else f"{level:.0f} dBFS, peak {peak:.0f}"

    def _totals(self) -> str:
        assert self._status is not None
        events = self._status.events
        words = [
            counted(count, _EVENTS[name])
            for name, count in events.items()
            if count or name != "late_bursts"
        ]
        if self._status.lost_s:
            words.append(f"{pg.siFormat(self._status.lost_s, suffix='s')} lost")
        return ", ".join(words)

    def _move_on(self) -> None:
        status = None if self._is_stale() else self._status
        levels = (status.level_dbfs, status.peak_dbfs) if status else (_LOWEST_DBFS, _LOWEST_DBFS)
        is_lit = time.monotonic() - self._clipped_s < _LIGHT_HOLD_S
        for bar, dbfs in zip((self.level_bar, self.peak_bar), levels, strict=True):
            bar.setOpts(width=[min(max(dbfs, _LOWEST_DBFS), 0) - _LOWEST_DBFS])
        self.level_bar.setOpts(brush=ORANGE if is_lit else BLUE)
        lamp = f'<span style="color: {RED if is_lit else GREY}">\N{BLACK LARGE CIRCLE}</span>'
        self.light.setText(f"{lamp}&nbsp;Clipping")
