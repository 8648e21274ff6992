"""The range-Doppler map and its detection beside the packet receiver, on one link's samples."""

import itertools
import tempfile
from pathlib import Path

import numpy as np

from ..channel.emulator import Emulator
from ..isac.radar import Radar, RadarDetection
from ..link.description import Link
from ..link.modem import transmit
from ..radio.links import numbered_payload
from .comparison import Comparison, Effort, by_turns, rate_of
from .workloads import LINK, Reception, write_frames

_DISTINCT_BURSTS = 20
_TARGETS = ((0.3, 11, 4.2), (0.1, 40, -7.6))  # gain, delay, Doppler


class _Echoes:
    """Bursts and their echoes from two moving targets, at 10 dB."""

    def __init__(self, link: Link, bursts: int, remove_clutter: bool) -> None:
        length = link.burst_samples
        packets = [numbered_payload(n, 400) for n in range(_DISTINCT_BURSTS)]
        sent = transmit(link, packets)[: _DISTINCT_BURSTS * length]
        sent /= sent.std()
        cycles = np.arange(sent.size) / length
        echo = sum(g * np.roll(sent, d) * np.exp(2j * np.pi * k * cycles) for g, d, k in _TARGETS)
        echo = Emulator(es_n0_db=10).process(echo, last=True)[: sent.size]
        self.pairs = list(zip(sent.reshape(-1, length), echo.reshape(-1, length), strict=True))
        self.bursts = bursts
        self._seen: list[list[RadarDetection]] = []
        self.radar = Radar(
            length,
            link.sample_rate_hz,
            2.4e9,
            oversampling=link.samples_per_symbol,
            remove_clutter=remove_clutter,
        )

    def _sense(self) -> None:
        pairs = itertools.islice(itertools.cycle(self.pairs), self.bursts)
        self._seen = [self.radar.detect(self.radar.map(*pair)) for pair in pairs]

    def sense(self) -> float:
        return rate_of(self._sense, self.bursts * self.radar.length)

    @property
    def found(self) -> int:
        return sum(
            any(abs(one.delay - delay) + abs(one.doppler - doppler) < 1 for one in seen)
            for seen in self._seen
            for _, delay, doppler in _TARGETS
        )


def measure_radar(effort: Effort) -> list[Comparison]:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        packets = effort.scaled(1000)
        peer = Reception(write_frames(Path(folder), packets, 16))
        for name, remove_clutter in (("radar", False), ("radar, clutter removed", True)):
            ours = _Echoes(LINK, packets, remove_clutter)
            rates = by_turns(ours.sense, peer.run, effort)
            check = (
                f"found {ours.found} of {len(_TARGETS) * ours.bursts} targets, "
                f"and the receiver delivered {peer.delivered} of {packets} packets"
            )
            result = Comparison(name, "otfs.receiver", "S/s", *rates, check)
            targets = len(_TARGETS) * ours.bursts
            results.append(
                result.counting(
                    found=ours.found,
                    targets=targets,
                    peer_delivered=peer.delivered,
                    peer_sent=packets,
                )
            )
    return results
