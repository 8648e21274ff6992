"""What the commands that send share: the way from packets to a recording or a radio."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from ..core import files
from ..core.outputs import OutputFiles
from ..core.tables import with_prefix
from ..io import names, sigmf
from ..io.raw import format_by_ending
from ..io.writing import RecordingWriter, is_wav, recording_in
from ..link.description import Link
from ..link.passband import sound_rate_hz
from ..radio.feeders import Feeder
from ..radio.links import SendingGraph
from ..radio.models import HACKRF_TRANSFER
from ..radio.on_air import RadioSendingGraph
from . import arguments, display, radio


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        metavar="RECORDING",
        help="a .sigmf-meta, .sigmf-data, .sigmf, .wav, .sdriq, .npy, .mat or raw file; "
        "- is standard output",
    )
    arguments.add_sampling(parser)
    parser.add_argument(
        "--pad-for-hackrf",
        action="store_true",
        help="end with zeros up to whole buffers, plus one; the format then defaults to ci8",
    )
    radio.add_arguments(parser, transmit=True)


def check_output(args: argparse.Namespace) -> None:
    """For a command to call before it reads its input, which may take long."""
    radio.is_chosen(args, "output", "format", "pad_for_hackrf")


def _pad_for_hackrf(recording: RecordingWriter) -> None:
    """hackrf_transfer sends only whole transfers, and may drop the last."""
    recording.write(np.zeros(-recording.length % HACKRF_TRANSFER + HACKRF_TRANSFER, np.complex64))


def _run(
    graph: SendingGraph | RadioSendingGraph,
    total: int | None,
    on_start: Callable[[], object],
    noun: str,
) -> tuple[str, bool]:
    """Runs the flowgraph. Returns in words how much it sent, and whether that is less than all."""
    on_start()
    with display.progress(total, f"{noun}s", lambda: graph.transmitter.counters()["sent"]) as show:
        graph.run_to_end(show)
    sent = graph.transmitter.counters()["sent"]
    if total and sent < total:
        cause = "interrupted" if graph.interrupts else "the input has shrunk"
        return f"{cause}: sent only {sent} of {display.counted(total, noun)}", True
    # A second interrupt also drops what has left the transmitter and is not yet written.
    is_short = graph.interrupts > bool(total)
    return f"{'interrupted: ' * is_short}sent {display.counted(sent, noun)}", is_short


def _record(
    args: argparse.Namespace,
    link: Link,
    feeder: Feeder,
    total: int | None,
    live: bool,
    on_start: Callable[[], object],
    noun: str,
) -> None:
    rate_hz, offset_hz = args.rate or link.sample_rate_hz, args.offset_hz or 0.0
    if link.carrier_hz and is_wav(args.output, args.format):
        arguments.refuse_offset_in_sound(args)
        rate_hz, offset_hz = sound_rate_hz(link, args.rate), link.carrier_hz
    if rate_hz < (needed_hz := link.bandwidth_hz + 2 * abs(offset_hz)):
        raise ValueError(
            f"a rate of {rate_hz:g} Hz cannot hold this link at an offset of {offset_hz:g} Hz: "
            f"give a --rate of {needed_hz:g} or more"
        )
    if args.pad_for_hackrf and link.layers > 1:
        raise ValueError(
            "a HackRF has one channel, and this link two layers: leave out --pad-for-hackrf"
        )
    files.reserve("--output", *sigmf.pair_names(args.output) or [args.output])
    sample_format = args.format
    if args.pad_for_hackrf and not sample_format and not format_by_ending(args.output):
        sample_format = "ci8"
    outputs = OutputFiles(live)
    opening = recording_in(
        outputs, args.output, rate_hz, sample_format, None, link, offset_hz, link.layers
    )
    # Made first, so that a port which is taken leaves an older recording alone.
    graph = SendingGraph(
        link, feeder, lambda samples: recording.write(samples), args.gap, rate_hz, offset_hz
    )
    with ExitStack() as after_summary:
        with opening as recording:
            after_summary.enter_context(display.closing_notes(graph.notes))
            sent, outputs.interrupted = _run(graph, total, on_start, noun)
            outputs.short = not graph.transmitter.counters()["sent"]
            if args.pad_for_hackrf:
                _pad_for_hackrf(recording)
        rate = f"{rate_hz / 1e6:g} MS/s"
        if link.carrier_hz:
            rate = f"{with_prefix(rate_hz, 'S/s')}, which take {recording.length / rate_hz:.1f} s"
        display.note(f"{sent} in {recording.length} samples at {rate}")
    if (named_hz := names.stated_in(args.output).rate_hz) and named_hz != rate_hz:
        display.note(f"the file's name says {named_hz / 1e6:g} MS/s: rename it, or give --rate")


def send(
    args: argparse.Namespace,
    link: Link,
    feeder: Feeder,
    total: int | None,
    live: bool,
    on_start: Callable[[], object] = lambda: None,
    noun: str = "packet",
) -> None:
    """`total` is the number of packets, if that is known. `live` ones cannot be made again."""
    if args.radio is not None:
        graph = radio.sending_graph(args, link, feeder)
        with display.closing_notes(graph.notes):
            display.note(_run(graph, total, on_start, noun)[0])
    else:
        _record(args, link, feeder, total, live, on_start, noun)
