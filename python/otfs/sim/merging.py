"""How a curve, a swept value or a flag is laid over an experiment's base settings."""

from collections.abc import Mapping
from typing import Any

from .channels import shared_options


def _lower_case(entries: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in entries.items()}


def _name_in(entries: Mapping[str, Any]) -> str | None:
    name = _lower_case(entries).get("name")
    return None if name is None else str(name).strip().lower()


def _carried(key: str, base: Mapping[str, Any], choice: Mapping[str, Any]) -> dict[str, Any]:
    """The options that mean the same to another choice, so that curves differ in nothing else."""
    name, options = _name_in(choice), _lower_case(base).keys() - {"name"}
    if key == "channel":
        options &= set(shared_options(name))
    elif key == "code":
        sized = _lower_case(choice).keys() & {"k", "rate"}
        options &= {"interleave"} if sized else {"interleave", "k", "rate"}
    elif key == "estimator" and name not in ("perfect", "threshold", "wiener"):
        options &= {"refinements"}
    elif key == "pilot":
        options -= {"kind"}
    else:
        # A link with a version is a whole one, and not a list of changes.
        changes_a_link = key == "link" and "version" not in options
        for_any_detector = key == "detector" and _name_in(base) is None
        if not (changes_a_link or for_any_detector):
            return {}
    return {typed: value for typed, value in base.items() if str(typed).lower() in options}


def _merged(key: str, base: Any, changes: Any) -> Any:
    if isinstance(base, str) and isinstance(changes, dict):
        base = {"name": base}
    entries = {"name": changes} if isinstance(changes, str) else changes
    if not (isinstance(base, dict) and isinstance(entries, dict)):
        return changes
    if _name_in(entries) == "none":
        return changes
    if _name_in(entries) in (None, _name_in(base)):
        return merged(base, entries)
    carried = _carried(key, base, entries)
    return merged(carried, entries) if carried else changes


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` laid over `base`. A choice with another name drops the old one's own options."""
    result = dict(base)
    spelling = {str(key).lower(): key for key in base}
    for typed, value in changes.items():
        lower = str(typed).lower()
        key = spelling.get(lower, typed)
        result[key] = _merged(lower, result.get(key), value)
    return result


def nested(path: str, value: Any) -> dict[str, Any]:
    """From "a.b" and 1 to {"a": {"b": 1}}."""
    first, dot, rest = path.partition(".")
    return {first: nested(rest, value) if dot else value}


def sets(entries: object, path: str) -> bool:
    """Whether the entries give a value to this setting, such as "channel.paths"."""
    first, dot, rest = path.lower().partition(".")
    if isinstance(entries, str):
        entries = {"name": entries}
    own = _lower_case(entries) if isinstance(entries, dict) else {}
    return first in own and (not dot or sets(own[first], rest))
