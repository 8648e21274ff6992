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

from ..core import checks, files, settings_files

FILE_VERSION = 1
DEFAULT_DELAY_SPREAD_S = 100e-9

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_HERTZ = {"hz": 1.0, "khz": 1e3}
_FADINGS = ["rayleigh", "los", "one-sided"]
_COMMENTS = {"name", "note", "comment", "remark", "description"}
_LABELS = _COMMENTS | {"tap", "path", "cluster", "index", "id", "no", "number"}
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
# Any other word in a power's name, such as "below" or "decay", may turn its sign.
_PLAIN_POWER = _LABELS | {"power", "level", "normalized", "rel", "avg", "of", "the", "per"}
_PLAIN_POWER |= {"received", "rx", "measured", "signal", "channel", "echo", "ray", "total", "pdp"}
_UNITS = {
    "doppler": list(_HERTZ),
    "spread": list(_SECONDS),
    "delay": [*_SECONDS, "normalized"],
    "loss": ["db"],
    "power": ["db", "linear"],
    "k": ["db", "linear"],
    "cosine": [""],
    "fading": [""],
}
_USE_SEMICOLONS = "with decimal commas, separate the cells by semicolons"
_MINUS = "[-\N{MINUS SIGN}\N{EN DASH}]"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
# Two whole numbers that may be one with a decimal comma, and a point that is surely for decimals.
_SPLIT = r"(?<![\w.+-])[-+]?\d+,\d+(?![\d.])"
_DECIMAL_POINT = r"\.(\d{1,2}|\d{4,})(?!\d)|(?<!\d)0\.\d"


@dataclass(frozen=True)
class Columns:
    """A file's taps. Where `delay_spread_s` is set, the delays are multiples of it."""

    delays: list[float]
    powers_db: list[float]
    rician_factors: list[float]
    cosines: list[float | None]
    delay_spread_s: float | None
    dopplers_hz: list[float] | None
    one_sided: list[bool]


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
    if "power" in words and re.search(r"[(\[/]\s*[-\N{MINUS SIGN}]\s*db", text):
        return words | {"loss"}
    has_sign = "power" in words and re.search(rf"(^|[(\[])\s*{_MINUS}|[\s,_]{_MINUS}db", text)
    return words | {"minus"} if has_sign else words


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
        "use delay_ns, power_db and, if needed, k_db, fading, los_cosine and doppler_hz"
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
                raise ValueError(f"line {line} has more cells than the header: {_USE_SEMICOLONS}")
        if separator == ",":
            _refuse_decimals_in_comments(header, body)
        return _named(
            (name, [(f"line {line}", "".join(row[index : index + 1])) for line, row in body])
            for index, name in enumerate(header)
        ), separator
    raise ValueError("no row names the columns: start with one such as delay_ns,power_db")


def _refuse_decimals_in_comments(header: list[str], body: list[tuple[int, list[str]]]) -> None:
    """Under delay_us,power_db,comment the row 1,5,-3 has no cell too many."""

    def is_optional(index: int, words: set[str]) -> bool:
        is_label = words and words <= _LABELS
        has_gaps = not all(any(row[index : index + 1]) for _, row in body)
        return bool(words & _COMMENTS or (is_label and has_gaps))

    comments = [index for index, name in enumerate(header) if is_optional(index, _words(name))]
    numbers = (cell for _, row in body for at, cell in enumerate(row) if at not in comments)
    if any(re.search(_DECIMAL_POINT, cell) for cell in numbers):
        return
    for (line, row), index in itertools.product(body, comments[:1]):
        is_number = re.fullmatch(r"[-+]?\d+", "".join(row[index : index + 1]))
        follows_data = any(not _words(name) <= _LABELS for name in header[:index])
        if is_number and follows_data and re.search(_SPLIT, ",".join(row[: index + 1])):
            raise ValueError(
                f"line {line}: {header[index]} is {row[index]}, which may belong to the cells "
                f"before it: add a word to it, or, {_USE_SEMICOLONS}"
            )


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


def _ambiguous_mark(name: str, cell: str) -> ValueError:
    return ValueError(
        f"{name} is {cell!r}, whose mark may be for decimals or for thousands: "
        "leave a thousands mark out, or add a 0 to the decimals"
    )


def _number(name: str, cell: Any, mark: str | None) -> float:
    if not isinstance(cell, str):
        return checks.real(name, cell)
    text = re.sub(_MINUS, "-", unicodedata.normalize("NFKC", cell).strip())
    if mark is None and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
        raise _ambiguous_mark(name, cell)
    grouping = {".": "[, ']", ",": "[. ']", None: "[ ']"}[mark]
    if re.fullmatch(_GROUPED.format(grouping, f"[{mark or '.,'}]"), text):
        text = re.sub(grouping, "", text)
    try:
        return checks.real(name, float(text.replace(",", ".")))
    except ValueError:
        raise ValueError(f"{name} is {checks.shown(cell)}: use a number alone") from None


