"""Reads the columns of a power delay profile from YAML or CSV, as people save them."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core import checks, settings_files

FILE_VERSION = 1
DEFAULT_DELAY_SPREAD_S = 100e-9

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LABELS = {"tap", "path", "cluster", "index", "id", "no", "number", "name"}
_LABELS |= {"note", "comment", "remark", "description"}
_FILLERS = {"in", "excess", "relative", "average", "mean", "rms", "factor", "distribution"}
_SYNONYMS = {
    "normalised": "normalized",
    "gain": "power",
    "rician": "k",
    "\N{GREEK SMALL LETTER MU}s": "us",
    "second": "s",
    "millisecond": "ms",
    "microsecond": "us",
    "nanosecond": "ns",
}
_SYNONYMS |= dict.fromkeys(["losse", "pathloss", "attenuation", "atten", "att"], "loss")
# Beside "power", these words turn its sign too.
_DOWNWARDS = {"below", "down", "drop", "backoff", "reduction"}
_UNITS = {
    "spread": list(_SECONDS),
    "delay": [*_SECONDS, "normalized"],
    "loss": ["db"],
    "power": ["db", "linear"],
    "k": ["db", "linear"],
    "cosine": [""],
    "fading": [""],
}
_GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"


@dataclass(frozen=True)
class Columns:
    """A file's taps. Where `delay_spread_s` is set, the delays are multiples of it."""

    delays: list[float]
    powers_db: list[float]
    rician_factors: list[float]
    cosines: list[float | None]
    delay_spread_s: float | None


@dataclass(frozen=True)
class _Column:
    name: str
    unit: str
    cells: list[tuple[str, Any]]  # each with the place that a message names


def _words(name: object) -> set[str]:
    text = unicodedata.normalize("NFKC", str(name)).lower()
    found = re.findall(r"[^\W_]+", text)
    singular = (re.sub("(?<!s)s$", "", word) if len(word) > 3 else word for word in found)
    words = {_SYNONYMS.get(word, word) for word in singular} - _FILLERS
    is_negated = re.search(r"[(\[/]\s*[-\N{MINUS SIGN}]\s*db", text)
    return words | {"loss"} if "power" in words and (words & _DOWNWARDS or is_negated) else words


def _meaning(name: object) -> tuple[str, str] | None:
    """The quantity and the unit that a name states, or None for a column of labels."""
    words = _words(name)
    for quantity, units in _UNITS.items():
        if quantity in words:
            stated = [unit for unit in units if unit in words or not unit]
            if len(stated) != 1:
                raise ValueError(
                    f"{checks.shown(name)} needs one unit: add {' or '.join(units)} to the name"
                )
            typed = str(name).lower()
            if quantity == "loss" and "gain" in typed:
                raise ValueError(
                    f"{checks.shown(name)} may be a gain or a loss: name it power_db or loss_db"
                )
            is_amplitude = "power" not in typed or words & {"amplitude", "magnitude", "voltage"}
            if (quantity, *stated) == ("power", "linear") and is_amplitude:
                raise ValueError(
                    f"{checks.shown(name)} may be an amplitude or a power: "
                    "name it power_linear, and square it if it is an amplitude"
                )
            return quantity, stated[0]
    if words <= _LABELS:
        return None
    raise ValueError(
        f"{checks.shown(name)} is unknown: "
        "use delay_ns, power_db and, if needed, k_db, fading and los_cosine"
    )


def _named(entries: Iterable[tuple[Any, list[tuple[str, Any]]]]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for name, cells in entries:
        if meaning := _meaning(name):
            quantity, unit = meaning
            if quantity in columns:
                raise ValueError(f"{columns[quantity].name!r} and {name!r} say the same: keep one")
            columns[quantity] = _Column(str(name).strip(), unit, cells)
    return columns


def _yaml_columns(path: Path) -> dict[str, _Column]:
    stored = settings_files.read_yaml(path, strict=True)
    entries = {str(key).lower(): value for key, value in stored.items()}
    settings_files.check_version(entries, FILE_VERSION)
    entries.pop("version", None)
    taps = entries.pop("taps", [])
    if not isinstance(taps, list) or not all(isinstance(tap, dict) for tap in taps):
        raise ValueError("taps is no list of taps: write each as '- {delay_ns: 0, power_db: 0}'")
    rows = [{str(key).lower(): value for key, value in tap.items()} for tap in taps]
    keys = dict.fromkeys(key for row in rows for key in row)
    lists = [(key, value if isinstance(value, list) else [value]) for key, value in entries.items()]
    return _named(
        (key, [(f"entry {index}", value) for index, value in enumerate(values, 1)])
        for key, values in [*lists, *((key, [row.get(key) for row in rows]) for key in keys)]
    )


def _csv_columns(path: Path) -> tuple[dict[str, _Column], str]:
    """The columns under the first row that names delay and power, and the separator."""
    text = settings_files.read_text(path)
    for separator in ";\t,|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num}: {error}") from None
        headers = [index for index, (_, row) in enumerate(rows) if _is_header(row)]
        if not headers:
            continue
        header = rows[headers[0]][1]
        body = [
            (line, row) for line, row in rows[headers[0] + 1 :] if any(row) and not _is_comment(row)
        ]
        width = max(index for index, name in enumerate(header) if name) + 1
        for line, row in body:
            if any(row[width:]):
                raise ValueError(
                    f"line {line} has more cells than the header: "
                    "with decimal commas, separate the cells by semicolons"
                )
        return _named(
            (name, [(f"line {line}", "".join(row[index : index + 1])) for line, row in body])
            for index, name in enumerate(header)
        ), separator
    raise ValueError("no row names the columns: start with one such as delay_ns,power_db")


