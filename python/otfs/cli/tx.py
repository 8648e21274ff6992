"""Cuts a file into packets, and writes their frames to a recording."""

import argparse
import functools
import os

from ..graphs.links import SendingGraph
from ..io.output_file import output_file
from ..link import Link
from . import arguments, display


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    parser.add_argument("--input", required=True, metavar="FILE", help="the bytes to send")
    parser.add_argument("--output", required=True, metavar="RECORDING", help="the samples")
    arguments.add_format(parser)
    arguments.add_packet_shape(parser)


def run(args: argparse.Namespace) -> int:
    link = Link.load(args.preset)
    size = arguments.packet_size(args, link)
    sample_format = arguments.sample_format(args, args.output)
    arguments.refuse_same_file(input=args.input, output=args.output)
    with open(args.input, "rb") as source, output_file(args.output) as recording:
        graph = SendingGraph(
            link,
            iter(functools.partial(source.read, size), b""),
            lambda samples: recording.write(sample_format.encode(samples)),
            args.gap,
        )
        total = -(-os.fstat(source.fileno()).st_size // size) or None
        with display.progress(
            total, "packets", lambda: graph.transmitter.counters()["sent"]
        ) as show:
            graph.run_to_end(show)
    display.note(
        f"sent {display.counted(graph.transmitter.counters()['sent'], 'packet')} "
        f"in {graph.sink.samples} samples at {link.sample_rate_hz / 1e6:g} MS/s"
    )
    return 0
