"""Measures links between two radios: sends a known pattern, logs what arrives, and reports it."""

import argparse
import json
import os

from .. import _native
from ..blocks import link_meter
from ..core import files
from ..core.json_files import without_nan
from ..io import log_folder, sigmf
from ..io.raw import RecordingError
from ..link.description import preset_names
from ..measure.links import measured_links, widest
from ..measure.records import DROPPED, FOREIGN
from ..measure.totals import printable, totals_table
from ..radio.feeders import PatternFeeder
from ..radio.links import ReceiverGraph
from . import arguments, display, radio, receiving, sending


def _add_links(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--links",
        nargs="+",
        required=True,
        metavar="NAME|FILE",
        help=f"the links that take turns, the same at both ends: {', '.join(preset_names())}, "
        "or YAML files",
    )


def add_arguments(parser: argparse.ArgumentParser) -> list[argparse.ArgumentParser]:
    steps = parser.add_subparsers(dest="step", required=True, metavar="STEP")

    def add_step(name: str, summary: str) -> argparse.ArgumentParser:
        return steps.add_parser(name, help=summary, description=f"{summary.capitalize()}.")

    send = add_step("send", "send the pattern: a frame of each link in turn")
    _add_links(send)
    send.add_argument(
        "--frames",
        type=arguments.whole_number(1, _native.MAX_PATTERN_COUNT),
        metavar="N",
        help="frames of each link (default for a radio: until Ctrl-C)",
    )
    arguments.add_gap(send)
    sending.add_output(send)

    receive = add_step("receive", "log every frame of the pattern, and the channel")
    _add_links(receive)
    receive.add_argument(
        "--log", required=True, metavar="FOLDER", help="an older log there moves to a subfolder"
    )
    receive.add_argument("--no-taps", action="store_true", help="do not log the channel")
    receive.add_argument(
        "--record", action="store_true", help="keep the radio's samples there too, as SigMF"
    )
    receiving.add_recording(receive)
    arguments.add_threads(receive)
    radio.add_arguments(receive, transmit=False)

    report = add_step("report", "show a log's losses and its channel")
    report.add_argument("folder", metavar="FOLDER", help="the log, which may still be growing")
    report.add_argument("--json", action="store_true", help="print JSON in place of the table")
    report.add_argument("--output", metavar="FILE.pdf", help="the figures, as PDF, PNG or SVG")
    return [send, receive]


def _send(args: argparse.Namespace) -> int:
    sending.check_output(args)
    links = measured_links(args.links)
    if args.frames is None and args.radio is None:
        raise ValueError("a recording needs an end: add --frames, such as --frames 1000")
    total = args.frames and args.frames * len(links)
    feeder = PatternFeeder(links, args.frames or 0)
    sending.send(args, widest(links), feeder, total, live=False, noun="frame")
    return 0


def _live_totals(meter: link_meter) -> str:
    def of(link: dict[str, object]) -> str:
        snr = "" if link["snr_db"] is None else f" at {link['snr_db']:.1f} dB"
        return f"{printable(str(link['name']))} {link['delivered']} of {link['sent']}{snr}"

    ended = ", and the transmission has ended" if meter._log.ledger.has_ended else ""
    return ", ".join(map(of, meter.totals())) + ended


def _remarks(meter: link_meter) -> list[str]:
    log, notes = meter._log, []
    if count := log.others[DROPPED]:
        notes.append(f"{display.counted(count, 'frame')} fell into gaps of the samples")
    if count := log.others[FOREIGN]:
        cause = "they are other packets, or the sender has other --links or another order"
        if log.foreign_links not in (0, len(meter.links)):
            cause = f"the sender has {display.counted(log.foreign_links, 'link')}: give the same"
        notes.append(f"{display.counted(count, 'frame')} fit no pattern on these links: {cause}")
    return notes


def _measure(graph: ReceiverGraph, meter: link_meter) -> None:
    with display.closing_notes(graph.notes), display.status(lambda: _live_totals(meter)) as show:
        graph.run_to_end(show)
    print(totals_table(meter.totals()), flush=True)


def _begin(meter: link_meter) -> None:
    if older := meter._log.begin():
        display.note(f"the older log is kept in {older}")


def _receive(args: argparse.Namespace) -> int:
    from_radio = radio.is_chosen(args, "input", *["format"] * (not args.record))
    links = measured_links(args.links)
    link = widest(links)

    def new_meter(channels: tuple[int, ...]) -> link_meter:
        return link_meter(
            links, args.log, taps=not args.no_taps, threads=args.threads, antennas=len(channels)
        )

    if from_radio:
        meter = new_meter(radio.channels_of(args, link))
        listening = radio.receiving_graph(args, link, meter)
        device = listening.radio
        source = {"radio": device.name, "frequency_hz": device.frequency_hz}
        meter._log.describe_input(device.rate_hz, None, source)
        meter.set_gain_db(None if device.is_sound_card else device.gain_db)
        _begin(meter)
        samples = os.path.join(args.log, log_folder.SAMPLES) if args.record else None
        with radio.recorded(listening, samples, args.format):
            _measure(listening, meter)
        receiving.report(listening, f"{listening.elapsed_s:.1f} s", _remarks(meter))
    else:
        with receiving.tuned(args, link) as tuned:
            recording = tuned.recording
            reading = tuned.graph(args, meter := new_meter(recording.channels))
            source = {"recording": args.input, "frequency_hz": recording.frequency_hz}
            start_s = sigmf.start_time_s(recording.metadata) if recording.metadata else None
            meter._log.describe_input(tuned.rate_hz, start_s, source)
            _begin(meter)
            _measure(reading, meter)
            tuned.report(reading, _remarks(meter) + ["interrupted"] * bool(reading.interrupts))
    return 0


def _report(args: argparse.Namespace) -> int:
    # SciPy and Matplotlib take long to import.
    from ..measure.report import report_of

    if args.output:
        from ..plots._files import picture_format
        from ..plots._measurement import save_report

        picture_format(args.output)
        files.reserve("--output", args.output)
    try:
        report = report_of(args.folder)
    except ValueError as error:
        raise RecordingError(str(error)) from None
    print(json.dumps(without_nan(report.fields)) if args.json else report.text(), flush=True)
    for note in report.notes:
        display.note(note)
    if args.output:
        save_report(report, args.output)
    return 0


def run(args: argparse.Namespace) -> int:
    if args.step != "send":
        files.reserve_for_printing()
    return {"send": _send, "receive": _receive, "report": _report}[args.step](args)
