"""Between PDUs and Python's own types."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ..modem import Packet, payload_bytes

_IN = pmt.intern("in")
_READERS = [
    (name, pmt.intern(name), read)
    for read, names in [
        (pmt.to_long, ["seq", "frames"]),
        (pmt.to_uint64, ["sample"]),
        (pmt.to_double, ["snr_db", "cfo_hz"]),
        (pmt.symbol_to_string, ["modulation", "code", "code_rate"]),
    ]
    for name in names
]


def to_pdu(payload: bytes) -> Any:
    data = payload_bytes(payload)
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def to_packet(pdu: Any) -> Packet:
    """Reads a PDU that a receiver of this module made."""
    info = pmt.car(pdu)
    fields = {name: read(pmt.dict_ref(info, key, pmt.PMT_NIL)) for name, key, read in _READERS}
    return Packet(bytes(pmt.u8vector_elements(pmt.cdr(pdu))), **fields)


class packet_callback(gr.basic_block):
    """Calls a function with each packet from a receiver, in order.

    The first exception that the function raises is kept in `error`, and later packets are ignored.
    """

    def __init__(self, on_packet: Callable[[Packet], None]) -> None:
        super().__init__("otfs_packet_callback", None, None)
        self.error: Exception | None = None
        self.handled = 0
        self._on_packet = on_packet
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self._handle)

    def _handle(self, pdu: Any) -> None:
        try:
            if self.error is None:
                self._on_packet(to_packet(pdu))
        except Exception as error:
            self.error = error
        self.handled += 1

    def stop(self) -> bool:
        # The scheduler may see that the receiver is done before it has handled the last PDUs.
        while self.nmsgs(_IN):
            self._handle(self.delete_head_nowait(_IN))
        return True
