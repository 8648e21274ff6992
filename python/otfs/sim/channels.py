"""The `channel` setting of a trial."""

import math
from typing import Any

import numpy as np

from ..channel.antennas import Antennas
from ..channel.fading import Fading
from ..channel.model import PULSE_TAIL, ChannelModel
from ..channel.paths import Paths, Taps
from ..channel.profiles import Profile, profile_names
from ..channel.random_paths import RandomPaths
from ..channel.standard import channel_names
from ..channel.train import Train, is_train
from ..core import checks
from ..io.channel_files import Request
from ..io.replay import cached_replay
from ..waveform.base import BaseFrame
from ..waveform.frame import Frame
from .settings import field_names, named, section

_MOTION = ["speed_kmh", "carrier_hz"]
_COMMON_MOTION = ["shift_hz", "shift_rate_hz_s", "propagation_speed_m_s"]
_SHAPE = ["delay_spread_s", "k_db", "los_cosine"]
_SAMPLING = {"symbol_rate_hz": 4e6, "rolloff": 0.2}
FADING_OPTIONS = [*_MOTION, *_SHAPE, *_COMMON_MOTION, *_SAMPLING]


def shared_options(name: str | None) -> list[str]:
    """Those that mean the same to this channel as to any other that has them."""
    if name == "replay":
        return list(_SAMPLING)
    if name == "train" or is_train(name):
        return [*_MOTION, *_SAMPLING]
    return FADING_OPTIONS if name in ("fading", *profile_names()) else []


def complex_gains(entry: object) -> list[complex]:
    gains = []
    for value in entry if isinstance(entry, list) else [entry]:
        try:
            gains.append(complex(str(value).replace(" ", "").replace("i", "j")))
        except ValueError:
            shown = checks.shown(value)
            raise ValueError(f"a gain is {shown}: give a number such as 0.3-0.2j") from None
    return gains


