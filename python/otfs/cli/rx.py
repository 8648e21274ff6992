"""Finds the packets in a recording, or receives them from a radio."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..blocks.snapshot import Snapshot
from ..core import files
from ..io import annotations, sigmf
from ..io.packet_files import PacketFiles
from ..io.reading import Recording
from ..link.modem import Packet
from ..radio.links import ReceiverGraph, ReceivingGraph
from . import arguments, display, radio, receiving, udp


def _packets_file(text: str) -> str:
    """`otfs loopback` takes a number under the same flag."""
    if text.isdigit():
        raise argparse.ArgumentTypeError(
            f"{text} is a number: name a file, such as packets.jsonl. --count limits a radio"
        )
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    receiving.add_input(parser)
    parser.add_argument(
        "--output", metavar="FILE", help="the payloads, one after another; - is standard output"
    )
    parser.add_argument(
        "--udp",
        metavar="HOST:PORT",
        help="send the datagrams of otfs tx --udp to this address; a port alone is on 127.0.0.1",
    )
    parser.add_argument(
        "--packets",
        type=_packets_file,
        metavar="FILE.jsonl",
        help="a line of JSON for each packet (default without --output or --udp: standard output)",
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
    group = radio.add_arguments(parser, transmit=False)
    group.add_argument(
        "--count", type=arguments.whole_number(1), metavar="PACKETS", help="stop after this many"
    )
    group.add_argument(
        "--record",
        metavar="RECORDING",
        help="keep the radio's samples too, in a file such as drive.sigmf-meta",
    )


def _annotations_path(args: argparse.Namespace, recording: Recording) -> str | None:
    path = annotations.default_path(recording) if args.annotate == "" else args.annotate
    if args.annotate and not args.annotate.lower().endswith(sigmf.META):
        raise ValueError(f"--annotate is {args.annotate}: end its name in {sigmf.META}")
    if path:
        annotations.reserve(recording, path)
    return path


def _packet_files(args: argparse.Namespace, live: bool) -> PacketFiles:
    prints = not (args.output or args.packets or args.udp)
    if prints:
        files.reserve_for_printing()
    for flag in ("output", "packets", "holes"):
        files.reserve(f"--{flag}", getattr(args, flag))
    return PacketFiles(args.output, "-" if prints else args.packets, live=live, holes=args.holes)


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


def _receive_recording(
    args: argparse.Namespace, tuned: receiving.TunedRecording, forwarder: udp.Forwarder
) -> None:
    recording = tuned.recording
    outputs = _packet_files(args, live=recording.length is None)
    paint = _painter(args.plot, outputs)
    marks = None
    if marks_path := _annotations_path(args, recording):
        marks = annotations.Annotations(
            recording, marks_path, tuned.link, tuned.rate_hz, tuned.offset_hz
        )

    def store(packet: Packet) -> None:
        if marks:
            marks.add(packet)
        outputs.store(packet)

    graph = tuned.graph(args, store)
    forwarder.attach(graph)
    if args.plot:
        graph.keep_a_snapshot()
    with display.closing_notes(graph.notes):
        with _accounted_for(graph, outputs, paint), outputs:
            _run(graph, recording, marks)
            # One interrupt lets all that was read pass through.
            outputs.interrupted = graph.interrupts > (graph.samples == recording.length)
            shortfalls = _shortfalls(graph, recording, outputs)
            outputs.short = bool(shortfalls or recording._is_cut or not graph.delivered)
        tuned.report(graph, shortfalls + forwarder.notes())
    # Last, because what fails from here on must not cost the packets.
    try:
        if marks:
            marks.save(outputs.interrupted and not outputs.live)
            if marks.left_out:
                display.note(f"only the first {annotations.MAX_PACKETS} packets are annotated")
    finally:
        paint(graph.snapshot)


def _receive_radio(args: argparse.Namespace, forwarder: udp.Forwarder) -> None:
    link = arguments.link_of(args)
    outputs = _packet_files(args, live=True)
    paint = _painter(args.plot, outputs)
    radio.reserve_recording(args.record)
    graph = radio.receiving_graph(args, link, outputs.store, args.count)
    forwarder.attach(graph)
    with display.closing_notes(graph.notes):
        if args.plot:
            graph.keep_a_snapshot()
        progress = display.progress(args.count, "packets", lambda: graph.delivered)
        recording = radio.recorded(graph, args.record, args.format)
        with _accounted_for(graph, outputs, paint), outputs, recording, progress as show:
            graph.run_to_end(show)
        shortfalls = outputs.holes(graph.receiver.counters())
        if graph.interrupts:
            shortfalls.append("interrupted: the radio was still listening")
        elif graph.delivered < (args.count or 0):
            shortfalls.append(f"the time was up before all {args.count} packets had come")
        receiving.report(graph, f"{graph.elapsed_s:.1f} s", shortfalls + forwarder.notes())
    # Last, because a picture that fails must not cost packets that will not come again.
    paint(graph.snapshot)


def run(args: argparse.Namespace) -> int:
    from_radio = radio.is_chosen(args, "input", *["format"] * (not args.record), "annotate")
    forwarder = udp.Forwarder(args.udp)
    if from_radio:
        _receive_radio(args, forwarder)
    else:
        with receiving.tuned(args) as tuned:
            _receive_recording(args, tuned, forwarder)
    return 0
