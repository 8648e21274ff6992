"""What the definitions of the blocks call inside GNU Radio Companion.

GRC quotes a whole expression before the reason why it failed, so long ones live here. Each function
takes the block's evaluated parameters.

Of an assert that raises, GRC says only that it "did not evaluate". It does show the exception of a
port's `optional`, so the definitions repeat such an assert there.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

from . import _native
from .channel.emulator import Emulator
from .channel.fading import Fading
from .channel.front_end import FrontEnd
from .channel.interference import interferer_list
from .channel.profiles import Profile
from .detection.detector import make_detector
from .estimation.estimator import make_estimator
from .io.interferer import Interferer
from .io.replay import cached_replay
from .link.description import Link
from .measure.links import measured_links, most_layers
from .waveform.base import BaseFrame

_UNSHOWN = ["name", "propagation_speed_m_s"]
_OVERRIDES = [
    "modulation",
    "code",
    "code_rate",
    "estimator",
    "detector",
    "iterations",
    "estimator_options",
    "detector_options",
]


def link(block: Mapping[str, Any]) -> Link:
    """The value of an OTFS Link block."""
    if block["source"] == "preset":
        base = Link.preset(block["preset"])
    elif block["source"] == "file":
        if not block["path"]:
            raise ValueError("no File is given: choose a link's YAML file")
        base = Link.load(block["path"])
    else:
        hidden = ("prefix", "pilot") if block["waveform"] == "ofdm" else ("pilots", "pilot_period")
        custom = {field.name for field in dataclasses.fields(Link)} - {
            *_UNSHOWN,
            *hidden,
            *_OVERRIDES,
        }
        base = Link(**{name: block[name] for name in custom})
    chosen = {name: block.get(f"custom_{name}") or block[name] for name in _OVERRIDES}
    return base.replace(
        **{name: value for name, value in chosen.items() if value not in ("default", {}, None)}
    )


def links(given: object) -> bool:
    """True, unless the links of a measurement are refused."""
    return bool(measured_links(given))  # type: ignore[arg-type]


def ports(given: object, antennas: object = None) -> int:
    """`antennas`, or else the layers of a link or of a measurement's links. Asserts tell faults."""
    if isinstance(antennas, int) and 1 <= antennas <= _native.MAX_ANTENNAS:
        return antennas
    try:
        return most_layers(measured_links(given))  # type: ignore[arg-type]
    except (ValueError, TypeError, OSError):
        return 1


def _interferers(block: Mapping[str, Any]) -> list[Any]:
    further = interferer_list(block["interferers"])
    if block["interferer_level_db"] is None:
        return further
    fields = {
        name: block[f"interferer_{name}"]
        for name in ("level_db", "bandwidth_hz", "offset_hz", "burst_s", "duty", "hops_hz")
    }
    if path := block["interferer_recording"]:
        fields |= {"recording": path, "bandwidth_hz": None, "hops_hz": ()}
        fields |= {
            name: block[f"interferer_{name}"] or None for name in ("sample_rate_hz", "format")
        }
    return [Interferer(**fields), *further]


def has_own_doppler(channel: str, profile: str) -> bool:
    try:
        is_tabled = channel == "profile" and Profile.load(profile).dopplers_hz is not None
    except (ValueError, OSError):
        return False  # `emulator` reports it
    return is_tabled or channel == "train"


def takes_speed(channel: str, profile: str, motion: str) -> bool:
    moves = channel in ("profile", "train")
    return moves and (motion == "given" or not has_own_doppler(channel, profile))


def emulator(block: Mapping[str, Any]) -> bool:
    """True, unless an OTFS Channel Emulator's channel, front end or interferers are refused."""
    if block["channel"] == "profile":
        names = ("delay_spread_s", "k_db", "los_cosine", "propagation_speed_m_s")
        Fading(block["profile_file"] or block["profile"], **{name: block[name] for name in names})
    elif block["channel"] == "replay":
        if not block["replay_path"]:
            raise ValueError("no File is given: choose a measured channel, or type a log's folder")
        cached_replay(block["replay_path"], **block["replay_options"])
    FrontEnd(spurs=block["spurs"], dc=block["dc"])
    if interferers := _interferers(block):
        rate = "sample_rate_hz" if block["runs_on"] == "samples" else "symbol_rate_hz"
        rate_hz = getattr(block["link"], rate, block["sample_rate_hz"])
        Emulator(sample_rate_hz=rate_hz, interferers=interferers)
    return True


def _algorithm(block: Mapping[str, Any], kind: str, usual: str) -> tuple[str, BaseFrame | None]:
    """The chosen algorithm's name, and its frame unless the block's link is missing."""
    given = block["link"]
    name = block["custom_name"] or block["name"]
    frame = given.frame if isinstance(given, Link) else given
    chosen = getattr(given, kind, usual) if name == "default" else name
    return chosen, frame if isinstance(frame, BaseFrame) else None


def estimator(block: Mapping[str, Any]) -> bool:
    """True, unless the estimator of an OTFS Channel Estimator block refuses its settings."""
    name, frame = _algorithm(block, "estimator", "basis")
    if isinstance(block["link"], Link):
        # A link refuses estimators that its frame would take.
        block["link"].replace(estimator=name)
    if frame is not None:
        make_estimator(name, frame, **block["options"])
    return True


def detector(block: Mapping[str, Any]) -> bool:
    """True, unless the detector of an OTFS Detector block refuses its settings."""
    name, frame = _algorithm(block, "detector", "cross_domain")
    if frame is not None:
        constellation = getattr(block["link"], "modulation", block["constellation"])
        make_detector(name, frame, constellation, **block["options"])
    return True
