"""The blocks before a radar: a scene that makes an echo, and the alignment of an echo."""

import math
import time
from collections import deque

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray
from ..isac.direct_path import DirectPath
from ..isac.scene import Scene, SceneEmulator
from ..link.description import Link, of_one_layer
from ..link.modem import transmit
from . import stages
from ._lasting import lasting_block

_LARGEST_SAMPLE = 1e12


class radar_scene(lasting_block):
    """The echo of a stream from an `isac.Scene`. The stream's last 32 samples stay behind.

    Args:
        link: The link whose samples pass.
        scene: The targets, the clutter and the direct path.
        carrier_hz: Turns speeds into Doppler shifts.
        es_n0_db: Sets the noise, for a path of gain 0 dB.
        time_scale: Ranges change this many times faster than the samples pass, at the same Doppler
            shifts. It makes up for the pauses between bursts, in which no samples pass.
        seed: Of the noise.
    """

    def __init__(
        self,
        link: Link,
        scene: Scene,
        carrier_hz: float,
        *,
        es_n0_db: float = 30.0,
        time_scale: float = 1.0,
        seed: int = 0,
    ) -> None:
        self._link = of_one_layer(link, "the radar")
        scale = checks.real("time_scale", time_scale, 1e-3, 1e3)
        if not isinstance(scene, Scene):
            raise ValueError(f"scene is {checks.shown(scene)}: give an otfs.isac.Scene")
        faster = [(one.range_m, one.speed_m_s * scale, one.gain_db) for one in scene.targets]
        self._emulator = SceneEmulator(
            Scene(
                faster,
                scene.clutter,
                direct_path_db=scene.direct_path_db,
                max_range_m=scene.max_range_m,
            ),
            link.sample_rate_hz,
            checks.real("carrier_hz", carrier_hz, 1e3, 1e13) / scale,
            seed=seed,
        )
        self.set_es_n0_db(es_n0_db)
        super().__init__("otfs_radar_scene", 1, 1, ["unusable_samples"])

    def set_es_n0_db(self, es_n0_db: float) -> None:
        self._emulator.set_noise_var(0 if es_n0_db == math.inf else self._link.noise_var(es_n0_db))

    def general_work(self, inputs: list[ComplexArray], outputs: list[ComplexArray]) -> int:
        samples = inputs[0][: len(outputs[0])]
        made = 0
        with self._surviving(), np.errstate(all="ignore"):
            usable = np.abs(samples) < _LARGEST_SAMPLE
            self._counts["unusable_samples"] += int((~usable).sum())
            echo = self._emulator.process(np.where(usable, samples, 0))
            outputs[0][: echo.size] = echo
            made = echo.size
        self.consume(0, len(samples))
        return made


class _frame_pairer(lasting_block):
    """Decodes synchronised frames, sends each packet again in memory, and pairs the two."""

    def __init__(self, link: Link, max_rate_hz: float) -> None:
        super().__init__("otfs_frame_pairer", 1, 2, ["frames", "skipped", "unmatched", "pairs"])
        self._link = link
        self._period_s, self._due_s = 1 / max_rate_hz, -math.inf
        self._receiver = _native.PacketReceiver(link._kernel)
        self._direct_path = DirectPath(link)
        self._partial: ComplexArray = np.zeros(0, np.complex64)
        self._frames: deque[ComplexArray] = deque(maxlen=link.frames_for(Link.MAX_PACKET_BYTES))
        self._waiting: ComplexArray = np.zeros((2, 0), np.complex64)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting.size else 1]

    def _take(self, frame: ComplexArray) -> None:
        self._counts["frames"] += 1
        if time.monotonic() < self._due_s:
            self._counts["skipped"] += 1
            return
        self._frames.append(frame)
        packet = self._receiver.receive(frame, 0, 0.0)
        if packet is None:
            return
        self._due_s = time.monotonic() + self._period_s
        bursts = transmit(self._link, [packet["payload"]], packet["seq"])
        last = zip(bursts.reshape(-1, self._link.burst_samples)[::-1], reversed(self._frames))  # noqa: B905
        tried = [self._direct_path.align(burst, received) for burst, received in last]
        pairs = [pair for pair in reversed(tried) if pair is not None]
        self._frames.clear()
        self._counts["unmatched"] += len(tried) - len(pairs)
        self._counts["pairs"] += len(pairs)
        length = self._link.frame.length
        for port in (0, 1):
            for index in range(len(pairs)):
                offset = self.nitems_written(port) + index * length
                self.add_item_tag(port, offset, pmt.intern("packet_len"), pmt.from_long(length))
        self._waiting = np.concatenate([self._waiting, *map(np.array, pairs)], axis=1)

    def general_work(self, inputs: list[ComplexArray], outputs: list[ComplexArray]) -> int:
        if not self._waiting.size:
            length = self._link.frame.length
            taken = inputs[0][: length - self._partial.size]
            self._partial = np.concatenate([self._partial, taken])
            self.consume(0, len(taken))
            if self._partial.size == length:
                with self._surviving():
                    self._take(self._partial)
                self._partial = self._partial[:0]
        count = min(self._waiting.shape[1], *map(len, outputs))
        outputs[0][:count], outputs[1][:count] = self._waiting[:, :count]
        self._waiting = self._waiting[:, count:]
        return count


class echo_aligner(gr.hier_block2):
    """From received samples to the sent frames (port 0) and their echoes (port 1).

    It finds each burst, and rebuilds what was sent from the decoded packet, so the direct path must
    be the strongest and must carry the packet. That path then lies at zero range and zero speed.

    Args:
        link: The transmitter's link, with its modulation and code.
        max_rate_hz: The most packets to pair in a second of the wall clock. The frames between
            them are skipped, so that the radar does not hold up a radio.
    """

    def __init__(self, link: Link, *, max_rate_hz: float = math.inf) -> None:
        ports = [gr.io_signature(count, count, gr.sizeof_gr_complex) for count in (1, 2)]
        super().__init__("otfs_echo_aligner", *ports)
        if max_rate_hz != math.inf:
            max_rate_hz = checks.real("max_rate_hz", max_rate_hz, 1e-3)
        self._synchronizer = stages.synchronizer(
            of_one_layer(link, "the radar"), suppress=False, live=False
        )
        self._pairer = _frame_pairer(link, max_rate_hz)
        self.connect(self, self._synchronizer, self._pairer)
        for port in (0, 1):
            self.connect((self._pairer, port), (self, port))

    def counters(self) -> dict[str, int]:
        front, back = self._synchronizer.counters(), self._pairer.counters()
        return front | back | {"errors": front["errors"] + back["errors"]}
