"""Waveforms by name: the kernels' own, and those that users define by a unitary matrix."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..core import checks, doubts
from ..core.checks import ComplexArray
from ..core.frozen import FrozenOptions

MAX_MATRIX_SIZE = 4096
# What a matrix works along, and the domain that results.
AXES = {"column": _native.Domain.spread, "row": _native.Domain.delay_sequence}
_PROBES = 16


class _Registered(NamedTuple):
    factory: Callable[..., Any]
    along: str


_registered: dict[str, _Registered] = {}


def waveform_names() -> list[str]:
    return [*_native.Waveform.names(), *_registered]


def set_waveform(name: str, factory: Callable[..., Any] | None, along: str) -> None:
    """Without a factory, it forgets the name."""
    if name in _native.Waveform.names():
        raise ValueError(f"the waveform {name!r} is built in: choose another name")
    if not (len(name) <= 64 and name.replace("_", "a").isalnum()):
        raise ValueError(
            f"the waveform's name is {checks.shown(name)}: use 1 to 64 of a-z, 0-9 and _"
        )
    if factory is None:
        _registered.pop(name, None)
    else:
        _registered[name] = _Registered(factory, along)
    _of_matrix.cache_clear()


def domain_of(name: str) -> _native.Domain:
    own = _registered.get(name)
    return AXES[own.along] if own else _native.Waveform(name, {}).domain


def built_in_options(name: str) -> dict[str, float]:
    """With their defaults. A registered waveform declares none."""
    return {} if name in _registered else _native.Waveform(name, {}).options


def keeps_rows(name: str) -> bool:
    """Whether a row of the grid makes one sample of each slot, so that OTFS's pilot serves."""
    return domain_of(name) in (_native.Domain.delay_doppler, _native.Domain.delay_sequence)


def _check_unitary(name: str, matrix: ComplexArray) -> None:
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((len(matrix), _PROBES)))
    sent = matrix @ probes.astype(np.complex64)
    if not abs(matrix.conj().T @ sent - probes).max() < 1e-3:
        gain = float(np.mean(abs(sent) ** 2))
        remedy = "make its columns orthogonal"
        if 0 < gain < np.inf and abs(gain - 1) > 1e-3:
            remedy += f", and divide it by {gain**0.5:.4g}"
        raise ValueError(f"the matrix of the waveform {name} is not unitary: {remedy}")


def _doubt_narrow_cells(name: str, matrix: ComplexArray) -> None:
    spectra = abs(np.fft.fft(matrix[:, :: -(-len(matrix) // _PROBES)], axis=0, norm="ortho")) ** 2
    if np.median((spectra**2).sum(axis=0)) * len(matrix) > 8:
        doubts.warn(
            f"the cells of {name} each take a small part of the band, and so fade on their own. "
            "The detectors give all cells of a slot one variance, which understates this waveform"
        )


@functools.lru_cache(maxsize=8)
def _of_matrix(name: str, size: int, options: FrozenOptions) -> _native.Waveform:
    factory, along = _registered[name]
    if size > MAX_MATRIX_SIZE:
        raise ValueError(
            f"a {along} has {size} cells, and the waveform {name} is a matrix: "
            f"use at most {MAX_MATRIX_SIZE}"
        )
    try:
        matrix = checks.complex_array("its matrix", factory(size, **options), finite=True)
    except Exception as error:  # A user's code may fail in any way.
        cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise ValueError(f"the waveform {name}, for a {along} of {size} cells: {cause}") from error
    if matrix.shape != (size, size):
        raise ValueError(
            f"the waveform {name} gave a matrix of shape {matrix.shape}: give ({size}, {size})"
        )
    _check_unitary(name, matrix)
    if along == "column":
        _doubt_narrow_cells(name, matrix)
    return _native.Waveform(name, dict(options), AXES[along], matrix)


def waveform_kernel(name: str, options: Mapping[str, float], M: int, N: int) -> _native.Waveform:
    own = _registered.get(checks.choice("waveform", name, waveform_names()))
    if own is None:
        return _native.Waveform(name, dict(options))
    return _of_matrix(name, N if own.along == "row" else M, FrozenOptions(options))
