"""Nested settings as plain data: their sections, and the options of a named choice."""

import dataclasses
import difflib
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..core import checks
from ..core.settings_files import MAX_NESTING, respelled, with_known_keys

MAX_ITEMS = 100_000

_KERNELS_REFUSAL = re.compile(r"no option '(.*)': choose from (.*)")


def _with_nearest_option(refusal: re.Match[str]) -> str:
    """A kernel lists its options, but does not pick the nearest."""
    typed, known = refusal.groups()
    near = difflib.get_close_matches(typed[:100], known.split(", "), n=1)
    return (
        f"no option {typed!r}: did you mean {near[0]!r}? Choose from {known}"
        if near
        else refusal[0]
    )


@contextmanager
def within(place: str) -> Iterator[None]:
    """Says in an error's message where the value stands."""
    try:
        yield
    except ValueError as error:
        message = _KERNELS_REFUSAL.sub(_with_nearest_option, str(error))
        raise ValueError(f"{place}: {message}" if place else message) from None


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of what JSON holds. Complex and infinite numbers become text."""
    if depth > MAX_NESTING:
        raise ValueError(f"the settings nest deeper than {MAX_NESTING} levels: flatten them")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if np.isfinite(float(value)) else str(value)
    if isinstance(value, complex):
        return str(value).strip("()")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key).strip(): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        if len(value) > MAX_ITEMS:
            raise ValueError(f"a list has {len(value)} items: use at most {MAX_ITEMS}")
        return [plain(item, depth + 1) for item in value]
    raise ValueError(
        f"{checks.shown(value)} cannot be a setting: give numbers, text, lists and mappings"
    )


def section(entries: object, keys: Iterable[str]) -> dict[str, Any]:
    """A mapping that has only these keys. An empty entry is an empty mapping."""
    names = list(keys)
    if entries is None:
        return {}
    if not isinstance(entries, Mapping):
        raise ValueError(f"{checks.shown(entries)} is no mapping: give {', '.join(names)}")
    if entries and not names:
        raise ValueError(f"unknown key {next(iter(entries))!r}: this choice has no options")
    return with_known_keys(entries, names)


def named(entry: object, default: str) -> tuple[Any, dict[str, Any]]:
    """The name and the options of `lmmse` or `{name: mp, damping: 0.7}`."""
    if isinstance(entry, list):
        raise ValueError(f"{checks.shown(entry)} is a list: give one, or put it under sweep")
    if not isinstance(entry, Mapping):
        return default if entry is None else entry, {}
    options = respelled(entry, [key.lower() for key in entry])
    if "name" not in options:
        for key in options:
            if sorted(key) == sorted("name") or key in ("type", "nam", "names"):
                raise ValueError(f"unknown key {key!r}: did you mean 'name'?")
    return options.pop("name", default), options


def field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def optional_flag(settings: dict[str, Any], key: str) -> bool:
    """A flag that is stated only where it is set: results from before it existed have none."""
    if settings[key] is True:
        return True
    value = settings.pop(key)
    if value is not None and value is not False:
        raise ValueError(f"{key} is {checks.shown(value)}: use true or false")
    return False
