"""The meter's records, with their times, and as the log's columns have them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..link.description import Link

OK, BAD_PAYLOAD, BAD_HEADER, FOREIGN, TICK = range(5)
# Frames of the pattern, and then what else the receiver found. The first are the kernel's kinds.
STATUSES = ("ok", "bad_payload", "bad_header", "foreign", "missed", "dropped", "stray", "repeated")
MISSED, DROPPED, STRAY, REPEATED = range(4, 8)

MEASURED = {
    "power_dbfs": "%.2f",
    "level_dbfs": "%.2f",
    "snr_db": "%.2f",
    "cfo_hz": "%.2f",
    "evm_db": "%.2f",
    "raw_errors": "%.0f",
    "raw_bits": "%.0f",
    "bit_errors": "%.0f",
    "bits": "%.0f",
    "passes": "%.0f",
    "delay_spread_s": "%.4g",
    "doppler_spread_hz": "%.4g",
    "jammed_time": "%.3g",
    "jammed_band": "%.3g",
}


def antenna_columns(antennas: int) -> list[str]:
    """Those of each antenna's SNR. A single antenna has none."""
    return [f"snr_db_{antenna}" for antenna in range(antennas)] if antennas > 1 else []


def measured_columns(antennas: int) -> dict[str, str]:
    return MEASURED | dict.fromkeys(antenna_columns(antennas), MEASURED["snr_db"])


# A radio's time beyond this was set from a calendar: it is September 2001.
_CALENDAR_S = 1e9
LONGEST_OVERFLOW_S = 60.0
_WATCH_S = 10.0
_LEAST_SLIP_S = 0.1


@dataclass(slots=True, eq=False)
class Heard:
    """A frame that the receiver found, or a tick.

    Attributes:
        reader: The first link with the format in which it was read.
        link, links, announces, count: What its header says, as in docs/format.md.
        values: Those of `measured_columns`, with NaN for what is unknown.
        is_counted: Whether it has had a place among the frames that were sent.
    """

    kind: int
    reader: int
    link: int
    links: int
    announces: int
    count: int
    sample: int
    window_sample: int
    cfo_hz: float
    tap_error: float
    is_rank_one: int
    time_s: float
    rx_time_s: float
    values: list[float]
    taps: bytes
    is_counted: bool = False


class Clock:
    """Gives samples their time from the log's start.

    Attributes:
        start_s: That start, in seconds of UTC from 1970. It is None before the first sample.
        source: Where it comes from: "radio", "recording" or "computer".
    """

    def __init__(self, rate_hz: float, start_s: float | None = None) -> None:
        self.start_s: float | None = None
        self.source = "computer" if start_s is None else "recording"
        self.is_live = False
        self._rate_hz = rate_hz
        # UTC less the samples' time, and less the radio's.
        self._origin_s = start_s
        self._radio_offset_s: float | None = None
        self._watched_from_s = 0.0
        self._least_slip_s = math.inf

    def time_s(self, sample: int, rx_time_s: float, host_s: float) -> float:
        stream_s = sample / self._rate_hz
        if self._origin_s is None:
            self._origin_s = host_s - stream_s
        if rx_time_s > _CALENDAR_S:
            self._origin_s, self.source = rx_time_s - stream_s, "radio"
        elif not math.isnan(rx_time_s):
            offset_s = self._origin_s + stream_s - rx_time_s
            known_s = self._radio_offset_s
            # Anything but an overflow means that the radio's clock was set.
            if known_s is None or not -1 < known_s - offset_s < LONGEST_OVERFLOW_S:
                self._radio_offset_s = known_s = offset_s
            self._origin_s = rx_time_s + known_s - stream_s
        elif self.is_live:
            self._origin_s += self._lost_s(stream_s, host_s - stream_s - self._origin_s)
        if self.start_s is None:
            self.start_s = self._origin_s
        return self._origin_s - self.start_s + stream_s

    def _lost_s(self, stream_s: float, slip_s: float) -> float:
        """Samples that stay late for seconds were not waiting in a buffer: some were lost."""
        self._least_slip_s = min(self._least_slip_s, slip_s)
        if stream_s - self._watched_from_s < _WATCH_S:
            return 0.0
        least_s, self._least_slip_s, self._watched_from_s = self._least_slip_s, math.inf, stream_s
        return least_s if least_s > _LEAST_SLIP_S else 0.0


def _decibels(ratios: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(10 * np.log10(np.clip(ratios, 1e-30, 1e30)))


class RecordReader:
    """Turns the items of the meter's stream into `Heard`."""

    def __init__(
        self, links: Sequence[Link], clock: Clock, keeps_taps: bool, antennas: int
    ) -> None:
        self._clock, self._antennas = clock, antennas
        # Each ends with what a record without a link gets, at the index -1.
        raw_bits = [one._kernel.payload_cells * one._bits_per_symbol for one in links]
        self._raw_bits = np.array([*raw_bits, np.nan])
        self._bits = np.array([*(8 * one.frame_bytes for one in links), np.nan])
        taps = [len(_native.sounding_times(one._kernel)) * one.pilot_taps for one in links]
        self._tap_bytes = [*(8 * count * keeps_taps for count in taps), 0]

    def _values(self, records: NDArray[np.void]) -> NDArray[np.float64]:
        columns: dict[str, Any] = {
            "power_dbfs": _decibels(records["power"]),
            "level_dbfs": _decibels(records["level"]),
            "snr_db": _decibels(records["snr"].clip(1e-5, 1e10)),
            "evm_db": _decibels(records["error_power"]),
            "raw_bits": self._raw_bits[records["link"]],
            "bits": self._bits[records["link"]],
        }
        for name in ("raw_errors", "bit_errors", "passes"):
            columns[name] = np.where(records[name] < 0, np.nan, records[name])
        for antenna, name in enumerate(antenna_columns(self._antennas)):
            columns[name] = _decibels(records["antenna_snr"][:, antenna].clip(1e-5, 1e10))
        names = measured_columns(self._antennas)
        return np.stack([columns[n] if n in columns else records[n] for n in names], axis=1)

    def read(self, items: NDArray[np.uint8]) -> list[Heard]:
        size = _native.FRAME_RECORD.itemsize
        records = np.ascontiguousarray(items[:, :size]).view(_native.FRAME_RECORD)[:, 0]
        rx_times_s = (records["rx_seconds"] + records["rx_fraction"]).tolist()
        samples, hosts_s = records["sample"].tolist(), records["host_s"].tolist()
        times_s = map(self._clock.time_s, samples, rx_times_s, hosts_s)
        lengths = [self._tap_bytes[link] for link in records["link"].tolist()]
        taps = (item[size : size + length].tobytes() for item, length in zip(items, lengths))  # noqa: B905
        own = (records[name].tolist() for name in Heard.__slots__[:11])
        return list(map(Heard, *own, times_s, rx_times_s, self._values(records).tolist(), taps))
