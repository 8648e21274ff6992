"""Sending, receiving, and both through an emulated channel."""

import hashlib
import itertools
from collections.abc import Callable, Iterable

from gnuradio import gr

from .._checks import ComplexArray
from ..blocks import receiver, transmitter
from ..blocks.pdus import packet_callback
from ..blocks.sample_io import sample_sink, sample_source
from ..link import Link
from ..modem import Packet
from .running import Graph

# Enough to keep the flowgraph busy between two ticks, and few enough to keep memory level.
_PACKETS_AHEAD = 1024


class PacketFeeder:
    """Hands packets to a transmitter as fast as it takes them, and then ends its stream."""

    def __init__(self, sender: transmitter, packets: Iterable[bytes]) -> None:
        self._sender = sender
        self._packets = iter(packets)
        self._ended = False

    def feed(self) -> None:
        room = 0 if self._ended else max(0, _PACKETS_AHEAD - self._sender.counters()["queued"])
        for packet in itertools.islice(self._packets, room):
            self._sender.send(packet)
            room -= 1
        if room:
            self.end()

    def end(self) -> None:
        if not self._ended:
            self._ended = True
            self._sender.finish()


class SendingGraph(Graph):
    """From packets to samples, which go to `write`."""

    def __init__(
        self,
        link: Link,
        packets: Iterable[bytes],
        write: Callable[[ComplexArray], object],
        gap: int = 0,
    ) -> None:
        super().__init__("otfs_tx")
        self.transmitter = transmitter(link, gap)
        self.sink = sample_sink(write)
        self._feeder = PacketFeeder(self.transmitter, packets)
        self.connect(self.transmitter, self.sink)

    def feed(self) -> None:
        self._feeder.feed()

    def end_input(self) -> None:
        self._feeder.end()

    def failure(self) -> Exception | None:
        return self.sink.error


class ReceivingGraph(Graph):
    """From the samples that `read_into` gives to packets, which go to `on_packet`."""

    def __init__(
        self,
        link: Link,
        read_into: Callable[[ComplexArray], int],
        on_packet: Callable[[Packet], None],
    ) -> None:
        super().__init__("otfs_rx")
        self.receiver = receiver(link)
        self._sink = packet_callback(on_packet)
        # Messages never block, so the source waits for a slow consumer in their place.
        self._source = sample_source(
            read_into,
            lambda: self.receiver.counters()["packets"] - self._sink.handled > _PACKETS_AHEAD,
        )
        self.connect(self._source, self.receiver)
        self.msg_connect(self.receiver, "out", self._sink, "in")

    def end_input(self) -> None:
        self._source.end()

    def failure(self) -> Exception | None:
        return self._source.error or self._sink.error


def numbered_payload(seq: int, size: int, seed: int = 0) -> bytes:
    """Random bytes that a receiver can check from the sequence number alone."""
    return hashlib.shake_128(f"{seed} {seq}".encode()).digest(size)


class LoopbackGraph(Graph):
    """Numbered packets through a channel block and back, checked one by one."""

    def __init__(
        self, link: Link, channel: gr.basic_block, count: int, size: int, seed: int, gap: int = 0
    ) -> None:
        super().__init__("otfs_loopback")
        self.delivered = 0
        self.wrong = 0
        self.snr_sum = 0.0
        self._size = size
        self._seed = seed
        self._channel = channel
        self.transmitter = transmitter(link, gap)
        self.receiver = receiver(link)
        self._sink = packet_callback(self._check)
        packets = (numbered_payload(seq, size, seed) for seq in range(count))
        self._feeder = PacketFeeder(self.transmitter, packets)
        self.connect(self.transmitter, channel, self.receiver)
        self.msg_connect(self.receiver, "out", self._sink, "in")

    def _check(self, packet: Packet) -> None:
        if packet.payload == numbered_payload(packet.seq, self._size, self._seed):
            self.delivered += 1
            self.snr_sum += 10 ** (packet.snr_db / 10)
        else:
            self.wrong += 1

    def feed(self) -> None:
        self._feeder.feed()

    def end_input(self) -> None:
        self._feeder.end()

    def failure(self) -> Exception | None:
        return self._sink.error
