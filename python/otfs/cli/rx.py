"""Finds the packets in a recording, or receives them from a radio."""

import argparse
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..blocks.rate_adapter import MAX_RATIO
from ..blocks.snapshot import Snapshot
from ..core import files
from ..io import annotations, retuning, sigmf
from ..io.packet_files import PacketFiles
from ..io.raw import RecordingError
from ..io.reading import Recording, open_recording
from ..io.troubleshooting import Setting, jammed_shares, shed_work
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
        help="a SigMF, WAV, .sdriq, .npy, .mat or raw file; - is standard input",
    )
    arguments.add_sampling(parser)
    parser.add_argument(
        "--channel",
        type=arguments.whole_number(0),
        metavar="INDEX",
        help="which of a recording's channels to read, from 0",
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
        "--holes", metavar="FILE.jsonl", help="a line of JSON for each run of missing packets"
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


def _annotations_path(args: argparse.Namespace, recording: Recording) -> str | None:
    path = annotations.default_path(recording) if args.annotate == "" else args.annotate
    if args.annotate and not args.annotate.lower().endswith(sigmf.META):
        raise ValueError(f"--annotate is {args.annotate}: end its name in {sigmf.META}")
    if path:
        annotations.reserve(recording, path)
    return path


def _packet_files(args: argparse.Namespace, live: bool) -> PacketFiles:
    if not (args.output or args.packets):
        files.reserve_for_printing()
    for flag in ("output", "packets", "holes"):
        files.reserve(f"--{flag}", getattr(args, flag))
    return PacketFiles(args.output, args.packets, live=live, holes=args.holes)


def _painter(path: str | None, outputs: PacketFiles) -> Callable[[Snapshot | None], None]:
    """Checks the picture's name now, and returns what will draw it beside the `outputs`."""
    if not path:
        return lambda _: None
    # Matplotlib takes long to import.
    from ..plots._files import picture_format, write_figure
    from ..plots.frame import frame_figure

    picture_format(path)
    files.reserve("--plot", path)

    def paint(snapshot: Snapshot | None) -> None:
        if snapshot is None:
            display.note(f"no frame was found, so {path} is not written")
            return
        write_figure(
            frame_figure(snapshot),
            path,
            interrupted=outputs.interrupted and not outputs.live,
            keeps_older=outputs.live or outputs.short,
        )

    return paint


@contextmanager
def _accounted_for(
    graph: ReceiverGraph, outputs: PacketFiles, paint: Callable[[Snapshot | None], None]
) -> Iterator[None]:
    """What a failed live run has written stays, and must not pass for a clean beginning."""
    try:
        yield
    except Exception:
        if outputs.live and outputs.last:
            display.note(f"received {display.counted(outputs.written, 'packet')} before it failed")
            for hole in outputs.holes(graph.receiver.counters()):
                display.note(hole)
        if outputs.live and graph.snapshot:
            try:
                paint(graph.snapshot)
            except OSError as error:
                display.note(f"{error.filename} is not written: {error.strerror}")
        raise


def _report(
    graph: ReceiverGraph, extent: str, shortfalls: list[str], to_give: Setting | None = None
) -> None:
    counters = graph.receiver.counters()
    display.note(
        f"received {display.counted(graph.delivered, 'packet')} "
        f"from {display.counted(counters['preambles'], 'preamble')} in {extent}"
    )
    if counters["mirrored_frames"]:
        display.note("the spectrum is mirrored (I and Q are swapped, or Q is negated)")
    for shortfall in shortfalls:
        display.note(shortfall)
    if overload := shed_work(counters):
        display.note(overload)
    if not graph.delivered:
        for finding in graph.diagnosis.findings(counters, to_give):
            display.note(finding)
    elif shares := jammed_shares(counters):
        display.note(f"interference took {shares}")


def _shortfalls(graph: ReceivingGraph, recording: Recording, outputs: PacketFiles) -> list[str]:
    """Where packets are missing, or may be."""
    notes = outputs.holes(graph.receiver.counters(), graph.stream_end.ends_with(outputs.last))
    if outputs.interrupted:
        share = f" of {recording.length}" if recording.length else ""
        notes.append(f"interrupted: read {graph.samples}{share} samples")
    elif (sample := graph.stream_end.cut_frame()) is not None:
        notes.append(f"the input ends within a frame, which began at sample {sample} and is lost")
    return notes


def _run(
    graph: ReceivingGraph, recording: Recording, marks: annotations.Annotations | None
) -> None:
    """The marks of a pipe cannot be made again, so they are saved as they come."""
    live_marks = marks if recording.length is None else None

    def tick() -> None:
        show()
        if live_marks:
            live_marks.save_new_marks()

    with display.progress(recording.length or None, "samples", lambda: graph.samples) as show:
        try:
            graph.run_to_end(tick)
        except Exception:
            if live_marks:
                live_marks.save_new_marks(at_once=True)
            raise


def _receive_recording(args: argparse.Namespace, recording: Recording) -> None:
    link = Link.load(args.preset) if args.preset else recording.link
    link = link or Link.preset(DEFAULT_PRESET)
    rate_hz = _rate_hz(args, recording, link)
    offset_hz, usual_hz = _offsets_hz(args, recording, link, rate_hz)
    outputs = _packet_files(args, live=recording.length is None)
    paint = _painter(args.plot, outputs)
    marks = None
    if marks_path := _annotations_path(args, recording):
        marks = annotations.Annotations(recording, marks_path, link, rate_hz, offset_hz)

    def store(packet: Packet) -> None:
        if marks:
            marks.add(packet)
        outputs.store(packet)

    source = retuning.followed(recording, link, rate_hz, offset_hz, usual_hz)
    graph = ReceivingGraph(link, source, store, rate_hz, usual_hz, args.threads, args.live)
    if args.plot:
        graph.keep_a_snapshot()
    with display.closing_notes(graph.notes):
        with _accounted_for(graph, outputs, paint), outputs:
            _run(graph, recording, marks)
            # One interrupt lets all that was read pass through.
            outputs.interrupted = graph.interrupts > (graph.samples == recording.length)
            shortfalls = _shortfalls(graph, recording, outputs)
            outputs.short = bool(shortfalls or recording._is_cut or not graph.delivered)
        to_give = functools.partial(retuning.offset_to_give, recording, link)
        _report(graph, f"{graph.samples} samples", shortfalls + recording.notes(), to_give)
    # Last, because what fails from here on must not cost the packets.
    try:
        if marks:
            marks.save(outputs.interrupted and not outputs.live)
            if marks.left_out:
                display.note(f"only the first {annotations.MAX_PACKETS} packets are annotated")
    finally:
        paint(graph.snapshot)


def _receive_radio(args: argparse.Namespace) -> None:
    link = Link.load(args.preset or DEFAULT_PRESET)
    outputs = _packet_files(args, live=True)
    paint = _painter(args.plot, outputs)
    graph = radio.receiving_graph(args, link, outputs.store)
    with display.closing_notes(graph.notes):
        if args.plot:
            graph.keep_a_snapshot()
        progress = display.progress(args.count, "packets", lambda: graph.delivered)
        with _accounted_for(graph, outputs, paint), outputs, progress as show:
            graph.run_to_end(show)
        shortfalls = outputs.holes(graph.receiver.counters())
        if graph.interrupts:
            shortfalls.append("interrupted: the radio was still listening")
        elif graph.delivered < (args.count or 0):
            shortfalls.append(f"the time was up before all {args.count} packets had come")
        _report(graph, f"{graph.elapsed_s:.1f} s", shortfalls)
    # Last, because a picture that fails must not cost packets that will not come again.
    paint(graph.snapshot)


def run(args: argparse.Namespace) -> int:
    if radio.is_chosen(args, "input", "format", "channel", "annotate"):
        _receive_radio(args)
    else:
        with open_recording(args.input, args.format, channel=args.channel) as recording:
            _receive_recording(args, recording)
    return 0
