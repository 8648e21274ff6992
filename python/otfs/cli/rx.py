"""Finds the packets in a recording, or receives them from a radio."""

import argparse
import os
from collections.abc import Callable

from ..blocks.rate_adapter import MAX_RATIO
from ..blocks.snapshot import Snapshot
from ..io import annotations, sigmf
from ..io.packet_files import PacketFiles
from ..io.raw import RecordingError
from ..io.reading import Recording, open_recording
from ..io.troubleshooting import jammed_shares, shed_work
from ..link.description import DEFAULT_PRESET, Link
from ..link.modem import Packet
from ..radio.links import ReceiverGraph, ReceivingGraph
from . import arguments, display, radio


def _packets_file(text: str) -> str:
    """`otfs loopback` takes a number under the same flag."""
    if text.isdigit():
        raise argparse.ArgumentTypeError(
            f"{text} is a number: name a file, such as packets.jsonl. --count limits a radio"
        )
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser, from_recording=True)
    parser.add_argument(
        "--input",
        metavar="RECORDING",
        help="a SigMF, WAV or raw file; - is standard input",
    )
    arguments.add_sampling(parser)
    parser.add_argument(
        "--channel",
        type=arguments.whole_number(0),
        metavar="INDEX",
        help="which of a SigMF recording's channels to read, from 0",
    )
    parser.add_argument(
        "--output", metavar="FILE", help="the payloads, one after another; - is standard output"
    )
    parser.add_argument(
        "--packets",
        type=_packets_file,
        metavar="FILE.jsonl",
        help="a line of JSON for each packet (default without --output: standard output)",
    )
    parser.add_argument(
        "--annotate",
        nargs="?",
        const="",
        metavar="FILE.sigmf-meta",
        help="write SigMF metadata that marks each packet (default: the recording's own)",
    )
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="a PNG, PDF or SVG of one frame's delay-Doppler response and constellation",
    )
    parser.add_argument(
        "--live",
        action="store_true",
        help="the input comes from a radio that does not wait: shed work to keep up with it",
    )
    arguments.add_threads(parser)
    radio.add_arguments(parser, transmit=False)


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
    return rate_hz


def _offset_hz(args: argparse.Namespace, recording: Recording, rate_hz: float) -> float:
    offset_hz = recording.offset_hz if args.offset_hz is None else args.offset_hz
    if abs(offset_hz) > rate_hz / 2:
        raise (RecordingError if args.offset_hz is None else ValueError)(
            f"an offset of {offset_hz:g} Hz is outside {args.input}: "
            f"keep --offset-hz within {rate_hz / 2:g} Hz of 0, or correct --rate"
        )
    return offset_hz


def _annotations_path(args: argparse.Namespace, recording: Recording) -> str | None:
    """Also checks that no output replaces an input or another output."""
    path = annotations.default_path(recording) if args.annotate == "" else args.annotate
    inputs = [recording.data_path, recording.metadata_path]
    outputs = {"output": args.output, "packets": args.packets, "plot": args.plot}
    arguments.refuse_same_file(input=inputs, **outputs)
    arguments.refuse_same_file(input=recording.data_path, annotate=path, **outputs)
    if args.annotate and not args.annotate.lower().endswith(sigmf.META):
        raise ValueError(f"--annotate is {args.annotate}: end its name in {sigmf.META}")
    return path


def _painter(path: str) -> Callable[[Snapshot | None], None]:
    """Checks the picture's name now, and returns what will draw it."""
    # Matplotlib takes long to import.
    from ..plots._files import picture_format
    from ..plots.frame import save_frame

    picture_format(path)
    os.stat(os.path.dirname(path) or ".")

    def paint(snapshot: Snapshot | None) -> None:
        if snapshot is None:
            display.note(f"no frame was found, so {path} is not written")
        else:
            save_frame(snapshot, path)

    return paint


def _report(graph: ReceiverGraph, outputs: PacketFiles, extent: str) -> None:
    counters = graph.receiver.counters()
    display.note(
        f"received {display.counted(graph.delivered, 'packet')} "
        f"from {display.counted(counters['preambles'], 'preamble')} in {extent}"
    )
    if counters["mirrored_frames"]:
        display.note("the spectrum is mirrored (I and Q are swapped, or Q is negated)")
    for hole in outputs.holes(counters):
        display.note(hole)
    if overload := shed_work(counters):
        display.note(overload)
    if not graph.delivered:
        for finding in graph.diagnosis.findings(counters):
            display.note(finding)
    elif shares := jammed_shares(counters):
        display.note(f"interference took {shares}")


def _receive_recording(args: argparse.Namespace, recording: Recording) -> None:
    link = Link.load(args.preset) if args.preset else recording.link
    link = link or Link.preset(DEFAULT_PRESET)
    rate_hz = _rate_hz(args, recording, link)
    offset_hz = _offset_hz(args, recording, rate_hz)
    marks_path = _annotations_path(args, recording)
    paint = _painter(args.plot) if args.plot else None
    with PacketFiles(args.output, args.packets, live=recording.length is None) as outputs:
        marks = None
        if marks_path:
            marks = annotations.Annotations(recording, marks_path, link, rate_hz, offset_hz)
            marks_file = outputs.open(marks_path)

        def store(packet: Packet) -> None:
            outputs.store(packet)
            if marks:
                marks.add(packet)

        graph = ReceivingGraph(link, recording, store, rate_hz, offset_hz, args.threads, args.live)
        if paint:
            graph.keep_a_snapshot()
        with display.progress(recording.length or None, "samples", lambda: graph.samples) as show:
            graph.run_to_end(show)
        if marks:
            marks_file.write(marks.serialize())
        if paint:
            paint(graph.snapshot)
    _report(graph, outputs, f"{graph.samples} samples")
    if marks and marks.left_out:
        display.note(f"only the first {annotations.MAX_PACKETS} packets are annotated")


def _receive_radio(args: argparse.Namespace) -> None:
    link = Link.load(args.preset or DEFAULT_PRESET)
    arguments.refuse_same_file(output=args.output, packets=args.packets, plot=args.plot)
    paint = _painter(args.plot) if args.plot else None
    outputs = PacketFiles(args.output, args.packets, live=True)
    graph = radio.receiving_graph(args, link, outputs.store)
    with display.closing_notes(graph.notes):
        if paint:
            graph.keep_a_snapshot()
        with outputs, display.progress(args.count, "packets", lambda: graph.delivered) as show:
            graph.run_to_end(show)
        _report(graph, outputs, f"{graph.elapsed_s:.1f} s")
    # Last, because a picture that fails must not cost packets that will not come again.
    if paint:
        paint(graph.snapshot)


def run(args: argparse.Namespace) -> int:
    if radio.is_chosen(args, "input", "format", "channel", "annotate"):
        _receive_radio(args)
    else:
        with open_recording(args.input, args.format, channel=args.channel) as recording:
            _receive_recording(args, recording)
    return 0
