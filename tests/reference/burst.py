"""A transmitter that follows docs/format.md. A link is anything with that page's settings."""

import binascii
import itertools
import math
import zlib
from fractions import Fraction

import numpy as np

from . import ldpc, trellis

BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
CODES = ["conv", "ldpc", "turbo"]
RATES = ["1/4", "1/3", "1/2", "2/3", "3/4", "5/6"]


def coded(data, n, code="conv"):
    bits = np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)
    if code == "ldpc":
        return ldpc.encode(bits, n)
    if code == "turbo":
        return trellis.turbo(bits, n)
    outputs = [np.convolve(bits, [int(tap) for tap in f"{g:07b}"]) % 2 for g in (0o133, 0o171)]
    mother = np.column_stack(outputs).ravel()
    for pattern in ("11", "1110", "111001", "1110011001"):
        kept = mother[np.resize([mark == "1" for mark in pattern], len(mother))]
        if len(kept) <= n:
            break
    copies, rest = divmod(n, len(kept))
    return [*np.tile(kept, copies), *(kept[i * len(kept) // rest] for i in range(rest))]


def split_mix(state):
    while True:
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB % 2**64
        yield z ^ (z >> 31)


def mixed(bits):
    bits, draws = list(bits), split_mix(len(bits))
    for i in range(len(bits) - 1, 0, -1):
        j = next(draws) % (i + 1)
        bits[i], bits[j] = bits[j], bits[i]
    return np.array([bit ^ (next(draws) >> 63) for bit in bits])


def mapped(bits, b):
    labels = bits.reshape(-1, b)
    if b == 1:
        return 1.0 - 2 * bits
    if b == 3:
        return np.exp(2j * np.pi * (np.cumsum(labels, axis=1) % 2 @ [4, 2, 1]) / 8)
    signs = (1 - 2 * labels).reshape(-1, b // 2, 2)
    levels = signs[:, -1]
    for depth in range(1, b // 2):
        levels = signs[:, -1 - depth] * (2**depth - levels)
    return levels @ [1, 1j] / np.sqrt(2 * (2**b - 1) / 3)


def layers_of(link):
    return getattr(link, "layers", 1)


def preamble(link, layer=0):
    S = max(32, 2 ** math.ceil(math.log2(link.pilot_taps)))
    g = np.array([(-1) ** (i & (i >> 1)).bit_count() for i in range(2 * S)])
    signs = np.array([1, 1, 1, -1, -1, 1, -1, 1, 1, 1, -1, 1])
    if link.waveform == "ofdm":
        g, signs = g[::-1], np.array([1, 1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1])
    if layer:
        g = g[::-1] * np.repeat([1, -1], S)
    return (g.reshape(2, S).repeat(6, axis=0) * signs[:, None]).ravel() * np.exp(1j * np.pi / 4)


def pulse(sps, rolloff):
    # The offset steps round the formula's removable singularities.
    t = np.arange(-10 * sps, 10 * sps + 1) / sps + 1e-8
    a = 4 * rolloff * t
    h = np.sin(np.pi * t * (1 - rolloff)) + a * np.cos(np.pi * t * (1 + rolloff))
    h /= t * (1 - a**2)
    return h / np.linalg.norm(h)


def pilot(link, layer=0):
    L, T = link.pilot_taps, layers_of(link)
    i = np.arange((T + 1) * L - 1)
    m = (i + 1 - layer * L) % (T * L)
    spread = np.exp(-1j * np.pi * m * (m + T * L % 2) / (T * L))
    p = spread if link.pilot == "spread" else (i == (layer + 1) * L - 1) * np.sqrt(len(i))
    rows = np.zeros((len(i), link.N), complex)
    rows[:, link.N // 2] = p * np.sqrt(link.N) * 10 ** (link.pilot_boost_db / 20)
    return rows


def comb(link, layer=0):
    """OFDM's grid with its pilots alone."""
    Q, K = link.pilots or layers_of(link) * link.pilot_taps + 1, link.pilot_period
    grid, draws = np.zeros((link.M, link.N), complex), split_mix(Q)
    for i in range(Q):
        for n in range((K - 1) // 2, link.N, K):
            grid[i * link.M // Q, n] = (-1) ** (next(draws) >> 63) * np.exp(1j * np.pi * i**2 / Q)
    delay = np.exp(-2j * np.pi * np.arange(link.M) * layer * (Q // 2) / link.M)
    return grid * delay[:, None] * 10 ** (link.pilot_boost_db / 20)


def cell_counts(link):
    """Of the header and the payload, in all layers."""
    pilots = np.count_nonzero(comb(link)) if link.waveform == "ofdm" else pilot(link).size
    T = layers_of(link)
    head = math.ceil(320 / (T * link.N)) * link.N
    return T * head, T * (link.M * link.N - pilots - head)


def otfs_slots(link, head, body):
    """(layers, N, M)"""
    head, body = (cells.reshape(-1, layers_of(link), link.N) for cells in (head, body))
    pilots = np.stack([pilot(link, layer) for layer in range(layers_of(link))], axis=1)
    row = min((len(head) + len(body)) // 2, len(body))
    grid = np.concatenate([body[:row], pilots, head, body[row:]])
    return np.fft.ifft(grid, norm="ortho").transpose(1, 2, 0)


def ofdm_slots(link, head, body):
    grid = np.stack([comb(link, layer) for layer in range(layers_of(link))], axis=1)
    is_free, is_header, count = grid == 0, np.zeros(grid.shape, bool), len(head) // grid.shape[1]
    for i in range(count):
        free = np.flatnonzero(is_free[:, 0, i % link.N])
        is_header[free[i * len(free) // count], :, i % link.N] = True
    grid[is_header], grid[is_free & ~is_header] = head, body
    return np.fft.ifft(grid.transpose(1, 2, 0), norm="ortho")


def shaped(link, slots, layer):
    guard = link.pilot_taps - 1 if link.prefix_len is None else link.prefix_len
    parts = slots.reshape(1, -1) if link.prefix in ("rcp", "rzp") else slots
    if link.prefix in ("rcp", "cp"):
        frame = np.pad(parts, [(0, 0), (guard, 0)], "wrap")
    else:
        frame = np.r_[np.zeros(link.pilot_taps - 1), np.pad(parts, [(0, 0), (0, guard)]).ravel()]
    symbols = np.concatenate([preamble(link, layer), frame.ravel(), np.zeros(20)])
    sps = link.samples_per_symbol
    samples = np.convolve(np.kron(symbols, np.eye(sps)[0]), pulse(sps, link.rolloff))
    samples *= link.level * np.sqrt(sps / layers_of(link))
    return np.clip(samples.view(float), -0.99, 0.99).view(complex)


def burst(link, header, fragment):
    """One burst from the header's 8 bytes and a fragment."""
    (header_cells, P), b = cell_counts(link), BITS[link.modulation]
    checked_header = header + binascii.crc_hqx(header, 0xFFFF).to_bytes(2, "big")
    head = mapped(mixed(coded(checked_header, 2 * header_cells)), 2)
    checked = fragment + zlib.crc32(header + fragment).to_bytes(4, "big")
    body = mapped(mixed(coded(checked, P * b, link.code)), b)
    slots = (ofdm_slots if link.waveform == "ofdm" else otfs_slots)(link, head, body)
    layers = np.array([shaped(link, own, layer) for layer, own in enumerate(slots)])
    return layers if len(layers) > 1 else layers[0]


def fragments(link, packet):
    bits = cell_counts(link)[1] * BITS[link.modulation] * Fraction(link.code_rate)
    room = (math.floor(bits) - 8) // 8 - 4
    if len(packet) <= room:
        return [packet]
    whole = np.frombuffer(packet + zlib.crc32(packet).to_bytes(4, "big"), np.uint8)
    return [part.tobytes() for part in np.array_split(whole, math.ceil(len(whole) / room))]


def header(link, size, index, seq, version=1):
    modulation, rate = list(BITS).index(link.modulation), RATES.index(link.code_rate)
    mode = f"{modulation:03b}{CODES.index(link.code):02b}{rate:03b}"
    text = f"{version:04b}{mode}{size - 1:012b}{index:08b}{seq % 2**32:032b}"
    return int(text, 2).to_bytes(8, "big")


def transmit(link, packets, first_seq=0):
    return np.concatenate(
        [
            burst(link, header(link, len(packet), index, seq), fragment)
            for seq, packet in zip(itertools.count(first_seq), packets)
            for index, fragment in enumerate(fragments(link, packet))
        ],
        axis=-1,
    )
