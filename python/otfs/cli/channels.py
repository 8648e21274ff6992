"""The flags that choose an emulated channel."""

import argparse
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..channel.fading import Fading
from ..channel.model import (
    PROPAGATION_SPEEDS_M_S,
    SPEED_OF_LIGHT_M_S,
    ChannelModel,
    propagation_speed,
)
from ..channel.standard import channel_names, standard_channel
from ..channel.train import Train
from ..core.tables import with_prefix
from ..io import log_folder
from ..io.replay import Replay, cached_replay
from ..link.description import Link
from . import arguments, display

# The flags of a profile, and the names under which `Fading` takes them.
_SHAPE = {
    "delay_spread_ns": "delay_spread_s",
    "k_db": "k_db",
    "los_cosine": "los_cosine",
    "shift_hz": "shift_hz",
    "shift_rate_hz_s": "shift_rate_hz_s",
    "propagation_speed": "propagation_speed_m_s",
}
# What a link with a carrier meets by default. In water, the paths share nearly all of their shift.
_ROOM = ("room", 3.6)
_WATER = ("shallow-water", 0.1)
_CLOSING_IN_WATER_M_S = 1.0


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--profile",
        action=arguments.Typed,
        default="eva",
        metavar="NAME|FILE",
        help=f"{', '.join(channel_names())}, a YAML or CSV file, or awgn for no fading "
        "(default: eva, or for a link in sound room or shallow-water)",
    )
    group.add_argument(
        "--replay",
        metavar="FILE|FOLDER",
        help="a measured channel in its place: the log of otfs measure, or a .npz or .mat file of "
        "Watermark or uwa-channels",
    )
    for flag, meaning in [
        ("--delay-spread-ns", "the RMS delay spread (default: the profile's; 100 for TDL)"),
        ("--k-db", "add a line of sight, this far above all the fading taps"),
        ("--los-cosine", "the line of sight's share of the largest Doppler shift (default: 0.7)"),
        ("--speed-kmh", "the speed (default: 500, or that of a train's or a vehicle's table)"),
        ("--carrier-hz", "the carrier frequency (default: 4e9, or that of a train's table)"),
        ("--shift-hz", "a Doppler shift that all paths share, as from a satellite"),
        ("--shift-rate-hz-s", "the change of that shift in a second"),
    ]:
        kind = arguments.hertz(-1e12) if flag.endswith("-hz") else float
        usual = {"--speed-kmh": 500.0, "--carrier-hz": 4e9}.get(flag)
        group.add_argument(
            flag, action=arguments.Typed, type=kind, default=usual, metavar="X", help=meaning
        )
    add_propagation_speed(group, "with it, motion also stretches time")


def add_propagation_speed(parser: argparse._ActionsContainer, effect: str) -> None:
    def speed(text: str) -> float | str:
        try:
            return float(text)
        except ValueError:
            return text

    parser.add_argument(
        "--propagation-speed",
        "--propagation-speed-m-s",
        action=arguments.Typed,
        type=speed,
        metavar="|".join([*PROPAGATION_SPEEDS_M_S, "M/S"]),
        help=f"the waves' speed: {effect}",
    )


@dataclass(frozen=True)
class Choice:
    """A channel, with the name or the path that gave it. The model of "awgn" is None."""

    source: str
    model: ChannelModel | None
    shape: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str | None:
        """None for a file."""
        name = self.source.strip().lower()
        is_named = name in [*channel_names(), "awgn"] and not isinstance(self.model, Replay)
        return name if is_named else None

    def __str__(self) -> str:
        model, name = self.model, self.source.upper() if self.name else self.source
        if isinstance(model, Replay):
            return f"a replay of {name}, {with_prefix(model.duration_s, 's')} long"
        if not isinstance(model, Fading | Train):
            return name
        if isinstance(model, Fading) and model.profile.dopplers_hz is not None:
            return f"{name} with Doppler shifts up to {model.max_doppler_hz:.0f} Hz"
        carrier = f"{model.carrier_hz / 1e9:.4g} GHz"
        if getattr(model, "propagation_speed_m_s", None) not in (None, SPEED_OF_LIGHT_M_S):
            carrier = with_prefix(model.carrier_hz, "Hz")
        return f"{name} at {model.speed_kmh:g} km/h and {carrier}"

    def as_typed_in_grc(self) -> dict[str, str]:
        """The parameters of the emulator's block, but for its speed and its carrier."""
        if self.model is None:
            return {"channel": "wire"}
        if isinstance(self.model, Replay):
            path = repr(os.path.abspath(self.source))
            return {"channel": "replay", "replay_path": path, "replay_options": repr(self.shape)}
        if isinstance(self.model, Train):
            return {"channel": "train", "scenario": self.model.scenario, "motion": "given"}
        shape = {name: repr(value) for name, value in self.shape.items() if value is not None}
        if self.name:
            return shape | {"profile": self.name, "motion": "given"}
        return shape | {"profile_file": repr(os.path.abspath(self.source)), "motion": "given"}


def _shape(args: argparse.Namespace) -> dict[str, Any]:
    spread_s = arguments.in_seconds("--delay-spread-ns", args.delay_spread_ns, 1e-9)
    return {name: getattr(args, flag) for flag, name in _SHAPE.items()} | {
        "delay_spread_s": spread_s
    }


def _fill_in_for_sound(
    args: argparse.Namespace, link: Link, motion: dict[str, Any], shape: dict[str, Any]
) -> str:
    """Gives what was not typed the values that suit the link's medium. Returns the profile."""
    medium = propagation_speed(
        shape["propagation_speed_m_s"] or link.propagation_speed_m_s or "air"
    )
    is_water = medium > 2 * PROPAGATION_SPEEDS_M_S["air"]
    shape["propagation_speed_m_s"] = medium
    motion["carrier_hz"] = motion["carrier_hz"] or link.carrier_hz
    source, speed_kmh = _WATER if is_water else _ROOM
    if motion["speed_kmh"] is None:
        motion["speed_kmh"] = speed_kmh
        if is_water and shape["shift_hz"] is None:
            shape["shift_hz"] = _CLOSING_IN_WATER_M_S / medium * motion["carrier_hz"]
    return str(arguments.typed(args, "profile") or source)


def _part_to_load(source: str) -> dict[str, float]:
    """A log may hold hours."""
    if not os.path.isdir(source) or (duration_s := log_folder.loadable_s(source)) is None:
        return {}
    display.note(f"{source} is long, so only its first {duration_s:.3g} s are replayed")
    return {"duration_s": duration_s}


def chosen(args: argparse.Namespace, link: Link) -> Choice:
    if args.replay is not None:
        for flag in ("profile", "speed_kmh", "carrier_hz", *_SHAPE):
            if arguments.typed(args, flag) is not None:
                raise ValueError(
                    f"a replay is the whole channel: leave out --{flag.replace('_', '-')}"
                )
        part = _part_to_load(args.replay)
        return Choice(args.replay, cached_replay(args.replay, **part), part)
    source, shape = args.profile, _shape(args)
    if source.lower() != "awgn":
        motion = {name: arguments.typed(args, name) for name in ("speed_kmh", "carrier_hz")}
        if link.carrier_hz:
            source = _fill_in_for_sound(args, link, motion, shape)
        return Choice(source, standard_channel(source, **motion, **shape), shape)
    if any(value is not None for value in shape.values()):
        raise ValueError(
            "awgn has no delay spread or line of sight, and does not move: choose another --profile"
        )
    return Choice(source, None)
