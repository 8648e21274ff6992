"""The message that carries a range-Doppler map from block to block."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from ..core.checks import DoubleArray, FloatArray

TARGET_COLUMNS = ("range_m", "speed_m_s", "snr_db")


def vectors_message(vectors: dict[str, Any]) -> Any:
    """A dictionary of f64vectors."""
    message = pmt.make_dict()
    for name, values in vectors.items():
        flat = np.ravel(values).astype(float).tolist()
        message = pmt.dict_add(message, pmt.intern(name), pmt.init_f64vector(len(flat), flat))
    return message


def _vector(message: Any, name: str) -> DoubleArray:
    value = pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL)
    values = np.array(pmt.f64vector_elements(value), np.float64)
    if not (np.abs(values) < 1e38).all():
        raise ValueError
    return values


@dataclass(frozen=True, eq=False)
class RadarPicture:
    """`power[i, j]` at `ranges_m[i]` and `speeds_m_s[j]`, with what detection needs and finds.

    Attributes:
        targets: A row of `TARGET_COLUMNS` for each, or None before detection.
        length: How many samples the map was made from.
    """

    power: FloatArray
    ranges_m: DoubleArray
    speeds_m_s: DoubleArray
    targets: DoubleArray | None = None
    length: int = 0
    clutter_removed: bool = False

    def to_message(self) -> Any:
        return vectors_message({name: v for name, v in vars(self).items() if v is not None})

    @classmethod
    def from_message(cls, message: Any) -> "RadarPicture":
        try:
            ranges_m, speeds_m_s = _vector(message, "ranges_m"), _vector(message, "speeds_m_s")
            power = _vector(message, "power").reshape(ranges_m.size, speeds_m_s.size)
            # An empty map fails here too.
            if power.min() < 0:
                raise ValueError
            targets = None
            if pmt.dict_has_key(message, pmt.intern("targets")):
                targets = _vector(message, "targets").reshape(-1, len(TARGET_COLUMNS))
            length, removed = (
                _vector(message, key).item() for key in ("length", "clutter_removed")
            )
            return cls(
                power.astype(np.float32), ranges_m, speeds_m_s, targets, int(length), bool(removed)
            )
        except (RuntimeError, TypeError, ValueError):
            raise ValueError('the message is no map: connect the port "map" of a radar') from None
