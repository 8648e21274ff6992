"""A range-Doppler radar for any known signal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..channel.model import SPEED_OF_LIGHT_M_S
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray, FloatArray


@dataclass(frozen=True)
class RadarDetection:
    """A peak of a range-Doppler map, placed between the cells.

    Attributes:
        range_m: Half the echo's way.
        speed_m_s: Positive for a target that approaches, as its Doppler is.
        snr_db: The peak over the mean of the cells around it.
        gain_db: The peak's cell. An echo as strong as the sent signal has 0 dB.
        delay: In samples.
        doppler: In bins of one cycle over the signal's length.
    """

    range_m: float
    speed_m_s: float
    snr_db: float
    gain_db: float
    delay: float
    doppler: float


def signal_pair(
    sent_samples: ArrayLike, echo: ArrayLike, length: int | None = None
) -> tuple[ComplexArray, ComplexArray]:
    """Both as finite streams of one length."""
    sent, heard = (
        checks.sample_stream(name, checks.complex_array(name, values, finite=True))
        for name, values in (("sent_samples", sent_samples), ("echo", echo))
    )
    if sent.size != heard.size or length not in (None, sent.size):
        raise ValueError(
            f"sent_samples has {sent.size} samples and echo has {heard.size}: "
            f"give {length or 'the same number'} of each"
        )
    return sent, heard


def remove_clutter(sent_samples: ArrayLike, echo: ArrayLike, max_delay: int) -> ComplexArray:
    """The echo without the direct path and all that stands still within `max_delay` samples."""
    sent, heard = signal_pair(sent_samples, echo)
    return _native.remove_clutter(sent, heard, sent.size, checks.whole("max_delay", max_delay))


class Radar:
    """Maps and detects the targets in the echo of `length` known samples.

    The echo starts at the instant at which the sent samples do. The transmitter and the receiver
    stand in one place.

    Args:
        max_delay: The map's last row, in samples.
        max_doppler: Its last column on either side, in bins of `sample_rate_hz / length`.
        false_alarm: The mean number of detections that noise alone yields in one cell.
        oversampling: The sample rate over the signal's bandwidth: a link's samples per symbol.
        remove_clutter: Whether to cancel the direct path and all that stands still.

    Attributes:
        ranges_m: Of the map's rows.
        speeds_m_s: Of its columns, positive towards the radar.
    """

    def __init__(
        self,
        length: int,
        sample_rate_hz: float,
        carrier_hz: float,
        *,
        max_delay: int = 64,
        max_doppler: int = 16,
        false_alarm: float = 1e-6,
        oversampling: float = 1,
        remove_clutter: bool = True,
    ) -> None:
        self.length = checks.whole("length", length)
        rate = checks.real("sample_rate_hz", sample_rate_hz, 1, 1e15)
        carrier = checks.real("carrier_hz", carrier_hz, 1, 1e15)
        delay = checks.whole("max_delay", max_delay)
        doppler = checks.whole("max_doppler", max_doppler)
        self._settings = (
            self.length,
            delay,
            doppler,
            checks.real("false_alarm", false_alarm),
            checks.real("oversampling", oversampling),
            bool(remove_clutter),
        )
        self._kernel = _native.Radar(*self._settings)
        self.shape = (delay + 1, 2 * doppler + 1)
        self.range_step_m = SPEED_OF_LIGHT_M_S / (2 * rate)
        self.speed_step_m_s = SPEED_OF_LIGHT_M_S * rate / (2 * carrier * self.length)
        self.ranges_m: DoubleArray = np.arange(delay + 1.0) * self.range_step_m
        self.speeds_m_s: DoubleArray = np.arange(-doppler, doppler + 1.0) * self.speed_step_m_s

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _kernel=_native.Radar(*state["_settings"]))

    def map(self, sent_samples: ArrayLike, echo: ArrayLike) -> FloatArray:
        """(ranges, speeds) powers. A target of gain `g` in the middle of a cell gives `|g|**2`."""
        return self._kernel.map(*signal_pair(sent_samples, echo, self.length)).reshape(self.shape)

    def detect(self, power: ArrayLike) -> list[RadarDetection]:
        """The targets in a map, the strongest first."""
        cells = checks.variances("power", power)
        if cells.shape != self.shape:
            raise ValueError(f"power has shape {cells.shape}: give a map of shape {self.shape}")
        return [
            RadarDetection(
                delay * self.range_step_m,
                doppler * self.speed_step_m_s,
                10 * math.log10(peak / noise),
                10 * math.log10(peak),
                delay,
                doppler,
            )
            for delay, doppler, peak, noise in self._kernel.detect(cells)
        ]
