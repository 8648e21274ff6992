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
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.base import BaseFrame, any_frame
from .amplifier import Amplifier
from .antennas import Antennas, Correlation
from .fading import Fading
from .front_end import FrontEnd
from .interference import BaseInterferer, interferer_list
from .model import MOST_STRETCH, ChannelModel, CommonMotion
from .paths import Paths, PhysicalPaths, Taps
from .profiles import Profile
from .standard import standard_channel
from .train import Train

Channel = Paths | PhysicalPaths | ChannelModel | Profile | str | os.PathLike[str] | None


class LinkStream:
    """What an emulator knows of the samples of a `Link`, which derives from this."""

    sample_rate_hz: float
    samples_per_symbol: int
    layers: int

    @property
    def burst_samples(self) -> int:
        raise NotImplementedError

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
    def set_points_a_sample(self, points_a_sample: float, /) -> None: ...


@dataclass(frozen=True)
class _StreamUnits:
    """Converts from bins, seconds, hertz and decibels to the samples of one stream."""

    link: LinkStream | None
    frame: BaseFrame | None
    sample_rate_hz: float | None
    # Of the channel, and what it adds to the carrier offset.
    power: float = 1.0
    shift_hz: float = 0.0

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

    def paths(self, channel: Paths | PhysicalPaths | None) -> list[_native.EmulatedPath]:
        """In samples, and cycles a sample."""
        if channel is None:
            return [_native.EmulatedPath(1, 0, 0, False, False)]
        if isinstance(channel, PhysicalPaths):
            rate = self.rate_hz("a path in seconds and hertz")
            delays, dopplers = channel.delays_s * rate, channel.dopplers_hz / rate
        elif self.frame is None:
            raise ValueError("a path in bins needs a grid: give link or frame")
        else:
            samples_per_bin = self.link.samples_per_symbol if self.link else 1
            delays = channel.delays * samples_per_bin
            dopplers = channel.dopplers / (self.frame.M * self.frame.N * samples_per_bin)
        if delays.ndim != 1:
            raise ValueError(f"the paths have shape {delays.shape}: a stream takes one channel")
        self.doubt_doppler(abs(channel.gains) ** 2, dopplers, dopplers)
        paths = zip(channel.gains.tolist(), delays.tolist(), dopplers.tolist(), strict=True)
        return [_native.EmulatedPath(*path, False, False) for path in paths]

    def doubt_doppler(self, powers: ArrayLike, lowest: DoubleArray, highest: DoubleArray) -> None:
        """Each path's Doppler spectrum lies between those two, in cycles a sample."""
        # A link takes a shift that all paths share for a carrier offset, and bears a weak echo.
        if self.link and np.size(powers):
            strong = np.asarray(powers) >= np.max(powers) / 100
            interval = self.link.frame._kernel.pilot_interval * self.link.samples_per_symbol
            doubts.check_doppler(interval * (highest[strong].max() - lowest[strong].min()) / 2)

    def playing(self, model: ChannelModel) -> "_StreamUnits":
        rate = self.rate_hz("fading" if isinstance(model, Fading) else "this channel")
        if isinstance(model, Fading):
            profile, edges = model.profile, model._dopplers_hz / rate
            others = np.where(profile.line_of_sight, edges, np.where(profile.one_sided, 0, -edges))
            self.doubt_doppler(profile.powers, np.minimum(edges, others), np.maximum(edges, others))
        if self.link:
            model._places_s(self.link.burst_samples / rate)
        elif self.frame:
            model._places_s(self.frame.length / rate)
        band_hz = rate / self.link.samples_per_symbol if self.link else rate
        shift_hz = model._common_motion.shift_hz
        return dataclasses.replace(self, power=model._power(band_hz), shift_hz=shift_hz)

    def carrier_offset(self, cfo_hz: float) -> float:
        offset_hz = checks.real("cfo_hz", cfo_hz) + self.shift_hz
        return offset_hz and offset_hz / self.rate_hz("a carrier offset")

    def sent_power(self) -> float:
        return self.link.noise_var(0) / self.link.samples_per_symbol if self.link else 1.0

    def noise_var(self, es_n0_db: float) -> float:
        if es_n0_db == math.inf:
            return 0.0
        if self.link:
            return self.link.noise_var(es_n0_db) * self.power
        return 10 ** (-checks.real("es_n0_db", es_n0_db, -200, 300) / 10) * self.power


