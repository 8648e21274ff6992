"""Waveforms and channels as the equations have them, for study. No receiver runs this code."""

from .basis import ambiguity, basis_function, zak_transform
from .envelope import ccdf, oversampled, papr_db, spectrum
from .evolution import (
    StateEvolution,
    effective_snr_bound_db,
    fixed_point,
    state_evolution,
    symbol_mmse,
)
from .matrices import channel_matrix
from .pairwise import (
    codeword_difference_matrix,
    coding_gain,
    coding_gain_bound,
    conditional_pep_bound,
    diversity,
    fading_pep_bound,
    many_paths_pep_bound,
    rayleigh_pep,
    unconditional_pep_bound,
)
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
    "StateEvolution",
    "ambiguity",
    "basis_function",
    "ccdf",
    "channel_matrix",
    "codeword_difference_matrix",
    "coding_gain",
    "coding_gain_bound",
    "conditional_pep_bound",
    "delay_doppler_pulse",
    "diversity",
    "effective_snr_bound_db",
    "fading_pep_bound",
    "fixed_point",
    "heisenberg",
    "isfft",
    "many_paths_pep_bound",
    "oversampled",
    "papr_db",
    "rayleigh_pep",
    "rectangular_pulse",
    "sfft",
    "spectrum",
    "state_evolution",
    "symbol_mmse",
    "time_frequency_window",
    "unconditional_pep_bound",
    "wigner",
    "zak_transform",
]
