"""The link's speed targets. Each flowgraph runs once in a round, and the rows share the rounds."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .comparison import Comparison, Effort, medians
from .cores import confined_to, separate_cores
from .findings import Finding, Skipped, StageShares, SustainedRate
from .workloads import (
    CHECKED_FRAMES,
    HACKRF,
    LINK,
    Emulation,
    OfdmReception,
    Reception,
    Transmission,
    write_as_hackrf,
    write_frames,
    write_noise,
)

_STRONG, _WEAK, _NOISE = "receiver at 16 dB", "receiver at 9 dB", "receiver on noise"
_MARGINAL, _HACKRF = "receiver at 5 dB", "receiver for a HackRF"
_OFDM, _TWO_CORES, _ONE_CORE = "digital.ofdm_rx", "receiver on two cores", "receiver on one core"
_LEAST_DELIVERED = 0.99
# Left for the radio's driver, the rest of the flowgraph and the system.
_MARGIN = 0.25


def _run_on(cpus: list[int], reception: Reception) -> float:
    with confined_to(cpus):
        return reception.run()


def _shares(name: str, reception: Reception) -> StageShares:
    stages = reception.stage_seconds
    seconds = stages | {"other": max(0, reception.process_seconds - sum(stages.values()))}
    total = sum(seconds.values())
    shares = {stage: part / total for stage, part in seconds.items()}
    return StageShares(name, shares, reception.serial_seconds / total)


class _Rounds:
    def __init__(self, folder: Path, effort: Effort) -> None:
        self._packets = packets = effort.scaled(2000)
        strong = write_frames(folder, packets, 16)
        self._receptions = {
            _STRONG: Reception(strong),
            _WEAK: Reception(write_frames(folder, packets, 9)),
            _MARGINAL: Reception(write_frames(folder, packets, 5)),
            _HACKRF: Reception(write_as_hackrf(folder, strong), tuning=HACKRF),
            _NOISE: Reception(write_noise(folder, packets)),
        }
        self._ofdm = OfdmReception(folder, effort.scaled(1000))
        self._sources: dict[str, Transmission | Emulation] = {
            "transmitter": Transmission(folder, packets),
            "emulator": Emulation(folder, packets),
        }
        runs: dict[str, Callable[[], float]] = {_OFDM: self._ofdm.run}
        runs |= {name: part.run for name, part in self._receptions.items()}
        runs |= {name: part.run for name, part in self._sources.items()}
        self._cores = separate_cores()[:2]
        if len(self._cores) == 2:
            for name, cpus in ((_TWO_CORES, self._cores), (_ONE_CORE, self._cores[:1])):
                self._receptions[name] = Reception(strong)
                runs[name] = partial(_run_on, cpus, self._receptions[name])
        self._rates: dict[str, list[float]] = {name: [] for name in runs}
        for _ in range(effort.repeats):
            for name, run in runs.items():
                self._rates[name].append(run())

    def _beside(self, name: str, peer: str, check: str) -> Comparison:
        return Comparison(name, peer, "S/s", *medians(self._rates[name], self._rates[peer]), check)

    def _delivers(self, name: str, least: float = _LEAST_DELIVERED) -> bool:
        return self._receptions[name].delivered >= least * self._packets

    def _delivery(self, name: str) -> str:
        return f"delivered {self._receptions[name].delivered} of {self._packets} packets"

    def beside_ofdm(self, name: str) -> Comparison:
        counters = self._receptions[name].counters
        check = (
            f"{self._delivery(name)}, and the peer {self._ofdm.delivered} of {self._ofdm.packets}; "
            f"{counters['passes'] / max(1, counters['preambles']):.2f} passes a frame"
        )
        return self._beside(name, _OFDM, check).counting(
            delivered=self._receptions[name].delivered,
            sent=self._packets,
            peer_delivered=self._ofdm.delivered,
            peer_sent=self._ofdm.packets,
        )

    def delivering_beside_ofdm(
        self, name: str, target: float, least: float = _LEAST_DELIVERED
    ) -> Comparison:
        return self.beside_ofdm(name).aimed_at(target, self._delivers(name, least))

    def on_noise(self, target: float) -> Comparison:
        counters = self._receptions[_NOISE].counters
        check = f"searched {counters['samples']} samples, and found {counters['preambles']} frames"
        searched_all = counters["samples"] == self._packets * LINK.burst_samples
        result = self._beside(_NOISE, _STRONG, check)
        return result.counting(samples=counters["samples"], frames=counters["preambles"]).aimed_at(
            target, searched_all
        )

    def beside_the_receiver(self, name: str, target: float) -> Comparison:
        frames, intact = self._sources[name].frames, self._sources[name].intact_at_the_start()
        check = (
            f"gave {frames} of {self._packets} frames, "
            f"and {intact} of the first {CHECKED_FRAMES} were received"
        )
        done = frames == self._packets and intact == CHECKED_FRAMES
        result = self._beside(name, _STRONG, check)
        return result.counting(frames=frames, sent=self._packets, intact=intact).aimed_at(
            target, done
        )

    def on_two_cores(self, target: float) -> Comparison | Skipped:
        if not self._cores:
            return Skipped(_TWO_CORES, "this system cannot confine a thread to a core")
        if len(self._cores) == 1:
            return Skipped(_TWO_CORES, "this process may use only one core")
        check = f"{self._delivery(_TWO_CORES)}, and on one {self._receptions[_ONE_CORE].delivered}"
        done = self._delivers(_TWO_CORES) and self._delivers(_ONE_CORE)
        return self._beside(_TWO_CORES, _ONE_CORE, check).aimed_at(target, done)

    def shares(self, name: str) -> StageShares:
        return _shares(name, self._receptions[name])

    def sustained_rate(self) -> SustainedRate:
        rate, case = min((statistics.median(self._rates[name]), name) for name in (_STRONG, _WEAK))
        return SustainedRate((1 - _MARGIN) * rate, rate, _MARGIN, LINK.name, case)


def measure_receiver(effort: Effort) -> list[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        rounds = _Rounds(Path(folder), effort)
        return [
            rounds.delivering_beside_ofdm(_STRONG, target=10),
            rounds.delivering_beside_ofdm(_WEAK, target=2),
            # Hardly a frame needs a second pass at 9 dB. Here many do, and some are lost.
            rounds.delivering_beside_ofdm(_MARGINAL, target=6, least=0.93),
            rounds.delivering_beside_ofdm(_HACKRF, target=8),
            rounds.on_noise(target=2),
            rounds.beside_the_receiver("transmitter", target=2),
            rounds.beside_the_receiver("emulator", target=1),
            rounds.on_two_cores(target=1.6),
            rounds.shares(_STRONG),
            rounds.shares(_MARGINAL),
            rounds.sustained_rate(),
        ]
