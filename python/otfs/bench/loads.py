"""The receiver on several loads, side by side."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from .comparison import Comparison, Effort, medians
from .findings import Finding
from .workloads import Load, Reception, write_frames

_ES_N0_DB = 16
REAL_TIME = "real time"


def compare_loads(
    loads: Mapping[str, Load], rows: Iterable[tuple[str, str, float | None]], effort: Effort
) -> list[Finding]:
    """Each row has a load's name, its peer and its aim. A peer is another load, or `REAL_TIME`."""
    packets = effort.scaled(1000)
    with tempfile.TemporaryDirectory() as folder:
        receptions = {
            name: Reception(write_frames(Path(folder), packets, _ES_N0_DB, load), load)
            for name, load in loads.items()
        }
        rounds = [
            {name: one.run() for name, one in receptions.items()} for _ in range(effort.repeats)
        ]
    findings: list[Finding] = []
    for name, peer, aim in rows:
        ours = [rates[name] for rates in rounds]
        theirs = [rates.get(peer, loads[name].link.sample_rate_hz) for rates in rounds]
        delivered = receptions[name].delivered
        check = f"delivered {delivered} of {packets} packets"
        row = Comparison(name, peer, "S/s", *medians(ours, theirs), check)
        row = row.counting(delivered=delivered, sent=packets)
        findings.append(row if aim is None else row.aimed_at(aim, delivered >= 0.99 * packets))
    return findings
