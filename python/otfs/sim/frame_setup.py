"""From the settings of the trial `frames` to its channel, frame, receiver and code."""

import difflib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from .. import _native
from ..channel.model import ChannelModel
from ..channel.paths import Paths
from ..coding.codes import code_names, largest_k, make_code
from ..core import checks, doubts
from ..core.frozen import FrozenOptions
from ..detection.detector import Detector
from ..estimation.estimator import Estimator
from ..link.description import Link
from ..receiver.link_receiver import LinkReceiver
from ..receiver.turbo_equalizer import TurboEqualizer
from ..waveform.base import BaseFrame, algorithm_name
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame, Pilot
from ..waveform.frames import make_frame
from ..waveform.layers import LayeredFrame
from ..waveform.ofdm import CombFrame
from ..waveform.registry import built_in_options, keeps_rows, waveform_names
from .antennas import ANTENNA_DEFAULTS, antennas_of
from .channels import ChannelSetting
from .impairments import FrameImpairments
from .settings import field_names, named, optional_flag, section, within
from .trial import Trial

BOUND = "matched_filter_bound"

# The options of a multicarrier receiver that a result states even where they are the defaults.
_ALWAYS_STATED = ("neighbours", "max_doppler", "taps", "first_delay")

# The keys of a frame with a comb. A result states the last three only where they are set.
_COMB_KEYS = ("pilots", "boost_db", "pilot_period", "scrambled")

# Enough cells to hide Python's share of a batch, and few enough to stay in the cache.
_CELLS_IN_A_BATCH = 1 << 16


def _rate(entry: object) -> Fraction:
    try:
        text = str(entry).replace(" ", "")
        rate = Fraction(text) if "/" in text else Fraction(float(text)).limit_denominator(10**4)
    except (ValueError, ZeroDivisionError, OverflowError):
        rate = Fraction(0)
    if not 0 < rate <= 1:
        raise ValueError(f"rate is {checks.shown(entry)}: use one such as 1/2 or 0.75")
    return rate


def _octal(entry: object) -> int:
    """Books write generators in octal, so a bare 133 could mean either of two codes."""
    if not re.fullmatch("0o[0-7]{1,9}|[0-7]", str(entry)):
        raise ValueError(
            f"a polynomial is {checks.shown(entry)}: write it in octal, as text such as '0o133'"
        )
    return int(str(entry), 8)


def _information_bits(name: str, n: int, rate: object, options: dict[str, Any]) -> int:
    """A convolutional code has a rate of its own, and its tail takes the place of data."""
    memory = make_code(name, 64, 1024, **options).memory
    if memory is not None and rate is None:
        return largest_k(name, n, **options)
    return int(n * _rate("1/2" if rate is None else rate)) - (memory or 0)