def _signed_db(column: _Column, values: list[float], delays: list[float]) -> list[float]:
    """The powers that a column means, by its name and its values in decibels together."""
    words, remedy = _words(column.name), f"name the column power_{column.unit} or loss_db"
    if "power" in words and max(values, default=0) <= 0:
        return values
    if "loss" not in words:
        # Read as losses, values that end at their lowest would make the last echo the strongest.
        last = max(zip(delays, values, strict=True))[1]
        if words - _PLAIN_POWER - {column.unit} and 0 <= min(values) < last:
            raise ValueError(f"{checks.shown(column.name)} may be a gain or a loss: {remedy}")
        return values
    if "gain" in column.name.lower():
        raise ValueError(f"{checks.shown(column.name)} may be a gain or a loss: {remedy}")
    for (place, _), loss_db in zip(column.cells, values, strict=True):
        if loss_db < 0:
            raise ValueError(
                f"{place}: {column.name} is {loss_db:g}, which may be a gain or a loss: "
                "give losses of 0 or more, or name the column power_db"
            )
    return [0 - loss_db for loss_db in values]


def _interpreted(columns: dict[str, _Column], mark: str | None) -> Columns:
    if {"power", "loss"} <= columns.keys():
        raise ValueError(
            f"{columns['power'].name!r} and {columns['loss'].name!r} say the same: keep one"
        )
    if {"doppler", "cosine"} <= columns.keys():
        raise ValueError(
            f"{columns['doppler'].name!r} and {columns['cosine'].name!r} say the same: keep one"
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

    def decibels(delays: list[float]) -> list[float]:
        quantity = "loss" if "loss" in columns else "power"
        if columns[quantity].unit == "db":
            values = [value(quantity, tap, -1000, 1000) for tap in range(count)]
        else:
            powers = (value("power", tap, 0, 1e100) for tap in range(count))
            values = [10 * math.log10(max(power, 1e-100)) for power in powers]
        return _signed_db(columns[quantity], values, delays)

    def rician_factor(tap: int) -> float:
        if given("k", tap):
            if columns["k"].unit == "db":
                return 10 ** (value("k", tap, -300, 300) / 10)
            return value("k", tap, 0, 1e30)
        return math.inf if fading(tap) == "los" else 0.0

    def fading(tap: int) -> str:
        typed = str(columns["fading"].cells[tap][1]) if given("fading", tap) else "rayleigh"
        kind = re.sub("one[ _]?sided", "one-sided", typed.lower().removesuffix(" path"))
        return checks.choice("fading", kind, _FADINGS)

    def doppler_hz(tap: int) -> float:
        return value("doppler", tap, -1e9, 1e9) * _HERTZ[columns["doppler"].unit]

    spread_s = None
    if columns["delay"].unit == "normalized":
        spread_s = DEFAULT_DELAY_SPREAD_S
    if "spread" in columns:
        if spread_s is None or len(columns["spread"].cells) != 1:
            raise ValueError(f"{columns['spread'].name} is one number, for delays_normalized only")
        spread_s = value("spread", 0, 0, math.inf) * _SECONDS[columns["spread"].unit]
    taps = range(count)
    unit_s = _SECONDS.get(columns["delay"].unit, 1.0)
    delays = [value("delay", tap, 0, math.inf) * unit_s for tap in taps]
    return Columns(
        delays,
        decibels(delays),
        [rician_factor(tap) for tap in taps],
        [value("cosine", tap, -1, 1) if given("cosine", tap) else None for tap in taps],
        spread_s,
        [doppler_hz(tap) for tap in taps] if "doppler" in columns else None,
        [not given("k", tap) and fading(tap) == "one-sided" for tap in taps],
    )


def _refuse_doubtful_marks(text: str, column: _Column, delays: list[float]) -> None:
    """[0,0,5] may be two delays or three, and 1.090 a thousand. Delays that rise are believed."""
    text = re.sub("#.*", "", text)
    # The lists are equally long, so a decimal comma in one needs another in each.
    splits = [re.findall(_SPLIT, one) for one in re.findall(r"\[([^][]*)\]", text)]
    may_be_split = splits and all(splits) and not re.search(_DECIMAL_POINT, text)
    if all(earlier < later for earlier, later in itertools.pairwise(delays)):
        # Powers seldom jump from below 0 dB to above it, as those of [0,-3,6] would.
        jumps = [one for one in itertools.chain(*splits) if re.match(r"-\d+,[1-9]", one)]
        if may_be_split and jumps:
            files.say(f"{settings_files.ambiguous_comma(jumps[0])}. It is read as two")
        return
    if may_be_split:
        raise ValueError(settings_files.ambiguous_comma(splits[-1][0]))
    typed = {float(one): one for one in re.findall(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?!\w)", text)}
    scales = (1000 if cell in typed else 1 for _, cell in column.cells)
    grouped = [delay * scale for delay, scale in zip(delays, scales, strict=True)]
    if delays != sorted(delays) and grouped == sorted(grouped):
        place, cell = next(one for one in column.cells if one[1] in typed)
        raise _ambiguous_mark(f"{place}: {column.name}", typed[cell])


def read(path: Path) -> Columns:
    """A file that ends in .yml or .yaml is YAML, and any other is a table."""
    if path.suffix.lower() in (".yml", ".yaml"):
        columns = _yaml_columns(path)
        taps = _interpreted(columns, None)
        _refuse_doubtful_marks(settings_files.read_text(path), columns["delay"], taps.delays)
        return taps
    columns, separator = _csv_columns(path)
    fallback = "." if separator == "," else None
    return _interpreted(columns, _decimal_mark(columns.values(), fallback))
