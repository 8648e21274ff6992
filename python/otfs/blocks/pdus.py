"""Between PDUs and Python's own types."""

import dataclasses
import operator
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import pmt
from gnuradio import gr

from .. import _native_blocks
from ..link.modem import Packet, payload_bytes
from ._lasting import Lasting
from .snapshot import Snapshot

_Item = TypeVar("_Item")
_IN = pmt.intern("in")
_fields_in = operator.itemgetter(*[field.name for field in dataclasses.fields(Packet)][1:])


def to_pdu(payload: bytes) -> Any:
    return _native_blocks.bytes_to_pdu(payload_bytes(payload))


def to_packet(pdu: Any) -> Packet:
    """Reads a PDU that a receiver of this module made."""
    payload, info = _native_blocks.read_pdu(pdu)
    return Packet(payload, *_fields_in({"rx_time": None, "antenna_snr_db": ()} | info))


class _callback(Lasting, gr.basic_block, Generic[_Item]):
    """Reads each message on the port "in", and calls a function with the result, in order.

    The first exception that the function raises is kept in `error`, and later ones are ignored.
    """

    def __init__(
        self, name: str, read: Callable[[Any], _Item], use: Callable[[_Item], None]
    ) -> None:
        super().__init__(name, None, None)
        self.error: Exception | None = None
        self.handled = 0
        self._read, self._use = read, use
        self._pause_s = 0.0
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self._handle)

    def _handle(self, message: Any) -> None:
        self._take(message)
        if self._pause_s:
            time.sleep(self._pause_s)
            self._take_the_rest()

    def _take_the_rest(self) -> None:
        take_next = self.gateway.delete_head_nowait
        for _ in range(self._waiting()):
            self._take(take_next(_IN))

    def _take(self, message: Any) -> None:
        try:
            if self.error is None:
                self._use(self._read(message))
        except Exception as error:
            self.error = error
        self.handled += 1

    def _waiting(self) -> int:
        return int(self.gateway.nmsgs(_IN))

    def _take_in_batches(self) -> None:
        """Lets messages gather for a few milliseconds, where nobody waits for them.

        A thread that wakes for each one finds the caches cold, and takes three times as long.
        """
        self._pause_s = 0.004

    def start(self) -> bool:
        _native_blocks.hold_thread_state(True)
        return True

    def stop(self) -> bool:
        # The scheduler may see that the receiver is done before it has handled the last PDUs.
        while self._waiting():
            self._take_the_rest()
        _native_blocks.hold_thread_state(False)
        return True


class packet_callback(_callback[Packet]):
    """Calls a function with each packet from a receiver's port "out"."""

    def __init__(self, on_packet: Callable[[Packet], None]) -> None:
        super().__init__("otfs_packet_callback", to_packet, on_packet)


class snapshot_callback(_callback[Snapshot]):
    """Calls a function with each snapshot from a receiver's port "frames"."""

    def __init__(self, on_snapshot: Callable[[Snapshot], None]) -> None:
        super().__init__("otfs_snapshot_callback", Snapshot.from_message, on_snapshot)
