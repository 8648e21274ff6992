"""From a file to its packets, in an order that spreads any loss over all of it."""

import hashlib
import itertools
import os
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .. import _native
from . import file_format
from .file_format import Description, Layout, Symbol

MIN_PACKET_BYTES = file_format.SYMBOL_HEADER_BYTES + file_format.MIN_SYMBOL_BYTES
# A share of a small block is too few for the luck of the draw.
_LEAST_REPAIR = 8
_SYMBOLS_PER_DESCRIPTION = 100
_LEAST_DESCRIPTIONS = 8
_READ_BYTES = 1 << 20


def sha256_of(file: BinaryIO) -> bytes:
    digest = hashlib.sha256()
    while piece := file.read(_READ_BYTES):
        digest.update(piece)
    return digest.digest()


class FileSender:
    """Reads an open, regular file again for each packet, so its memory stays level.

    `seed` gives the order. Another order makes a second transmission useful even if it loses the
    same stretch.

    Attributes:
        packets_per_pass: With the repair packets and the descriptions.
    """

    def __init__(
        self, file: BinaryIO, path: str, packet_bytes: int, repair_percent: int, seed: int | None
    ) -> None:
        self._file, self._path = file, path
        self._version = self._version_now()
        length = self._version[0]
        if length > file_format.MAX_FILE_BYTES:
            raise ValueError(
                f"{path} has {length} bytes: keep a file to {file_format.MAX_FILE_BYTES}, and cut "
                "a longer one with split"
            )
        if packet_bytes < MIN_PACKET_BYTES:
            raise ValueError(f"the packet size is {packet_bytes}: use {MIN_PACKET_BYTES} or more")
        room = packet_bytes - file_format.SYMBOL_HEADER_BYTES
        layout = Layout(length, max(1, min(length, room)))
        name = os.fsencode(os.path.basename(path))[-file_format.MAX_NAME_BYTES :]
        self.description = Description(layout, sha256_of(file), name)
        self._require_unchanged(file.tell() == length)

        self._random = np.random.default_rng(seed)
        repair = max(-(-layout.k * repair_percent // 100), _LEAST_REPAIR) if repair_percent else 0
        self._rounds = layout.k + repair
        symbols = self._rounds * layout.blocks
        self._stretch = max(1, min(_SYMBOLS_PER_DESCRIPTION, symbols // _LEAST_DESCRIPTIONS))
        self.packets_per_pass = 1 + symbols + symbols // self._stretch

    def _version_now(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns

    def _require_unchanged(self, has_its_length: bool = True) -> None:
        if not has_its_length or self._version_now() != self._version:
            raise RuntimeError(f"{self._path} changes while it is sent: send a copy of it")

    def _read(self, start: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count, start).ljust(count, b"\0")

    def _symbols(self, first_index: int) -> Iterator[bytes]:
        """Each round has one symbol of every block. A fixed order could keep step with a jammer."""
        transfer = self.description.transfer
        k, size = transfer.layout.k, transfer.layout.symbol_bytes
        for offset in self._random.permutation(self._rounds).tolist():
            index = (first_index + offset) % file_format.INDEX_MODULUS
            for block in map(int, self._random.permutation(transfer.layout.blocks)):
                if index < k:
                    data = self._read((block * k + index) * size, size)
                else:
                    sources = self._read(block * k * size, k * size)
                    data = _native.erasure_encode(k, size, sources, index)
                self._require_unchanged()
                yield Symbol(transfer, block, index, data).packet()

    def _pass(self, number: int) -> Iterator[bytes]:
        description = self.description.packet()
        yield description
        symbols = self._symbols(number * self._rounds)
        while stretch := list(itertools.islice(symbols, self._stretch)):
            if len(stretch) == self._stretch:
                stretch.insert(int(self._random.integers(self._stretch)) + 1, description)
            yield from stretch

    def packets(self, repeats: bool = False) -> Iterator[bytes]:
        """With `repeats` they never end, and each later pass has only new repair symbols."""
        for number in itertools.count() if repeats else [0]:
            yield from self._pass(number)
