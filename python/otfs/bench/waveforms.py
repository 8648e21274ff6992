"""The receiver on the presets for OFDM and for 28 GHz, with full frames back to back."""

from ..link.description import Link
from .comparison import Effort
from .findings import Finding
from .loads import REAL_TIME, compare_loads
from .workloads import Load

_CARRIERS_HZ = {"vehicular": 4e9, "vehicular_ofdm": 4e9, "mmwave": 28e9, "mmwave_ofdm": 28e9}
# Each row's preset, its peer and its aim.
_ROWS = [
    ("vehicular_ofdm", "vehicular", 1),
    ("mmwave", REAL_TIME, 2),
    ("mmwave_ofdm", REAL_TIME, None),
]


def measure_waveforms(effort: Effort) -> list[Finding]:
    loads = {}
    for name, carrier_hz in _CARRIERS_HZ.items():
        link = Link.preset(name)
        loads[name] = Load(link, link.frame_bytes, carrier_hz)
    return compare_loads(loads, _ROWS, effort)
