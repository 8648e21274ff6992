"""What gives a command's transmitter its packets."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Protocol

from gnuradio import gr

from ..blocks import transmitter, udp_source
from .devices import Radio

# Enough to keep the flowgraph busy between two ticks, and few enough to keep memory level.
PACKETS_AHEAD = 1024
# A radio still sends these after Ctrl-C.
_AIR_TIME_AHEAD_S = 0.5
# How long a slow pipe may keep the main thread from seeing Ctrl-C.
_FEED_S = 0.1


class Feeder(Protocol):
    def attach(self, graph: gr.top_block, sender: transmitter, radio: Radio | None = None) -> None:
        """`radio` is the one that the samples go to."""

    def feed(self) -> None:
        """Called often while the flowgraph runs."""

    def end(self) -> None:
        """Ends the transmitter's stream after what has been taken in."""


class PacketFeeder:
    """Hands packets to a transmitter as fast as it takes them, and then ends its stream.

    A None among the packets says that the next one is not there yet. `take_unfinished` gives what
    has been read of it.
    """

    _sender: transmitter

    def __init__(
        self, packets: Iterable[bytes | None], take_unfinished: Callable[[], bytes] = bytes
    ) -> None:
        self._packets = iter(packets)
        self._take_unfinished = take_unfinished
        self._ended = False
        self._ahead = PACKETS_AHEAD

    def attach(self, graph: gr.top_block, sender: transmitter, radio: Radio | None = None) -> None:
        self._sender = sender
        if radio:
            frames = _AIR_TIME_AHEAD_S * sender.link.sample_rate_hz / sender.link.burst_samples
            self._ahead = min(math.ceil(frames) + 1, PACKETS_AHEAD)

    def feed(self) -> None:
        room = 0 if self._ended else self._ahead - self._sender.counters()["queued"]
        deadline = time.monotonic() + _FEED_S
        while room > 0 and time.monotonic() < deadline:
            try:
                packet = next(self._packets)
            except StopIteration:
                self.end()
                return
            if packet is not None:
                self._sender.send(packet)
                room -= 1

    def end(self) -> None:
        if not self._ended:
            self._ended = True
            if last_packet := self._take_unfinished():
                self._sender.send(last_packet)
            self._sender.finish()


class UdpFeeder:
    """Joins a UDP source to a transmitter. `make_source` gets the radio's delay."""

    source: udp_source

    def __init__(self, make_source: Callable[[float], udp_source]) -> None:
        self._make_source = make_source

    def attach(self, graph: gr.top_block, sender: transmitter, radio: Radio | None = None) -> None:
        self.source = self._make_source(radio.held_s if radio else 0)
        graph.msg_connect(self.source, "out", sender, "in")

    def feed(self) -> None:
        pass

    def end(self) -> None:
        self.source.finish()
