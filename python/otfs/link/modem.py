"""The packet link on arrays, with the kernels that the blocks run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks, doubts
from ..core.checks import ComplexArray
from ..core.tables import counted
from .description import Link

_BYTES_LIKE = (bytes, bytearray, memoryview)


@dataclass(frozen=True)
class Packet:
    """A received packet. The dictionary of a received PDU has the same names.

    Attributes:
        seq: The transmitter's count of its packets, modulo 2**32.
        sample: The input sample at which the packet's first burst began.
        snr_db: The measured Es/N0. With several antennas it is the sum of theirs.
        cfo_hz: The measured carrier offset, with the channel's mean Doppler in it.
        frames: How many frames it took.
        rx_time: The time of `sample` on the radio's clock, in whole seconds and a fraction. It is
            None unless the stream had `rx_time` tags.
        antenna_snr_db: The Es/N0 at each receive antenna. It is empty if there is only one.
    """

    payload: bytes
    seq: int
    sample: int
    snr_db: float
    cfo_hz: float
    frames: int
    modulation: str
    code: str
    code_rate: str
    rx_time: tuple[int, float] | None = None
    antenna_snr_db: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class SyncedFrame:
    """A frame's `link.frame.length` symbols at unit power, and where and how it was found.

    From samples with an axis of antennas, `symbols` has that axis too.
    """

    symbols: ComplexArray
    sample: int
    cfo_hz: float


def payload_bytes(packet: object) -> bytes:
    if not isinstance(packet, _BYTES_LIKE):
        raise ValueError(f"a packet is {checks.shown(packet)}: give each packet as bytes")
    payload = bytes(packet)
    if not 1 <= len(payload) <= Link.MAX_PACKET_BYTES:
        raise ValueError(f"the packet size is {len(payload)}: use 1 to {Link.MAX_PACKET_BYTES}")
    return payload


def encode_packets(link: Link, packets: Iterable[bytes], first_seq: int = 0) -> ComplexArray:
    """The (frames, link.frame.data_cells) symbols of the packets' headers and payloads."""
    if isinstance(packets, _BYTES_LIKE) and len(packets):
        raise ValueError(f"packets is {checks.shown(packets)}: give a list, such as [payload]")
    symbols = _native.encode_packets(
        checks.instance("link", link, Link)._kernel,
        [payload_bytes(packet) for packet in packets],
        checks.whole("first_seq", first_seq, 0, 2**32 - 1),
    )
    return symbols.reshape(-1, link.frame.data_cells)


def shape_bursts(link: Link, symbols: ArrayLike) -> ComplexArray:
    """Adds the preamble and the pulses: (..., link.frame.length) to (..., link.burst_samples).

    With several layers, both have an axis of those before the last.
    """
    length = checks.instance("link", link, Link).frame.length
    if link.layers == 1:
        frames = checks.complex_array("symbols", symbols, (length,), finite=True)
        return _native.shape_bursts(link._kernel, frames).reshape(
            *frames.shape[:-1], link.burst_samples
        )
    frames = checks.complex_array("symbols", symbols, (link.layers, length), finite=True)
    samples = _native.shape_bursts(link._kernel, np.ascontiguousarray(frames.swapaxes(-1, -2)))
    return np.moveaxis(samples.reshape(link.layers, *frames.shape[:-2], link.burst_samples), 0, -2)


def transmit(link: Link, packets: Iterable[bytes], first_seq: int = 0) -> ComplexArray:
    """The samples of the packets' bursts, back to back. Several layers give (layers, samples)."""
    symbols = encode_packets(link, packets, first_seq)
    bursts = shape_bursts(link, link.frame.modulate(link.frame.place(symbols)))
    return (
        bursts.reshape(-1) if link.layers == 1 else bursts.swapaxes(0, 1).reshape(link.layers, -1)
    )


def _find_frames(
    link: Link, samples: ArrayLike, *, suppresses: bool
) -> list[tuple[ComplexArray, int, float, bool]]:
    kernel = checks.instance("link", link, Link)._kernel
    streams = checks.antenna_streams("samples", samples)
    frames = _native.synchronize(kernel, streams, suppresses)
    return [(frame[0].reshape(*streams.shape[:-1], -1), *frame[1:]) for frame in frames]


def synchronize(link: Link, samples: ArrayLike) -> list[SyncedFrame]:
    """Finds the frames in (samples,) or (antennas, samples), at any position and level.

    Narrowband interference is notched out of their symbols, and bursts are set to zero.
    """
    return [SyncedFrame(*frame[:3]) for frame in _find_frames(link, samples, suppresses=True)]


def _receive(link: Link, samples: ArrayLike) -> tuple[list[Packet], int]:
    """The packets, and how many frames were lost to a channel of rank one."""
    streams = checks.antenna_streams("samples", samples)
    checks.instance("link", link, Link)._checked_antennas(len(np.atleast_2d(streams)))
    kernel = _native.PacketReceiver(link._kernel)
    return [Packet(**fields) for fields in kernel.receive_stream(streams)], kernel.rank_one_frames


def rank_one_note(frames: int) -> str:
    return (
        f"{counted(frames, 'frame')} failed on a channel of rank one, which cannot carry two "
        "layers: check that all antennas are connected, move them apart or cross their "
        "polarisations, or use a link of one layer"
    )


def receive(link: Link, samples: ArrayLike) -> list[Packet]:
    """The packets in (samples,) or (antennas, samples) that pass their CRC, in order.

    Up to four antennas are combined. They must share a clock, and be at least as many as the
    link has layers. Frames that fail on a channel of rank one give a warning.
    """
    packets, rank_one_frames = _receive(link, samples)
    if rank_one_frames:
        doubts.warn(rank_one_note(rank_one_frames))
    return packets
