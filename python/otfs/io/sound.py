"""Reads a recording of sound that has several microphones."""

from collections.abc import Sequence

import numpy as np

from ..core.checks import ComplexArray, FloatArray
from .input_file import InputFile
from .layout import InterleavedSamples, Layout

# A change of channel costs a frame, so it needs a clear reason.
_CLEARLY_STRONGER = 4.0
_MEMORY_S = 1.0
_RAMP_S = 0.01


def _with_soft_ends(sound: FloatArray, ramp: int) -> FloatArray:
    """Cut off sharply, a loud hum would leak into the band and outweigh a weak signal."""
    ramp = min(ramp, len(sound) // 2)
    rise = np.sin(np.linspace(0, np.pi / 2, ramp, endpoint=False))[:, None] ** 2
    sound[:ramp] *= rise
    sound[len(sound) - ramp :] *= rise[::-1]
    return sound


class StrongestChannel(InterleavedSamples):
    """Follows the channel with the most power in a band. A sum would cancel where they differ."""

    def __init__(
        self, file: InputFile, layout: Layout, channels: int, band_hz: tuple[float, float]
    ) -> None:
        super().__init__(file, layout, (0,), channels)
        self._band_hz = band_hz
        self._energies = np.zeros(channels)

    def _choose(self, every: ComplexArray) -> Sequence[int]:
        rate_hz = self._layout.rate_hz or 1.0
        sound = np.nan_to_num(every.real, posinf=0, neginf=0)
        spectra = np.fft.rfft(_with_soft_ends(sound, int(_RAMP_S * rate_hz)), axis=0, norm="ortho")
        frequencies_hz = np.fft.rfftfreq(len(every), 1 / rate_hz)
        in_band = (frequencies_hz >= self._band_hz[0]) & (frequencies_hz <= self._band_hz[1])
        self._energies *= np.exp(-len(every) / rate_hz / _MEMORY_S)
        self._energies += np.sum(abs(spectra[in_band]) ** 2, axis=0)
        if self._energies.max() > _CLEARLY_STRONGER * self._energies[self._chosen[0]]:
            self._chosen = (int(self._energies.argmax()),)
        return self._chosen
