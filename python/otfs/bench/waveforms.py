"""The receiver on the presets for OFDM and for 28 GHz, with full frames back to back."""

import tempfile
from pathlib import Path

from ..link.description import Link
from .comparison import Comparison, Effort, medians
from .findings import Finding
from .workloads import Load, Reception, write_frames

_ES_N0_DB = 16
_CARRIERS_HZ = {"vehicular": 4e9, "vehicular_ofdm": 4e9, "mmwave": 28e9, "mmwave_ofdm": 28e9}
_REAL_TIME = "real time"
# Each row's preset, its peer and its aim.
_ROWS = [
    ("vehicular_ofdm", "vehicular", 1),
    ("mmwave", _REAL_TIME, 2),
    ("mmwave_ofdm", _REAL_TIME, None),
]


def measure_waveforms(effort: Effort) -> list[Finding]:
    packets = effort.scaled(1000)
    links = {name: Link.preset(name) for name in _CARRIERS_HZ}
    with tempfile.TemporaryDirectory() as folder:
        receptions = {}
        for name, link in links.items():
            load = Load(link, link.frame_bytes, _CARRIERS_HZ[name])
            receptions[name] = Reception(write_frames(Path(folder), packets, _ES_N0_DB, load), load)
        rounds = [
            {name: one.run() for name, one in receptions.items()} for _ in range(effort.repeats)
        ]
    rows: list[Finding] = []
    for name, peer, aim in _ROWS:
        ours = [rates[name] for rates in rounds]
        theirs = [rates.get(peer, links[name].sample_rate_hz) for rates in rounds]
        delivered = receptions[name].delivered
        check = f"delivered {delivered} of {packets} packets"
        row = Comparison(name, peer, "S/s", *medians(ours, theirs), check)
        row = row.counting(delivered=delivered, sent=packets)
        rows.append(row if aim is None else row.aimed_at(aim, delivered >= 0.99 * packets))
    return rows
