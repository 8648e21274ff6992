"""What the frames of all waveforms share: the mask, and the way between grids and samples."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray
from ..core.forking import cached_property
from ..core.frozen import Description, FrozenOptions
from .registry import waveform_kernel, waveform_names


class BaseFrame(Description):
    """A grid of M x N cells, which a waveform sends as N slots of M samples, with a prefix."""

    waveform: str
    waveform_options: Mapping[str, float] = FrozenOptions({})
    M: int
    N: int
    prefix: str
    prefix_len: int

    @property
    def _kernel(self) -> _native.Frame:
        raise NotImplementedError

    @property
    def _stacked(self) -> _native.Frame:
        """The kernel of the symbols of all layers. `_kernel` is that of one antenna."""
        return self._kernel

    @property
    def _layers(self) -> int:
        return self._kernel.pilot.layers

    def _check_waveform(self) -> None:
        self._set(
            waveform=checks.choice("waveform", self.waveform, waveform_names()),
            waveform_options=FrozenOptions(checks.numeric_options(self.waveform_options)),
        )

    def _kernel_with(self, pilot: _native.Pilot) -> _native.Frame:
        prefix = _native.Prefix.__members__[self.prefix]
        waveform = waveform_kernel(self.waveform, self.waveform_options, self.M, self.N)
        return _native.Frame(self.M, self.N, prefix, self.prefix_len, pilot, waveform)

    @cached_property
    def _modulator(self) -> _native.Modulator:
        return _native.Modulator(self._kernel)

    @property
    def shape(self) -> tuple[int, int]:
        return self._stacked.M, self.N

    @property
    def length(self) -> int:
        """The samples in a frame, with its prefix or padding."""
        return self._kernel.length

    @cached_property
    def data_mask(self) -> NDArray[np.bool_]:
        """(M, N): True for the cells that carry data."""
        return checks.read_only(self._stacked.data_mask().reshape(self.shape))

    @property
    def data_cells(self) -> int:
        return self._stacked.data_cells

    @cached_property
    def pilot_grid(self) -> ComplexArray:
        """(M, N): the pilot, and zeros elsewhere."""
        return checks.read_only(self._stacked.pilot_grid().reshape(self.shape))

    @cached_property
    def _energy(self) -> float:
        """The mean energy of a frame with data of unit power. It includes the pilot and prefix."""
        pilot = float(np.sum(abs(self.modulate(self.pilot_grid)) ** 2, dtype=np.float64))
        copied = self.prefix_len if self.prefix in ("rcp", "cp") else 0
        if self.prefix == "rcp":
            in_prefix = float(self.data_mask[np.arange(-copied, 0) % self.M, 0].sum())
        else:
            # A sample's variance is the share of it that falls on cells of data.
            in_prefix = 0.0
            for back in range(1, copied + 1):
                ends = np.zeros((self.N, self.M + self.prefix_len), np.complex64)
                ends[:, -back] = 1
                in_prefix += float(np.sum(abs(self.demodulate(ends.ravel())[self.data_mask]) ** 2))
        return pilot + self.data_cells + in_prefix

    def place(self, symbols: ArrayLike) -> ComplexArray:
        """Lays (..., data_cells) symbols row by row round the pilot. Returns (..., M, N)."""
        data = checks.complex_array("symbols", symbols, (self.data_cells,))
        return self._stacked.place(data).reshape(*data.shape[:-1], *self.shape)

    def modulate(self, grid: ArrayLike) -> ComplexArray:
        """From (..., M, N) to (..., length): the waveform's unitary transform, and the prefix."""
        cells = checks.complex_array("grid", grid, self.shape)
        return self._modulator.modulate(cells).reshape(*cells.shape[:-2], self.length)

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        """From (..., length) to (..., M, N). It is the inverse of `modulate`.

        A cyclic prefix is dropped. What spilled into zero padding is added to the start.
        """
        received = checks.complex_array("samples", samples, (self.length,))
        return self._modulator.demodulate(received).reshape(*received.shape[:-1], *self.shape)


def any_frame(frame: object) -> BaseFrame:
    if not isinstance(frame, BaseFrame):
        raise ValueError(f"frame is {checks.shown(frame)}: give an otfs.Frame or an otfs.OfdmFrame")
    return frame


def algorithm_name(
    kind: str, name: object, frame: BaseFrame, names_in: Callable[[_native.Domain], list[str]]
) -> str:
    """The estimator or detector that `name` spells, among those that work on the frame."""
    own = names_in(frame._kernel.domain)
    typed = name.strip().lower() if isinstance(name, str) else ""
    if typed not in own and any(typed in names_in(d) for d in _native.Domain.__members__.values()):
        raise ValueError(
            f"the {kind} {typed} does not work on {frame.waveform}: choose from {', '.join(own)}"
        )
    return checks.choice(kind, name, own)
