"""A frame of several layers, which are sent at once from as many antennas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray
from ..core.forking import cached_property
from .base import BaseFrame


@dataclass(frozen=True)
class LayeredFrame(BaseFrame):
    """The grid has `layers * M` rows, of which row `layers*l + t` is row l of layer t.

    Each layer has the geometry of `single`, and a pilot that tells it from the others. `length`
    and `demodulate` are those of one antenna.

    Attributes:
        pilot_row: The first row of an embedded pilot. By default it lies in the middle.
    """

    single: BaseFrame
    layers: int
    pilot_row: int | None = None

    def __post_init__(self) -> None:
        for name in ("waveform", "waveform_options", "M", "N", "prefix", "prefix_len"):
            self._set(**{name: getattr(self.single, name)})
        _ = self._kernel  # checks the geometry

    @cached_property
    def _kernel(self) -> _native.Frame:
        kernel, row = self.single._kernel, self.pilot_row
        if row is None:
            is_embedded = kernel.pilot.taps and not kernel.pilot.comb_rows
            spare = self.M - (self.layers + 1) * kernel.pilot.taps + 1
            row = max(spare // 2, 0) if is_embedded else 0
        return kernel.with_pilot(kernel.pilot.for_layers(self.layers, row))

    @cached_property
    def _stacked(self) -> _native.Frame:
        return self._kernel.stacked()

    @cached_property
    def _energy(self) -> float:
        """That of all layers. A pilot has the energy of the data that it displaces, boosted."""
        pilot = float(np.sum(abs(self.modulate(self.pilot_grid)) ** 2, dtype=np.float64))
        copied = self.length / (self.M * self.N) if self.prefix in ("rcp", "cp") else 1
        return pilot + self.data_cells * copied

    def modulate(self, grid: ArrayLike) -> ComplexArray:
        """From (..., layers * M, N) to (..., layers, length)."""
        cells = checks.complex_array("grid", grid, self.shape)
        slots = cells.reshape(*cells.shape[:-2], self.M, self.layers, self.N)
        return self.single.modulate(np.moveaxis(slots, -2, -3))

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        return self.single.demodulate(samples)
