"""OTFS's delay-Doppler grid, and its pilot."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _native
from ..core import checks
from ..core.forking import cached_property
from ..core.frozen import Description
from .base import BaseFrame


@dataclass(frozen=True)
class Pilot(Description):
    """A pilot in Doppler bin N//2. An embedded one takes `2*taps - 1` whole delay rows.

    Attributes:
        kind: "spread", a Zadoff-Chu sequence along the delay axis with its own prefix;
            "impulse", one cell that takes the energy of its guard; or "superimposed", that
            sequence repeated along all rows and added to the data, with no guard.
        taps: How many delays it measures.
        first_delay: The first of them: 0, or less to take in the start of a fractional path.
        boost_db: The mean energy of its rows over that of the data. About -6 suits a
            superimposed pilot.
        row: Its first row. By default it lies in the middle of the delay axis, so that no data
            is more than half a slot from a measurement.
    """

    kind: str = "spread"
    taps: int = 17
    _: KW_ONLY
    first_delay: int = 0
    boost_db: float = 0.0
    row: int | None = None

    def __post_init__(self) -> None:
        self._set(
            kind=checks.choice("pilot", self.kind, _native.PilotKind.__members__),
            taps=checks.whole("the pilot's taps", self.taps, 1, 2**20),
            first_delay=checks.whole("the pilot's first_delay", self.first_delay, -(2**20), 0),
            boost_db=checks.real("the pilot's boost_db", self.boost_db, -60, 60),
            row=None if self.row is None else checks.whole("the pilot's row", self.row),
        )

    @property
    def rows(self) -> int:
        """The delay rows that the pilot and its guard take."""
        return 0 if self.kind == "superimposed" else 2 * self.taps - 1

    def _native_for(self, M: int) -> _native.Pilot:
        middle = (M - self.rows) // 2 if self.rows else 0
        row = middle if self.row is None else self.row
        kind = _native.PilotKind.__members__[self.kind]
        return _native.Pilot(kind, self.taps, self.first_delay, row, self.boost_db)


@dataclass(frozen=True, init=False)
class RowFrame(BaseFrame):
    """A frame in which each row of the grid makes one sample of every slot."""

    M: int
    N: int
    prefix: str
    prefix_len: int
    pilot: Pilot | None

    def __init__(
        self,
        M: int,
        N: int,
        prefix: str = "rcp",
        prefix_len: int | None = None,
        pilot: Pilot | None = None,
    ) -> None:
        if pilot is not None:
            checks.instance("pilot", pilot, Pilot)
        if prefix_len is None:
            prefix_len = max(0, pilot.first_delay + pilot.taps - 1) if pilot else 0
        self._set(
            M=checks.whole("M", M, 1),
            N=checks.whole("N", N, 1),
            prefix=checks.choice("prefix", prefix, _native.Prefix.__members__),
            prefix_len=checks.whole("prefix_len", prefix_len, 0),
            pilot=pilot,
        )
        _ = self._kernel  # checks the geometry

    @cached_property
    def _kernel(self) -> _native.Frame:
        return self._kernel_with(self.pilot._native_for(self.M) if self.pilot else _native.Pilot())


@dataclass(frozen=True, init=False)
class Frame(RowFrame):
    """A grid `X[l, k]` of M delay bins and N Doppler bins, and how it is sent.

    Attributes:
        prefix: "rcp" for one cyclic prefix before the frame, "rzp" for zeros after it, and "cp" or
            "zp" for the same at each of the N slots.
        prefix_len: Its length, which is the longest delay that the frame withstands. By default
            it is the longest delay that the pilot measures, or 0.
        pilot: A `Pilot`, or None for a grid that is all data.

    It modulates by the inverse discrete Zak transform:
    `s[l + n*M] = sum_k X[l, k] * exp(2j*pi*n*k/N) / sqrt(N)`.
    """

    waveform = "otfs"


@dataclass(frozen=True, init=False)
class SequenceFrame(RowFrame):
    """As `Frame`, for a registered waveform that has its own transform along each row."""

    waveform: str
    waveform_options: Mapping[str, float]

    def __init__(
        self, *grid: Any, waveform: str, waveform_options: Mapping[str, float], **fields: Any
    ) -> None:
        self._set(waveform=waveform, waveform_options=waveform_options)
        self._check_waveform()
        super().__init__(*grid, **fields)
