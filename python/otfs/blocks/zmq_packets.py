"""Packets on ZeroMQ sockets, as plain bytes and JSON.

The stock message blocks carry serialised PMTs, which only GNU Radio can write and which are not
safe to read from a stranger.
"""

import json
import math
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ..core.checks import whole
from ..link.description import Link
from ..link.modem import Packet
from ._lasting import Lasting
from ._sockets import FREE_PORT, POLL_MS, SOCKET_QUEUE, bind_error, release_socket
from .pdus import to_packet, to_pdu

_IN, _OUT = pmt.intern("in"), pmt.intern("out")
_FORMAT_VERSION = 1
_MEASUREMENTS = ["seq", "sample", "snr_db", "cfo_hz", "frames", "modulation", "code", "code_rate"]
# ZeroMQ hangs up on a larger message without storing it, so it cannot be counted.
_MAX_MESSAGE_BYTES = 1 << 24
_TRANSMITTER_BACKLOG = 32
_LINGER_MS = 500


def _measurements(packet: Packet) -> bytes:
    fields: dict[str, object] = {"version": _FORMAT_VERSION}
    for name in _MEASUREMENTS:
        value = getattr(packet, name)
        fields[name] = None if isinstance(value, float) and not math.isfinite(value) else value
    if packet.rx_time is not None:
        fields["rx_time"] = packet.rx_time
    if packet.antenna_snr_db:
        fields["antenna_snr_db"] = packet.antenna_snr_db
    return json.dumps(fields).encode()


class _socket_block(Lasting, gr.basic_block):
    """A bound socket, which one thread serves while the flowgraph runs."""

    def __init__(self, name: str, kind: str, address: str, counters: list[str]) -> None:
        import zmq

        super().__init__(name, None, None)
        context = zmq.Context()
        self._socket = context.socket(getattr(zmq, kind))
        # The garbage collector could end the context before its socket, which would wait for ever.
        self._release = weakref.finalize(self, release_socket, self._socket, context)
        self._release.atexit = False
        self._socket.linger = _LINGER_MS
        self._socket.hwm = SOCKET_QUEUE
        self._socket.maxmsgsize = _MAX_MESSAGE_BYTES
        try:
            self._socket.bind(address)
        except (zmq.ZMQError, TypeError) as error:
            self._release()
            raise bind_error(address, error) from None
        self.address: str = self._socket.last_endpoint.decode()
        self._log = gr.logger(name)
        self._log.info(f"listening on {self.address}")
        self._counts = dict.fromkeys(counters, 0)
        self._quiet_until = 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def counters(self) -> dict[str, int]:
        return dict(self._counts)

    def start(self) -> bool:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def close(self) -> None:
        """Frees the address. Until then, a stopped flowgraph can be started again."""
        self.stop()
        self._release()

    def _serve(self) -> None:
        raise NotImplementedError

    def _report(self, counter: str, text: str) -> None:
        self._counts[counter] += 1
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 1
            self._log.warn(f"{text} ({counter}: {self._counts[counter]})")


class zmq_packet_source(_socket_block):
    """From a PULL socket to PDUs on the port "out". A message is one part of 1 to 4,096 bytes.

    Args:
        address: Where to listen. The attribute `address` holds the port that "*" chose.
        backlog: Returns how many packets wait in the transmitter. While they are many the socket
            is not read, so a fast sender waits and loses nothing.
    """

    def __init__(self, address: str = FREE_PORT, *, backlog: Callable[[], int] = lambda: 0) -> None:
        counters = ["packets", "bad_messages", "errors"]
        super().__init__("otfs_zmq_packet_source", "PULL", address, counters)
        self._backlog = backlog
        self.message_port_register_out(_OUT)

    def _serve(self) -> None:
        while not self._stopping.is_set():
            if self._must_wait():
                self._stopping.wait(0.002)
            elif self._socket.poll(POLL_MS):
                self._accept(self._socket.recv_multipart())

    def _must_wait(self) -> bool:
        try:
            return self._backlog() >= _TRANSMITTER_BACKLOG
        except Exception as error:
            self._report("errors", f"cannot read the backlog ({error}): check the transmitter's ID")
            return False

    def _accept(self, parts: list[bytes]) -> None:
        if len(parts) == 1 and 1 <= len(parts[0]) <= Link.MAX_PACKET_BYTES:
            self._counts["packets"] += 1
            self.message_port_pub(_OUT, to_pdu(parts[0]))
        else:
            size = f"{len(parts[0])} bytes" if len(parts) == 1 else f"{len(parts)} parts"
            remedy = f"send one part of 1 to {Link.MAX_PACKET_BYTES} bytes"
            self._report("bad_messages", f"ignored a message of {size}: {remedy}")


class zmq_packet_sink(_socket_block):
    """From a receiver's PDUs on the port "in" to a PUSH socket, as payload and JSON measurements.

    Args:
        address: Where to listen. The attribute `address` holds the port that "*" chose.
        queue_limit: How many packets may wait for a reader. Later ones are dropped and counted,
            because a receiver cannot make the air wait.
    """

    def __init__(self, address: str = FREE_PORT, *, queue_limit: int = 8192) -> None:
        self._queue_limit = whole("queue_limit", queue_limit, 1, 1 << 20)
        counters = ["packets", "dropped", "bad_pdus"]
        super().__init__("otfs_zmq_packet_sink", "PUSH", address, counters)
        self._queue: deque[list[bytes]] = deque()
        self._arrived = threading.Event()
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self._handle)

    def counters(self) -> dict[str, int]:
        return super().counters() | {"queued": len(self._queue)}

    def stop(self) -> bool:
        # The scheduler may see that the receiver is done before it has handled the last PDUs.
        while self.nmsgs(_IN):
            self._handle(self.delete_head_nowait(_IN))
        return super().stop()

    def _handle(self, pdu: Any) -> None:
        try:
            packet = to_packet(pdu)
        except Exception:
            self._report("bad_pdus", "ignored a message: connect an OTFS receiver's PDUs")
            return
        if len(self._queue) < self._queue_limit:
            self._queue.append([packet.payload, _measurements(packet)])
            self._arrived.set()
        else:
            self._report(
                "dropped",
                f"dropped a packet because {self._queue_limit} are waiting: "
                f"read from {self.address} or raise queue_limit",
            )

    def _serve(self) -> None:
        while not self._stopping.is_set():
            self._arrived.clear()
            if self._queue:
                self._send_next()
            else:
                self._arrived.wait(POLL_MS / 1000)
        deadline = time.monotonic() + _LINGER_MS / 1000
        while self._queue and time.monotonic() < deadline:
            self._send_next()

    def _send_next(self) -> None:
        import zmq

        if self._socket.poll(POLL_MS, zmq.POLLOUT):
            try:
                self._socket.send_multipart(self._queue[0], zmq.DONTWAIT)
            except zmq.Again:  # The reader left after the poll.
                return
            self._queue.popleft()
            self._counts["packets"] += 1
