"""Sending, receiving, and both through an emulated channel."""

import dataclasses
import hashlib
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr

from ..blocks import link_meter, rate_adapter, receiver
from ..blocks._ports import connect_antennas
from ..blocks.pdus import packet_callback, snapshot_callback
from ..blocks.rate_adapter import band_to_pass_hz
from ..blocks.sample_io import sample_sink, sample_source
from ..blocks.snapshot import Snapshot
from ..core.checks import ComplexArray
from ..io.reading import Recording
from ..io.stream_end import StreamEnd
from ..io.troubleshooting import Diagnosis
from ..link.description import Link
from ..link.modem import Packet
from .feeders import PACKETS_AHEAD, Feeder, PacketFeeder
from .running import Graph

# What gets the packets, or else a meter that takes the place of the receiver.
Consumer = Callable[[Packet], None] | link_meter


def _adapter(
    link: Link, rate_hz: float, offset_hz: float, receives: bool, antennas: int
) -> rate_adapter | None:
    if rate_hz == link.sample_rate_hz and not offset_hz:
        return None
    band_hz = band_to_pass_hz(link, rate_hz, offset_hz, receives)
    if receives:
        return rate_adapter(
            rate_hz, link.sample_rate_hz, offset_hz, bandwidth_hz=band_hz, antennas=antennas
        )
    return rate_adapter(
        link.sample_rate_hz, rate_hz, -offset_hz, bandwidth_hz=band_hz, antennas=antennas
    )


class SendingGraph(Graph):
    """From a feeder's packets to samples at `rate_hz`, which go to `write`, a row a layer."""

    def __init__(
        self,
        link: Link,
        feeder: Feeder,
        write: Callable[[ComplexArray], object],
        gap: int = 0,
        rate_hz: float | None = None,
        offset_hz: float = 0.0,
    ) -> None:
        super().__init__("otfs_tx")
        self._adapter = _adapter(
            link, rate_hz or link.sample_rate_hz, offset_hz, receives=False, antennas=link.layers
        )
        chain = []
        if self._adapter is not None:
            # Zeros push each burst's end through the filter, whose ripple may pass full scale.
            gap = max(gap, self._adapter.tail_samples)
            chain = [self._adapter]
        self.transmitter = feeder.attach(self, link, gap=gap)
        self.sink = sample_sink(write, limit=bool(chain), ports=link.layers)
        self._feeder = feeder
        connect_antennas(self, link.layers, self.transmitter, *chain, self.sink)

    def feed(self) -> None:
        self._feeder.feed()

    def end_input(self) -> None:
        self._feeder.end()

    def failure(self) -> Exception | None:
        return self.sink.error


class ReceiverGraph(Graph):
    """What receiving from a recording and from a radio share.

    A packet's and a snapshot's `sample` count the input's samples, which come at `rate_hz`.

    Attributes:
        diagnosis: What the samples looked like, until the first packet came.
    """

    diagnosis: Diagnosis

    def __init__(
        self,
        name: str,
        link: Link,
        rate_hz: float,
        on_packet: Consumer,
        threads: int,
        live: bool,
        antennas: int,
    ) -> None:
        super().__init__(name)
        self.snapshot: Snapshot | None = None
        self._rate_ratio = rate_hz / link.sample_rate_hz
        self._delivered = 0
        self._antenna_snrs = [0.0] * antennas
        self._sink = packet_callback(self._deliver)
        self.receiver: receiver | link_meter
        if isinstance(on_packet, link_meter):
            self.receiver = on_packet
        else:
            self.receiver = receiver(link, threads=threads, live=live, antennas=antennas)
            self._on_packet = on_packet
            self.msg_connect(self.receiver, "out", self._sink, "in")

    @property
    def delivered(self) -> int:
        """How many packets went to `on_packet`, or how many frames a meter has found good."""
        if isinstance(self.receiver, link_meter):
            return self.receiver.counters()["packets"]
        return self._delivered

    def failure(self) -> Exception | None:
        return (self.receiver._sink if isinstance(self.receiver, link_meter) else self._sink).error

    def keep_a_snapshot(self) -> None:
        """Makes `snapshot` the first decoded frame that the receiver shows, or else its first."""
        self._snapshots = snapshot_callback(self._keep)
        self.msg_connect(self.receiver, "frames", self._snapshots, "in")

    def _keep(self, new: Snapshot) -> None:
        if self.snapshot is None or (self.snapshot.status != "ok" and new.status == "ok"):
            self.snapshot = dataclasses.replace(new, sample=round(new.sample * self._rate_ratio))

    def _deliver(self, packet: Packet) -> None:
        if self._rate_ratio != 1:
            packet = dataclasses.replace(packet, sample=round(packet.sample * self._rate_ratio))
        self._on_packet(packet)
        self._delivered += 1
        for antenna, snr_db in enumerate(packet.antenna_snr_db):
            self._antenna_snrs[antenna] += 10 ** (snr_db / 10)

    def antenna_snr_db(self) -> list[float]:
        """The mean over the packets so far. It is empty without any, or with one antenna."""
        snrs = np.divide(self._antenna_snrs, max(self._delivered, 1))
        return list(10 * np.log10(snrs)) if snrs.all() else []

    def _unhandled_packets(self) -> int:
        if isinstance(self.receiver, link_meter):
            return 0
        return self.receiver.counters()["packets"] - self._sink.handled


