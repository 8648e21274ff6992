"""The flags of --radio, and the flowgraphs that they give `otfs tx` and `otfs rx`."""

import argparse
import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ..io.input_file import InputFile
from ..link.description import Link
from ..link.modem import Packet
from ..radio import devices
from ..radio.on_air import RadioReceivingGraph, RadioSendingGraph
from . import arguments, display

_ONLY_WITH_A_RADIO = ["device_args", "freq", "gain", "antenna", "duration", "count"]


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number, such as 5")


def add_arguments(parser: argparse.ArgumentParser, transmit: bool) -> None:
    """The command itself adds --rate and --offset-hz, which recordings take too."""
    group = parser.add_argument_group(
        "radio", "With a radio, --rate and --offset-hz are its own, and by default suit the link."
    )
    group.add_argument(
        "--radio", type=str.lower, choices=devices.KINDS, help="use a radio in place of a recording"
    )
    group.add_argument(
        "--device-args",
        "--args",
        metavar="ARGS",
        help="which device, such as serial=1234 or driver=rtlsdr",
    )
    group.add_argument(
        "--freq",
        "--frequency-hz",
        type=arguments.hertz(1),
        metavar="HZ",
        help="the signal's centre, such as 2.45e9 or 2.45G",
    )
    group.add_argument(
        "--gain",
        "--gain-db",
        type=float,
        metavar="DB",
        help="the radio's gain (default: a cautious one)",
    )
    group.add_argument("--antenna", metavar="NAME", help="the connector, such as RX2")
    if not transmit:
        group.add_argument(
            "--duration",
            "--duration-s",
            type=_positive,
            metavar="SECONDS",
            help="stop after this time (default: at Ctrl-C)",
        )
        group.add_argument(
            "--count",
            type=arguments.whole_number(1),
            metavar="PACKETS",
            help="stop after this many",
        )


def is_chosen(args: argparse.Namespace, recording: str, *recording_only: str) -> bool:
    """Checks that the call names either a radio or the argument `recording`, but not both."""

    def given(names: Iterable[str]) -> list[str]:
        values = {name: getattr(args, name, None) for name in names}
        return [
            f"--{name.replace('_', '-')}"
            for name, value in values.items()
            if value is not None and value is not False
        ]

    if args.radio is None:
        if flags := given(_ONLY_WITH_A_RADIO):
            raise ValueError(f"{flags[0]} is for a radio: add --radio, or leave it out")
        if not given([recording]):
            raise ValueError(f"name a recording with --{recording}, or a radio with --radio")
        return False
    if flags := given([recording, *recording_only]):
        raise ValueError(f"{flags[0]} is for a recording: leave out either it or --radio")
    if args.freq is None:
        raise ValueError("--radio needs a frequency: add --freq, such as --freq 2.45e9")
    return True


@contextmanager
def _driver_log_held() -> Iterator[None]:
    """Shows what a driver logs only if it finds its device, so that a failure is one line."""
    # UHD prints its greeting from a thread of its own, which may come too late to be held.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    sys.stderr.flush()
    originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    with tempfile.TemporaryFile() as held:
        try:
            for descriptor in originals:
                os.dup2(held.fileno(), descriptor)
            yield
        finally:
            for descriptor, original in originals.items():
                os.dup2(original, descriptor)
                os.close(original)
        held.seek(0)
        sys.stderr.write(held.read().decode(errors="replace"))


def _settings(args: argparse.Namespace) -> devices.RadioSettings:
    return devices.RadioSettings(
        args.radio,
        args.freq,
        args.device_args or "",
        args.gain,
        args.rate,
        args.offset_hz,
        args.antenna,
    )


def _announce(verb: str, radio: devices.Radio) -> None:
    display.note(
        f"{verb} at {radio.frequency_hz / 1e6:.9g} MHz and {radio.rate_hz / 1e6:g} MS/s, "
        f"with a gain of {radio.gain_db:g} dB"
    )


def sending_graph(
    args: argparse.Namespace, link: Link, source: InputFile, size: int
) -> RadioSendingGraph:
    with _driver_log_held():
        # A USRP drops the untagged zeros between bursts, so a gap needs the continuous mode.
        radio = devices.open_sink(link, _settings(args), bursts=args.gap == 0)
        graph = RadioSendingGraph(link, source, size, radio, args.gap)
    _announce("sending", radio)
    return graph


def receiving_graph(
    args: argparse.Namespace, link: Link, on_packet: Callable[[Packet], None]
) -> RadioReceivingGraph:
    with _driver_log_held():
        radio = devices.open_source(link, _settings(args))
        graph = RadioReceivingGraph(link, radio, on_packet, args.duration, args.count, args.threads)
    _announce("listening", radio)
    return graph
