"""The channel of an OFDM frame, from its pilots."""

from typing import Any

from .. import _native
from ..core import checks
from ..waveform.ofdm import OfdmFrame
from .estimator import Estimator

MAX_WEIGHTS = _native.MAX_WIENER_WEIGHTS


class OfdmEstimator(Estimator):
    """Fits taps to each symbol's pilots, and interpolates each tap to every sample.

    The interpolator is the Wiener filter for the tap's measured power and a flat Doppler spectrum.
    It follows the channel within a symbol, so a detector learns the ICI too.

    Args:
        max_doppler: The largest Doppler, in bins.
        taps: How many delays to fit: fewer than the pilots. By default they reach the prefix's end.
        first_delay: The first of them: 0, or less to take in the start of a fractional path.
    """

    def __init__(
        self, frame: OfdmFrame, max_doppler: float, *, taps: int | None = None, first_delay: int = 0
    ) -> None:
        measurements = checks.instance("frame", frame, OfdmFrame).N // frame.pilot_period
        self.max_doppler = checks.real("max_doppler", max_doppler, 0, measurements / 2)
        self.first_delay = checks.whole("first_delay", first_delay, -_native.MAX_TAPS, 0)
        wanted = frame.prefix_len + 1 - self.first_delay if taps is None else taps
        self.taps = checks.whole("taps", wanted, 1, _native.MAX_TAPS)
        window = {"taps": self.taps, "first_delay": self.first_delay}
        super().__init__("wiener", frame, max_doppler=self.max_doppler, **window)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its attributes, a subclass's too. The kernel is made anew."""
        state = {k: v for k, v in vars(self).items() if k not in ("_kernel", "_traits")}
        return object.__new__, (type(self),), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        window = {name: state[name] for name in ("taps", "first_delay")}
        OfdmEstimator.__init__(self, state["frame"], state["max_doppler"], **window)
