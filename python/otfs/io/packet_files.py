"""Received packets as a file of payloads and a file of JSON lines."""

import dataclasses
import json
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, BinaryIO

from ..core.tables import counted
from ..link.modem import Packet
from .output_file import output_file

PACKETS_FILE_VERSION = 1

_SEQ_MODULUS = 2**32
_HOLES_NAMED = 5


def _json_line(packet: Packet) -> str:
    fields = {field.name: getattr(packet, field.name) for field in dataclasses.fields(packet)}
    fields |= {
        "payload": packet.payload.hex(),
        "snr_db": round(packet.snr_db, 2),
        "cfo_hz": round(packet.cfo_hz, 1),
        "version": PACKETS_FILE_VERSION,
    }
    return json.dumps({key: value for key, value in fields.items() if value is not None}) + "\n"


class _Holes:
    """Follows the sequence numbers, which a transmitter starts at 0."""

    def __init__(self) -> None:
        self.missing = 0
        self.restarts = 0
        self._places: list[str] = []
        self._expected = 0
        self._missing_at_start = 0
        self._bytes = 0

    def add(self, packet: Packet) -> None:
        skipped = (packet.seq - self._expected) % _SEQ_MODULUS
        if skipped >= _SEQ_MODULUS // 2:
            self.restarts += 1
        elif skipped:
            self.missing += skipped
            if not self._bytes:
                self._missing_at_start = skipped
            last = f" to {(packet.seq - 1) % _SEQ_MODULUS}" if skipped > 1 else ""
            if len(self._places) <= _HOLES_NAMED:
                place = f"seq {self._expected}{last} at byte {self._bytes}"
                self._places.append(place if len(self._places) < _HOLES_NAMED else "and more")
        self._expected = (packet.seq + 1) % _SEQ_MODULUS
        self._bytes += len(packet.payload)

    def notes(self, name: str, failed_frames: int, lost_packets: int) -> list[str]:
        notes = []
        # The receiver knows which jumps in seq were changes of sender.
        if self.restarts and self.missing - self._missing_at_start > lost_packets:
            lost = counted(lost_packets, "packet")
            return [f"{name} mixes the packets of several senders, with {lost} missing"]
        if self.missing:
            lost = counted(self.missing, "packet")
            notes.append(f"{name} has holes, {lost} missing: {', '.join(self._places)}")
        elif failed_frames and self._bytes:
            failed = counted(failed_frames, "frame")
            notes.append(f"{name} may lack its end: {failed} gave no packet")
        if self.restarts:
            times = counted(self.restarts, "time")
            notes.append(f"{name} holds more than one transmission: seq went back {times}")
        return notes


class PacketFiles:
    """For a `with`: the two files and further ones, all replaced only on success.

    With neither named, the lines go to standard output. With `live`, each packet is passed on at
    once.
    """

    def __init__(self, payloads: str | None, lines: str | None, *, live: bool) -> None:
        self._payloads_path = payloads
        self._lines_path = lines or (None if payloads else "-")
        self._live = live
        self._holes = _Holes()
        self._stack = ExitStack()
        self._files: list[BinaryIO] = []

    def open(self, path: str) -> BinaryIO:
        self._files.append(self._stack.enter_context(output_file(path)))
        return self._files[-1]

    def __enter__(self) -> "PacketFiles":
        with ExitStack() as on_failure:
            on_failure.push(self._stack)
            self._payloads = self.open(self._payloads_path) if self._payloads_path else None
            self._lines = self.open(self._lines_path) if self._lines_path else None
            on_failure.pop_all()
        return self

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        if kind is not None:
            self._stack.__exit__(kind, error, traceback)
            return
        with self._stack:
            # A full disk must show before the first file takes its name.
            self._flush()

    def _flush(self) -> None:
        for file in self._files:
            file.flush()

    def store(self, packet: Packet) -> None:
        self._holes.add(packet)
        if self._payloads:
            self._payloads.write(packet.payload)
        if self._lines:
            self._lines.write(_json_line(packet).encode())
        if self._live:
            self._flush()

    def holes(self, counters: Mapping[str, int]) -> list[str]:
        """What the file of payloads lacks, in sentences. `counters` are the receiver's."""
        if not self._payloads_path:
            return []
        failed = counters["preambles"] - counters["good_frames"] + counters["orphan_frames"]
        return self._holes.notes(
            "the output" if self._payloads_path == "-" else self._payloads_path,
            failed,
            counters["lost_packets"],
        )
