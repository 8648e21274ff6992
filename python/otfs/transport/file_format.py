"""The packets of a file, version 1. docs/framing.md describes them."""

from __future__ import annotations

import hashlib
import struct
from dataclasses import dataclass
from typing import NamedTuple

from ..core.forking import cached_property

MAX_FILE_BYTES = 2**32 - 1
MAX_NAME_BYTES = 255
MIN_SYMBOL_BYTES = 32
INDEX_MODULUS = 1 << 24
SYMBOL_HEADER_BYTES = 18

_SYMBOL = b"F\x01"
_DESCRIPTION = b"N\x01"
_ID_BYTES = 6
_DESCRIBED = struct.Struct(">IH32s")
_SYMBOL_HEADER = struct.Struct(">2s6sI3s3s")
# With 25 % of repair, a block then has at most the 256 symbols of a Reed-Solomon code.
_LARGEST_BLOCK = 204


class Layout(NamedTuple):
    """How a file is cut into blocks of k symbols. Zeros fill the last ones."""

    length: int
    symbol_bytes: int

    @property
    def _symbols(self) -> int:
        return max(1, -(-self.length // self.symbol_bytes))

    @property
    def blocks(self) -> int:
        return -(-self._symbols // _LARGEST_BLOCK)

    @property
    def k(self) -> int:
        return -(-self._symbols // self.blocks)

    def is_valid(self) -> bool:
        return self.symbol_bytes >= max(1, min(self.length, MIN_SYMBOL_BYTES))


class Transfer(NamedTuple):
    """What all the packets of one file have in common, in any run of any sender."""

    id: bytes
    layout: Layout


class Symbol(NamedTuple):
    transfer: Transfer
    block: int
    index_in_block: int
    data: bytes

    def packet(self) -> bytes:
        place = self.block.to_bytes(3, "big"), self.index_in_block.to_bytes(3, "big")
        identity = self.transfer.id, self.transfer.layout.length
        return _SYMBOL_HEADER.pack(_SYMBOL, *identity, *place) + self.data


@dataclass(frozen=True)
class Description:
    """`name` is as it came from the air."""

    layout: Layout
    sha256: bytes
    name: bytes

    def _body(self) -> bytes:
        return _DESCRIBED.pack(*self.layout, self.sha256) + self.name

    @cached_property
    def transfer(self) -> Transfer:
        return Transfer(hashlib.sha256(self._body()).digest()[:_ID_BYTES], self.layout)

    def packet(self) -> bytes:
        return _DESCRIPTION + self.transfer.id + self._body()


def parse(packet: bytes) -> Symbol | Description | None:
    """None for a packet of another kind or version, and for one that contradicts itself."""
    if packet.startswith(_SYMBOL) and len(packet) > SYMBOL_HEADER_BYTES:
        _, identity, length, *place = _SYMBOL_HEADER.unpack_from(packet)
        block, index = (int.from_bytes(number, "big") for number in place)
        layout = Layout(length, len(packet) - SYMBOL_HEADER_BYTES)
        if layout.is_valid() and block < layout.blocks:
            return Symbol(Transfer(identity, layout), block, index, packet[SYMBOL_HEADER_BYTES:])
    body = packet[len(_DESCRIPTION) + _ID_BYTES :]
    if packet.startswith(_DESCRIPTION) and 0 <= len(body) - _DESCRIBED.size <= MAX_NAME_BYTES:
        length, symbol_bytes, sha256 = _DESCRIBED.unpack_from(body)
        description = Description(Layout(length, symbol_bytes), sha256, body[_DESCRIBED.size :])
        if description.layout.is_valid() and description.packet() == packet:
            return description
    return None
