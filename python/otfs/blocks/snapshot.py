"""Reads the messages of a receiver's port `frames`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..core.checks import ComplexArray, DoubleArray
from ..link import snapshot


def _complexes(value: Any) -> ComplexArray:
    return np.array(pmt.c32vector_elements(value), dtype=np.complex64)


def _doubles(value: Any) -> DoubleArray:
    return np.array(pmt.f64vector_elements(value), dtype=np.float64)


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["response", "symbols"], _complexes),
    **dict.fromkeys(["delays_s", "dopplers_hz"], _doubles),
    **dict.fromkeys(["snr_db", "cfo_hz", "jammed_time", "jammed_band"], pmt.to_double),
    **dict.fromkeys(["status", "modulation"], pmt.symbol_to_string),
    **dict.fromkeys(["sample", "packets", "payload_bytes", "lost_packets"], pmt.to_uint64),
    **dict.fromkeys(["good_frames", "bad_frames"], pmt.to_uint64),
    "antenna_snr_db": lambda value: tuple(pmt.f64vector_elements(value)),
    **dict.fromkeys(["mirrored", "is_rank_one"], pmt.to_bool),
    "seq": pmt.to_long,
}


class Snapshot(snapshot.Snapshot):
    __doc__ = snapshot.Snapshot.__doc__

    @classmethod
    def from_message(cls, message: Any) -> "Snapshot":
        """Reads a message from a receiver's port "frames"."""
        try:
            # PMT would take None for a null pointer, and crash.
            if message is None:
                raise ValueError
            values = {
                name: pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL) for name in _READERS
            }
            fields = {name: _READERS[name](v) for name, v in values.items() if not pmt.is_null(v)}
            shape = (fields["delays_s"].size, fields["dopplers_hz"].size)
            # An empty axis fails here too.
            if not np.isfinite([np.ptp(fields["delays_s"]), np.ptp(fields["dopplers_hz"])]).all():
                raise ValueError
            fields["response"] = fields["response"].reshape(shape)
            return cls(**fields)
        except (KeyError, RuntimeError, TypeError, ValueError):
            raise ValueError(
                'the message is no snapshot: connect the port "frames" of an OTFS receiver'
            ) from None
