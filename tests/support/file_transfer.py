"""The two ends of a file's transfer, with the link left out."""

import itertools

from gnuradio.otfs.transport.file_receiver import FileReceiver
from gnuradio.otfs.transport.file_sender import FileSender


def packets_of(path, seed=1, repair_percent=25, passes=1, packet_bytes=401):
    with open(path, "rb") as file:
        sender = FileSender(file, str(path), packet_bytes, repair_percent, seed)
        count = passes * sender.packets_per_pass if passes > 1 else None
        packets = list(itertools.islice(sender.packets(repeats=passes > 1), count))
    assert len(packets) == passes * sender.packets_per_pass
    return packets


def receive(folder, packets):
    """The paths of the files that became whole, and what is said of the others."""
    whole = []
    folder.mkdir(exist_ok=True)
    with FileReceiver(folder, lambda path, _: whole.append(path)) as receiver:
        for packet in packets:
            receiver.add(packet)
    return whole, receiver.shortfalls()
