"""Sends a file's bytes or UDP datagrams as packets, to a recording or a radio."""

import argparse
from contextlib import closing

from ..io.input_file import InputFile
from ..radio.feeders import PacketFeeder
from . import arguments, sending, udp


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--input", metavar="FILE", help="the bytes to send; - is standard input")
    source.add_argument(
        "--udp",
        metavar="HOST:PORT",
        help="send the datagrams that come to this address; a port alone is on 127.0.0.1",
    )
    arguments.add_packet_shape(parser)
    sending.add_output(parser)
    udp.add_sending_arguments(parser)


def run(args: argparse.Namespace) -> int:
    sending.check_output(args)
    udp.check_sending_arguments(args)
    link = arguments.link_of(args)
    if args.udp is not None:
        udp.send(args, link)
        return 0
    size = arguments.packet_size(args, link)
    with closing(InputFile(args.input)) as source:
        total = -(-(source.size or 0) // size) or None
        feeder = PacketFeeder(source.packets(size), source.take_unfinished)
        sending.send(args, link, feeder, total, live=source.size is None)
    return 0
