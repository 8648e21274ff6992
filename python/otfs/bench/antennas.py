"""The receiver with several antennas and with two layers, beside that with one antenna."""

from ..link.description import Link
from .comparison import Effort
from .findings import Finding
from .loads import compare_loads
from .workloads import USUAL_LOAD, Load

_PEER = "one antenna"
# Each load's preset and its receive antennas.
_LOADS = {
    _PEER: ("vehicular", 1),
    "two antennas": ("vehicular", 2),
    "four antennas": ("vehicular", 4),
    "mimo": ("mimo", 2),
}
_ROWS = [("two antennas", _PEER, 0.6), ("four antennas", _PEER, None), ("mimo", _PEER, 0.25)]


def measure_antennas(effort: Effort) -> list[Finding]:
    loads = {}
    for name, (preset, antennas) in _LOADS.items():
        link = Link.preset(preset)
        loads[name] = Load(link, link.frame_bytes, USUAL_LOAD.carrier_hz, antennas)
    return compare_loads(loads, _ROWS, effort)
