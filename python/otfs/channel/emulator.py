"""The streaming channel emulator."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks, doubts
from ..core.checks import ComplexArray
from ..waveform.base import BaseFrame, any_frame
from .amplifier import Amplifier
from .fading import Fading
from .front_end import FrontEnd
from .interference import BaseInterferer, interferer_list
from .paths import Paths, PhysicalPaths, Taps
from .profiles import Profile

Channel = Paths | PhysicalPaths | Fading | Profile | str | os.PathLike[str] | None


class LinkStream:
    """What an emulator knows of the samples of a `Link`, which derives from this."""

    sample_rate_hz: float
    samples_per_symbol: int

    @property
    def frame(self) -> BaseFrame:
        raise NotImplementedError

    def noise_var(self, es_n0_db: float) -> float:
        raise NotImplementedError


class _Controls(Protocol):
    """The emulator's kernel, or its block."""

    def set_noise_var(self, noise_var: float, /) -> None: ...
    def set_carrier_offset(self, carrier_offset: float, /) -> None: ...
    def set_dopplers(self, dopplers: Sequence[float], /) -> None: ...


@dataclass(frozen=True)
class _StreamUnits:
    """Converts from bins, seconds, hertz and decibels to the samples of one stream."""

    link: LinkStream | None
    frame: BaseFrame | None
    sample_rate_hz: float | None

    @classmethod
    def of(
        cls, link: LinkStream | None, frame: BaseFrame | None, rate_hz: float | None
    ) -> "_StreamUnits":
        if isinstance(link, BaseFrame):
            raise ValueError(f"link is {checks.shown(link)}: give a bare frame as frame=")
        if link is not None:
            if not isinstance(link, LinkStream):
                raise ValueError(f"link is {checks.shown(link)}: give an otfs.Link")
            if frame is not None or rate_hz is not None:
                raise ValueError("a link has its own frame and sample rate: give the link alone")
            return cls(link, link.frame, link.sample_rate_hz)
        return cls(
            None,
            None if frame is None else any_frame(frame),
            None if rate_hz is None else checks.real("sample_rate_hz", rate_hz, 1e-3),
        )

    def rate_hz(self, needed_for: str) -> float:
        if self.sample_rate_hz is None:
            raise ValueError(f"{needed_for} needs a sample rate: give link or sample_rate_hz")
        return self.sample_rate_hz

    def paths(self, channel: Paths | PhysicalPaths | Fading) -> list[tuple[complex, float, float]]:
        """Each path's gain, delay in samples, and Doppler in cycles a sample."""
        gains: ArrayLike
        if isinstance(channel, Fading):
            rate = self.rate_hz("fading")
            gains = np.sqrt(channel.profile.powers)
            delays = channel.profile.delays_s * rate
            dopplers = channel._dopplers_hz / rate
        elif isinstance(channel, PhysicalPaths):
            rate = self.rate_hz("a path in seconds and hertz")
            gains, delays = channel.gains, channel.delays_s * rate
            dopplers = channel.dopplers_hz / rate
        elif self.frame is None:
            raise ValueError("a path in bins needs a grid: give link or frame")
        else:
            samples_per_bin = self.link.samples_per_symbol if self.link else 1
            gains, delays = channel.gains, channel.delays * samples_per_bin
            dopplers = channel.dopplers / (self.frame.M * self.frame.N * samples_per_bin)
        if delays.ndim != 1:
            raise ValueError(f"the paths have shape {delays.shape}: a stream takes one channel")
        return list(
            zip(np.asarray(gains).tolist(), delays.tolist(), dopplers.tolist(), strict=True)
        )

    def doubt(
        self, paths: list[tuple[complex, float, float]], fades: list[bool], *, sets_snr: bool
    ) -> None:
        powers = [abs(gain) ** 2 for gain, *_ in paths]
        if sets_snr:
            doubts.check_channel_power(sum(powers))
        if self.link and paths:
            # A link takes a shift that all paths share for a carrier offset, and bears a weak echo.
            shifts = [
                sign * shift
                for (*_, shift), power, fading in zip(paths, powers, fades, strict=True)
                for sign in ((1, -1) if fading else (1,))
                if power >= max(powers) / 100
            ]
            interval = self.link.frame._kernel.pilot_interval * self.link.samples_per_symbol
            doubts.check_doppler(interval * (max(shifts) - min(shifts)) / 2)

    def carrier_offset(self, cfo_hz: float) -> float:
        return checks.real("cfo_hz", cfo_hz) and cfo_hz / self.rate_hz("a carrier offset")

    def signal_power(self) -> float:
        return self.link.noise_var(0) / self.link.samples_per_symbol if self.link else 1.0

    def noise_var(self, es_n0_db: float) -> float:
        if es_n0_db == math.inf:
            return 0.0
        if self.link:
            return self.link.noise_var(es_n0_db)
        return 10 ** (-checks.real("es_n0_db", es_n0_db, -200, 300) / 10)


def _described(channel: Channel) -> Paths | PhysicalPaths | Fading | None:
    if isinstance(channel, str | os.PathLike | Profile):
        return Fading(channel)
    if channel is None or isinstance(channel, Paths | PhysicalPaths | Fading):
        return channel
    raise ValueError(
        f"the channel is {checks.shown(channel)}: "
        "give otfs.Paths, otfs.PhysicalPaths, otfs.Fading, a profile's name or None"
    )


