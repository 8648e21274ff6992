"""Waveforms and channels as the equations have them, for study. No receiver runs this code."""

from .basis import ambiguity, basis_function, zak_transform
from .envelope import ccdf, oversampled, papr_db, spectrum
from .matrices import MAX_MATRIX_ENTRIES, channel_matrix
from .time_frequency import (
    delay_doppler_pulse,
    heisenberg,
    isfft,
    rectangular_pulse,
    sfft,
    time_frequency_window,
    wigner,
)

__all__ = [
    "MAX_MATRIX_ENTRIES",
    "ambiguity",
    "basis_function",
    "ccdf",
    "channel_matrix",
    "delay_doppler_pulse",
    "heisenberg",
    "isfft",
    "oversampled",
    "papr_db",
    "rectangular_pulse",
    "sfft",
    "spectrum",
    "time_frequency_window",
    "wigner",
    "zak_transform",
]
