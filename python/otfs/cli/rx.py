"""Finds the packets in a recording."""

import argparse
import dataclasses
import json
import os
from contextlib import ExitStack

from ..graphs.links import ReceivingGraph
from ..io.output_file import output_file
from ..io.raw import RawReader
from ..link import Link
from ..modem import Packet
from . import arguments, display

PACKETS_FILE_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    parser.add_argument("--input", required=True, metavar="RECORDING", help="the samples")
    arguments.add_format(parser)
    parser.add_argument("--output", metavar="FILE", help="the payloads, one after another")
    parser.add_argument(
        "--packets",
        metavar="FILE.jsonl",
        help="a line of JSON for each packet (default without --output: standard output)",
    )


def _json_line(packet: Packet) -> str:
    fields = {field.name: getattr(packet, field.name) for field in dataclasses.fields(packet)}
    fields |= {
        "payload": packet.payload.hex(),
        "snr_db": round(packet.snr_db, 2),
        "cfo_hz": round(packet.cfo_hz, 1),
        "version": PACKETS_FILE_VERSION,
    }
    return json.dumps(fields) + "\n"


def run(args: argparse.Namespace) -> int:
    link = Link.load(args.preset)
    sample_format = arguments.sample_format(args, args.input)
    arguments.refuse_same_file(input=args.input, output=args.output, packets=args.packets)
    with ExitStack() as files:
        recording = files.enter_context(open(args.input, "rb"))
        payloads = files.enter_context(output_file(args.output)) if args.output else None
        lines = files.enter_context(output_file(args.packets)) if args.packets else None

        def store(packet: Packet) -> None:
            if payloads:
                payloads.write(packet.payload)
            if lines:
                lines.write(_json_line(packet).encode())
            elif not payloads:
                print(_json_line(packet), end="")

        graph = ReceivingGraph(link, RawReader(recording, sample_format).read_into, store)
        total = os.fstat(recording.fileno()).st_size // sample_format.sample_bytes or None
        with display.progress(
            total, "samples", lambda: graph.receiver.counters()["samples"]
        ) as show:
            graph.run_to_end(show)
    counters = graph.receiver.counters()
    display.note(
        f"received {display.counted(counters['packets'], 'packet')} "
        f"from {display.counted(counters['preambles'], 'preamble')} "
        f"in {counters['samples']} samples"
    )
    return 0
