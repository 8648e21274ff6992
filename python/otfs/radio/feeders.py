"""What gives a command's transmitter its packets."""

import time
from collections.abc import Callable, Iterable
from typing import Protocol

from gnuradio import gr

from ..blocks import transmitter, udp_source

# Enough to keep the flowgraph busy between two ticks, and few enough to keep memory level.
PACKETS_AHEAD = 1024
# How long a slow pipe may keep the main thread from seeing Ctrl-C.
_FEED_S = 0.1


class Feeder(Protocol):
    def attach(self, graph: gr.top_block, sender: transmitter, radio_delay_s: float = 0) -> None:
        """`radio_delay_s` is how long samples are held after they have left the flowgraph."""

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

    def attach(self, graph: gr.top_block, sender: transmitter, radio_delay_s: float = 0) -> None:
        self._sender = sender

    def feed(self) -> None:
        room = 0 if self._ended else PACKETS_AHEAD - self._sender.counters()["queued"]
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

    def attach(self, graph: gr.top_block, sender: transmitter, radio_delay_s: float = 0) -> None:
        self.source = self._make_source(radio_delay_s)
        graph.msg_connect(self.source, "out", sender, "in")

    def feed(self) -> None:
        pass

    def end(self) -> None:
        self.source.finish()
