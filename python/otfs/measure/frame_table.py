"""frames.csv: a row for each frame. docs/measuring.md lists the columns."""

import contextlib
import csv
import io
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks, files
from ..core.outputs import blamed_on, write_all
from ..core.tables import as_text_cell
from ..io.log_folder import VERSION
from .ledger import Row
from .records import MEASURED, STATUSES, measured_columns

_COLUMNS = ["version", "utc", "time_s", "rx_time_s", "sample", "run", "frame", "planned", "link"]
_COLUMNS += ["status", "gain_db"]
_ROWS_AT_ONCE = 1 << 14


def _quoted(name: str) -> str:
    """On one line, so that a line is a row."""
    csv.writer(line := io.StringIO(), lineterminator="").writerow([as_text_cell(name)])
    return line.getvalue()


class FrameWriter:
    """Makes the file at once. `sample_ratio` is the input's samples for each of the link's."""

    def __init__(self, path: str, names: Sequence[str], sample_ratio: float, antennas: int) -> None:
        self._path, self._ratio = path, sample_ratio
        self._names = [_quoted(name) for name in names]
        measured = measured_columns(antennas)
        self._measured, self._unmeasured = ",".join(measured.values()), "," * (len(measured) - 1)
        self._append(",".join([*_COLUMNS, *measured]) + "\n", "xb")

    def _line(self, row: Row, utc: str, gain: str) -> str:
        status, sample, time_s, heard, run, frame, planned = row
        if frame is None:
            place = f",,,{self._names[heard.link] if heard and heard.link >= 0 else ''}"
        else:
            place = f"{run},{frame},{planned or ''},{self._names[frame % len(self._names)]}"
        rx_time = f"{heard.rx_time_s:.7f}" if heard and not math.isnan(heard.rx_time_s) else ""
        values = (
            (self._measured % tuple(heard.values)).replace("nan", "") if heard else self._unmeasured
        )
        return (
            f"{VERSION},{utc}Z,{time_s:.6f},{rx_time},{max(round(sample * self._ratio), 0)},"
            f"{place},{STATUSES[status]},{gain},{values}\n"
        )

    def write(self, rows: Sequence[Row], start_s: float, gain_db: float | None) -> None:
        # A time stamp may be any number, and a date has four digits for its year.
        times_s = np.clip(start_s + np.array([row.time_s for row in rows]), 0, 2.5e11)
        utcs = np.datetime_as_string(np.rint(1e6 * times_s).astype("datetime64[us]")).tolist()
        gains = itertools.repeat("" if gain_db is None else f"{gain_db:g}")
        self._append("".join(map(self._line, rows, utcs, gains)), "r+b")

    def _append(self, text: str, mode: str) -> None:
        data = text.encode(errors="replace")
        with blamed_on(self._path), io.FileIO(self._path, mode) as file:
            start = file.seek(0, os.SEEK_END)
            try:
                write_all(file, data)
            except OSError:
                with contextlib.suppress(OSError):
                    file.truncate(start + data.rfind(b"\n", 0, file.tell() - start) + 1)
                raise


def _whole_lines(file: io.TextIOBase) -> Iterator[str]:
    """The last line of a log that is growing may lack its end."""
    commas = 0
    while line := file.readline(1 << 17):
        commas = commas or line.count(",")
        if line.endswith(("\n", "\r")) or line.count(",") >= commas:
            yield line


def _numbers(name: str, cells: Sequence[str], first_line: int) -> NDArray[np.float64]:
    try:
        return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        for line, cell in enumerate(cells, first_line):
            try:
                float(cell or "nan")
            except ValueError:
                shown = checks.shown(cell)
                raise ValueError(f"line {line}: {name} is {shown}: give a number") from None
        raise


def _chunk(
    head: Sequence[str], lines: Sequence[Sequence[str]], names: Sequence[str], first_line: int
) -> dict[str, NDArray[Any]]:
    for number, line in enumerate(lines, first_line):
        if len(line) != len(head):
            raise ValueError(f"line {number} has {len(line)} cells, and needs {len(head)}")
    cells = dict(zip(head, zip(*lines, strict=True) if lines else [()] * len(head), strict=True))
    newest = _numbers("version", cells["version"], first_line).max(initial=1)
    if newest > VERSION:
        raise ValueError(f"version {newest:g} is newer than {VERSION}: update gr-otfs")
    codes = {name: code for code, name in enumerate(STATUSES)}
    for status in sorted(set(cells["status"]) - set(codes)):
        raise ValueError(f"a status is {checks.shown(status)}: use one of {', '.join(STATUSES)}")
    chunk: dict[str, NDArray[Any]] = {
        name: _numbers(name, cells[name], first_line) for name in names
    }
    with np.errstate(over="ignore"):
        chunk |= {name: chunk[name].astype(np.float32) for name in names if name in MEASURED}
    return chunk | {"status": np.array([codes[status] for status in cells["status"]], np.int8)}


def read_columns(path: str, names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """These columns as numbers with NaN for empty cells, and "status" as indices of `STATUSES`."""
    files.note_input(path)
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as file:
        lines = (
            line for line in csv.reader(_whole_lines(file), skipinitialspace=True) if any(line)
        )
        try:
            head = [name.strip().lower() for name in next(lines, [])]
            if missing := [name for name in ("version", "status", *names) if name not in head]:
                raise ValueError(
                    f"it has no column {missing[0]}: keep the log's first line, and its commas"
                )
            chunks = [_chunk(head, [], names, 2)]
            while part := list(itertools.islice(lines, _ROWS_AT_ONCE)):
                chunks.append(_chunk(head, part, names, 2 + (len(chunks) - 1) * _ROWS_AT_ONCE))
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{os.path.basename(path)}: {error}") from None
    return {name: np.concatenate([chunk.pop(name) for chunk in chunks]) for name in list(chunks[0])}
