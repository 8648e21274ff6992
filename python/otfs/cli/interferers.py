"""The flag --interferer."""

import argparse
import dataclasses
from collections.abc import Sequence
from typing import Any

from ..core import checks, settings_files
from ..io.interferer import Interferer
from . import arguments

_KEYS = [field.name for field in dataclasses.fields(Interferer)]


def add_flag(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--interferer",
        nargs="+",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="add another signal, such as: level_db=10 bandwidth_hz=200k offset_hz=1M. "
        f"The keys are {', '.join(_KEYS)} (repeatable)",
    )


def _value(key: str, text: str) -> Any:
    hertz = arguments.hertz(-1e12)
    if key in ("recording", "format"):
        return text
    if key == "hops_hz":
        return [hertz(part) for part in text.split(",")]
    return hertz(text) if key.endswith("_hz") else settings_files.parse_value(text)


def _interferer(words: Sequence[str]) -> Interferer:
    fields = {}
    for word in words:
        typed, _, text = word.partition("=")
        if not text or (typed != "recording" and "=" in text):
            raise ValueError(f"{word!r} is not one KEY=VALUE: put spaces between such pairs")
        key = checks.choice("key", typed.replace("-", "_"), _KEYS)
        if key in fields:
            raise ValueError(f"{key} is repeated: give each interferer its own --interferer")
        fields[key] = _value(key, text)
    if "level_db" not in fields:
        raise ValueError("there is no level: add one such as level_db=10")
    return Interferer(**fields)


def flagged(args: argparse.Namespace) -> list[Interferer]:
    try:
        return [_interferer(words) for words in args.interferer]
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise ValueError(f"--interferer: {error}") from None
