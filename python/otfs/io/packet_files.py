"""Received packets as a file of payloads and a file of JSON lines, and what those lack."""

import dataclasses
import functools
import json
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from typing import BinaryIO

from ..core.outputs import OutputFiles, goes_on
from ..core.tables import counted
from ..link.modem import Packet

PACKETS_FILE_VERSION = 1

_SEQ_MODULUS = 2**32
_HOLES_NAMED = 5
# A packet further behind its hole is taken for a restart, or for another sender's.
_MAX_LATENESS = 8


def _json_line(fields: Mapping[str, object]) -> bytes:
    return json.dumps({**fields, "version": PACKETS_FILE_VERSION}).encode() + b"\n"


@functools.lru_cache(maxsize=64)
def _fields_of_mode(frames: int, modulation: str, code: str, code_rate: str) -> str:
    fields = {"frames": frames, "modulation": modulation, "code": code, "code_rate": code_rate}
    return json.dumps(fields)[1:-1]


def _packet_line(packet: Packet) -> bytes:
    """As `_json_line` of its fields, which would take a twentieth of the receiver's time."""
    rest = _fields_of_mode(packet.frames, packet.modulation, packet.code, packet.code_rate)
    if packet.rx_time is not None:
        rest += f', "rx_time": {list(packet.rx_time)}'
    if packet.antenna_snr_db:
        rest += f', "antenna_snr_db": {[round(one, 2) for one in packet.antenna_snr_db]}'
    return (
        f'{{"payload": "{packet.payload.hex()}", "seq": {packet.seq}, "sample": {packet.sample}, '
        f'"snr_db": {round(packet.snr_db, 2)}, "cfo_hz": {round(packet.cfo_hz, 1)}, {rest}, '
        f'"version": {PACKETS_FILE_VERSION}}}\n'
    ).encode()


def _lines_go_on(older: BinaryIO, new: BinaryIO) -> bool:
    """Only the payloads count, since a frame near a cut is measured differently."""

    def payload(line: bytes) -> object:
        try:
            return json.loads(line)["payload"]
        except (ValueError, LookupError, TypeError, RecursionError):
            return None

    for line in new:
        # The older file may be anything, and need not have lines.
        earlier = older.readline(2 * len(line))
        if earlier != line and payload(earlier) != payload(line):
            return False
    return bool(older.read(1))


@dataclasses.dataclass(frozen=True)
class _Hole:
    """`count` packets from `seq` on, which belong at `byte` of the payloads and before `sample`."""

    seq: int
    count: int
    byte: int
    sample: int

    def __str__(self) -> str:
        last = f" to {(self.seq + self.count - 1) % _SEQ_MODULUS}" if self.count > 1 else ""
        return f"seq {self.seq}{last} at byte {self.byte}"


class _Holes:
    """Follows the sequence numbers, which a transmitter starts at 0."""

    def __init__(self) -> None:
        self.missing = 0
        self.restarts = 0
        self._late = 0
        self._awaited: deque[int] = deque(maxlen=_MAX_LATENESS)
        self._first: list[_Hole] = []
        self._count = 0
        self._expected = 0
        self._missing_at_start = 0
        self._bytes = 0

    def add(self, packet: Packet) -> _Hole | None:
        """The hole before this packet, if there is one."""
        hole, skipped = None, (packet.seq - self._expected) % _SEQ_MODULUS
        if packet.seq in self._awaited and skipped >= _SEQ_MODULUS - 1 - _MAX_LATENESS:
            self._awaited.remove(packet.seq)
            self._late += 1
            self._bytes += len(packet.payload)
            return None
        if skipped >= _SEQ_MODULUS // 2:
            self.restarts += 1
            self._awaited.clear()
        elif skipped:
            hole = _Hole(self._expected, skipped, self._bytes, packet.sample)
            last = range(packet.seq - min(skipped, _MAX_LATENESS), packet.seq)
            self._awaited.extend(seq % _SEQ_MODULUS for seq in last)
            self.missing += skipped
            self._count += 1
            if not self._bytes:
                self._missing_at_start = skipped
            if self._count <= _HOLES_NAMED:
                self._first.append(hole)
        self._expected = (packet.seq + 1) % _SEQ_MODULUS
        self._bytes += len(packet.payload)
        return hole

    def notes(self, name: str, listed_in: str | None, failed: int, lost_packets: int) -> list[str]:
        notes = []
        # The receiver knows which jumps in seq were changes of sender.
        unexplained = self.missing - self._missing_at_start - self._late
        if (self.restarts or self._late) and unexplained > lost_packets:
            lost = counted(lost_packets, "packet")
            notes.append(f"{name} mixes the packets of several senders, with {lost} missing")
            if listed_in:
                notes.append(f"{listed_in} lists every jump in seq, also those between senders")
            return notes
        if self.missing:
            places = ", ".join(map(str, self._first))
            if more := self._count - len(self._first):
                places += f", and {more} more: {listed_in or '--holes FILE'} lists them all"
            absent = f"{counted(self.missing, 'packet')} missing{' or late' * bool(self._late)}"
            notes.append(f"{name} has holes, {absent}: {places}")
        if self._late:
            notes.append(f"{name} is out of order: {counted(self._late, 'packet')} came late")
        if failed and self._bytes:
            notes.append(f"{name} may lack its end: {counted(failed, 'frame')} gave no packet")
        if self.restarts:
            times = counted(self.restarts, "time")
            notes.append(f"{name} holds more than one transmission: seq went back {times}")
        return notes


class PacketFiles(OutputFiles):
    """For a `with`: the payloads, the lines and the list of holes.

    With `live`, each packet is passed on at once.

    Attributes:
        last: The packet that was stored last.
        written: How many the payloads hold, or without those the lines, also after a failure.
    """

    def __init__(
        self, payloads: str | None, lines: str | None, *, live: bool, holes: str | None = None
    ) -> None:
        super().__init__(live)
        self._paths = payloads, lines, holes
        self._holes = _Holes()
        self.last: Packet | None = None
        self.written = 0

    def __enter__(self) -> "PacketFiles":
        with ExitStack() as on_failure:
            on_failure.push(self)
            payloads, lines, holes = self._paths
            # A recording that is cut between two frames shows no sign of it.
            self._payloads = self.open(payloads, goes_on) if payloads else None
            self._lines = self.open(lines, _lines_go_on) if lines else None
            self._hole_lines = self.open(holes) if holes else None
            on_failure.pop_all()
        return self

    def _write(self, file: BinaryIO, data: bytes) -> None:
        file.write(data)
        if self.live:
            file.flush()

    def store(self, packet: Packet) -> None:
        self.begin()
        self.last = packet
        hole = self._holes.add(packet)
        if hole and self._hole_lines:
            self._write(self._hole_lines, _json_line(dataclasses.asdict(hole)))
        count = self.written + 1
        if self._payloads:
            self._write(self._payloads, packet.payload)
            self.written = count
        if self._lines:
            self._write(self._lines, _packet_line(packet))
            self.written = count

    def holes(self, counters: Mapping[str, int], ends_with_packet: bool = False) -> list[str]:
        """What the packets lack, in sentences. `counters` are the receiver's.

        With `ends_with_packet`, the frames that failed are known to lie before the last packet.
        """
        payloads, lines, holes = ("the output" if path == "-" else path for path in self._paths)
        if not (payloads or lines):
            return []
        failed = counters["preambles"] - counters["good_frames"] + counters["orphan_frames"]
        return self._holes.notes(
            str(payloads or lines),
            holes,
            0 if ends_with_packet else failed,
            counters["lost_packets"],
        )
