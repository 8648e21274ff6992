"""Rows, counts and settings as text."""

import math
from collections.abc import Sequence


def table(rows: Sequence[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in cells)
    return "\n".join(line.rstrip() for line in lines)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shown_value(value: object) -> str:
    """A setting as a label or a table shows it."""
    if isinstance(value, dict):
        words = (
            shown_value(v) if k == "name" else f"{k}={shown_value(v)}" for k, v in value.items()
        )
        return " ".join(words)
    return f"{value:g}" if isinstance(value, float) else str(value)


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    """With the SI prefix that leaves 1 to 999 before it, such as "2.5 kb/s"."""
    rounded = float(f"{value:.{digits}g}")
    power = math.floor(math.log10(abs(rounded)) / 3) if rounded and math.isfinite(rounded) else 0
    power = min(max(power, -3), 3)
    prefix = ("n", "u", "m", "", "k", "M", "G")[power + 3]
    return f"{rounded / 1000**power:.{max(digits, 3)}g} {prefix}{unit}"


def is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "'" + text if is_formula(text) else text
