"""The description of a packet link, which both ends share."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from .. import _native
from ..channel.emulator import LinkStream
from ..channel.model import propagation_speed
from ..core import checks, settings_files
from ..core.forking import cached_property
from ..core.frozen import Description, FrozenOptions
from ..format.modes import code_rate_name, link_code_names, link_modulation_names
from ..receiver.plugins import check_plugin_options
from ..waveform.base import algorithm_name
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame, Pilot
from ..waveform.frames import frame_like
from ..waveform.layers import LayeredFrame
from ..waveform.ofdm import OfdmFrame
from ..waveform.registry import waveform_names

FILE_VERSION = 1
DEFAULT_PRESET = "vehicular"
_USUAL_LEVEL = 0.25
# The carrier offsets that a receiver can look for, over the symbol rate.
WIDEST_CFO_RANGE = 0.45
_WIDEST_WITH_LAYERS = 0.12
_USUAL_CFO_RANGE = 0.0375
MAX_CARRIER_HZ = 1e6
WAVEFORMS = ("otfs", "ofdm")
# An OTFS link's file leaves these out, and so stays one that every release reads.
_OFDM_KEYS = ("waveform", "pilots", "pilot_period")
_FOLLOW_THE_WAVEFORM = (
    *("prefix", "prefix_len", "pilot", "pilots", "pilot_period"),
    *("estimator", "estimator_options", "detector", "detector_options"),
)


def preset_names() -> list[str]:
    return settings_files.shipped_names("presets")


def link_waveform(name: object) -> str:
    if str(name).strip().lower() in set(waveform_names()) - set(WAVEFORMS):
        raise ValueError(
            f"a link cannot send {name}: choose from {', '.join(WAVEFORMS)}, "
            "or simulate it with 'kind: frames'"
        )
    return checks.choice("waveform", name, WAVEFORMS)


@dataclass(frozen=True, kw_only=True)
class Link(Description, LinkStream):
    """One immutable description of a link. Its fields are the keys of a link file.

    Both ends must agree on the waveform, the layers, the rates, the pulse, the grid, the prefix and
    the pilot. The header tells the receiver the modulation and the code. The defaults never change,
    so that a file which leaves a key out always means the same link.

    Attributes:
        name: A label for tables and recordings.
        waveform: "otfs", or "ofdm" for CP-OFDM with M subcarriers and N symbols. OFDM has the
            prefix "cp" and the pilot "comb", which take the place of the defaults.
        sample_rate_hz: The rate of the complex stream.
        samples_per_symbol: 2 to 32.
        rolloff: Of the root-raised-cosine pulse.
        level: The RMS amplitude of the transmitted data. By default it is 0.25, or less if the
            pilot would clip. The attribute always holds the number.
        max_cfo_hz: The largest carrier offset that the receiver looks for. By default it is
            0.0375 of the symbol rate, and it can be up to 0.45.
        M, N, prefix, prefix_len: As in `Frame`. OFDM's prefix may be shorter than the pilot's
            taps, at the cost of some ISI.
        pilot, pilot_taps, pilot_boost_db: As in `Pilot`. The taps must cover the channel's delay
            spread in symbols, and about six more for the tails of the pulse.
        pilots, pilot_period: As in `OfdmFrame`, and only for OFDM. By default there is one pilot
            more than all layers have taps.
        modulation, code, code_rate: How the transmitter sends the payload. The rate is the highest
            that is used: a packet that does not fill its frames gets a lower one.
        estimator, estimator_options, detector, detector_options: The receiver's algorithms.
        iterations: The most passes of detection and decoding that the receiver gives a frame whose
            CRC fails, 1 to 50, with all its retries. With 1 nothing is fed back.
        carrier_hz: For a link in sound, up to 1 MHz. Its recordings and its sound card then carry
            real samples round this frequency, and its receiver removes the stretch of time.
        propagation_speed_m_s: A number, "air" or "water": the medium of a link with a carrier,
            which `otfs loopback` emulates. The attribute holds the number.
        layers: 1, or 2 for two streams from two antennas, which share the power of one. The
            receiver needs as many antennas. `frame` then has the rows of both layers in turn.
    """

    MAX_PACKET_BYTES: ClassVar[int] = _native.LinkFormat.MAX_PACKET_BYTES

    name: str = "custom"
    waveform: str = "otfs"
    sample_rate_hz: float = 8e6
    samples_per_symbol: int = 2
    rolloff: float = 0.2
    level: float | None = None
    max_cfo_hz: float | None = None
    M: int = 256
    N: int = 16
    prefix: str = "rcp"
    prefix_len: int | None = None
    pilot: str = "spread"
    pilot_taps: int = 17
    pilot_boost_db: float = 0.0
    pilots: int | None = None
    pilot_period: int = 1
    modulation: str = "qpsk"
    code: str = "ldpc"
    code_rate: str = "1/2"
    estimator: str = "basis"
    estimator_options: Mapping[str, float] = field(default_factory=dict)
    detector: str = "cross_domain"
    detector_options: Mapping[str, float] = field(default_factory=dict)
    iterations: int = 8
    carrier_hz: float | None = None
    propagation_speed_m_s: float | str | None = None
    layers: int = 1

    def __post_init__(self) -> None:
        for name in ("sample_rate_hz", "rolloff", "level", "pilot_boost_db", "max_cfo_hz"):
            if name not in ("level", "max_cfo_hz") or getattr(self, name) is not None:
                self._set(**{name: checks.real(name, getattr(self, name))})
        for name in ("samples_per_symbol", "M", "N", "pilot_taps", "pilot_period", "iterations"):
            self._set(**{name: checks.whole(name, getattr(self, name), 1)})
        for name in ("estimator_options", "detector_options"):
            self._set(**{name: FrozenOptions(checks.numeric_options(getattr(self, name) or {}))})
        if self.carrier_hz is not None:
            self._set(carrier_hz=checks.real("carrier_hz", self.carrier_hz, 1, MAX_CARRIER_HZ))
        if self.propagation_speed_m_s is not None:
            self._set(propagation_speed_m_s=propagation_speed(self.propagation_speed_m_s))
        self._set(
            waveform=link_waveform(self.waveform),
            layers=checks.whole("layers", self.layers, 1, _native.MAX_LAYERS),
        )
        if self.layers > 1 and self.carrier_hz:
            raise ValueError(f"layers is {self.layers}, but sound has one loudspeaker: use 1")
        frame = self._single_frame
        self._set(
            name=str(self.name),
            level=self._level,
            prefix=frame.prefix,
            prefix_len=None if self.prefix_len is None else frame.prefix_len,
            pilot=frame.pilot.kind if isinstance(frame, Frame) and frame.pilot else "comb",
            pilots=None if self.pilots is None else frame._kernel.pilot.comb_rows,
            modulation=checks.choice("modulation", self.modulation, link_modulation_names()),
            code=checks.choice("code", self.code, link_code_names()),
            code_rate=code_rate_name(self.code_rate),
            estimator=algorithm_name("estimator", self.estimator, frame, _native.estimator_names),
            detector=algorithm_name("detector", self.detector, frame, _native.detector_names),
        )
        _ = self._kernel  # checks how the settings fit together
        check_plugin_options("estimator", self.estimator, self.estimator_options)
        check_plugin_options("detector", self.detector, self.detector_options)

    @classmethod
    def preset(cls, name: str) -> "Link":
        """One of `preset_names()`."""
        return cls._from_file(settings_files.shipped("presets", "preset", name))

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Link":
        """The link in a YAML file, or the preset of that name."""
        if not isinstance(source, str | os.PathLike):
            raise ValueError(f"the link is {checks.shown(source)}: give a preset's name or a path")
        path = Path(source)
        is_bare_name = isinstance(source, str) and source == path.stem
        if is_bare_name and (path.stem.lower() in preset_names() or not path.is_file()):
            return cls.preset(path.stem)
        return cls._from_file(path)

    @classmethod
    def _from_file(cls, path: Path) -> "Link":
        entries = settings_files.read_yaml(path)
        try:
            return cls._from_entries(entries, path.stem)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def _from_entries(cls, entries: Mapping[Any, Any], name: str = "custom") -> "Link":
        """The inverse of `to_dict`."""
        settings_files.check_version(entries, FILE_VERSION)
        settings = settings_files.with_known_keys(entries, ["version", *cls._field_names()])
        settings.pop("version", None)
        if settings.get("name") is None:
            settings["name"] = name
        return cls(**settings)

    @classmethod
    def _field_names(cls) -> list[str]:
        return [entry.name for entry in dataclasses.fields(cls)]

    def _fields(self) -> dict[str, Any]:
        """Without a single layer, so that such a link opens in every release."""
        fields = super()._fields()
        return {name: value for name, value in fields.items() if (name, value) != ("layers", 1)}

    def to_dict(self) -> dict[str, Any]:
        """The settings as a link file holds them."""
        settings = {name: value for name, value in self._fields().items() if value is not None}
        return {"version": FILE_VERSION} | {
            name: dict(value) if isinstance(value, Mapping) else value
            for name, value in settings.items()
            if self.waveform != "otfs" or name not in _OFDM_KEYS
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `load` reads."""
        settings_files.write_yaml(path, self.to_dict())

    def replace(self, **changes: Any) -> "Link":
        """A copy with some settings changed. A new algorithm drops the old one's options.

        A `level` that is the default follows the new pilot. A new waveform starts from the default
        prefix, pilot and algorithms.
        """
        settings = settings_files.with_known_keys(changes, self._field_names())
        if self.level == self._default_level:
            settings.setdefault("level", None)
        if link_waveform(settings.get("waveform", self.waveform)) != self.waveform:
            settings = {name: getattr(Link, name, {}) for name in _FOLLOW_THE_WAVEFORM} | settings
        for kind in ("estimator", "detector"):
            if str(settings.get(kind, getattr(self, kind))).lower() != getattr(self, kind):
                settings.setdefault(f"{kind}_options", {})
        return dataclasses.replace(self, **settings)

    @cached_property
    def frame(self) -> Frame | OfdmFrame | LayeredFrame:
        if self.layers == 1:
            return self._single_frame
        centred = LayeredFrame(self._single_frame, self.layers)
        return dataclasses.replace(
            centred, pilot_row=_native.LinkFormat.pilot_of(centred._kernel).row
        )

    @cached_property
    def _single_frame(self) -> Frame | OfdmFrame:
        return self._otfs_frame() if self.waveform == "otfs" else self._ofdm_frame()

    def _otfs_frame(self) -> Frame:
        for name in _OFDM_KEYS:
            if getattr(self, name) != getattr(Link, name):
                raise ValueError(
                    f"{name} is {checks.shown(getattr(self, name))}, but OTFS has no comb of "
                    "pilots: leave it out, or use the waveform ofdm"
                )
        pilot = Pilot(self.pilot, self.pilot_taps, boost_db=self.pilot_boost_db)
        frame = Frame(self.M, self.N, self.prefix, self.prefix_len, pilot)
        placed = dataclasses.replace(pilot, row=_native.LinkFormat.pilot_of(frame._kernel).row)
        return Frame(self.M, self.N, self.prefix, self.prefix_len, placed)

    def _ofdm_frame(self) -> OfdmFrame:
        for name, own in [("prefix", "cp"), ("pilot", "comb")]:
            given = getattr(self, name)
            if not isinstance(given, str) or given.strip().lower() not in (
                own,
                getattr(Link, name),
            ):
                raise ValueError(f"{name} is {checks.shown(given)}, which OFDM lacks: use {own}")
        taps = checks.whole("pilot_taps", self.pilot_taps, 1, _native.MAX_TAPS)
        pilots = (
            self.layers * taps + 1
            if self.pilots is None
            else checks.whole("pilots", self.pilots, 1)
        )
        header = -(-_native.LinkFormat.HEADER_CELLS // (self.layers * self.N))
        if pilots + header >= self.M:
            raise ValueError(
                f"{pilots} pilots and the header leave no payload on {self.M} subcarriers: "
                f"use an M of {8 * -(-(2 * pilots + header) // 8)} or more, or fewer pilot taps"
            )
        kernel = OfdmFrame(
            self.M,
            self.N,
            taps - 1 if self.prefix_len is None else self.prefix_len,
            pilots,
            pilot_period=self.pilot_period,
            boost_db=self.pilot_boost_db,
            taps=taps,
        )._kernel
        placed = frame_like(kernel, _native.LinkFormat.pilot_of(kernel))
        assert isinstance(placed, OfdmFrame)
        return dataclasses.replace(placed, boost_db=self.pilot_boost_db)

    @property
    def _default_level(self) -> float:
        return min(_USUAL_LEVEL, _native.LinkFormat.highest_level(self.frame._kernel))

    @property
    def _level(self) -> float:
        return self._default_level if self.level is None else self.level

    @property
    def _max_cfo_hz(self) -> float:
        usual_hz = _USUAL_CFO_RANGE * self.symbol_rate_hz
        return usual_hz if self.max_cfo_hz is None else self.max_cfo_hz

    @cached_property
    def _kernel(self) -> _native.LinkFormat:
        mode = _native.Mode(self.modulation, self.code, self.code_rate)
        settings = _native.LinkSettings(self.frame._kernel, mode)
        settings.sample_rate_hz = self.sample_rate_hz
        settings.samples_per_symbol = self.samples_per_symbol
        settings.rolloff = self.rolloff
        settings.level = self._level
        settings.max_cfo_hz = self._max_cfo_hz
        settings.estimator = self.estimator
        settings.estimator_options = dict(self.estimator_options)
        settings.detector = self.detector
        settings.detector_options = dict(self.detector_options)
        settings.iterations = self.iterations
        settings.carrier_hz = self.carrier_hz or 0
        return _native.LinkFormat(settings)

    @property
    def _widest_cfo_hz(self) -> float:
        return (WIDEST_CFO_RANGE if self.layers == 1 else _WIDEST_WITH_LAYERS) * self.symbol_rate_hz

    def _antenna_count(self, antennas: object) -> int:
        """None is one for each layer."""
        return self.layers if antennas is None else checks.antenna_count("antennas", antennas)

    def _checked_antennas(self, antennas: object) -> int:
        """An `_antenna_count` that this link's receiver can take."""
        count = self._antenna_count(antennas)
        self._kernel.check_antennas(count)
        return count

    @property
    def symbol_rate_hz(self) -> float:
        return self.sample_rate_hz / self.samples_per_symbol

    @property
    def bandwidth_hz(self) -> float:
        return self.symbol_rate_hz * (1 + self.rolloff)

    @property
    def burst_samples(self) -> int:
        """The samples that one frame takes on the air, with its preamble and its tail."""
        return self._kernel.burst_samples

    @property
    def _bits_per_symbol(self) -> int:
        return make_constellation(self.modulation).bits_per_symbol

    @property
    def frame_bytes(self) -> int:
        """The largest packet that fits one frame."""
        return min(self._kernel.frame_bytes, self.MAX_PACKET_BYTES)

    @property
    def _usual_packet_bytes(self) -> int:
        """What fills one frame, rounded down to hundreds."""
        return self.frame_bytes // 100 * 100 or self.frame_bytes

    def frames_for(self, packet_bytes: int) -> int:
        """The frames that a packet of this size takes."""
        size = checks.whole("the packet size", packet_bytes, 1, self.MAX_PACKET_BYTES)
        return self._kernel.frames_for(size)

    def net_rate_bps(self, packet_bytes: int | None = None) -> float:
        """Payload bits a second, for packets back to back. By default each fills one frame."""
        size = self.frame_bytes if packet_bytes is None else packet_bytes
        samples = self.frames_for(size) * self.burst_samples
        return 8 * size * self.sample_rate_hz / samples

    def noise_var(self, es_n0_db: float) -> float:
        """The variance of one sample's noise that gives this Es/N0 on a channel of unit power.

        Es/N0 is the mean power during a frame, pilot and preamble included, over the noise power
        in a bandwidth equal to the symbol rate.
        """
        ratio = 10 ** (checks.real("es_n0_db", es_n0_db, -200, 300) / 10)
        return self._level**2 * self._kernel.mean_power * self.samples_per_symbol / ratio


def of_one_layer(link: Link, user: str) -> Link:
    if (layers := checks.instance("link", link, Link).layers) > 1:
        raise ValueError(f"the link has {layers} layers, and {user} takes one: use 'layers: 1'")
    return link
