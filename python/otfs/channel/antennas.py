"""The antennas at both ends of a channel, and how alike their fading is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..core import checks
from ..core.checks import DoubleArray
from ..core.frozen import Description

# Alpha and beta of 3GPP TS 36.101, table B.2.3.2-1. The base station transmits.
CORRELATIONS = {
    "low": (0.0, 0.0),
    "medium": (0.3, 0.9),
    "medium_a": (0.3, 0.3874),
    "high": (0.9, 0.9),
}

Correlation = str | tuple[float, float]


def _coefficients(correlation: object) -> tuple[float, float]:
    if isinstance(correlation, str):
        return CORRELATIONS[checks.choice("correlation", correlation, CORRELATIONS)]
    if not isinstance(correlation, list | tuple) or len(correlation) != 2:
        raise ValueError(
            f"correlation is {checks.shown(correlation)}: use one of {', '.join(CORRELATIONS)}, "
            "or a pair from 0 to 1 for the transmitter and the receiver"
        )
    at_tx, at_rx = (checks.real("a correlation", one, 0, 1) for one in correlation)
    return at_tx, at_rx


def _root(coefficient: float, count: int) -> DoubleArray:
    """Of the matrix of TS 36.101, B.2.3.1, whose outermost antennas have this coefficient."""
    distances = np.subtract.outer(np.arange(count), np.arange(count)) / max(count - 1, 1)
    values, vectors = np.linalg.eigh(coefficient ** (distances**2))
    return np.asarray(vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T)


@dataclass(frozen=True)
class Antennas(Description):
    """The Kronecker model: the fading of all pairs has the correlation `R_tx (x) R_rx`."""

    tx: int = 1
    rx: int = 1
    correlation: Correlation = "low"

    def __post_init__(self) -> None:
        coefficients = _coefficients(self.correlation)
        names = {pair: name for name, pair in CORRELATIONS.items()}
        self._set(
            tx=checks.antenna_count("tx_antennas", self.tx),
            rx=checks.antenna_count("rx_antennas", self.rx),
            correlation=names.get(coefficients, coefficients),
        )

    @property
    def are_several(self) -> bool:
        return self.tx * self.rx > 1

    def check_channel(self, fades: bool) -> None:
        if not fades and self.correlation != "low":
            raise ValueError(
                f"correlation is {checks.shown(self.correlation)}, but this channel does not fade: "
                "leave it out, or use a profile such as eva"
            )

    @property
    def _roots(self) -> tuple[DoubleArray, DoubleArray]:
        at_tx, at_rx = _coefficients(self.correlation)
        return _root(at_tx, self.tx), _root(at_rx, self.rx)

    @property
    def kernel(self) -> _native.AntennaSettings:
        mixing = ([] if self.correlation == "low" else one.ravel().tolist() for one in self._roots)
        return _native.AntennaSettings(self.tx, self.rx, *mixing)

    def correlated(self, gains: NDArray[Any]) -> NDArray[Any]:
        """From independent (count, rx, tx, ...) of unit power, to a power of 1 at each receiver."""
        at_tx, at_rx = (one.astype(np.float32) for one in self._roots)
        if self.correlation != "low":
            gains = np.einsum("ra,cab...,bt->crt...", at_rx, gains, at_tx, optimize=True)
        return gains / np.float32(math.sqrt(self.tx))

    def steady(self, gains: NDArray[Any]) -> NDArray[Any]:
        """From (count, ...) that do not fade, as in the emulator: orthogonal columns of phases."""
        phases = np.exp(-2j * np.pi * np.outer(range(self.rx), range(self.tx)) / self.rx)
        shares = (phases / math.sqrt(self.tx)).astype(np.complex64)
        return np.asarray(np.einsum("rt,c...->crt...", shares, gains))