class ChannelSetting:
    """A channel's model, and its completed `settings`.

    Args:
        for_link: A link has its own symbol rate and pulse, and takes no random paths.
    """

    model: Paths | RandomPaths | ChannelModel

    def __init__(self, entry: object, *, for_link: bool = False) -> None:
        given, options = named(entry, "fading" if for_link else "random")
        models = ["awgn", "fading", "paths", *([] if for_link else ["random"]), "replay", "train"]
        name = checks.choice("channel", given, [*models, *channel_names()])
        if name not in models:
            name, options = "fading", {"profile": name, **options}
        if name == "fading" and is_train(options.get("profile")):
            name, options = "train", {"scenario": options.pop("profile"), **options}
        makers = {"fading": self._fading, "replay": self._replay, "train": self._train}
        if name in makers:
            options = makers[name](options, {} if for_link else _SAMPLING)
            if not for_link:
                checks.real("symbol_rate_hz", options["symbol_rate_hz"], 1e-3)
                checks.real("rolloff", options["rolloff"], 0, 1)
        elif name == "random":
            options = section(options, field_names(RandomPaths))
            if str(options.get("rician_factor")).lower() in ("inf", ".inf"):
                options["rician_factor"] = math.inf
            self.model = RandomPaths(**options)
            options = self.model._fields()
        elif name == "paths":
            options = self._paths(section(options, field_names(Paths)))
        else:
            section(options, [])
            self.model = Paths([1], [0], [0])
        self.settings: dict[str, Any] = {"name": name, **options}

    def _paths(self, options: dict[str, Any]) -> dict[str, Any]:
        gains = complex_gains(options.get("gains", 1))
        options = {"delays": [0] * len(gains), "dopplers": [0] * len(gains), **options}
        self.model = Paths(gains, options["delays"], options["dopplers"])
        if self.model.batch_shape or not gains:
            raise ValueError("the paths are not one channel: give three flat lists")
        return {"gains": gains, "delays": self.model.delays, "dopplers": self.model.dopplers}

    def _fading(self, given: dict[str, Any], sampling: dict[str, float]) -> dict[str, Any]:
        keys = ["profile", *_MOTION, *_SHAPE, *(sampling or _COMMON_MOTION)]
        if sampling and (shift := next((key for key in _COMMON_MOTION[:2] if key in given), None)):
            raise ValueError(f"frames have an ideal carrier: for {shift}, use 'kind: link'")
        own = section(given, dict.fromkeys([*keys, _COMMON_MOTION[-1]]))
        options = {"profile": "eva"} | dict.fromkeys(_MOTION) | sampling | own
        arguments: Any = {key: value for key, value in own.items() if key not in sampling}
        source = options["profile"]
        if isinstance(source, dict):
            columns: Any = {"delays_s": [], "powers_db": []} | section(source, field_names(Profile))
            arguments["profile"] = Profile(**columns)
        self.model = fading = Fading(**arguments)
        options |= {key: getattr(fading, key) for key in _MOTION if key not in own}
        if isinstance(source, str) and source.lower() not in profile_names():
            options = {key: value for key, value in options.items() if key not in _SHAPE}
            options["profile"] = fading.profile._fields()
        return options

    def _train(self, given: dict[str, Any], sampling: dict[str, float]) -> dict[str, Any]:
        """Each trial starts at a place of its own."""
        keys = [key for key in field_names(Train) if key != "position_m"]
        options: dict[str, Any] = sampling | section(given, [*keys, *sampling])
        self.model = train = Train(**{key: options[key] for key in keys if key in options})
        return options | {key: getattr(train, key) for key in keys}

    def _replay(self, given: dict[str, Any], sampling: dict[str, float]) -> dict[str, Any]:
        keys = field_names(Request)
        options: dict[str, Any] = sampling | section(given, ["file", *keys, *sampling, "sha256"])
        if not isinstance(path := options.get("file"), str):
            raise ValueError(f"file is {checks.shown(path)}: name a measured channel, or a log")
        part = {key: checks.real(key, options[key]) for key in keys if options.get(key) is not None}
        self.model = replay = cached_replay(path, **part)
        # The taps are too large for the settings, which must still identify all that is run.
        if options.setdefault("sha256", replay._sha256) != replay._sha256:
            raise ValueError(
                f"{path} no longer holds the taps of its sha256: "
                "restore the file, or start again without that key"
            )
        return options

    @property
    def fades(self) -> bool:
        """Whether each pair of antennas has gains of its own."""
        return isinstance(self.model, Fading | RandomPaths)

    @property
    def span(self) -> int:
        """The prefix that covers the channel."""
        if isinstance(self.model, ChannelModel):
            spread = self.model._delay_span_s * self.settings["symbol_rate_hz"]
            return math.ceil(spread) + 2 * PULSE_TAIL
        if isinstance(self.model, Paths):
            return math.ceil(self.model.delays.max())
        return math.ceil(self.model.max_delay)

    def max_doppler(self, cells: int) -> float:
        """In the bins of a grid of this many cells."""
        if isinstance(self.model, ChannelModel):
            return self.model.max_doppler_hz * cells / self.settings["symbol_rate_hz"]
        if isinstance(self.model, Paths):
            return float(abs(self.model.dopplers).max())
        return self.model.max_doppler

    def draw(self, frame: BaseFrame, count: int, rng: np.random.Generator) -> Paths | Taps:
        """The same channels for every prefix and waveform."""
        if isinstance(self.model, Paths):
            return self.model
        if isinstance(self.model, RandomPaths):
            return self.model.draw(count, rng)
        longest = Frame(frame.M, frame.N, "cp", min(frame.prefix_len, frame.M))
        rate, rolloff = (self.settings[key] for key in _SAMPLING)
        taps = self.model.draw(
            longest if longest.length > frame.length else frame,
            rate,
            count,
            rng,
            rolloff=rolloff,
            taps=frame.prefix_len + 1,
        )
        return Taps(taps.gains[:, : frame.length]) if longest.length > frame.length else taps

    def draw_pairs(
        self, frame: BaseFrame, count: int, rng: np.random.Generator, antennas: Antennas
    ) -> Paths | Taps:
        """A batch of (count, receive antennas), with a further axis for several layers.

        All pairs of antennas see paths at the same delays and Dopplers.
        """
        pairs = (count, antennas.rx, antennas.tx)
        batch = pairs if antennas.tx > 1 else pairs[:2]
        draws = math.prod(pairs) if isinstance(self.model, Fading) else count
        drawn = self.draw(frame, draws, rng)
        if isinstance(drawn, Taps):
            each = drawn.gains.shape[-2:]
            if self.fades:
                gains = antennas.correlated(drawn.gains.reshape(pairs + each))
            else:
                gains = antennas.steady(drawn.gains)
            return Taps(gains.reshape(batch + each), drawn.first_delay)
        shape = (*pairs, drawn.gains.shape[-1])
        delays, dopplers = (
            np.broadcast_to(part[..., None, None, :], shape)
            for part in (drawn.delays, drawn.dopplers)
        )
        if isinstance(self.model, RandomPaths):
            gains = antennas.correlated(self.model._gains(delays, rng))
        else:
            gains = antennas.steady(np.tile(drawn.gains, (count, 1)))
        return Paths(*(part.reshape(*batch, -1) for part in (gains, delays, dopplers)), batch=True)
