"""The frames of CP-OFDM, and of any other waveform that makes each slot from one column."""

from dataclasses import dataclass, field
from typing import ClassVar

from .. import _native
from ..core import checks
from ..core.forking import cached_property
from .base import BaseFrame
from .frame import Frame


@dataclass(frozen=True)
class CombFrame(BaseFrame):
    """A frame with a cyclic prefix at each slot, and a comb of pilots in `pilots` of its rows."""

    prefix = "cp"

    M: int
    N: int
    prefix_len: int = 0
    pilots: int = 0
    waveform: str = field(default="ofdm", kw_only=True)

    def __post_init__(self) -> None:
        M = checks.whole("M", self.M, 1)
        self._set(
            M=M,
            N=checks.whole("N", self.N, 1),
            prefix_len=checks.whole("prefix_len", self.prefix_len, 0),
            pilots=checks.whole("pilots", self.pilots, 0, M - 1),
        )
        _ = self._kernel  # checks the geometry

    @cached_property
    def _kernel(self) -> _native.Frame:
        taps = min(self.prefix_len + 1, _native.MAX_TAPS)
        pilot = _native.Pilot.comb(self.pilots, taps) if self.pilots else _native.Pilot()
        prefix = _native.Prefix.__members__[self.prefix]
        return _native.Frame(self.M, self.N, prefix, self.prefix_len, pilot, self.waveform)


@dataclass(frozen=True)
class OfdmFrame(CombFrame):
    """A grid `X[m, n]` of M subcarriers and N symbols, with the methods of a `Frame`.

    It modulates by a unitary inverse DFT of each symbol.

    Attributes:
        prefix_len: The cyclic prefix of each symbol.
        pilots: The subcarriers, evenly spread, that carry a pilot of unit energy in every symbol.
            `Pilot.rows` of them cost as many cells and as much energy as that OTFS pilot. They
            hold a chirp, which keeps the PAPR low.
    """

    waveform: ClassVar[str] = "ofdm"  # type: ignore[misc]

    @cached_property
    def timing(self) -> Frame:
        """The OTFS frame that has the same slots."""
        return Frame(self.M, self.N, self.prefix, self.prefix_len)


def comb_frame(waveform: str, M: int, N: int, prefix_len: int, pilots: int) -> CombFrame:
    """An `OfdmFrame` for OFDM, since users' algorithms may ask for that class."""
    if waveform == OfdmFrame.waveform:
        return OfdmFrame(M, N, prefix_len, pilots)
    return CombFrame(M, N, prefix_len, pilots, waveform=waveform)
