"""Constellations, and the way from bits to symbols and back to LLRs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray, FloatArray


class Constellation:
    """Points with unit mean energy. Make one with `make_constellation`.

    Attributes:
        name: Its name, or "custom".
        points: The point for each label. A label's first bit is its highest.
        bits_per_symbol: The bits in a label.
    """

    def __init__(self, points: ArrayLike, name: str = "custom") -> None:
        values = checks.complex_array("the constellation", points, finite=True)
        if values.ndim != 1 or values.size > 256:
            raise ValueError(f"the constellation has shape {values.shape}: give 2 to 256 points")
        self._kernel = _native.Constellation(values.tolist())
        self.name = name
        self.points: ComplexArray = checks.read_only(self._kernel.points)
        self.bits_per_symbol = values.size.bit_length() - 1

    def __repr__(self) -> str:
        return f"Constellation({self.name!r}, {self.points.size} points)"

    def __reduce__(self) -> tuple[Any, ...]:
        return Constellation, (self.points, self.name)

    def map(self, bits: ArrayLike) -> ComplexArray:
        """From (..., bits_per_symbol) bits to (...) symbols."""
        labels = checks.bit_array("bits", bits, (self.bits_per_symbol,))
        return self._kernel.map(labels).reshape(labels.shape[:-1])

    def demap(
        self, symbols: ArrayLike, noise_var: ArrayLike, priors: ArrayLike | None = None
    ) -> FloatArray:
        """The exact posterior `log P(1)/P(0)` in white noise: (...) to (..., bits_per_symbol).

        Beyond +-60, where float32 underflows, it is the max-log value.
        """
        observed = checks.complex_array("symbols", symbols, finite=True)
        precisions = 1 / np.maximum(checks.variances("noise_var", noise_var), np.float32(1e-12))
        label = (self.bits_per_symbol,)
        known = None if priors is None else checks.llr_array("priors", priors, label)
        shape = checks.common_batch(
            symbols=observed.shape,
            noise_var=precisions.shape,
            priors=() if known is None else known.shape[:-1],
        )
        llrs = self._kernel.demap(
            checks.stretched(observed, shape),
            checks.stretched(precisions, shape),
            None if known is None else checks.stretched(known, shape + label),
        )
        return llrs.reshape(shape + label)


def constellation_names() -> list[str]:
    return _native.Constellation.names()


def make_constellation(constellation: object) -> Constellation:
    """A constellation from a name, from points, or from one of GNU Radio's constellation objects.

    Named ones have Gray labels, and QAM is that of 3GPP TS 38.211, clause 5.1. Others keep their
    labels and are scaled to unit mean energy.
    """
    if isinstance(constellation, Constellation):
        return constellation
    if isinstance(constellation, str):
        name = checks.choice("constellation", constellation, constellation_names())
        return Constellation(_native.Constellation.named(name).points, name)
    source: Any = constellation
    if not hasattr(source, "dimensionality"):
        return Constellation(source)
    if source.dimensionality() != 1:
        raise ValueError(
            f"the constellation has dimensionality {source.dimensionality()}: "
            "use one with one sample a symbol"
        )
    points = np.array(source.points())
    return Constellation(points[source.pre_diff_code()] if source.apply_pre_diff_code() else points)
