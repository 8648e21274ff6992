"""Reads a recording of sound that has several microphones."""

import numpy as np

from ..core.checks import ComplexArray
from .input_file import InputFile
from .layout import InterleavedSamples, Layout

# A change of channel costs a frame, so it needs a clear reason.
_CLEARLY_STRONGER = 4.0
_MEMORY_S = 1.0


class StrongestChannel(InterleavedSamples):
    """Follows the channel with the most power in a band. A sum would cancel where they differ."""

    def __init__(
        self, file: InputFile, layout: Layout, channels: int, band_hz: tuple[float, float]
    ) -> None:
        super().__init__(file, layout, 0, channels)
        self._band_hz = band_hz
        self._energies = np.zeros(channels)

    def _decode(self, data: bytes, out: ComplexArray) -> None:
        if not out.size:
            return
        rate_hz = self._layout.rate_hz or 1.0
        every = np.empty((out.size, self._channels), np.complex64)
        self._layout.sample_format.decode(data, every.reshape(-1))
        spectra = np.fft.rfft(np.nan_to_num(every.real, posinf=0, neginf=0), axis=0, norm="ortho")
        frequencies_hz = np.fft.rfftfreq(out.size, 1 / rate_hz)
        in_band = (frequencies_hz >= self._band_hz[0]) & (frequencies_hz <= self._band_hz[1])
        self._energies *= np.exp(-out.size / rate_hz / _MEMORY_S)
        self._energies += np.sum(abs(spectra[in_band]) ** 2, axis=0)
        if self._energies.max() > _CLEARLY_STRONGER * self._energies[self._channel]:
            self._channel = int(self._energies.argmax())
        out[:] = every[:, self._channel]
