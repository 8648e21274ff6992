"""Sends a file with its name, its hash and an erasure code, for otfs receive-file."""

import argparse
import os
from contextlib import closing
from typing import BinaryIO, cast

from ..core import files
from ..io.input_file import InputFile
from ..link.description import Link
from ..radio.feeders import PacketFeeder
from ..transport.file_names import safe_name
from ..transport.file_sender import FileSender
from . import arguments, display, sending

# Below this, a packet takes several frames, so that its header does not outweigh its data.
_SHORTEST_PACKET = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to send, of under 4 GiB")
    arguments.add_link(parser)
    parser.add_argument(
        "--repair-percent",
        type=arguments.whole_number(0, 1000),
        default=25,
        metavar="P",
        help="repair packets for each hundred of data (default: 25)",
    )
    parser.add_argument(
        "--repeat", action="store_true", help="go on with new repair packets until Ctrl-C"
    )
    parser.add_argument(
        "--seed",
        type=arguments.whole_number(0),
        help="of the packets' order (default: a new one, so that two runs lose different packets)",
    )
    arguments.add_packet_shape(parser, "what a frame holds, 401 for vehicular")
    sending.add_output(parser)


def _packet_bytes(link: Link) -> int:
    size = max(link.frame_bytes, _SHORTEST_PACKET)
    while size < Link.MAX_PACKET_BYTES and link.frames_for(size + 1) == link.frames_for(size):
        size += 1
    return size


def _plan(sender: FileSender, packet_s: float, repeats: bool) -> str:
    name, packets = safe_name(sender.description.name), sender.packets_per_pass
    length = display.counted(sender.description.layout.length, "byte")
    afterwards = ", and then new repair packets until Ctrl-C" if repeats else ""
    return (
        f"sending {name}: {length} in {packets} packets, "
        f"about {packets * packet_s:.2f} s on the air{afterwards}"
    )


def run(args: argparse.Namespace) -> int:
    sending.check_output(args)
    link = arguments.link_of(args)
    if args.file == "-" or (files.is_stream(args.file) and not os.path.isfile(args.file)):
        remedy = "pack it with tar" if os.path.isdir(args.file) else "save it as one"
        raise ValueError(f"{args.file} is no regular file: {remedy} first")
    size = args.packet_size or _packet_bytes(link)
    with closing(InputFile(args.file)) as source:
        file = cast(BinaryIO, source.raw)
        sender = FileSender(file, args.file, size, args.repair_percent, args.seed)
        packet_s = link.frames_for(size) * (link.burst_samples + args.gap) / link.sample_rate_hz
        plan = _plan(sender, packet_s, args.repeat)
        total = None if args.repeat else sender.packets_per_pass
        feeder = PacketFeeder(sender.packets(args.repeat))
        sending.send(
            args, link, feeder, total, live=args.repeat, on_start=lambda: display.note(plan)
        )
    return 0
