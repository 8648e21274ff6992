"""Cuts a file into packets, and writes their frames to a recording or a radio."""

import argparse
from contextlib import ExitStack, closing

import numpy as np

from ..core import files
from ..core.outputs import OutputFiles
from ..io import names, sigmf
from ..io.input_file import InputFile
from ..io.raw import format_by_ending
from ..io.writing import RecordingWriter, recording_in
from ..link.description import Link
from ..radio.links import SendingGraph
from ..radio.models import HACKRF_TRANSFER
from ..radio.on_air import RadioSendingGraph
from . import arguments, display, radio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    parser.add_argument(
        "--input", required=True, metavar="FILE", help="the bytes to send; - is standard input"
    )
    parser.add_argument(
        "--output",
        metavar="RECORDING",
        help="a .sigmf-meta, .sigmf-data, .sigmf, .wav, .sdriq, .npy, .mat or raw file; "
        "- is standard output",
    )
    arguments.add_sampling(parser)
    arguments.add_packet_shape(parser)
    parser.add_argument(
        "--pad-for-hackrf",
        action="store_true",
        help="end with zeros up to whole buffers, plus one; the format then defaults to ci8",
    )
    radio.add_arguments(parser, transmit=True)


def _pad_for_hackrf(recording: RecordingWriter) -> None:
    """hackrf_transfer sends only whole transfers, and may drop the last."""
    recording.write(np.zeros(-recording.length % HACKRF_TRANSFER + HACKRF_TRANSFER, np.complex64))


def _send(graph: SendingGraph | RadioSendingGraph, total: int | None) -> tuple[str, bool]:
    """Runs the flowgraph. Returns in words how much it sent, and whether that is less than all."""
    with display.progress(total, "packets", lambda: graph.transmitter.counters()["sent"]) as show:
        graph.run_to_end(show)
    sent = graph.transmitter.counters()["sent"]
    if total and sent < total:
        cause = "interrupted" if graph.interrupts else "the input has shrunk"
        return f"{cause}: sent only {sent} of {display.counted(total, 'packet')}", True
    # A second interrupt also drops what has left the transmitter and is not yet written.
    is_short = graph.interrupts > bool(total)
    return f"{'interrupted: ' * is_short}sent {display.counted(sent, 'packet')}", is_short


def _record(
    args: argparse.Namespace, link: Link, source: InputFile, size: int, total: int | None
) -> None:
    rate_hz, offset_hz = args.rate or link.sample_rate_hz, args.offset_hz or 0.0
    if rate_hz < (needed_hz := link.bandwidth_hz + 2 * abs(offset_hz)):
        raise ValueError(
            f"a rate of {rate_hz:g} Hz cannot hold this link at an offset of {offset_hz:g} Hz: "
            f"give a --rate of {needed_hz:g} or more"
        )
    files.reserve("--output", *sigmf.pair_names(args.output) or [args.output])
    sample_format = args.format
    if args.pad_for_hackrf and not sample_format and not format_by_ending(args.output):
        sample_format = "ci8"
    outputs = OutputFiles(live=source.size is None)
    opening = recording_in(outputs, args.output, rate_hz, sample_format, None, link, offset_hz)
    with ExitStack() as after_summary:
        with opening as recording:
            graph = SendingGraph(link, source, size, recording.write, args.gap, rate_hz, offset_hz)
            after_summary.enter_context(display.closing_notes(graph.notes))
            sent, outputs.interrupted = _send(graph, total)
            outputs.short = not graph.transmitter.counters()["sent"]
            if args.pad_for_hackrf:
                _pad_for_hackrf(recording)
        display.note(f"{sent} in {recording.length} samples at {rate_hz / 1e6:g} MS/s")
    if (named_hz := names.stated_in(args.output).rate_hz) and named_hz != rate_hz:
        display.note(f"the file's name says {named_hz / 1e6:g} MS/s: rename it, or give --rate")


def run(args: argparse.Namespace) -> int:
    to_radio = radio.is_chosen(args, "output", "format", "pad_for_hackrf")
    link = Link.load(args.preset)
    size = arguments.packet_size(args, link)
    with closing(InputFile(args.input)) as source:
        total = -(-(source.size or 0) // size) or None
        if to_radio:
            graph = radio.sending_graph(args, link, source, size)
            with display.closing_notes(graph.notes):
                display.note(_send(graph, total)[0])
        else:
            _record(args, link, source, size, total)
    return 0
