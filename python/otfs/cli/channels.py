"""The flags that choose an emulated channel."""

import argparse
import os
from dataclasses import dataclass
from typing import Any

from ..channel.fading import Fading
from ..channel.model import PROPAGATION_SPEEDS_M_S, SPEED_OF_LIGHT_M_S, ChannelModel
from ..channel.standard import channel_names, standard_channel
from ..channel.train import Train
from ..core.tables import with_prefix
from ..io.replay import Replay, cached_replay
from ..link.description import Link
from . import arguments

# The flags of a profile, and the names under which `Fading` takes them.
_SHAPE = {
    "delay_spread_ns": "delay_spread_s",
    "k_db": "k_db",
    "los_cosine": "los_cosine",
    "shift_hz": "shift_hz",
    "shift_rate_hz_s": "shift_rate_hz_s",
    "propagation_speed": "propagation_speed_m_s",
}


class _Typed(argparse.Action):
    """Notes that a flag was given, since its default suits only some channels."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, values)
        namespace.typed = {*getattr(namespace, "typed", ()), self.dest}


def _typed(args: argparse.Namespace, name: str) -> Any:
    return getattr(args, name) if name in getattr(args, "typed", ()) else None


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--profile",
        action=_Typed,
        default="eva",
        metavar="NAME|FILE",
        help=f"{', '.join(channel_names())}, a YAML or CSV file, or awgn for no fading "
        "(default: eva)",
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
        group.add_argument(flag, action=_Typed, type=kind, default=usual, metavar="X", help=meaning)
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
        action=_Typed,
        type=speed,
        metavar="|".join([*PROPAGATION_SPEEDS_M_S, "M/S"]),
        help=f"the waves' speed: {effect}",
    )


@dataclass(frozen=True)
class Choice:
    """A channel, with the name or the path that gave it. The model of "awgn" is None."""

    source: str
    model: ChannelModel | None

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

    def as_typed_in_grc(self, args: argparse.Namespace) -> dict[str, str]:
        """The parameters of the emulator's block, but for its speed and its carrier."""
        if self.model is None:
            return {"channel": "wire"}
        if isinstance(self.model, Replay):
            return {"channel": "replay", "replay_path": repr(os.path.abspath(self.source))}
        if isinstance(self.model, Train):
            return {"channel": "train", "scenario": self.model.scenario, "motion": "given"}
        shape = {name: repr(value) for name, value in _shape(args).items() if value is not None}
        if self.name:
            return shape | {"profile": self.name, "motion": "given"}
        return shape | {"profile_file": repr(os.path.abspath(self.source)), "motion": "given"}


def _shape(args: argparse.Namespace) -> dict[str, Any]:
    spread_s = arguments.in_seconds("--delay-spread-ns", args.delay_spread_ns, 1e-9)
    return {name: getattr(args, flag) for flag, name in _SHAPE.items()} | {
        "delay_spread_s": spread_s
    }


def chosen(args: argparse.Namespace, link: Link) -> Choice:
    if args.replay is not None:
        for flag in ("profile", "speed_kmh", "carrier_hz", *_SHAPE):
            if _typed(args, flag) is not None:
                raise ValueError(
                    f"a replay is the whole channel: leave out --{flag.replace('_', '-')}"
                )
        return Choice(args.replay, cached_replay(args.replay))
    source, shape = args.profile, _shape(args)
    if source.lower() != "awgn":
        motion = {name: _typed(args, name) for name in ("speed_kmh", "carrier_hz")}
        return Choice(source, standard_channel(source, **motion, **shape))
    if any(value is not None for value in shape.values()):
        raise ValueError(
            "awgn has no delay spread or line of sight, and does not move: choose another --profile"
        )
    return Choice(source, None)
