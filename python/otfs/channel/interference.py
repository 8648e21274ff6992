"""Other signals in the band, for the emulator."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.frozen import Description
from .recorded_signal import RecordedSignal, looped

MAX_INTERFERERS = 64
MAX_HOPS = 4096

_NARROWEST_HZ = 1e-3


def _hops(values: ArrayLike) -> tuple[float, ...]:
    hops = checks.real_array("hops_hz", values)
    if hops.ndim != 1 or hops.size > MAX_HOPS:
        raise ValueError(
            f"hops_hz has shape {hops.shape}: give a list of up to {MAX_HOPS} frequencies"
        )
    return tuple(hops.tolist())


@dataclass(frozen=True, eq=False)
class BaseInterferer(Description):
    """All of `Interferer` but the reading of files, which belongs to a later layer."""

    level_db: float
    _: KW_ONLY
    bandwidth_hz: float | None = None
    offset_hz: float = 0.0
    burst_s: float | None = None
    duty: float = 1.0
    hops_hz: Sequence[float] = ()
    recording: ArrayLike | str | os.PathLike[str] | None = None
    sample_rate_hz: float | None = None
    format: str | None = None
    channel: int | None = None

    # Set for each instance, and no field: the recording, and its rate if that is known.
    _recorded: ClassVar[tuple[RecordedSignal, float | None] | None]

    def __post_init__(self) -> None:
        self._set(
            level_db=checks.real("level_db", self.level_db, -200, 100),
            offset_hz=checks.real("offset_hz", self.offset_hz, -1e12, 1e12),
            duty=checks.real("duty", self.duty, 1e-9, 1),
            hops_hz=_hops(self.hops_hz),
        )
        for name, lowest, highest in [
            ("bandwidth_hz", 0, 1e12),
            ("burst_s", 1e-12, 1e6),
            ("sample_rate_hz", 1e-3, 1e12),
        ]:
            if getattr(self, name) is not None:
                self._set(**{name: checks.real(name, getattr(self, name), lowest, highest)})
        if isinstance(self.recording, str | os.PathLike):
            self._set(recording=os.fspath(self.recording))
        self._refuse_conflicts()
        recorded = None
        if isinstance(self.recording, str):
            signal, stated_hz = self._read(self.recording)
            recorded = signal, self.sample_rate_hz or stated_hz
        elif self.recording is not None:
            samples = checks.sample_stream("recording", self.recording)  # type: ignore[arg-type]
            recorded = RecordedSignal.of("recording", samples), self.sample_rate_hz
            self._set(recording=checks.read_only(samples))
        self._set(_recorded=recorded)

    def _refuse_conflicts(self) -> None:
        if self.burst_s is None and (self.duty < 1 or self.hops_hz):
            given = "hops_hz is given" if self.hops_hz else f"duty is {self.duty:g}"
            raise ValueError(f"{given}, but there are no bursts: give their length as burst_s")
        if not isinstance(self.recording, str) and (self.format, self.channel) != (None, None):
            raise ValueError("format and channel describe a file: give its name as recording")
        if self.recording is not None:
            if self.bandwidth_hz is not None or self.hops_hz:
                raise ValueError("a recording has its own band: leave out bandwidth_hz and hops_hz")
        elif self.sample_rate_hz is not None:
            raise ValueError("sample_rate_hz is a recording's rate: give one, or leave it out")
        elif self.bandwidth_hz is None and (self.offset_hz or self.hops_hz):
            raise ValueError(
                "noise over the whole band has no offset or hops: give bandwidth_hz, 0 for a tone"
            )

    def _read(self, path: str) -> tuple[RecordedSignal, float | None]:
        """A file's samples, and the rate that it states."""
        raise NotImplementedError

    def _settings(self, rate_hz: float, signal_power: float) -> _native.InterfererSettings:
        # A sweep makes an emulator for each packet, and they share one copy of a recording.
        made: dict[tuple[float, float], _native.InterfererSettings]
        made = vars(self).setdefault("_made", {})
        if (rate_hz, signal_power) not in made:
            settings = self._source(rate_hz)
            settings.gain = math.sqrt(signal_power * 10 ** (self.level_db / 10))
            settings.burst, settings.duty = self._burst_samples(rate_hz), self.duty
            made.clear()
            made[rate_hz, signal_power] = settings
            return settings
        return made[rate_hz, signal_power]

    def _burst_samples(self, rate_hz: float) -> float:
        if self.burst_s is None:
            return 0
        samples = round(self.burst_s * rate_hz, 6)
        if samples < 1:
            raise ValueError(
                f"an interferer's burst_s is {self.burst_s:g}, which is less than a sample: "
                f"use {1 / rate_hz:g} or more"
            )
        return samples

    def _source(self, rate_hz: float) -> _native.InterfererSettings:
        settings = _native.InterfererSettings()
        if self._recorded is not None:
            signal, own_rate_hz = self._recorded
            samples, rest_hz = looped(signal, own_rate_hz or rate_hz, self.offset_hz, rate_hz)
            settings.set_recording(samples)
            settings.frequencies = [rest_hz / rate_hz]
        elif self.bandwidth_hz is not None:
            centres_hz = [self.offset_hz + hop_hz for hop_hz in self.hops_hz or [0]]
            farthest_hz = max(centres_hz, key=abs)
            if abs(farthest_hz) + self.bandwidth_hz / 2 > rate_hz / 2:
                raise ValueError(
                    f"an interferer is {self.bandwidth_hz:g} Hz wide at {farthest_hz:g} Hz: "
                    f"keep all of it within {rate_hz / 2:g} Hz of the centre"
                )
            # No stream is long enough to tell a narrower band from a tone.
            settings.bandwidth = self.bandwidth_hz / rate_hz * (self.bandwidth_hz >= _NARROWEST_HZ)
            settings.frequencies = [centre_hz / rate_hz for centre_hz in centres_hz]
        return settings


def interferer_list(given: object) -> list[BaseInterferer]:
    if not (isinstance(given, list | tuple) and all(isinstance(i, BaseInterferer) for i in given)):
        raise ValueError(f"interferers is {checks.shown(given)}: give a list of otfs.Interferer")
    if len(given) > MAX_INTERFERERS:
        raise ValueError(f"there are {len(given)} interferers: use at most {MAX_INTERFERERS}")
    return list(given)