def _described(channel: Channel) -> Paths | PhysicalPaths | ChannelModel | None:
    if isinstance(channel, str | os.PathLike | Profile):
        return standard_channel(channel)
    if channel is None or isinstance(channel, Paths | PhysicalPaths | ChannelModel):
        return channel
    raise ValueError(
        f"the channel is {checks.shown(channel)}: give otfs.Paths, otfs.PhysicalPaths, "
        "otfs.Fading, otfs.Train, otfs.Replay, a profile's name or None"
    )


def _clock_offset_ppm(given_ppm: float, motion: CommonMotion) -> float:
    if abs(motion.stretch) > MOST_STRETCH:
        raise ValueError(
            f"the motion stretches time by {1e6 * motion.stretch:.0f} ppm, and the emulator takes "
            f"{1e6 * MOST_STRETCH:.0f}: use a lower speed"
        )
    ppm = checks.real("clock_offset_ppm", given_ppm)
    return ppm + motion.stretch * (1e6 + ppm)


class EmulatorControls:
    """The settings of an emulator, which the array and the block share. They act while it runs.

    A new carrier offset starts within 256 samples, with no jump in phase.
    """

    _controlled: _Controls
    # None for streams without an axis of antennas.
    _antennas: Antennas | None = None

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
        start_s: float = 0.0,
        tx_antennas: int | None = None,
        rx_antennas: int | None = None,
        correlation: Correlation = "low",
    ) -> None:
        if es_n0_db is not None and noise_var is not None:
            raise ValueError("both es_n0_db and noise_var are given: give one")
        units = _StreamUnits.of(link, frame, sample_rate_hz)
        self._channel = model = _described(channel)
        senders = (
            (units.frame._layers if units.frame else 1) if tx_antennas is None else tx_antennas
        )
        antennas = Antennas(senders, senders if rx_antennas is None else rx_antennas, correlation)
        antennas.check_channel(fades=isinstance(model, Fading))
        if units.link and antennas.tx != units.link.layers:
            raise ValueError(
                f"tx_antennas is {antennas.tx}, and the link's layers are {units.link.layers}: "
                "leave it out"
            )
        if antennas.are_several or rx_antennas is not None:
            self._antennas = antennas
        settings, motion = _native.EmulatorSettings(), CommonMotion()
        start_s = checks.real("start_s", start_s, 0, 1e9)
        if start_s and (isinstance(model, Fading) or not isinstance(model, ChannelModel)):
            raise ValueError("only a replay or a train has a start_s: for fading, give a seed")
        if isinstance(model, ChannelModel):
            units, motion = units.playing(model), model._common_motion
            rate_hz = units.rate_hz("this channel")
            model._install(settings, rate_hz, start_s)
            settings.carrier_drift = motion.shift_rate_hz_s / rate_hz**2
        else:
            settings.paths = units.paths(model)
            if model is not None and es_n0_db is not None:
                doubts.check_channel_power(sum(abs(gain) ** 2 for gain in model.gains.tolist()))
        self._units = units

        if es_n0_db is not None:
            settings.noise_var = units.noise_var(es_n0_db)
        elif noise_var is not None:
            settings.noise_var = checks.real("noise_var", noise_var, 0)
        settings.carrier_offset = units.carrier_offset(cfo_hz)
        settings.clock_offset_ppm = _clock_offset_ppm(clock_offset_ppm, motion)
        if front_end is not None:
            has_spurs = checks.instance("front_end", front_end, FrontEnd).spurs
            settings.front_end = front_end._settings(units.rate_hz("a spur") if has_spurs else 1)
        settings.interferers = [
            interferer._settings(units.rate_hz("an interferer"), units.sent_power() * units.power)
            for interferer in interferer_list(interferers)
        ]
        if amplifier is not None:
            checks.instance("amplifier", amplifier, Amplifier)
            settings.amplifier = amplifier._settings(units.sent_power() / antennas.tx)
        settings.start_time = -frame._kernel.lead if frame else 0
        settings.seed = checks.seed_of(seed)
        self._start(settings, antennas.kernel)

    def _start(self, settings: _native.EmulatorSettings, antennas: _native.AntennaSettings) -> None:
        raise NotImplementedError

    def set_noise_var(self, noise_var: float) -> None:
        self._controlled.set_noise_var(checks.real("noise_var", noise_var, 0))

    def set_es_n0_db(self, es_n0_db: float) -> None:
        self._controlled.set_noise_var(self._units.noise_var(es_n0_db))

    def set_cfo_hz(self, cfo_hz: float) -> None:
        self._controlled.set_carrier_offset(self._units.carrier_offset(cfo_hz))

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Changes the speed of a `Fading` channel or a `Train`, with no jump in its gains."""
        if not isinstance(self._channel, Fading | Train):
            raise ValueError("only a fading channel has a speed: give the emulator an otfs.Fading")
        faster = dataclasses.replace(self._channel, speed_kmh=checks.real("speed_kmh", speed_kmh))
        if faster._common_motion != self._channel._common_motion:
            raise ValueError("this speed stretches time, and cannot change: make a new emulator")
        rate_hz = self._units.rate_hz("a speed")
        if isinstance(faster, Train):
            self._controlled.set_points_a_sample(faster._points_a_sample(rate_hz))
        else:
            self._controlled.set_dopplers(faster._stream_dopplers(rate_hz))
        self._channel = faster


class Emulator(EmulatorControls):
    """A channel for a stream: amplifier, multipath, offsets, interferers, noise and front end.

    Fading runs on from call to call, and the output is the same to the bit however the stream is
    cut. The output is aligned with the input: a path of delay 0 delays nothing. A copy or a
    pickle goes on from the same place in the stream.

    Args:
        channel: `Paths` in bins, `PhysicalPaths`, `Fading`, `Train`, `Replay`, a profile's name or
            file, or None for a wire.
        link: The link whose samples pass. It sets the bins, the rate and the signal's power.
        frame: Without a link, the frame whose samples pass, one to a symbol. It sets the bins, and
            the stream starts with the first frame's prefix.
        sample_rate_hz: Without a link, the rate of the stream.
        es_n0_db: Sets the noise for a channel of unit power, or for a replay's mean power. Without
            a link, Es is 1.
        noise_var: Sets the noise directly, as the variance of one complex sample.
        cfo_hz: The carrier offset.
        clock_offset_ppm: Positive if the transmitter's clock is fast, which shortens the stream.
        front_end: The receiver's faults. Of these, the true channel holds only the phase noise.
        seed: Of the fading, the noise, the phase noise and the interferers.
        interferers: Up to 64 of `Interferer`. They leave the fading and the noise as they are.
        amplifier: The transmitter's. Without a link, its back-off is from a power of 1. The true
            channel does not hold it.
        start_s: How far into a replay, or a train's journey, the stream begins.
        tx_antennas, rx_antennas: 1 to 4. By default they are the link's layers. With several, or
            if `rx_antennas` is given, the output is (rx_antennas, samples). Several transmit
            antennas take (tx_antennas, samples), whose power together is the signal's. Each pair
            of antennas fades on its own, and `es_n0_db` is that at one receive antenna.
        correlation: Of that fading: "low" (none), "medium", "medium_a" or "high" of 3GPP TS 36.101,
            annex B.2.3, or the coefficients at the transmitter and at the receiver.
    """

    _controlled: _native.Emulator

    def _start(self, settings: _native.EmulatorSettings, antennas: _native.AntennaSettings) -> None:
        self._controlled = _native.Emulator(settings, antennas)

    def __getstate__(self) -> dict[str, Any]:
        stages = self._controlled.save()
        return vars(self) | {"_controlled": stages if len(stages) > 1 else stages[0]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        saved, antennas = state["_controlled"], (self._antennas or Antennas()).kernel
        stages = saved if isinstance(saved, list) else [saved]
        self._controlled = _native.Emulator.restore(stages, antennas)

    def _process(
        self, samples: ArrayLike, last: bool, tells_channel: bool
    ) -> tuple[ComplexArray, ComplexArray]:
        if self._antennas is None:
            sent = checks.sample_stream("samples", samples)[None]
        elif (
            len(sent := np.atleast_2d(checks.antenna_streams("samples", samples)))
            != self._antennas.tx
        ):
            raise ValueError(
                f"samples has shape {np.shape(samples)}: give a row for each of "
                f"{self._antennas.tx} transmit antennas"
            )
        received, gains = self._controlled.process(sent, bool(last), tells_channel)
        return received if self._antennas else received[0], gains

    def process(self, samples: ArrayLike, *, last: bool = False) -> ComplexArray:
        """Passes the next samples. Interpolation holds up to 56 back until the `last` call."""
        return self._process(samples, last, False)[0]

    def process_with_channel(
        self, samples: ArrayLike, *, last: bool = False
    ) -> tuple[ComplexArray, Taps]:
        """As `process`, and also the true channel at each output, with the carrier offset in it.

        It takes one antenna at each end.
        """
        received, gains = self._process(samples, last, True)
        kernel = self._controlled
        return received, Taps(gains.reshape(-1, kernel.taps), kernel.first_delay)