class EmulatorControls:
    """The settings of an emulator, which the array and the block share. They act while it runs.

    A new carrier offset starts within 256 samples, with no jump in phase.
    """

    _controlled: _Controls

    def __init__(
        self,
        channel: Channel = None,
        link: LinkStream | None = None,
        *,
        frame: BaseFrame | None = None,
        sample_rate_hz: float | None = None,
        es_n0_db: float | None = None,
        noise_var: float | None = None,
        cfo_hz: float = 0.0,
        clock_offset_ppm: float = 0.0,
        front_end: FrontEnd | None = None,
        seed: int = 0,
        interferers: Sequence[BaseInterferer] = (),
        amplifier: Amplifier | None = None,
    ) -> None:
        if es_n0_db is not None and noise_var is not None:
            raise ValueError("both es_n0_db and noise_var are given: give one")
        self._units = units = _StreamUnits.of(link, frame, sample_rate_hz)
        self._channel = _described(channel)
        paths = [(1 + 0j, 0.0, 0.0)] if self._channel is None else units.paths(self._channel)
        fades = [False] * len(paths)
        if isinstance(self._channel, Fading):
            fades = (~self._channel.profile.line_of_sight).tolist()

        units.doubt(paths, fades, sets_snr=es_n0_db is not None)

        settings = _native.EmulatorSettings()
        settings.paths = [
            _native.EmulatedPath(*path, fading) for path, fading in zip(paths, fades, strict=True)
        ]
        if es_n0_db is not None:
            settings.noise_var = units.noise_var(es_n0_db)
        elif noise_var is not None:
            settings.noise_var = checks.real("noise_var", noise_var, 0)
        settings.carrier_offset = units.carrier_offset(cfo_hz)
        settings.clock_offset_ppm = checks.real("clock_offset_ppm", clock_offset_ppm)
        if front_end is not None:
            has_spurs = checks.instance("front_end", front_end, FrontEnd).spurs
            settings.front_end = front_end._settings(units.rate_hz("a spur") if has_spurs else 1)
        settings.interferers = [
            interferer._settings(units.rate_hz("an interferer"), units.signal_power())
            for interferer in interferer_list(interferers)
        ]
        if amplifier is not None:
            checks.instance("amplifier", amplifier, Amplifier)
            settings.amplifier = amplifier._settings(units.signal_power())
        settings.start_time = -frame._kernel.lead if frame else 0
        settings.seed = checks.seed_of(seed)
        self._start(settings)

    def _start(self, settings: _native.EmulatorSettings) -> None:
        raise NotImplementedError

    def set_noise_var(self, noise_var: float) -> None:
        self._controlled.set_noise_var(checks.real("noise_var", noise_var, 0))

    def set_es_n0_db(self, es_n0_db: float) -> None:
        self._controlled.set_noise_var(self._units.noise_var(es_n0_db))

    def set_cfo_hz(self, cfo_hz: float) -> None:
        self._controlled.set_carrier_offset(self._units.carrier_offset(cfo_hz))

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Changes the speed of a `Fading` channel, with no jump in its gains."""
        if not isinstance(self._channel, Fading):
            raise ValueError("only a fading channel has a speed: give the emulator an otfs.Fading")
        faster = dataclasses.replace(self._channel, speed_kmh=speed_kmh)
        self._controlled.set_dopplers([doppler for *_, doppler in self._units.paths(faster)])
        self._channel = faster


class Emulator(EmulatorControls):
    """A channel for a stream: amplifier, multipath, offsets, interferers, noise and front end.

    Fading runs on from call to call, and the output is the same to the bit however the stream is
    cut. The output is aligned with the input: a path of delay 0 delays nothing. A copy or a
    pickle goes on from the same place in the stream.

    Args:
        channel: `Paths` in bins, `PhysicalPaths`, `Fading`, a profile's name or file, or None for
            a wire.
        link: The link whose samples pass. It sets the bins, the rate and the signal's power.
        frame: Without a link, the frame whose samples pass, one to a symbol. It sets the bins, and
            the stream starts with the first frame's prefix.
        sample_rate_hz: Without a link, the rate of the stream.
        es_n0_db: Sets the noise for a channel of unit power. Without a link, Es is 1.
        noise_var: Sets the noise directly, as the variance of one complex sample.
        cfo_hz: The carrier offset.
        clock_offset_ppm: Positive if the transmitter's clock is fast, which shortens the stream.
        front_end: The receiver's faults. Of these, the true channel holds only the phase noise.
        seed: Of the fading, the noise, the phase noise and the interferers.
        interferers: Up to 64 of `Interferer`. They leave the fading and the noise as they are.
        amplifier: The transmitter's. Without a link, its back-off is from a power of 1. The true
            channel does not hold it.
    """

    _controlled: _native.Emulator

    def _start(self, settings: _native.EmulatorSettings) -> None:
        self._controlled = _native.Emulator(settings)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_controlled": self._controlled.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _controlled=_native.Emulator.restore(state["_controlled"]))

    def process(self, samples: ArrayLike, *, last: bool = False) -> ComplexArray:
        """Passes the next samples. Interpolation holds up to 32 back until the `last` call."""
        stream = checks.sample_stream("samples", samples)
        return self._controlled.process(stream, bool(last), False)[0]

    def process_with_channel(
        self, samples: ArrayLike, *, last: bool = False
    ) -> tuple[ComplexArray, Taps]:
        """As `process`, and also the true channel at each output, with the carrier offset in it."""
        kernel = self._controlled
        received, gains = kernel.process(checks.sample_stream("samples", samples), bool(last), True)
        return received, Taps(gains.reshape(-1, kernel.taps), kernel.first_delay)
