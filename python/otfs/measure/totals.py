"""The sums over each link's frames, which a live view and the report share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.tables import table, with_prefix
from .records import BAD_HEADER, BAD_PAYLOAD, OK, antenna_columns

_IN_DECIBELS = ("snr_db", "evm_db", "power_dbfs")
_COUNTS = ("raw_errors", "raw_bits", "bit_errors", "bits")


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


class Totals:
    """`links` are as a log's description has them.

    Attributes:
        columns: Those that `add` takes.
    """

    def __init__(self, links: Sequence[Mapping[str, Any]], rate_hz: float, antennas: int) -> None:
        self._links, self._rate_hz = links, rate_hz
        self._antenna_columns = antenna_columns(antennas)
        self._in_decibels = [*_IN_DECIBELS, *self._antenna_columns]
        self.columns = [*self._in_decibels, *_COUNTS]
        summed = (*self.columns, OK, BAD_PAYLOAD, BAD_HEADER)
        self._sums = {name: np.zeros(len(links)) for name in summed}
        self._measured = {name: np.zeros(len(links)) for name in self.columns}

    def add(
        self, links: NDArray[Any], statuses: NDArray[Any], columns: Mapping[str, NDArray[Any]]
    ) -> None:
        count = len(self._links)
        for status in (OK, BAD_PAYLOAD, BAD_HEADER):
            self._sums[status] += np.bincount(links[statuses == status], minlength=count)
        for name in self.columns:
            known = np.isfinite(columns[name])
            values = columns[name][known].astype(float)
            values = 10 ** (values.clip(-300, 300) / 10) if name in self._in_decibels else values
            self._sums[name] += np.bincount(links[known], values, count)
            self._measured[name] += np.bincount(links[known], minlength=count)

    def summary(self, sent: Sequence[int]) -> list[dict[str, Any]]:
        """For each link. What has not been measured is None, and decibels are of mean powers."""
        return [self._summary(index, count) for index, count in enumerate(sent)]

    def _summary(self, index: int, sent: int) -> dict[str, Any]:
        link, sums = self._links[index], {key: row[index] for key, row in self._sums.items()}
        delivered, payloads, headers = (int(sums[kind]) for kind in (OK, BAD_PAYLOAD, BAD_HEADER))
        means = {
            name: _ratio(sums[name], self._measured[name][index]) for name in self._in_decibels
        }
        decibels: dict[str, Any] = {
            name: 10 * math.log10(mean) if mean else None for name, mean in means.items()
        }
        if self._antenna_columns:
            decibels["antenna_snr_db"] = [decibels.pop(name) for name in self._antenna_columns]
        air_s = sent * link["burst_samples"] / self._rate_hz
        return {
            "name": link["name"],
            "sent": sent,
            "delivered": delivered,
            "per": _ratio(sent - delivered, sent),
            "bad_payloads": payloads,
            "bad_headers": headers,
            "missed": max(sent - delivered - payloads - headers, 0),
            "raw_ber": _ratio(sums["raw_errors"], sums["raw_bits"]),
            "ber": _ratio(sums["bit_errors"], sums["bits"]),
            **decibels,
            "throughput_bps": _ratio(8 * link["frame_bytes"] * delivered, air_s),
        }


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def totals_rows(links: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A column for each link of `Totals.summary`."""

    def interval(ends: Sequence[float]) -> str:
        return f"{100 * ends[0]:.3g} to {100 * ends[1]:.3g} %"

    def at_antennas(snrs_db: Sequence[float | None]) -> str:
        return "-" if None in snrs_db else f"{', '.join(f'{one:.1f}' for one in snrs_db)} dB"

    lines = [
        ("", "name", printable),
        ("sent", "sent", str),
        ("delivered", "delivered", str),
        ("PER", "per", lambda share: f"{100 * share:.3g} %"),
        ("  95 % interval", "per_interval", interval),
        ("  bad payloads", "bad_payloads", str),
        ("  bad headers", "bad_headers", str),
        ("  missed", "missed", str),
        ("BER before decoding", "raw_ber", "{:.3g}".format),
        ("BER after decoding", "ber", "{:.3g}".format),
        ("EVM", "evm_db", "{:.1f} dB".format),
        ("SNR", "snr_db", "{:.1f} dB".format),
        ("  at each antenna", "antenna_snr_db", at_antennas),
        ("power", "power_dbfs", "{:.1f} dBFS".format),
        ("throughput", "throughput_bps", lambda rate: with_prefix(rate, "b/s", 3)),
    ]
    return [
        [title, *("-" if link[key] is None else show(link[key]) for link in links)]  # type: ignore[operator]
        for title, key, show in lines
        if key in links[0]
    ]


def totals_table(links: Sequence[Mapping[str, Any]]) -> str:
    return table(totals_rows(links))
