"""The flags of --radio, and the flowgraphs that they give the commands."""

import argparse
import math
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

import numpy as np

from ..core import files
from ..core.checks import ComplexArray
from ..core.outputs import OutputFiles
from ..core.tables import with_prefix
from ..io import sigmf
from ..io.writing import is_wav, recording_in
from ..link.description import Link
from ..link.passband import band_text
from ..radio import devices
from ..radio.feeders import Feeder, PatternFeeder
from ..radio.links import Consumer
from ..radio.on_air import RadioReceivingGraph, RadioSendingGraph
from . import arguments, display

_ONLY_WITH_A_RADIO = ["device_args", "freq", "gain", "antenna", "duration", "count", "record"]
# UHD writes its log from a thread of its own, which cannot be waited for.
_LOG_DELAY_S = 0.2
# Greetings, and the chatter of the sound system when SoapySDR looks for sound cards.
_NO_REASON = re.compile(r"\[(INFO|DEBUG|NOTICE)\]|ALSA lib|RtApi|Cannot connect to server|[Jj]ack")


class _Gain(NamedTuple):
    db: float | None = None
    percent: float | None = None


def _gain(text: str) -> _Gain:
    try:
        return _Gain(percent=float(text[:-1])) if text.endswith("%") else _Gain(db=float(text))
    except ValueError:
        message = f"{text!r} is neither decibels, such as 30, nor a share of the range, such as 60%"
        raise argparse.ArgumentTypeError(message) from None


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number, such as 5")


