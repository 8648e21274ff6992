"""The look that all views share."""

import html
from typing import Any

import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

from .exiting import leave_widgets_at_exit

BACKGROUND = "#14171c"
TEXT = "#d5d9e0"
BLUE = "#5cc8ff"
ORANGE = "#ff9d57"
RED = "#ff4d4d"
GREY = "#3a404a"

_MARGINS = 20


class Panel(pg.GraphicsLayoutWidget):
    """Plots, one above the other, under a title. Further `columns` lie to their right."""

    def __init__(self, title: str, columns: int = 1) -> None:
        # Qt would abort the process.
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("a view needs a QApplication: set Generate Options to QT GUI")
        leave_widgets_at_exit(QtWidgets.QApplication.instance())
        super().__init__()
        self.setBackground(BACKGROUND)
        self.setMinimumSize(300, 220)
        self.caption = ""
        self._title = str(title)
        self._heading = self.addLabel(row=0, col=0, colspan=columns, color=TEXT, size="10pt")
        self._rows = 1
        self._opening = QtCore.QTimer(self)
        self._opening.setSingleShot(True)
        self._opening.timeout.connect(self._make_room)
        self.set_caption("")

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(520, 320)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        super().showEvent(event)
        # The window is laid out only after its parts are shown.
        self._opening.start(0)

    def _make_room(self) -> None:
        """Grows a window that cuts its plots off. GRC's open small, with all in a scroll area."""
        window = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if area is None or area.widget() is None or not area.isAncestorOf(self):
            return
        content, frame = area.widget(), window.size() - area.size()
        if area.size().expandedTo(content.minimumSizeHint()) != area.size():
            # The rest of the screen is for the window's border and the desktop's bars.
            screen = window.screen().availableSize() * 0.92
            wanted = (content.sizeHint() + frame).boundedTo(screen)
            window.resize(
                wanted.expandedTo(content.minimumSizeHint() + frame).expandedTo(window.size())
            )

    def set_caption(self, caption: str) -> None:
        """Sets the plain text that follows the title."""
        self.caption = caption = str(caption)
        text = f"<b>{html.escape(self._title)}</b> &nbsp; {html.escape(caption)}"
        self._heading.item.setTextWidth(-1)
        self._heading.setText(text)
        # A long heading wraps, and must not push the plots out of a narrow window.
        if self._heading.itemRect().width() > (room := self.width() - _MARGINS):
            self._heading.item.setTextWidth(room)
            self._heading.setText(text)
        self._heading.setMinimumWidth(0)

    def add_plot(self, x_label: str, y_label: str) -> Any:
        plot = self.addPlot(row=self._rows, col=0)
        self._rows += 1
        for side, label in [("bottom", x_label), ("left", y_label)]:
            style_axis(plot.getAxis(side), label)
        fit_axis(plot.getAxis("left"), "-00000")
        plot.hideButtons()
        return plot


def fit_axis(axis: Any, widest_number: str) -> None:
    """Gives a vertical axis room for its numbers and its label, at the screen's font size."""
    font = QtGui.QFontMetrics(QtWidgets.QApplication.font())
    axis.setWidth(font.horizontalAdvance(widest_number) + font.height() + 8)


def style_axis(axis: Any, label: str) -> None:
    axis.enableAutoSIPrefix(False)
    if label:
        axis.setLabel(html.escape(str(label)), color=TEXT)
    axis.setTextPen(TEXT)
    # Otherwise the numbers at both ends of a short axis are left out.
    axis.style["hideOverlappingLabels"] = False
