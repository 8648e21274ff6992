"""docs/framing.md, written out."""

import hashlib
import itertools
import math

import numpy as np

from .burst import split_mix


def _products():
    """By shifting and adding, modulo x^8 + x^4 + x^3 + x^2 + 1."""
    shifted, table = np.arange(256), np.zeros((256, 256), int)
    for bit in range(8):
        table ^= np.outer(np.arange(256) >> bit & 1, shifted)
        shifted = shifted << 1 ^ (shifted >> 7) * 0x11D
    return table.astype(np.uint8)


PRODUCTS = _products()
INVERSES = np.argmax(PRODUCTS == 1, axis=1)


def symbol(sources, index):
    k = len(sources)
    if index < k:
        return sources[index]
    if index < 256:
        factors = INVERSES[index ^ np.arange(k)]
    else:
        factors = np.array([1 + draw % 255 for draw in itertools.islice(split_mix(index), k)])
    rows = np.array([list(source) for source in sources])
    return np.bitwise_xor.reduce(PRODUCTS[factors[:, None], rows]).tobytes()


def number(value, size):
    return (value % 256**size).to_bytes(size, "big")


def stream_packet(sender, offset, data):
    return b"S\1" + number(sender, 2) + number(offset, 5) + data


def with_length(datagram):
    size, length = len(datagram), b""
    while size >= 128:
        size, length = size // 128, length + bytes([128 + size % 128])
    return length + bytes([size]) + datagram


def datagram_packets(datagrams, room, sender=1, first=0, k=1, repair=0, hold=0):
    """Packets with `room` bytes of the stream each, and `repair` more after every k."""
    stream = b"".join(map(with_length, datagrams))
    starts = np.cumsum([0] + [len(with_length(one)) for one in datagrams[:-1]]).tolist()
    parts = []
    for at in range(0, len(stream), room):
        pointer = next((start - at for start in starts if at <= start < at + room), 65535)
        parts.append(number(pointer, 2) + stream[at : at + room])
    packets = []
    for at in range(0, len(parts), k):
        group = parts[at : at + k]
        for index, part in enumerate(group):
            head = number(sender, 2) + number(first + at + index, 3) + bytes([index, hold])
            packets.append(b"D\1" + head + part)
        longest = max(map(len, group))
        sources = [number(len(part), 2) + part.ljust(longest, b"\0") for part in group]
        for index in range(len(group), len(group) + repair):
            head = number(sender, 2) + number(first + at, 3) + bytes([index, len(group)])
            packets.append(b"R\1" + head + symbol(sources, index))
    return packets


class File:
    def __init__(self, name, data, T):
        S = max(1, math.ceil(len(data) / T))
        self.B = math.ceil(S / 204)
        self.k = math.ceil(S / self.B)
        padded = data.ljust(self.B * self.k * T, b"\0")
        self._symbols = [padded[at : at + T] for at in range(0, len(padded), T)]
        rest = number(len(data), 4) + number(T, 2) + hashlib.sha256(data).digest() + name
        identity = hashlib.sha256(rest).digest()[:6]
        self._head = b"F\1" + identity + number(len(data), 4)
        self.description = b"N\1" + identity + rest

    def packet(self, block, index):
        sources = self._symbols[block * self.k :][: self.k]
        return self._head + number(block, 3) + number(index, 3) + symbol(sources, index)

    def packets(self, indices=None):
        """The description, and these symbols of each block: by default the sources."""
        places = itertools.product(range(self.B), indices or range(self.k))
        return [self.description, *itertools.starmap(self.packet, places)]
