"""The range-Doppler map and its detection as blocks."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import pmt

from ..channel.model import SPEED_OF_LIGHT_M_S
from ..core import checks
from ..core.checks import ComplexArray
from ..isac.radar import Radar
from ..link.description import Link, of_one_layer
from ._lasting import lasting_block
from .radar_messages import TARGET_COLUMNS, RadarPicture, vectors_message

_MAP, _TARGETS = pmt.intern("map"), pmt.intern("targets")
_LARGEST_SAMPLE = 1e12
_MAX_DOPPLER = 16
# CFAR needs cells around each one.
_LEAST_DELAYS = 16
# With one row to a range bin, noise decides on which side of a row's middle a target is placed.
_ROWS_PER_BIN = 2


def _interpolated(signals: ComplexArray) -> ComplexArray:
    """The (2, length) signals at `_ROWS_PER_BIN` times their rate, at a gain common to both."""
    spectra = np.fft.fft(signals)
    half = (signals.shape[1] + 1) // 2
    zeros = np.zeros((2, (_ROWS_PER_BIN - 1) * signals.shape[1]), spectra.dtype)
    return np.fft.ifft(np.hstack([spectra[:, :half], zeros, spectra[:, half:]])).astype(
        np.complex64
    )


class range_doppler(lasting_block):
    """From sent frames (port 0) and their echoes (port 1) to a message each on the port "map".

    Frames are at the symbol rate, and are counted off from the start of the streams. The map covers
    16 Doppler bins to either side, and a positive speed approaches.

    Args:
        link: The link whose frames pass.
        carrier_hz: Turns Doppler shifts into speeds.
        max_range_m: How far the map reaches at least. The limit is `link.M` range bins.
        remove_clutter: Whether to cancel the direct path and all that stands still.
    """

    def __init__(
        self,
        link: Link,
        carrier_hz: float,
        *,
        max_range_m: float = 1600.0,
        remove_clutter: bool = True,
    ) -> None:
        rate_hz = of_one_layer(link, "the radar").symbol_rate_hz
        step_m = SPEED_OF_LIGHT_M_S / (2 * rate_hz)
        delays = math.ceil(checks.real("max_range_m", max_range_m, 0, link.M * step_m) / step_m)
        self._clutter_removed = bool(remove_clutter)
        self._radar_at = functools.partial(
            Radar,
            _ROWS_PER_BIN * link.frame.length,
            _ROWS_PER_BIN * rate_hz,
            max_delay=_ROWS_PER_BIN * max(delays, _LEAST_DELAYS),
            oversampling=_ROWS_PER_BIN,
            max_doppler=_MAX_DOPPLER,
            remove_clutter=self._clutter_removed,
        )
        self.set_carrier_hz(carrier_hz)
        super().__init__("otfs_range_doppler", 2, 0, ["frames", "unusable_frames"])
        self._pair = np.zeros((2, link.frame.length), np.complex64)
        self._held = 0
        self.message_port_register_out(_MAP)

    def set_carrier_hz(self, carrier_hz: float) -> None:
        self._radar = self._radar_at(carrier_hz)

    def general_work(self, inputs: list[ComplexArray], outputs: list[ComplexArray]) -> int:
        length = self._pair.shape[1]
        count = min(length - self._held, *map(len, inputs))
        self._pair[:, self._held : self._held + count] = inputs[0][:count], inputs[1][:count]
        self.consume_each(count)
        self._held = (self._held + count) % length
        if count and not self._held:
            self._counts["frames"] += 1
            with self._surviving(), np.errstate(all="ignore"):
                self._publish()
        return 0

    def _publish(self) -> None:
        if not (np.abs(self._pair).max() < _LARGEST_SAMPLE and self._pair[0].any()):
            self._counts["unusable_frames"] += 1
            return
        radar = self._radar
        power = radar.map(*_interpolated(self._pair))
        picture = RadarPicture(
            power, radar.ranges_m, radar.speeds_m_s, None, radar.length, self._clutter_removed
        )
        self.message_port_pub(_MAP, picture.to_message())


class target_detector(lasting_block):
    """Finds the targets in each message on the port "map", by CFAR.

    The output "map" gives the map with its targets, and "targets" a dictionary of the vectors
    `range_m`, `speed_m_s` and `snr_db`, strongest first.

    Args:
        false_alarm: The mean number of detections that noise alone yields in one cell.
    """

    def __init__(self, false_alarm: float = 1e-6) -> None:
        self._rate = checks.real("false_alarm", false_alarm, 1e-12, 1e-2)
        super().__init__("otfs_target_detector", 0, 0, ["maps", "targets", "bad_messages"])
        self._radar_for = functools.lru_cache(maxsize=4)(self._make_radar)
        self.message_port_register_in(_MAP)
        self.set_msg_handler(_MAP, self._handle)
        for port in (_MAP, _TARGETS):
            self.message_port_register_out(port)

    def _make_radar(self, rows: int, columns: int, length: int, clutter_removed: bool) -> Radar:
        """One that works in cells: the units come from the message's axes."""
        return Radar(
            length,
            1,
            1,
            max_delay=rows - 1,
            max_doppler=columns // 2,
            false_alarm=self._rate,
            oversampling=_ROWS_PER_BIN,
            remove_clutter=clutter_removed,
        )

    def _handle(self, message: Any) -> None:
        with self._surviving():
            try:
                picture = RadarPicture.from_message(message)
                rows, columns = picture.power.shape
                radar = self._radar_for(rows, columns, picture.length, picture.clutter_removed)
                found = radar.detect(picture.power)
            except ValueError:
                self._counts["bad_messages"] += 1
                return
            targets = np.array([(one.delay, one.doppler, one.snr_db) for one in found])
            targets = targets.reshape(-1, len(TARGET_COLUMNS))
            targets[:, 0] = np.interp(targets[:, 0], np.arange(rows), picture.ranges_m)
            dopplers = np.arange(columns) - columns // 2
            targets[:, 1] = np.interp(targets[:, 1], dopplers, picture.speeds_m_s)
            self._counts["maps"] += 1
            self._counts["targets"] += len(targets)
            self.message_port_pub(_MAP, dataclasses.replace(picture, targets=targets).to_message())
            report = dict(zip(TARGET_COLUMNS, targets.T, strict=True))
            self.message_port_pub(_TARGETS, vectors_message(report))
