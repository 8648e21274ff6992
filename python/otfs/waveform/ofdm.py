"""The frames of CP-OFDM, and of any other waveform that makes each slot from one column."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .. import _native
from ..core import checks
from ..core.forking import cached_property
from ..core.frozen import FrozenOptions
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
    _: KW_ONLY
    waveform: str = "ofdm"
    waveform_options: Mapping[str, float] = BaseFrame.waveform_options
    pilot_period: int = 1
    boost_db: float = 0.0
    taps: int | None = None
    first_delay: int = 0
    scrambled: bool = False

    def __post_init__(self) -> None:
        self._check_waveform()
        M = checks.whole("M", self.M, 1)
        self._set(
            M=M,
            N=checks.whole("N", self.N, 1),
            prefix_len=checks.whole("prefix_len", self.prefix_len, 0),
            pilots=checks.whole("pilots", self.pilots, 0, M - 1),
            pilot_period=checks.whole("pilot_period", self.pilot_period, 1),
            boost_db=checks.real("the pilot's boost_db", self.boost_db, -60, 60),
            taps=None if self.taps is None else checks.whole("the pilot's taps", self.taps, 1),
            first_delay=checks.whole("first_delay", self.first_delay, -_native.MAX_TAPS, 0),
            scrambled=checks.instance("scrambled", self.scrambled, bool),
        )
        # The kernel checks the geometry, and completes the options.
        self._set(waveform_options=FrozenOptions(self._kernel.waveform.options))

    @cached_property
    def _kernel(self) -> _native.Frame:
        taps = self.taps or min(self.prefix_len + 1 - self.first_delay, _native.MAX_TAPS)
        comb = (taps, self.first_delay, self.boost_db, self.pilot_period, self.scrambled)
        pilot = _native.Pilot.comb(self.pilots, *comb) if self.pilots else _native.Pilot()
        return self._kernel_with(pilot)


@dataclass(frozen=True)
class OfdmFrame(CombFrame):
    """A grid `X[m, n]` of M subcarriers and N symbols, with the methods of a `Frame`.

    It modulates by a unitary inverse DFT of each symbol.

    Attributes:
        prefix_len: The cyclic prefix of each symbol.
        pilots: The subcarriers, evenly spread, that carry a pilot. `Pilot.rows` of them in every
            symbol cost as many cells and as much energy as that OTFS pilot. They hold a chirp,
            which keeps the PAPR low.
        pilot_period: The pilots lie in the middle one of every so many symbols. It divides N.
        boost_db: A pilot's energy over that of a data symbol.
        taps, first_delay: The delays that an estimator fits, as in `Pilot`. By default they reach
            the end of the prefix.
        scrambled: Whether the pilots have pseudorandom signs, as on a link.
    """

    waveform: ClassVar[str] = "ofdm"  # type: ignore[misc]
    waveform_options: ClassVar[Mapping[str, float]] = FrozenOptions({})  # type: ignore[misc]

    @cached_property
    def timing(self) -> Frame:
        """The OTFS frame that has the same slots."""
        return Frame(self.M, self.N, self.prefix, self.prefix_len)
