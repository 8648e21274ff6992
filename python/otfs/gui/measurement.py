"""A block that shows the messages of a link meter's port "totals"."""

import html
import json
from typing import Any

import pmt
from PyQt5 import QtGui, QtWidgets

from .. import _native
from ..core.tables import counted
from ..measure.totals import totals_rows
from .panel import BLUE, TEXT, Panel
from .view import view

_LINES = 14
_MOST_BYTES = 1 << 16
_LONGEST_NAME = 24


def _table(rows: list[list[str]]) -> str:
    def cell(text: str, column: int, row: int) -> str:
        shown = html.escape(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")
        shown = shown.replace(" ", "&nbsp;")
        shown = f'<b style="color: {BLUE}">{shown}</b>' if row == 0 else shown
        return (
            f'<td align="{"right" if column else "left"}">{"&nbsp;" * 5 * (column > 0)}{shown}</td>'
        )

    lines = ("".join(cell(text, j, i) for j, text in enumerate(row)) for i, row in enumerate(rows))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


class link_totals_sink(view):
    """A measurement's totals, with a column for each link.

    Attributes:
        totals: The newest, as `link_meter.totals()` gives them.
    """

    def __init__(self, title: str = "Links") -> None:
        super().__init__("otfs_link_totals_sink", Panel(title), "totals")
        self.totals: list[dict[str, Any]] = []
        self._label = self.widget.addLabel(row=1, col=0, color=TEXT, size="10pt")
        self._make_room(_LINES)
        self._listen("totals", self._handle)

    def _make_room(self, rows: int) -> None:
        line = QtGui.QFontMetrics(QtWidgets.QApplication.font()).height()
        self.widget.setMinimumHeight((max(rows, _LINES) + 2) * (line + 3))

    def _handle(self, message: Any) -> None:
        self._accept(message, self._take)

    def _take(self, message: Any) -> None:
        try:
            # PMT would take None for a null pointer, and crash.
            if message is None or pmt.length(pmt.cdr(message)) > _MOST_BYTES:
                raise ValueError
            totals = json.loads(bytes(pmt.u8vector_elements(pmt.cdr(message))))
            if len(totals_rows(totals)) < _LINES - 1 or len(totals) > _native.MAX_PATTERN_LINKS:
                raise ValueError
            sum(link["sent"] for link in totals)
        except (LookupError, RuntimeError, TypeError, ValueError, AttributeError):
            raise ValueError(
                'the message holds no totals: connect the port "totals" of an OTFS Link Meter'
            ) from None
        self.totals = totals

    def _draw(self) -> str:
        rows = totals_rows(self.totals)
        self._make_room(len(rows))
        self._label.setText(_table(rows))
        return ""

    def _totals(self) -> str:
        return counted(sum(link["sent"] for link in self.totals), "frame")
