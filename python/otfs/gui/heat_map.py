"""A heat map in decibels over any two axes."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5 import QtCore

from ..core import checks
from ..plots._scales import RANGE_DB, outer_edges
from .panel import Panel, fit_axis, style_axis


class HeatMap(Panel):
    """A Qt widget whose colours run from `-range_db` to 0 dB.

    Attributes:
        plot: The pyqtgraph PlotItem, for markers on top of the map.
        image: The pyqtgraph ImageItem.
    """

    def __init__(
        self, title: str, x_label: str, y_label: str, *, range_db: float = RANGE_DB
    ) -> None:
        self._floor_db = -checks.real("range_db", range_db, 1, 300)
        super().__init__(title)
        self.plot = self.add_plot(x_label, y_label)
        self.image = pg.ImageItem(axisOrder="col-major")
        self.plot.addItem(self.image)
        bar = pg.ColorBarItem((self._floor_db, 0), width=12, interactive=False)
        bar.setColorMap(pg.colormap.get("viridis"))
        bar.setImageItem(self.image, insert_in=self.plot)
        style_axis(bar.getAxis("right"), "Power (dB)")
        fit_axis(bar.getAxis("right"), "-000")
        self._area = QtCore.QRectF()

    def set_map(self, power_db: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        """Shows `power_db[i, j]` at `x[i], y[j]`, which are evenly spaced. For Qt's thread."""
        values = np.asarray(power_db, dtype=np.float64)
        xs, ys = checks.real_array("x", x).ravel(), checks.real_array("y", y).ravel()
        if values.shape != (xs.size, ys.size) or values.size == 0:
            raise ValueError(
                f"the map has shape {values.shape} and its axes have {xs.size} and {ys.size} "
                "points: give one value for each pair, and at least one"
            )
        shown = np.clip(np.nan_to_num(values, nan=self._floor_db), self._floor_db, 0)
        self.image.setImage(shown, levels=(self._floor_db, 0))
        (left, right), (bottom, top) = outer_edges(xs), outer_edges(ys)
        area = QtCore.QRectF(left, bottom, right - left, top - bottom)
        self.image.setRect(area)
        # The user's zoom stays for as long as the axes do.
        if area != self._area:
            self._area = area
            self.plot.setRange(area, padding=0)
