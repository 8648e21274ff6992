"""The parser, and the arguments that several commands take."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from ..core import checks, files
from ..io.raw import FORMATS, KINDS, named_format
from ..link.description import DEFAULT_PRESET, Link, preset_names
from ..link.passband import SOUND_PRESET


class Parser(argparse.ArgumentParser):
    """Reports a wrong call in one line, and takes -96e3 for a number."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, *args: Any, **settings: Any) -> Any:
        """Refuses unknown words here, or the main parser would point to its own help for them."""
        known, unknown = super().parse_known_args(*args, **settings)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return known, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {' '.join(message.split())} (see {self.prog} --help)\n")


class Typed(argparse.Action):
    """Notes that a flag was given, for one whose default does not always suit."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, values)
        namespace.typed = {*getattr(namespace, "typed", ()), self.dest}


def typed(args: argparse.Namespace, name: str) -> Any:
    return getattr(args, name) if name in getattr(args, "typed", ()) else None


def whole_number(lowest: int, highest: int = 2**31 - 1) -> Callable[[str], int]:
    """An argument type that also takes 1e3."""

    def parse(text: str) -> int:
        try:
            value = int(text) if text.isdigit() else float(text)
            return checks.whole("the value", value, lowest, highest)
        except ValueError:
            message = f"{text!r} is not a whole number from {lowest} to {highest}"
            raise argparse.ArgumentTypeError(message) from None

    return parse


def add_link(parser: argparse.ArgumentParser, from_recording: bool = False) -> None:
    """With `from_recording`, a link that is not given is None."""
    default = f"the recording's, or {DEFAULT_PRESET}" if from_recording else DEFAULT_PRESET
    parser.add_argument(
        "--preset",
        "--link",
        action=Typed,
        default=None if from_recording else DEFAULT_PRESET,
        metavar="NAME|FILE",
        help=f"the link: {', '.join(preset_names())}, or a YAML file (default: {default})",
    )


def link_of(args: argparse.Namespace) -> Link:
    """For a command that takes a radio."""
    usual = SOUND_PRESET if args.radio == "audio" else DEFAULT_PRESET
    return Link.load(usual if typed(args, "preset") is None else args.preset)


def add_packet_shape(
    parser: argparse.ArgumentParser,
    default: str = "a frame's worth in hundreds, 400 for vehicular",
) -> None:
    parser.add_argument(
        "--packet-size",
        "--packet-bytes",
        type=whole_number(1, Link.MAX_PACKET_BYTES),
        metavar="BYTES",
        help=f"bytes in a packet (default: {default})",
    )
    add_gap(parser)


def add_gap(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gap",
        type=whole_number(0),
        default=0,
        metavar="SAMPLES",
        help="zeros after each frame (default: 0)",
    )


def add_threads(parser: argparse.ArgumentParser) -> None:
    # Here, so that the commands without a receiver need no GNU Radio.
    from ..blocks.stages import MAX_THREADS

    parser.add_argument(
        "--threads",
        type=whole_number(0, MAX_THREADS),
        default=0,
        metavar="COUNT",
        help="frames that the receiver works on at once (default: one a processor, up to 8)",
    )


def packet_size(args: argparse.Namespace, link: Link) -> int:
    return args.packet_size or link._usual_packet_bytes


def _format_name(text: str) -> str:
    try:
        if text.lower() not in KINDS:
            named_format(text)
    except ValueError:
        message = f"{text!r} is not {', '.join(FORMATS | KINDS)} or a SigMF type such as ci16_be"
        raise argparse.ArgumentTypeError(message) from None
    return text


def hertz(lowest: float) -> Callable[[str], float]:
    """An argument type that takes 2.4e6 and 2.4M."""

    def parse(text: str) -> float:
        exponent = {"k": "e3", "M": "e6", "G": "e9"}.get(text[-1:])
        try:
            value = float(text[:-1] + exponent if exponent else text)
            return checks.real("the value", value, lowest, 1e12)
        except ValueError:
            message = f"{text!r} is not a number from {lowest:g} to 1e+12, such as 2.4e6 or 2.4M"
            raise argparse.ArgumentTypeError(message) from None

    return parse


def in_seconds(flag: str, value: float | None, unit_s: float) -> float | None:
    return None if value is None else checks.real(flag, value, 0) * unit_s


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        type=_format_name,
        metavar="|".join(FORMATS | KINDS),
        help="the samples' type: one of these, or any complex type of SigMF "
        "(default: from the file or its ending, or cf32)",
    )


def add_sampling(parser: argparse.ArgumentParser) -> None:
    add_format(parser)
    parser.add_argument(
        "--rate",
        "--sample-rate-hz",
        type=hertz(1),
        metavar="HZ",
        help="the sample rate (default: the one that the recording states, or the link's)",
    )
    parser.add_argument(
        "--offset-hz",
        type=hertz(-1e12),
        metavar="HZ",
        help="how far above the recording's centre the signal lies",
    )


def refuse_offset_in_sound(args: argparse.Namespace) -> None:
    if args.offset_hz is not None:
        raise ValueError(
            "sound lies at its link's carrier: leave out --offset-hz, or change its carrier_hz"
        )


def refuse_same_file(**paths: str | Sequence[str | None] | None) -> None:
    """Refuses one file under two flags. The commands have `files.reserve` do that."""
    ledger = files.Ledger()
    for flag, given in paths.items():
        for path in filter(None, [given] if isinstance(given, str) else given or []):
            ledger.add_output("/dev/stdin" if (flag, path) == ("input", "-") else path, f"--{flag}")
