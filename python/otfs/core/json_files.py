"""Reads the JSON of recordings' metadata and of results."""

import json
import math
from typing import Any

from . import checks

MAX_BYTES = 1 << 26
MAX_NESTING = 32
# An empty list takes 3 bytes in a file and 80 in memory.
MAX_CONTAINERS = 1 << 21


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {checks.shown(key)} is repeated: keep one")
        entries[key] = value
    return entries


def parse(what: str, data: bytes) -> Any:
    """The document in a file's first `MAX_BYTES + 1` bytes. Messages call the file `what`."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"{what} is larger than {MAX_BYTES} bytes: is it the right file?")
    if data.count(b"[") + data.count(b"{") > MAX_CONTAINERS:
        raise ValueError(
            f"{what} has more than {MAX_CONTAINERS} lists and objects: is it the right file?"
        )
    too_deep = ValueError(f"{what} nests deeper than {MAX_NESTING} levels: flatten it")
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{what} is not valid JSON at {place}: {error.msg}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{what} is not UTF-8 text: save it as UTF-8") from None
    except RecursionError:
        raise too_deep from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if level:
        raise too_deep
    return document


def without_nan(value: Any) -> Any:
    """JSON has no NaN, so what is not finite becomes null."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
