"""The parser, and the arguments that several commands take."""

import argparse
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .. import _checks
from ..io.raw import FORMATS, SampleFormat
from ..link import Link, preset_names


class Parser(argparse.ArgumentParser):
    """Reports a wrong call in one line, and takes -96e3 for a number."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {' '.join(message.split())} (see {self.prog} --help)\n")


def whole_number(lowest: int, highest: int = 2**31 - 1) -> Callable[[str], int]:
    """An argument type that also takes 1e3."""

    def parse(text: str) -> int:
        try:
            value = int(text) if text.isdigit() else float(text)
            return _checks.whole("the value", value, lowest, highest)
        except ValueError:
            message = f"{text!r} is not a whole number from {lowest} to {highest}"
            raise argparse.ArgumentTypeError(message) from None

    return parse


def add_link(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preset",
        "--link",
        default="vehicular",
        metavar="NAME|FILE",
        help=f"the link: {', '.join(preset_names())}, or a YAML file (default: %(default)s)",
    )


def add_packet_shape(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--packet-size",
        type=whole_number(1, Link.MAX_PACKET_BYTES),
        metavar="BYTES",
        help="default: what fills one frame, rounded down to hundreds (400 for vehicular)",
    )
    parser.add_argument(
        "--gap",
        type=whole_number(0),
        default=0,
        metavar="SAMPLES",
        help="zeros after each frame (default: 0)",
    )


def packet_size(args: argparse.Namespace, link: Link) -> int:
    return args.packet_size or link.frame_bytes // 100 * 100 or link.frame_bytes


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=FORMATS,
        help="the recording's samples (default: from the file's ending, or cf32)",
    )


def sample_format(args: argparse.Namespace, recording: str) -> SampleFormat:
    return FORMATS.get(args.format or Path(recording).suffix[1:].lower(), FORMATS["cf32"])


def refuse_same_file(**paths: str | None) -> None:
    """Keeps one of a command's files from replacing another."""
    seen: dict[str, str] = {}
    for flag, path in paths.items():
        if path is None or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        other = seen.setdefault(os.path.realpath(path), flag)
        if other != flag:
            raise ValueError(f"--{other} and --{flag} are both {path}: name different files")