class ReceivingGraph(ReceiverGraph):
    """From a recording at `rate_hz` to `on_packet`.

    Attributes:
        samples: How many have been read.
        stream_end: The last of them.
    """

    def __init__(
        self,
        link: Link,
        recording: Recording,
        on_packet: Consumer,
        rate_hz: float | None = None,
        offset_hz: float = 0.0,
        threads: int = 0,
        live: bool = False,
    ) -> None:
        rate_hz = rate_hz or link.sample_rate_hz
        antennas = len(recording.channels)
        super().__init__("otfs_rx", link, rate_hz, on_packet, threads, live, antennas)
        self.samples = 0
        self.diagnosis = Diagnosis(link, rate_hz, offset_hz, recording.sample_format)
        self.stream_end = StreamEnd(link, rate_hz, offset_hz)
        self._recording = recording
        self._adapter = _adapter(link, rate_hz, offset_hz, receives=True, antennas=antennas)
        # Nobody waits for a file's next packet, so Python can work in larger batches.
        is_stored = recording.length is not None and not live
        if is_stored:
            self._sink._take_in_batches()
        # Messages never block, so the source waits for a slow consumer in their place.
        self._source = sample_source(
            self._read_into,
            lambda: self._sink._waiting() > PACKETS_AHEAD,
            tail=0 if self._adapter is None else self._adapter.tail_samples,
            ports=antennas,
            piece=1 << (17 if is_stored else 16),
        )
        chain = [] if self._adapter is None else [self._adapter]
        connect_antennas(self, antennas, self._source, *chain, self.receiver)

    def _read_into(self, rows: Sequence[ComplexArray]) -> int:
        count = self._recording._samples.read_into(rows)
        self.samples += count
        self.stream_end.add(read := [row[:count] for row in rows])
        if not self.delivered:
            self.diagnosis.add(read)
        return count

    def end_input(self) -> None:
        self._source.end()
        self._recording.end()

    def failure(self) -> Exception | None:
        return self._source.error or super().failure()


def numbered_payload(seq: int, size: int, seed: int = 0) -> bytes:
    """Random bytes that a receiver can check from the sequence number alone."""
    return hashlib.shake_128(f"{seed} {seq}".encode()).digest(size)


class LoopbackGraph(Graph):
    """Numbered packets through a channel block and back, checked one by one."""

    def __init__(
        self,
        link: Link,
        channel: gr.basic_block,
        count: int,
        size: int,
        seed: int,
        gap: int = 0,
        threads: int = 0,
        antennas: int | None = None,
    ) -> None:
        super().__init__("otfs_loopback")
        antennas = link._checked_antennas(antennas)
        self.delivered = 0
        self.wrong = 0
        self.snr_sum = 0.0
        self._size = size
        self._seed = seed
        self._channel = channel
        self.receiver = receiver(link, threads=threads, antennas=antennas)
        self._sink = packet_callback(self._check)
        packets = (numbered_payload(seq, size, seed) for seq in range(count))
        self._feeder = PacketFeeder(packets)
        self.transmitter = self._feeder.attach(self, link, gap=gap)
        connect_antennas(self, link.layers, self.transmitter, channel)
        connect_antennas(self, antennas, channel, self.receiver)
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