def add_arguments(parser: argparse.ArgumentParser, transmit: bool) -> argparse._ArgumentGroup:
    """The command itself adds --rate and --offset-hz, which recordings take too."""
    group = parser.add_argument_group(
        "radio", "With a radio, --rate and --offset-hz are its own, and by default suit the link."
    )
    group.add_argument(
        "--radio",
        type=str.lower,
        choices=devices.KINDS,
        help="use a radio or the sound card in place of a recording",
    )
    group.add_argument(
        "--device-args",
        "--args",
        metavar="ARGS",
        help="which device, such as serial=1234 or driver=rtlsdr, or for sound plughw:1",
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
        type=_gain,
        metavar="DB",
        help="the radio's gain, or a share of its range such as 60%% (default: a cautious one)",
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
    return group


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
    if args.radio == "audio":
        for flag in given(["freq", "offset_hz", "gain", "antenna"]):
            raise ValueError(
                f"{flag} is not for a sound card: the link has the carrier, and the system's mixer "
                "the volume"
            )
    elif args.freq is None:
        raise ValueError("--radio needs a frequency: add --freq, such as --freq 2.45e9")
    return True


@contextmanager
def _output_into(file: IO[bytes]) -> Iterator[None]:
    sys.stderr.flush()
    originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        for descriptor in originals:
            os.dup2(file.fileno(), descriptor)
        yield
    finally:
        for descriptor, original in originals.items():
            os.dup2(original, descriptor)
            os.close(original)


def _text(file: IO[bytes]) -> str:
    return os.pread(file.fileno(), 1 << 16, 0).decode(errors="replace")


def _complaints(log: str) -> str:
    """A driver's log on one line, without its colours and repetitions."""
    lines = map(str.strip, re.sub(r"\x1b\[[\d;]*m", "", log).splitlines())
    return " ".join(dict.fromkeys(line for line in lines if line and not _NO_REASON.match(line)))


@contextmanager
def _driver_log_held() -> Iterator[None]:
    """Holds back what a driver logs, so that a failure is one line that has all its reasons."""
    # UHD's greeting may come too late to be held.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    with tempfile.TemporaryFile() as held:
        with _output_into(held):
            try:
                yield
            except RuntimeError as error:
                time.sleep(_LOG_DELAY_S)
                if complaints := _complaints(_text(held)):
                    raise RuntimeError(f"{error}. The driver logged: {complaints}") from None
                raise
        # gr-audio takes the nearest rate that a card has, and only logs that.
        if found := re.search(r"(?i)unable to support sampling rate (\d+)\D+(\d+)", _text(held)):
            raise RuntimeError(
                f"the sound card runs at {found[2]} Hz, not {found[1]}: give --rate {found[2]}, or "
                "--device-args a device that resamples, such as default or plughw:0"
            )
        sys.stderr.write(_text(held))


def channels_of(args: argparse.Namespace, link: Link) -> tuple[int, ...]:
    channels = getattr(args, "channel", None) or tuple(range(link.layers))
    link._checked_antennas(len(channels))
    return channels


def _settings(args: argparse.Namespace, link: Link) -> devices.RadioSettings:
    gain = args.gain or _Gain()
    return devices.RadioSettings(
        args.radio,
        args.freq or 0.0,
        args.device_args or "",
        gain.db,
        args.rate,
        args.offset_hz,
        args.antenna,
        gain.percent,
        channels_of(args, link),
    )


def _announce(verb: str, radio: devices.Radio, link: Link) -> None:
    if radio.is_sound_card:
        rate = with_prefix(radio.rate_hz, "S/s")
        display.note(f"{verb} at {band_text(link)} through {radio.name}, at {rate}")
        return
    lowest_db, highest_db = radio.gain_range_db
    parts = [radio.name]
    parts += [f"{len(radio.ports)} channels"] if len(radio.ports) > 1 else []
    parts += [f"antenna {radio.antenna}"] if radio.antenna else []
    parts += [f"filter {radio.filter_hz / 1e6:.3g} MHz"] if radio.filter_hz else []
    display.note(f"radio: {', '.join(parts)}")
    display.note(
        f"{verb} at {radio.frequency_hz / 1e6:.9g} MHz and {radio.rate_hz / 1e6:.9g} MS/s, "
        f"with a gain of {radio.gain_db:g} dB ({lowest_db:g} to {highest_db:g})"
    )
    for note in radio.notes:
        display.note(note)


def sending_graph(args: argparse.Namespace, link: Link, feeder: Feeder) -> RadioSendingGraph:
    with _driver_log_held():
        # A USRP drops the untagged zeros between bursts, so a gap needs the continuous mode.
        # So do two layers: gr-uhd starts the channels together only in that mode.
        bursts = args.gap == 0 and link.layers == 1 and not isinstance(feeder, PatternFeeder)
        radio = devices.open_sink(link, _settings(args, link), bursts=bursts)
        graph = RadioSendingGraph(link, feeder, radio, args.gap)
    _announce("sending", radio, link)
    return graph


def receiving_graph(
    args: argparse.Namespace,
    link: Link,
    on_packet: Consumer,
    count: int | None = None,
) -> RadioReceivingGraph:
    with _driver_log_held():
        radio = devices.open_source(link, _settings(args, link))
        graph = RadioReceivingGraph(link, radio, on_packet, args.duration, count, args.threads)
    _announce("listening", radio, link)
    return graph


def reserve_recording(path: str | None) -> None:
    files.reserve("--record", *(path and sigmf.pair_names(path)) or [path])


@contextmanager
def recorded(graph: RadioReceivingGraph, path: str | None, format: str | None) -> Iterator[None]:
    """Keeps the samples of the run within the block, if there is a path."""
    if path is None:
        yield
        return
    radio, link = graph.radio, graph.link
    if radio.is_sound_card and not (sigmf.is_named(path) or is_wav(path, format)):
        raise ValueError(f"--record is {path}: for sound, end its name in .wav or {sigmf.META}")
    if format is None and sigmf.is_named(path):
        format = "ci16"
    centre_hz = radio.frequency_hz - radio.shift_hz
    settings = (radio.rate_hz, format, centre_hz, link, radio.shift_hz, len(radio.ports))
    with recording_in(OutputFiles(live=True), path, *settings) as recording:
        gain = "" if radio.is_sound_card else f", at a gain of {radio.gain_db:g} dB"
        recording.metadata["global"]["core:hw"] = radio.name + gain

        def write(samples: ComplexArray) -> None:
            if not recording.length:
                start_s = time.time() - samples.shape[-1] / radio.rate_hz
                recording.metadata["captures"][0]["core:datetime"] = sigmf.utc_text(start_s)
            recording.write(np.nan_to_num(samples.view(np.float32)).view(np.complex64))

        graph.record(write)
        yield