class FrameSetup(Trial):
    """Checks and completes the settings, and holds the objects that they describe."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "es_n0_db": None,
        "eb_n0_db": None,
        "waveform": "otfs",
        "frame": {"M": 64, "N": 32, "prefix": "rcp"},
        "modulation": "qpsk",
        "channel": {"name": "random"},
        "estimator": {"name": "perfect"},
        "detector": None,
        "code": {"name": "none"},
        "turbo_iterations": 1,
        "receiver": None,
        "charge_overhead": None,
        "cfo_hz": None,
        "cfo_subcarriers": None,
        "front_end": None,
        "amplifier": None,
        **ANTENNA_DEFAULTS,
    }

    frame: BaseFrame
    detector: Detector | None
    estimator: Estimator | None
    coded: TurboEqualizer | None

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        own = self.settings
        with within("waveform"):
            name, options = named(own["waveform"], "otfs")
            self._waveform_options = checks.numeric_options(options)
        self._waveform = checks.choice("waveform", name, waveform_names())
        self.constellation = make_constellation(str(own["modulation"]))
        own["modulation"] = self.constellation.name
        self.passes = checks.whole("turbo_iterations", own["turbo_iterations"], 1, 100)
        self._complete(channel=self._make_channel)
        self.antennas = antennas_of(own, self.channel)
        # The length of the arrays' axis of receive antennas, if they have one.
        self._branches = self.antennas.rx if self.antennas.are_several else None
        self._complete(frame=self._make_frame)
        if self.antennas.tx > 1:
            with within("frame"):
                self.frame = LayeredFrame(self.frame, self.antennas.tx)
        stated = dict(FrozenOptions(self.frame._kernel.waveform.options))
        own["waveform"] = {"name": self._waveform, **stated} if stated else self._waveform
        self.impairments = FrameImpairments(own, self.frame, self.channel)
        self._complete(
            detector=self._make_detector, estimator=self._make_estimator, code=self._make_code
        )
        if self.passes > 1 and (self.coded is None or self.detector is None):
            raise ValueError(f"turbo_iterations is {self.passes}: that needs a code and a detector")
        self.link_receiver: LinkReceiver | None = None
        if own["receiver"] is None:
            del own["receiver"]
        else:
            with within("receiver"):
                own["receiver"] = self._make_receiver(own["receiver"])
        self.noise_var = self._noise_var()
        self.batch = max(
            1, min(500, _CELLS_IN_A_BATCH // (math.prod(self.frame.shape) * self.antennas.rx))
        )
        self.metric = "fer" if self.coded else "ber"

    @property
    def _has_subcarriers(self) -> bool:
        return self.frame._kernel.domain == _native.Domain.time_frequency

    def _complete(self, **makers: Callable[[object], dict[str, Any]]) -> None:
        for key, make in makers.items():
            with within(key):
                self.settings[key] = make(self.settings[key])

    def _make_channel(self, entry: object) -> dict[str, Any]:
        self.channel = ChannelSetting(entry)
        if isinstance(self.channel.model, Paths):
            doubts.check_channel_power(float(sum(abs(self.channel.model.gains) ** 2)))
        return self.channel.settings

    def _geometry(self, entry: object, *more_keys: str) -> tuple[dict[str, Any], Pilot | None]:
        given = self.defaults["frame"] | section(entry, [*field_names(Frame), *more_keys])
        pilot, fields = None, given.pop("pilot", None)
        if fields is not None and str(fields).lower() != "none":
            with within("pilot"):
                kind, options = named(fields, "spread")
                options = section(options, field_names(Pilot))
                pilot = Pilot(**{"kind": kind} | options)
                if "taps" not in options:
                    pilot = replace(pilot, taps=self.channel.span + 1 - pilot.first_delay)
        if given.get("prefix_len") is None:
            measured = pilot.first_delay + pilot.taps - 1 if pilot else 0
            given["prefix_len"] = max(self.channel.span, measured)
        length = checks.whole("prefix_len", given["prefix_len"], 0)
        if length < self.channel.span and not isinstance(self.channel.model, ChannelModel):
            raise ValueError(
                f"prefix_len is {length}, less than the channel's delays: use {self.channel.span}"
            )
        return given, pilot

    def _make_frame(self, entry: object) -> dict[str, Any]:
        given, pilot = self._geometry(entry, *_COMB_KEYS)
        if not keeps_rows(self._waveform):
            del given["prefix"]
            alike = {}
            if pilot:
                rows = pilot.rows + (self.antennas.tx - 1) * pilot.taps
                alike = {"pilots": rows, "boost_db": pilot.boost_db}
            self.frame = frame = self._comb_frame(alike | given)
            keys = [key for key in _COMB_KEYS[1:] if getattr(frame, key) != getattr(CombFrame, key)]
            return {key: getattr(frame, key) for key in ("M", "N", "prefix_len", "pilots", *keys)}
        if given.get("boost_db") is not None:
            raise ValueError(
                "boost_db here is OFDM's alone: put it under pilot, where both share it"
            )
        for key in _COMB_KEYS:
            if given.pop(key, None) and pilot is None:
                raise ValueError(
                    f"{key} {'are' if key == 'pilots' else 'is'} OFDM's: "
                    "give OTFS a pilot, such as 'pilot: {taps: 11}'"
                )
        self.frame = make_frame(
            self._waveform, **given, pilot=pilot, options=self._waveform_options
        )
        fields = {key: getattr(self.frame, key) for key in field_names(Frame)}
        return fields | {"pilot": pilot and pilot._fields()}

    def _comb_frame(self, fields: dict[str, Any]) -> BaseFrame:
        options = self._waveform_options
        if "chirp_rate" in built_in_options(self._waveform).keys() - options.keys():
            options = options | {"chirp_rate": self._chirp_rate(fields)}
        return make_frame(self._waveform, **fields, options=options)

    def _chirp_rate(self, fields: dict[str, Any]) -> int:
        """AFDM's 2*M*c1: a row for each Doppler shift of each delay, as far as M has room."""
        M, N, pilots = (checks.whole(key, fields.get(key, 0), 0) for key in ("M", "N", "pilots"))
        subcarriers = self.channel.max_doppler(M * N) / max(N, 1)
        widest = min(2 * math.ceil(subcarriers) + 1, M // (self.channel.span + 1))
        fitting = (rate for rate in range(1, widest + 1, 2) if M // math.gcd(M, rate) >= pilots)
        return max(fitting, default=1)

    def _make_detector(self, entry: object) -> dict[str, Any]:
        name, options = named(entry, "lmmse" if self._has_subcarriers else "cross_domain")
        name = algorithm_name("detector", name, self.frame, _detector_names)
        self.detector = None
        if name != BOUND:
            _refuse_arguments(options, "frame", "constellation")
            self.detector = Detector(name, self.frame, self.constellation, **options)
        if self._branches and not (self.detector and self.detector._kernel.combines_antennas):
            raise ValueError(f"{name} takes one antenna at each end: use lmmse or cross_domain")
        if self.detector is None:
            return {"name": name, **section(options, [])}
        given = self.detector.options
        complete = _native.check_detector(
            name, self.frame._stacked, self.constellation._kernel, given
        )
        return {"name": name, **given} | _stated(complete)

    def _make_estimator(self, entry: object) -> dict[str, Any]:
        name, options = named(entry, "perfect")
        name = algorithm_name("estimator", name, self.frame, _estimator_names)
        self.refinements = 0
        if name == "perfect":
            self.estimator = None
            return {"name": name, **section(options, [])}
        kernel = self.frame._kernel
        if not kernel.pilot.taps:
            raise ValueError(f"{name} needs a pilot: add 'pilot: spread' to the frame")
        cells = self.frame.M * self.frame.N
        max_doppler = self.channel.max_doppler(cells) + abs(self.impairments.cfo_cycles) * cells
        doubts.check_doppler(max_doppler * kernel.pilot_interval / cells)
        options = {
            _spelled(key, "refinements"): value
            for key, value in options.items()
            if (key, value) != ("taps", None)  # the default, as in OfdmEstimator
        }
        self.refinements = checks.whole("refinements", options.pop("refinements", 0), 0, 100)
        if self.refinements and self.detector is None:
            raise ValueError("the matched-filter bound refines nothing: use 'refinements: 0'")
        _refuse_arguments(options, "frame")
        traits = _native.estimator_traits(name, kernel)
        if traits.needs_modulation:
            options.setdefault("bits_per_symbol", self.constellation.bits_per_symbol)
        if traits.needs_doppler:
            options.setdefault("max_doppler", max_doppler)
        self.estimator = Estimator(name, self.frame, **options)
        complete = _native.check_estimator(name, kernel, self.estimator.options)
        stated = (
            {"refinements": self.refinements}
            if self.refinements or not self._has_subcarriers
            else {}
        )
        return {"name": name, **stated, **self.estimator.options} | _stated(complete)

    def _make_code(self, entry: object) -> dict[str, Any]:
        name, options = named(entry, "none")
        name = checks.choice("code", name, ["none", *code_names()])
        n = self.bits = self.frame.data_cells * self.constellation.bits_per_symbol
        if name == "none":
            self.coded = None
            return {"name": name, **section(options, [])}
        options = {_spelled(key, "rate"): value for key, value in options.items()}
        if checks.whole("n", options.pop("n", n)) != n:
            raise ValueError(f"one codeword fills the frame's {n} bits: leave n out")
        _refuse_arguments(options)
        k, rate = options.pop("k", None), options.pop("rate", None)
        interleave = options.pop("interleave", True)
        if not isinstance(interleave, bool):
            raise ValueError(f"interleave is {checks.shown(interleave)}: use true or false")
        written = dict(options)
        if isinstance(options.get("generators"), list):
            options["generators"] = [_octal(value) for value in options["generators"]]
        if options.get("feedback") is not None:
            options["feedback"] = _octal(options["feedback"])
        if k is None:
            k = _information_bits(name, n, rate, options)
        elif rate is not None:
            raise ValueError("both k and rate are given: give one")
        code = make_code(name, k, n, **options)
        # For the bound, the equaliser only encodes.
        detector = self.detector or Detector("lmmse", self.frame, self.constellation)
        self.coded = TurboEqualizer(detector, code, self.passes, interleave=interleave)
        self.bits = code.k
        return {"name": name, "k": code.k, "n": n, "interleave": interleave, **written}

    def _make_receiver(self, entry: object) -> dict[str, Any]:
        name, options = named(entry, "fixed")
        name = checks.choice("receiver", name, ["fixed", "link"])
        if name == "fixed":
            return {"name": name, **section(options, [])}
        given = section(options, ["iterations"]).get("iterations", Link.iterations)
        iterations = checks.whole("iterations", given, 1, 50)
        if self.coded is None or self.detector is None:
            raise ValueError("a link's receiver needs a code and a detector: add 'code: ldpc'")
        if self.passes > 1 or self.refinements:
            raise ValueError(
                "a link's receiver decides its own passes and refinements: "
                "give its iterations, and leave turbo_iterations and refinements out"
            )
        self.link_receiver = LinkReceiver(self.coded, self.estimator, iterations, self._branches)
        return {"name": name, "iterations": iterations}

    def _noise_var(self) -> float:
        given = [key for key in ("es_n0_db", "eb_n0_db") if self.settings[key] is not None]
        if len(given) != 1:
            raise ValueError("give either es_n0_db or eb_n0_db, as a setting or under sweep")
        key = given[0]
        self.settings[key] = checks.real(key, self.settings[key], -100, 200)
        energy = 1 if key == "es_n0_db" else self.frame.data_cells / self.antennas.tx / self.bits
        if optional_flag(self.settings, "charge_overhead"):
            energy *= self.frame._energy / self.frame.data_cells
        return energy * 10 ** (-self.settings[key] / 10)


def _detector_names(domain: _native.Domain) -> list[str]:
    bound = [BOUND] if domain == _native.Domain.delay_doppler else []
    return [*_native.detector_names(domain), *bound]


def _estimator_names(domain: _native.Domain) -> list[str]:
    return ["perfect", *_native.estimator_names(domain)]


def _stated(complete: Mapping[str, float]) -> dict[str, float]:
    return dict(FrozenOptions({key: complete[key] for key in _ALWAYS_STATED if key in complete}))


def _spelled(key: str, own: str) -> str:
    """The key in lower case. A near miss of `own` is named here: no kernel knows that key."""
    if difflib.get_close_matches(key.lower(), [own], cutoff=0.75):
        return checks.choice("key", key, [own])
    return key.lower()


def _refuse_arguments(options: Mapping[str, Any], *names: str) -> None:
    for name in (*names, "self"):
        if name in options:
            raise ValueError(f"{name} is no option: leave it out here")
