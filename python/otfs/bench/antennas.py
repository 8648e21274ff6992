"""The receiver with several antennas and with two layers, beside that with one antenna."""

import tempfile
from pathlib import Path

from ..link.description import Link
from .comparison import Comparison, Effort, medians
from .findings import Finding
from .workloads import USUAL_LOAD, Reception, write_frames

_ES_N0_DB = 16
_PEER = "one antenna"
# Each row's preset, its receive antennas and its aim.
_ROWS = {
    "two antennas": ("vehicular", 2, 0.6),
    "four antennas": ("vehicular", 4, None),
    "mimo": ("mimo", 2, 0.25),
}


def measure_antennas(effort: Effort) -> list[Finding]:
    packets = effort.scaled(1000)
    with tempfile.TemporaryDirectory() as folder:
        receptions = {}
        for name, (preset, antennas, _) in {_PEER: ("vehicular", 1, None), **_ROWS}.items():
            link = Link.preset(preset)
            load = USUAL_LOAD._replace(link=link, packet_bytes=link.frame_bytes, antennas=antennas)
            receptions[name] = Reception(write_frames(Path(folder), packets, _ES_N0_DB, load), load)
        rounds = [
            {name: one.run() for name, one in receptions.items()} for _ in range(effort.repeats)
        ]
    rows: list[Finding] = []
    for name, (_, _, aim) in _ROWS.items():
        ours, theirs = ([rates[key] for rates in rounds] for key in (name, _PEER))
        delivered = receptions[name].delivered
        check = f"delivered {delivered} of {packets} packets"
        row = Comparison(name, _PEER, "S/s", *medians(ours, theirs), check)
        row = row.counting(delivered=delivered, sent=packets)
        rows.append(row if aim is None else row.aimed_at(aim, delivered >= 0.99 * packets))
    return rows
