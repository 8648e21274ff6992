"""The `channel` setting of a trial."""

import math
from typing import Any

import numpy as np

from ..channel.fading import PULSE_TAIL, Fading
from ..channel.paths import Paths, Taps
from ..channel.profiles import Profile, profile_names
from ..channel.random_paths import RandomPaths
from ..core import checks
from ..waveform.base import BaseFrame
from ..waveform.frame import Frame
from .settings import field_names, named, section

_FADING = {"profile": "eva", "speed_kmh": 500.0, "carrier_hz": 4e9}
_SHAPE = ["delay_spread_s", "k_db", "los_cosine"]
_SAMPLING = {"symbol_rate_hz": 4e6, "rolloff": 0.2}
FADING_OPTIONS = [key for key in (*_FADING, *_SHAPE, *_SAMPLING) if key != "profile"]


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

    model: Paths | RandomPaths | Fading

    def __init__(self, entry: object, *, for_link: bool = False) -> None:
        given, options = named(entry, "fading" if for_link else "random")
        models = ["awgn", "fading", "paths", *([] if for_link else ["random"])]
        name = checks.choice("channel", given, [*models, *profile_names()])
        if name not in models:
            name, options = "fading", {"profile": name, **options}
        if name == "fading":
            options = self._fading(options, {} if for_link else _SAMPLING)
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
        options = _FADING | sampling | section(given, [*_FADING, *_SHAPE, *sampling])
        arguments: Any = {key: value for key, value in options.items() if key not in sampling}
        source = options["profile"]
        if isinstance(source, dict):
            columns: Any = {"delays_s": [], "powers_db": []} | section(source, field_names(Profile))
            arguments["profile"] = Profile(**columns)
        self.model = Fading(**arguments)
        if isinstance(source, str) and source.lower() not in profile_names():
            options = {key: value for key, value in options.items() if key not in _SHAPE}
            options["profile"] = self.model.profile._fields()
        if sampling:
            checks.real("symbol_rate_hz", options["symbol_rate_hz"], 1e-3)
            checks.real("rolloff", options["rolloff"], 0, 1)
        return options

    @property
    def span(self) -> int:
        """The prefix that covers the channel."""
        if isinstance(self.model, Fading):
            spread = np.ptp(self.model.profile.delays_s) * self.settings["symbol_rate_hz"]
            return math.ceil(spread) + 2 * PULSE_TAIL
        if isinstance(self.model, Paths):
            return math.ceil(self.model.delays.max())
        return math.ceil(self.model.max_delay)

    def max_doppler(self, cells: int) -> float:
        """In the bins of a grid of this many cells."""
        if isinstance(self.model, Fading):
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
