"""Codes' lengths, rates and distances, read from the encoders that the simulations use."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...coding.codes import Code, make_code
from ...core import checks
from ...core.tables import table
from .._studies import SQUARED_STEP, entries, listed
from . import Options, Outcome, Reading

_MAX_SEARCHED_BITS = 2**26
_COLUMNS = {
    "k": "data bits",
    "n": "code bits",
    "rate": "rate",
    "free_distance": "free distance",
    "least_weight": "least weight found",
    "squared_distance": "squared distance",
    "gain_db": "rate x distance, dB",
}


def _least_weight(code: Code, bits: int) -> int:
    """The lightest codeword among the messages whose ones all lie in their first `bits` bits."""
    span = min(bits, code.k)
    if code.n << span > _MAX_SEARCHED_BITS:
        raise ValueError(f"search_bits is {bits}, too many for {code.n} code bits: use fewer")
    messages = np.zeros((2**span - 1, code.k), np.uint8)
    messages[:, :span] = np.arange(1, 2**span)[:, None] >> np.arange(span) & 1
    return int(code.encode(messages).sum(1).min())


def _row(entry: object, search_bits: int) -> dict[str, Any]:
    keys = entries("a code", entry, ["name", "k", "n"])
    code = make_code(keys["name"], keys["k"], keys["n"])
    row = {"name": code.name, "k": code.k, "n": code.n, "rate": code.k / code.n}
    distance = code.free_distance
    if distance is None or not search_bits:
        return row
    return row | {
        "free_distance": distance,
        "least_weight": _least_weight(code, search_bits),
        "squared_distance": SQUARED_STEP * distance,
        "gain_db": 10 * math.log10(distance * code.k / code.n),
    }


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries("settings", settings, ["codes"], search_bits=0)
    search_bits = checks.whole("search_bits", keys["search_bits"], 0, 20)
    rows = [_row(entry, search_bits) for entry in listed("codes", keys["codes"])]

    def read(request: Mapping[str, Any]) -> Reading:
        wanted = entries("read", request, ["code", "column"])
        by_name = {row["name"]: row for row in rows}
        row = by_name[checks.choice("code", wanted["code"], by_name)]
        return Reading(row.get(checks.choice("column", wanted["column"], _COLUMNS), math.nan))

    columns = [column for column in _COLUMNS if any(column in row for row in rows)]
    lines = [
        [row["name"], *(f"{round(row[c], 3):g}" if c in row else "-" for c in columns)]
        for row in rows
    ]
    return Outcome(table([["code", *map(_COLUMNS.get, columns)], *lines]), {"rows": rows}, read)