def _is_comment(row: list[str]) -> bool:
    """A spreadsheet's errors, such as #N/A, #REF! and ####, stand where a tap's number should."""
    failed = re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#NV|#{3,}", row[0]) and any(row[1:])
    return row[0].startswith("#") and not failed


def _is_header(row: list[str]) -> bool:
    kinds = [_words(cell) & {"delay", "power", "loss"} for cell in row]
    return {"delay"} in kinds and any(kind and "delay" not in kind for kind in kinds)


def _decimal_mark(columns: Iterable[_Column], fallback: str | None) -> str | None:
    """The mark that the file's own numbers show, leaving out those such as 1,090."""
    texts = [str(cell) for column in columns for _, cell in column.cells]
    marks = {
        mark
        for mark in ".,"
        for text in texts
        if re.search(rf"\d[{mark}]\d+([eE].*)?$", text)
        and not re.fullmatch(_GROUPED.format(f"[{mark}]", "$"), text.replace("\N{MINUS SIGN}", "-"))
    }
    return marks.pop() if len(marks) == 1 else None if marks else fallback


def _number(name: str, cell: Any, mark: str | None) -> float:
    if not isinstance(cell, str):
        return checks.real(name, cell)
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", unicodedata.normalize("NFKC", cell).strip())
    if mark is None and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
        raise ValueError(
            f"{name} is {cell!r}, whose mark may be for decimals or for thousands: "
            "leave a thousands mark out, or add a 0 to the decimals"
        )
    grouping = {".": "[, ']", ",": "[. ']", None: "[ ']"}[mark]
    if re.fullmatch(_GROUPED.format(grouping, f"[{mark or '.,'}]"), text):
        text = re.sub(grouping, "", text)
    try:
        return checks.real(name, float(text.replace(",", ".")))
    except ValueError:
        raise ValueError(f"{name} is {checks.shown(cell)}: use a number alone") from None


def _interpreted(columns: dict[str, _Column], mark: str | None) -> Columns:
    if {"power", "loss"} <= columns.keys():
        raise ValueError(
            f"{columns['power'].name!r} and {columns['loss'].name!r} say the same: keep one"
        )
    if "delay" not in columns or not columns.keys() & {"power", "loss"}:
        raise ValueError("a profile needs delays and powers: give delays_ns and powers_db")
    count = len(columns["delay"].cells)
    for quantity, column in columns.items():
        if quantity != "spread" and len(column.cells) != count:
            raise ValueError(
                f"there are {count} delays and {len(column.cells)} of {column.name}: "
                "give one of each for every tap"
            )

    def value(quantity: str, tap: int, lowest: float, highest: float) -> float:
        place, cell = columns[quantity].cells[tap]
        name = f"{place}: {columns[quantity].name}"
        return checks.real(name, _number(name, cell, mark), lowest, highest)

    def given(quantity: str, tap: int) -> bool:
        return quantity in columns and columns[quantity].cells[tap][1] not in (None, "", "-")

    def decibels(tap: int) -> float:
        if "loss" in columns:
            if (loss_db := value("loss", tap, -1000, 1000)) < 0:
                column = columns["loss"]
                raise ValueError(
                    f"{column.cells[tap][0]}: {column.name} is {loss_db:g}, which may be a gain "
                    "or a loss: give losses of 0 or more, or name the column power_db"
                )
            return 0 - loss_db
        if columns["power"].unit == "db":
            return value("power", tap, -1000, 1000)
        return 10 * math.log10(max(value("power", tap, 0, 1e100), 1e-100))

    def rician_factor(tap: int) -> float:
        if given("k", tap):
            if columns["k"].unit == "db":
                return 10 ** (value("k", tap, -300, 300) / 10)
            return value("k", tap, 0, 1e30)
        if not given("fading", tap):
            return 0.0
        kind = str(columns["fading"].cells[tap][1]).lower().removesuffix(" path")
        return math.inf if checks.choice("fading", kind, ["rayleigh", "los"]) == "los" else 0.0

    spread_s = None
    if columns["delay"].unit == "normalized":
        spread_s = DEFAULT_DELAY_SPREAD_S
    if "spread" in columns:
        if spread_s is None or len(columns["spread"].cells) != 1:
            raise ValueError(f"{columns['spread'].name} is one number, for delays_normalized only")
        spread_s = value("spread", 0, 0, math.inf) * _SECONDS[columns["spread"].unit]
    taps = range(count)
    unit_s = _SECONDS.get(columns["delay"].unit, 1.0)
    return Columns(
        [value("delay", tap, 0, math.inf) * unit_s for tap in taps],
        [decibels(tap) for tap in taps],
        [rician_factor(tap) for tap in taps],
        [value("cosine", tap, -1, 1) if given("cosine", tap) else None for tap in taps],
        spread_s,
    )


def _refuse_split_decimals(text: str, columns: Columns) -> None:
    """[0,0,5] and [0,-3,6] may be two taps or three. Delays that do not rise tell them apart."""
    split = re.search(r"^[^#\n]*?(-\d+,[1-9]\d*)(?![\d.])", text, re.MULTILINE)
    if split and any(later <= earlier for earlier, later in itertools.pairwise(columns.delays)):
        raise ValueError(settings_files.ambiguous_comma(split[1]))


def read(path: Path) -> Columns:
    """A file that ends in .yml or .yaml is YAML, and any other is a table."""
    if path.suffix.lower() in (".yml", ".yaml"):
        taps = _interpreted(_yaml_columns(path), None)
        _refuse_split_decimals(settings_files.read_text(path), taps)
        return taps
    columns, separator = _csv_columns(path)
    fallback = "." if separator == "," else None
    return _interpreted(columns, _decimal_mark(columns.values(), fallback))
