"""Rows, counts and settings as text."""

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
