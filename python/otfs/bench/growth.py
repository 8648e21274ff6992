"""The time that ten times the grid, the paths or the recording takes."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from .. import _native
from ..channel.emulator import Emulator
from ..channel.fading import Fading
from ..channel.paths import Paths
from ..channel.profiles import Profile
from ..channel.random_paths import RandomPaths, complex_gaussian
from ..detection.detector import make_detector
from ..link.modem import receive, transmit
from ..radio.links import numbered_payload
from ..waveform.frame import Frame
from .comparison import Comparison, Effort, by_turns, rate_of
from .workloads import LINK, Reception, write_frames

_NOISE_VAR = 10**-1.2


class _Work(Protocol):
    def seconds(self) -> float: ...

    def outcome(self) -> tuple[str, dict[str, float]]:
        """What shows that the last run did its work, in words and in numbers."""
        ...


def _seconds_of(work: Callable[[], object]) -> float:
    return 1 / rate_of(work, 1)


class _Detection:
    """`cross_domain` on the case of the thesis's chapter 5, with delays to 10."""

    def __init__(self, M: int, N: int, paths: int, frames: int) -> None:
        rng, frame = np.random.default_rng(0), Frame(M, N, "rcp", 10)
        self._detector = make_detector("cross_domain", frame, "qpsk", iterations=5)
        self._paths: Paths = RandomPaths(paths, fractional_doppler=True, distinct=False).draw(
            frames
        )
        self._bits = rng.integers(0, 2, (frames, M, N, 2), np.uint8)
        sent = frame.modulate(self._detector.constellation.map(self._bits))
        noise = math.sqrt(_NOISE_VAR) * complex_gaussian(rng, sent.shape)
        self._grids = frame.demodulate(self._paths.apply(sent, frame) + noise)

    def _detect(self) -> None:
        self._result = self._detector.detect(self._grids, self._paths, _NOISE_VAR)

    def seconds(self) -> float:
        return _seconds_of(self._detect)

    def outcome(self) -> tuple[str, dict[str, float]]:
        ber = float(np.mean(self._result.bits != self._bits))
        return f"a BER of {ber:.1e}", {"ber": ber}


class _Frames:
    """The receiver's kernels on one thread, on full frames through EVA at 500 km/h and 16 dB."""

    def __init__(self, N: int, frames: int) -> None:
        self._link = link = LINK.replace(N=N)
        self._sent = [numbered_payload(seq, link.frame_bytes) for seq in range(frames)]
        channel = Emulator(Fading("eva"), link, es_n0_db=16)
        self._samples = channel.process(transmit(link, self._sent), last=True)
        # It is kept, so that the tables which it builds on its first frames count as start-up.
        self._receiver = _native.PacketReceiver(link._kernel)

    def _receive(self) -> None:
        frames = _native.synchronize(self._link._kernel, self._samples, False)
        self._packets = [self._receiver.receive(*frame) for frame in frames]

    def seconds(self) -> float:
        return _seconds_of(self._receive)

    def outcome(self) -> tuple[str, dict[str, float]]:
        intact = sum(one["payload"] == self._sent[one["seq"]] for one in self._packets if one)
        words = f"{intact} of {len(self._sent)} packets of {self._link.frame_bytes} bytes"
        return words, {"delivered": intact, "sent": len(self._sent)}


class _SetUp:
    """A new receiver and its first frame, which builds the estimator's tables."""

    def __init__(self, N: int) -> None:
        self._link = link = LINK.replace(N=N)
        channel = Emulator(Fading("eva"), link, es_n0_db=16)
        self._samples = channel.process(transmit(link, [b"first"]), last=True)

    def _receive(self) -> None:
        self._delivered = len(receive(self._link, self._samples))

    def seconds(self) -> float:
        return _seconds_of(self._receive)

    def outcome(self) -> tuple[str, dict[str, float]]:
        return f"{self._delivered} of 1 packet", {"delivered": self._delivered, "sent": 1}


class _Multipath:
    """The emulator's kernel, with fading paths of equal power over 2.5 microseconds."""

    def __init__(self, paths: int, samples: int) -> None:
        profile = Profile(np.linspace(0, 2.5e-6, paths), np.zeros(paths))
        self._emulator = Emulator(Fading(profile), LINK)
        self._sent = complex_gaussian(np.random.default_rng(0), (samples,))

    def _pass_on(self) -> None:
        self._received = self._emulator.process(self._sent)

    def seconds(self) -> float:
        return _seconds_of(self._pass_on)

    def outcome(self) -> tuple[str, dict[str, float]]:
        gain = float(np.var(self._received))
        return f"a mean gain of {gain:.2f}", {"gain": gain}


class _Recording:
    def __init__(self, folder: Path, packets: int) -> None:
        self._packets = packets
        self._reception = Reception(write_frames(folder, packets, 16))

    def seconds(self) -> float:
        rate = self._reception.run()
        return self._reception.counters["samples"] / rate

    def outcome(self) -> tuple[str, dict[str, float]]:
        delivered = self._reception.delivered
        return f"{delivered} of {self._packets} packets", {
            "delivered": delivered,
            "sent": self._packets,
        }


def measure_growth(effort: Effort) -> list[Comparison]:
    def compare(
        name: str, large: _Work, peer: str, small: _Work, required: float, why: str
    ) -> Comparison:
        for work in (large, small):
            work.seconds()  # start-up
        times = by_turns(large.seconds, small.seconds, effort)
        (words, counts), (peer_words, peer_counts) = large.outcome(), small.outcome()
        check = f"{words}, and the peer {peer_words}; {why}"
        counts |= {f"peer_{key}": value for key, value in peer_counts.items()}
        return Comparison(name, peer, "s", *times, check, required=required, counts=counts)

    frames, samples, packets = effort.scaled(100), effort.scaled(1_000_000), effort.scaled(500)
    slots = max(effort.scaled(100), 16)
    chapter_5 = _Detection(64, 32, 10, frames)
    with tempfile.TemporaryDirectory() as folder:
        return [
            compare(
                "cross_domain, 640 x 32",
                _Detection(640, 32, 10, frames),
                "64 x 32",
                chapter_5,
                10,
                "every step is linear in M",
            ),
            compare(
                "receiver, 256 x 160",
                _Frames(160, frames),
                "256 x 16",
                _Frames(16, frames),
                10 * math.log(160) / math.log(16),
                "the transforms grow as N log N",
            ),
            compare(
                f"receiver's set-up, 256 x {10 * slots}",
                _SetUp(10 * slots),
                f"256 x {slots}",
                _SetUp(slots),
                100 * math.log(10 * slots) / math.log(slots),
                "up to N Slepian sequences take N log N each",
            ),
            compare(
                "cross_domain, 100 paths",
                _Detection(64, 32, 100, frames),
                "10 paths",
                chapter_5,
                10,
                "building the band is linear in the paths, and solving it does not depend on them",
            ),
            compare(
                "emulator, 90 paths",
                _Multipath(90, samples),
                "9 paths",
                _Multipath(9, samples),
                10,
                "each path has its own filter and its own fading",
            ),
            compare(
                f"receiver, {10 * packets} frames",
                _Recording(Path(folder), 10 * packets),
                f"{packets} frames",
                _Recording(Path(folder), packets),
                10,
                "nothing is carried from frame to frame",
            ),
        ]
