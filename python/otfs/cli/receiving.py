"""What the commands that receive share: their input, and what they say of it."""

import argparse
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .. import _native
from ..blocks.rate_adapter import MAX_RATIO
from ..io import retuning
from ..io.raw import RecordingError
from ..io.reading import Recording, open_recording
from ..io.troubleshooting import Setting, jammed_shares, shed_work
from ..link.description import DEFAULT_PRESET, Link
from ..link.modem import rank_one_note
from ..link.passband import sound_rate_hz
from ..radio.links import Consumer, ReceiverGraph, ReceivingGraph
from . import arguments, display


def _channels(text: str) -> tuple[int, ...]:
    channels = tuple(map(arguments.whole_number(0), text.split(",")))
    if len(set(channels)) < len(channels) or len(channels) > _native.MAX_ANTENNAS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not up to {_native.MAX_ANTENNAS} different channels, such as 0,1"
        )
    return channels


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input",
        metavar="RECORDING",
        help="a SigMF, WAV, .sdriq, .npy, .mat or raw file; - is standard input",
    )
    arguments.add_sampling(parser)
    parser.add_argument(
        "--channel",
        type=_channels,
        metavar="INDEX[,INDEX...]",
        help="which channel of a recording or a radio, from 0; up to four, such as 0,1, are "
        "combined as antennas (default for a link of two layers: 0,1)",
    )


def add_input(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser, from_recording=True)
    add_recording(parser)
    parser.add_argument(
        "--live",
        action="store_true",
        help="the input comes from a radio that does not wait: shed work to keep up with it",
    )
    arguments.add_threads(parser)


def _rate_hz(args: argparse.Namespace, recording: Recording, link: Link) -> float:
    rate_hz = args.rate or recording.sample_rate_hz or link.sample_rate_hz
    lowest, highest = link.symbol_rate_hz, MAX_RATIO * link.sample_rate_hz
    if not lowest <= rate_hz <= highest:
        raise (ValueError if args.rate else RecordingError)(
            f"the rate of {args.input} is {rate_hz:g} Hz, and the link {link.name!r} needs "
            f"{lowest:g} to {highest:g} Hz: check --rate and --preset"
        )
    if recording.metadata and not args.rate and not recording.sample_rate_hz:
        display.note(f"the metadata has no sample rate, so {rate_hz / 1e6:g} MS/s is assumed")
    if recording._rate_is_from_name and not args.rate:
        display.note(f"the file's name gives the sample rate, {rate_hz / 1e6:g} MS/s")
    return rate_hz


def _offsets_hz(
    args: argparse.Namespace, recording: Recording, link: Link, rate_hz: float
) -> tuple[float, float]:
    """The link's offset in the first capture, and in the first that can hold it."""
    offset_hz = recording.offset_hz if args.offset_hz is None else args.offset_hz
    if (usual_hz := retuning.usual_place(recording, link, rate_hz, offset_hz)) is None:
        raise (RecordingError if args.offset_hz is None else ValueError)(
            f"an offset of {offset_hz:g} Hz is outside {args.input}: "
            f"keep --offset-hz within {rate_hz / 2:g} Hz of 0, or correct --rate"
        )
    return offset_hz, usual_hz


@dataclass(frozen=True)
class TunedRecording:
    """A recording with the link, the rate and the offsets at which it is to be read."""

    recording: Recording
    link: Link
    rate_hz: float
    offset_hz: float
    usual_hz: float

    def graph(self, args: argparse.Namespace, on_packet: Consumer) -> ReceivingGraph:
        link, rate_hz, usual_hz = self.link, self.rate_hz, self.usual_hz
        source = retuning.followed(self.recording, link, rate_hz, self.offset_hz, usual_hz)
        live = getattr(args, "live", False)
        return ReceivingGraph(link, source, on_packet, rate_hz, usual_hz, args.threads, live)

    def report(self, graph: ReceivingGraph, shortfalls: list[str]) -> None:
        to_give = functools.partial(retuning.offset_to_give, self.recording, self.link)
        report(graph, f"{graph.samples} samples", shortfalls + self.recording.notes(), to_give)


@contextmanager
def tuned(args: argparse.Namespace, link: Link | None = None) -> Iterator[TunedRecording]:
    """Opens --input. Without a `link`, it is the one that the call or the recording names."""
    link = link or (Link.load(args.preset) if args.preset else None)
    channel = args.channel[0] if args.channel and len(args.channel) == 1 else args.channel
    with open_recording(args.input, args.format, channel=channel, link=link) as recording:
        link = link or recording.link or Link.preset(DEFAULT_PRESET)
        if recording.sample_format.is_real:
            arguments.refuse_offset_in_sound(args)
            try:
                sound_rate_hz(link, args.rate or recording.sample_rate_hz)
            except ValueError as error:
                raise RecordingError(f"{args.input}: {error}") from None
        rate_hz = _rate_hz(args, recording, link)
        yield TunedRecording(recording, link, rate_hz, *_offsets_hz(args, recording, link, rate_hz))


def report(
    graph: ReceiverGraph, extent: str, shortfalls: list[str], to_give: Setting | None = None
) -> None:
    counters = graph.receiver.counters()
    display.note(
        f"received {display.counted(graph.delivered, 'packet')} "
        f"from {display.counted(counters['preambles'], 'preamble')} in {extent}"
    )
    if snrs_db := graph.antenna_snr_db():
        display.note(f"the antennas' mean SNRs are {', '.join(f'{one:.1f}' for one in snrs_db)} dB")
    if counters["mirrored_frames"]:
        display.note("the spectrum is mirrored (I and Q are swapped, or Q is negated)")
    for shortfall in shortfalls:
        display.note(shortfall)
    if overload := shed_work(counters):
        display.note(overload)
    if not graph.delivered:
        for finding in graph.diagnosis.findings(counters, to_give):
            display.note(finding)
        return
    if shares := jammed_shares(counters):
        display.note(f"interference took {shares}")
    if frames := counters.get("rank_one_frames"):
        display.note(rank_one_note(frames))
