"""Writes a measurement's folder from the meter's records, and keeps its totals."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..io import log_folder, sigmf
from ..io.tap_file import TapWriter, frame_type
from ..io.variables import h5py_module
from ..link.description import Link
from .frame_table import FrameWriter
from .ledger import Ledger, Row
from .links import distinct_names, readers_of
from .records import DROPPED, FOREIGN, REPEATED, Clock, RecordReader, measured_columns
from .totals import Totals

_MOST_ROWS = 4096


class Log:
    """Without a folder it only counts. An older log stays as it is until `begin`.

    Attributes:
        gain_db: The radio's, for the rows from now on.
        others: How many rows have had each of the statuses that no link's totals show.
        foreign_links: The number of links that the last foreign frame of a pattern named, or 0.
        rank_one_frames: How many frames of two layers were lost to a channel of rank one.
    """

    def __init__(
        self, links: Sequence[Link], folder: str | None, keeps_taps: bool, antennas: int
    ) -> None:
        self._links, self.folder, self._antennas = links, folder, antennas
        self._keeps_taps = keeps_taps and folder is not None
        if self._keeps_taps:
            h5py_module()
        if folder is not None:
            log_folder.prepare(folder)
        self.gain_db: float | None = None
        self.others = dict.fromkeys([FOREIGN, DROPPED, REPEATED], 0)
        self.foreign_links = self.rank_one_frames = 0
        rate_hz = links[0].sample_rate_hz
        described = [
            {"name": name, "burst_samples": link.burst_samples, "frame_bytes": link.frame_bytes}
            | {"settings": link.to_dict()}
            for name, link in zip(distinct_names(links), links, strict=True)
        ]
        self._description: dict[str, Any] = {"generator": sigmf.generator()}
        self._description |= {"sample_rate_hz": rate_hz, "antennas": antennas, "links": described}
        self._totals = Totals(described, rate_hz, antennas)
        self._rows: list[Row] = []
        self._new: list[Row] = []
        bursts = [link.burst_samples for link in links]
        self.ledger = Ledger(bursts, readers_of(links), rate_hz, self._take)
        self.describe_input(rate_hz)
        self._frames: FrameWriter | None = None
        self._taps: list[TapWriter] = []
        self._described_clock: tuple[float | None, str] | None = None

    def describe_input(
        self, rate_hz: float, start_s: float | None = None, source: Mapping[str, Any] | None = None
    ) -> None:
        """Before `begin`: the rate that the column "sample" counts, its UTC at 0, and the rest."""
        self._description["input"] = {"sample_rate_hz": rate_hz, **(source or {})}
        self.clock = Clock(self._links[0].sample_rate_hz, start_s)
        self._reader = RecordReader(self._links, self.clock, self._keeps_taps, self._antennas)

    def begin(self) -> str | None:
        """Makes the files, unless that has been done. Returns where an older log has gone."""
        if self.folder is None or self._frames:
            return None
        older = log_folder.set_older_aside(self.folder)
        self._describe(self.folder)
        names = [link["name"] for link in self._description["links"]]
        ratio = self._description["input"]["sample_rate_hz"] / self._description["sample_rate_hz"]
        self._frames = FrameWriter(
            os.path.join(self.folder, log_folder.FRAMES), names, ratio, self._antennas
        )
        for index, link in enumerate(self._links if self._keeps_taps else []):
            times_s = np.array(_native.sounding_times(link._kernel)) / link.symbol_rate_hz
            attributes = {"symbol_rate_hz": link.symbol_rate_hz, "rolloff": link.rolloff}
            attributes |= {"carrier_hz": link.carrier_hz or 0.0}
            path = os.path.join(self.folder, log_folder.taps_name(index))
            dtype = frame_type(len(times_s), link.pilot_taps)
            self._taps.append(TapWriter(path, dtype, attributes | {"times_s": times_s}))
        return older

    def _describe(self, folder: str) -> None:
        start_s, source = clock = self.clock.start_s, self.clock.source
        if clock != self._described_clock:
            start = {
                "start_utc": None if start_s is None else sigmf.utc_text(start_s),
                "clock": source,
            }
            log_folder.write_description(folder, start | self._description)
            self._described_clock = clock

    def add(self, items: NDArray[np.uint8]) -> None:
        self.ledger.add(self._reader.read(items))
        self._flush()

    def finish(self) -> None:
        self.ledger.finish()
        self._flush()

    def summary(self) -> list[dict[str, Any]]:
        return self._totals.summary(self.ledger.sent())

    def _take(self, row: Row) -> None:
        self._rows.append(row)
        if row.status in self.others:
            self.others[row.status] += 1
            if row.status == FOREIGN and row.heard and row.heard.links > 0:
                self.foreign_links = row.heard.links
        elif row.heard and row.frame is not None and not row.heard.is_counted:
            self._new.append(row)
            self.rank_one_frames += row.heard.is_rank_one
        if len(self._rows) >= _MOST_ROWS:
            self._flush()

    def _flush(self) -> None:
        rows, new, self._rows, self._new = self._rows, self._new, [], []
        if new:
            values = np.array([row.heard.values for row in new if row.heard])
            links = np.array([row.frame for row in new]) % len(self._links)
            statuses = np.array([row.status for row in new])
            self._totals.add(
                links, statuses, dict(zip(measured_columns(self._antennas), values.T, strict=True))
            )
        if self.folder is None or self._frames is None:
            return
        if rows:
            self._frames.write(rows, self.clock.start_s or 0, self.gain_db)
        for index, writer in enumerate(self._taps):
            if own := [row for row in new if row.heard and row.heard.link == index]:
                writer.append(_tap_frames(own, writer.dtype))
        self._describe(self.folder)


def _tap_frames(rows: Sequence[Row], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    heard = [row.heard for row in rows if row.heard]
    frames = np.empty(len(rows), dtype)
    taps = np.frombuffer(b"".join(one.taps for one in heard), np.complex64)
    taps = taps.reshape(frames["real"].shape)
    frames["real"], frames["imag"] = taps.real, taps.imag
    frames["run"], frames["frame"] = [row.run for row in rows], [row.frame for row in rows]
    frames["sample"] = [one.window_sample for one in heard]
    frames["time_s"] = [one.time_s for one in heard]
    frames["cfo_hz"] = [one.cfo_hz for one in heard]
    frames["error_power"] = [one.tap_error for one in heard]
    return frames
