"""What gives a command's transmitter its packets."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from gnuradio import gr

from ..blocks import pattern_source, transmitter, udp_source
from ..link.description import Link
from .devices import Radio

# Enough to keep the flowgraph busy between two ticks, and few enough to keep memory level.
PACKETS_AHEAD = 1024
# A radio still sends these after Ctrl-C.
_AIR_TIME_AHEAD_S = 0.5
# How long a slow pipe may keep the main thread from seeing Ctrl-C.
_FEED_S = 0.1


Sender = transmitter | pattern_source


class Feeder(Protocol):
    def attach(
        self, graph: gr.top_block, link: Link, radio: Radio | None = None, **layout: Any
    ) -> Sender:
        """Makes the block that sends. `layout` is a transmitter's, and `radio` gets the samples."""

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

    def attach(
        self, graph: gr.top_block, link: Link, radio: Radio | None = None, **layout: Any
    ) -> Sender:
        self._sender = transmitter(link, **layout)
        if radio:
            frames = _AIR_TIME_AHEAD_S * link.sample_rate_hz / link.burst_samples
            self._ahead = min(math.ceil(frames) + 1, PACKETS_AHEAD)
        return self._sender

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

    def attach(
        self, graph: gr.top_block, link: Link, radio: Radio | None = None, **layout: Any
    ) -> Sender:
        sender = transmitter(link, **layout)
        self.source = self._make_source(radio.held_s if radio else 0)
        graph.msg_connect(self.source, "out", sender, "in")
        return sender

    def feed(self) -> None:
        pass

    def end(self) -> None:
        self.source.finish()


class PatternFeeder:
    """Sends the pattern of a measurement, which has no bursts."""

    _source: pattern_source

    def __init__(self, links: list[Link], frames: int) -> None:
        self._links, self._frames = links, frames

    def attach(
        self, graph: gr.top_block, link: Link, radio: Radio | None = None, **layout: Any
    ) -> Sender:
        layout.pop("mode", None)
        self._source = pattern_source(self._links, self._frames, **layout)
        return self._source

    def feed(self) -> None:
        pass

    def end(self) -> None:
        self._source.finish()
