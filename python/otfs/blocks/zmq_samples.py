"""Samples on ZeroMQ sockets, as plain complex64."""

import time
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..core.checks import ComplexArray, shown
from ._lasting import Lasting
from ._sockets import FREE_PORT, POLL_MS, SOCKET_QUEUE, bind_error, release_socket


class zmq_sample_sink(gr.hier_block2):
    """gr-zeromq's PUSH sink without tags, with a short queue and an error that names the address.

    Args:
        address: Where to listen. The attribute `address` holds the port that "*" chose.
    """

    def __init__(self, address: str = FREE_PORT) -> None:
        from gnuradio import zeromq

        size = gr.sizeof_gr_complex
        super().__init__(
            "otfs_zmq_sample_sink", gr.io_signature(1, 1, size), gr.io_signature(0, 0, 0)
        )
        try:
            # gr-zeromq would take None for a null pointer, and abort.
            text = "" if address is None else address
            self._sink = zeromq.push_sink(size, 1, text, POLL_MS, False, SOCKET_QUEUE)
        except (RuntimeError, TypeError) as error:
            raise bind_error(address, error) from None
        self.address: str = self._sink.last_endpoint()
        gr.logger("otfs_zmq_sample_sink").info(f"listening on {self.address}")
        self.connect(self, self._sink)


class zmq_sample_source(Lasting, gr.sync_block):
    """From a PULL socket to samples. Unlike gr-zeromq's source, it outlives a bad message.

    A message that is no whole number of complex64 samples is dropped and counted.

    Args:
        address: The address of a `zmq_sample_sink`, which may start later.
    """

    def __init__(self, address: str) -> None:
        import zmq

        super().__init__("otfs_zmq_sample_source", None, [np.complex64])
        context = zmq.Context()
        self._socket: Any = context.socket(zmq.PULL)
        release = weakref.finalize(self, release_socket, self._socket, context)
        release.atexit = False
        self._socket.linger = 0
        self._socket.hwm = SOCKET_QUEUE
        try:
            # Only a check, by a kind of socket that a PUSH socket sends nothing to: a source that
            # never runs must not take a share of the messages.
            with context.socket(zmq.PAIR) as probe:
                probe.linger = 0
                probe.connect(address)
        except (zmq.ZMQError, TypeError) as error:
            release()
            raise ValueError(
                f"cannot connect to {shown(address)} ({error}): give tcp://HOST:PORT or ipc://PATH"
            ) from None
        self._pending_address: str | None = address
        self._unsent: ComplexArray = np.empty(0, np.complex64)
        self._bad_messages = 0
        self._quiet_until = 0.0
        # After an empty poll the scheduler would leave the source asleep for 250 ms.
        if hasattr(self, "set_blkd_input_timer_value"):
            self.set_blkd_input_timer_value(0)

    def counters(self) -> dict[str, int]:
        return {"bad_messages": self._bad_messages}

    def start(self) -> bool:
        if self._pending_address:
            self._socket.connect(self._pending_address)
            self._pending_address = None
        return True

    def _drop(self, size: int) -> None:
        self._bad_messages += 1
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 1
            gr.logger("otfs_zmq_sample_source").warn(
                f"dropped a message of {size} bytes, which is no multiple of 8 "
                f"(bad_messages: {self._bad_messages})"
            )

    def work(self, inputs: Sequence[ComplexArray], outputs: Sequence[ComplexArray]) -> int:
        if not self._unsent.size and self._socket.poll(POLL_MS):
            message = self._socket.recv()
            if len(message) % gr.sizeof_gr_complex:
                self._drop(len(message))
            else:
                self._unsent = np.frombuffer(message, np.complex64)
        count = min(self._unsent.size, len(outputs[0]))
        outputs[0][:count] = self._unsent[:count]
        self._unsent = self._unsent[count:]
        return count
