"""Receives the files of otfs send-file into a folder, and prints the path of each that is whole.

What has come of the others stays there, so that another transmission can complete them.
"""

import argparse
import errno
import os
from pathlib import Path

from ..core.tables import counted
from ..link.modem import Packet
from ..radio.links import ReceiverGraph
from ..transport.file_receiver import PARTIAL_FOLDER, FileReceiver
from . import arguments, display, radio, receiving

_FILES_NAMED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--folder", required=True, help="where the files go; it is made if it is missing"
    )
    parser.add_argument(
        "--files",
        type=arguments.whole_number(0),
        metavar="COUNT",
        help="stop once so many are whole; 0 sets no limit (default: 1 for a radio, or else 0)",
    )
    receiving.add_input(parser)
    radio.add_arguments(parser, transmit=False)


def _made_folder(name: str) -> Path:
    if not name:
        raise ValueError("--folder is empty: name a folder, or give . for this one")
    folder = Path(name)
    if folder.exists() and not folder.is_dir():
        raise OSError(errno.ENOTDIR, "it is no folder: give --folder another name", name)
    if os.path.lexists(partial := folder / PARTIAL_FOLDER) and not partial.is_dir():
        raise OSError(errno.ENOTDIR, "unfinished files go there: move it away", str(partial))
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder.stat().st_mode & 0o222 and os.access(folder, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only: give --folder another", name)
    return folder


def _announce(path: Path, is_new: bool) -> None:
    verdict = "is whole" if is_new else "was already here"
    display.note(
        f"{path.name} {verdict}: {counted(path.stat().st_size, 'byte')}, and its hash matches"
    )
    print(path, flush=True)


def _run(graph: ReceiverGraph, receiver: FileReceiver, wanted: int) -> None:
    def tick() -> None:
        show()
        receiver.save_now_and_then()
        if 0 < wanted <= receiver.whole:
            graph.end_input()

    with display.changing_progress("packets", receiver.progress) as show:
        graph.run_to_end(tick)


def _verdict(receiver: FileReceiver, folder: Path, wanted: int) -> int:
    shortfalls = receiver.shortfalls()
    for shortfall in shortfalls[:_FILES_NAMED]:
        display.note(shortfall)
    if len(shortfalls) > _FILES_NAMED:
        display.note(f"and {len(shortfalls) - _FILES_NAMED} more are not whole")
    if shortfalls:
        display.note(
            f"what has come is kept in {folder / PARTIAL_FOLDER}: receive another transmission "
            "into the same folder"
        )
    elif not receiver.whole:
        display.note("no file was found")
    elif receiver.whole < wanted:
        display.note(f"only {receiver.whole} of {wanted} files came")
    if receiver.foreign_packets:
        foreign = counted(receiver.foreign_packets, "packet")
        display.note(f"ignored {foreign} not from otfs send-file, which otfs rx can read")
    has_all = receiver.whole >= wanted if wanted else receiver.whole > 0 and not shortfalls
    return 0 if has_all else 1


def run(args: argparse.Namespace) -> int:
    from_radio = radio.is_chosen(args, "input", "format")
    wanted = int(from_radio) if args.files is None else args.files

    def store(packet: Packet) -> None:
        receiver.add(packet.payload)

    if from_radio:
        folder = _made_folder(args.folder)
        listening = radio.receiving_graph(args, arguments.link_of(args), store)
        with FileReceiver(folder, _announce) as receiver, display.closing_notes(listening.notes):
            _run(listening, receiver, wanted)
            receiving.report(listening, f"{listening.elapsed_s:.1f} s", [])
    else:
        with receiving.tuned(args) as tuned:
            folder = _made_folder(args.folder)
            reading = tuned.graph(args, store)
            with FileReceiver(folder, _announce) as receiver:
                _run(reading, receiver, wanted)
                tuned.report(reading, ["interrupted"] * bool(reading.interrupts))
    return _verdict(receiver, folder, wanted)
