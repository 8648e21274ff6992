"""Proposes a link for a carrier, a bandwidth, a speed and a delay spread."""

import argparse
import json
import shlex
from pathlib import Path
from typing import Any

from ..channel.model import doppler_hz, propagation_speed
from ..channel.profiles import Profile, profile_names
from ..core import checks, files
from ..core.tables import with_prefix
from ..link.planning import Plan, hertz, plan_link
from . import arguments, channels, display

_CHEAP_CRYSTAL_PPM = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, meaning in [
        ("--carrier-hz", "the carrier frequency, such as 4e9 or 4G"),
        ("--bandwidth-hz", "all that the signal may occupy"),
    ]:
        parser.add_argument(
            flag, type=arguments.hertz(1), required=True, metavar="HZ", help=meaning
        )
    motion = parser.add_mutually_exclusive_group(required=True)
    motion.add_argument("--speed-kmh", type=float, metavar="X", help="the highest speed")
    motion.add_argument(
        "--doppler-spread-hz",
        type=arguments.hertz(0),
        metavar="HZ",
        help="in place of a speed, the largest shift of a path from the common one",
    )
    parser.add_argument(
        "--doppler-shift-hz",
        type=arguments.hertz(-1e12),
        default=0,
        metavar="HZ",
        help="the largest shift that all paths share, as in a satellite's pass",
    )
    parser.add_argument(
        "--profile",
        metavar="NAME|FILE",
        help=f"take the delays from {', '.join(profile_names())}, or a YAML or CSV file",
    )
    for flag, meaning in [
        ("--delay-spread-ns", "the RMS delay spread; without --profile, 7 times this is covered"),
        ("--max-delay-ns", "the time from the first path to the last, in place of a spread"),
        ("--max-delay-ms", "the same in milliseconds, for sound"),
        ("--max-latency-ms", "the longest that a frame may take on the air"),
        ("--doppler-resolution-hz", "the widest that a Doppler bin may be"),
    ]:
        parser.add_argument(flag, type=float, metavar="X", help=meaning)
    parser.add_argument(
        "--ppm",
        type=float,
        metavar="X",
        help="the largest error of each radio's crystal, such as 20 for a HackRF: the two may "
        "differ by twice as much",
    )
    channels.add_propagation_speed(parser, "for sound, the link gets the carrier")
    parser.add_argument("--waveform", default="otfs", help="otfs or ofdm (default: %(default)s)")
    parser.add_argument("--modulation", default="qpsk", help="such as 16qam (default: %(default)s)")
    parser.add_argument("--code-rate", default="1/2", help="such as 3/4 (default: %(default)s)")
    parser.add_argument(
        "--rolloff",
        type=float,
        default=0.2,
        help="the pulse's excess bandwidth (default: %(default)s)",
    )
    parser.add_argument("--output", metavar="FILE.yml", help="write the link file")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _table(figures: dict[str, Any]) -> str:
    units = {"max_delay_s": "s", "sample_rate_hz": "S/s", "bandwidth_hz": "Hz"}
    units |= {"delay_resolution_s": "s"}
    shifts = ["max_doppler_hz", "doppler_shift_hz", "doppler_limit_hz", "cfo_limit_hz"]
    shown = figures | {
        **{name: with_prefix(figures[name], unit) for name, unit in units.items()},
        **{name: hertz(figures[name]) for name in [*shifts, "subcarrier_spacing_hz"]},
        "latency": with_prefix(figures["latency_s"], "s", 3),
        "net_rate": with_prefix(figures["net_rate_bps"], "b/s", 3),
        "apart_ppm": 2 * figures["crystal_limit_ppm"],
        "digits": 4 if figures["clock_limit_ppm"] < 9999 else 5,
    }
    rows = {
        "channel": "delays to {max_delay_s}, Doppler to {max_doppler_hz}",
        "signal": "{sample_rate_hz}, {bandwidth_hz} wide",
        "grid": "M = {M}, N = {N}, subcarriers {subcarrier_spacing_hz} apart",
        "prefix": "{prefix}, {prefix_len} symbols",
        "guard": "{guard_rows} delay rows, for a pilot of {pilot_taps} taps",
        "resolution": "{delay_resolution_s}, {doppler_resolution_hz:.4g} Hz",
        "Doppler limit": "{doppler_limit_hz}",
        "offset limit": "{cfo_limit_hz} between the carriers, "
        "{clock_limit_ppm:.{digits}g} ppm between the sample clocks",
        "crystals": "up to {crystal_limit_ppm:.{digits}g} ppm each, "
        "or {apart_ppm:.{digits}g} ppm apart",
        "overhead": "{overhead:.1%}: pilot {pilot_overhead:.1%}, prefix {prefix_overhead:.1%}, "
        "preamble and tail {preamble_overhead:.1%}",
        "latency": "{latency} for a frame of {frame_bytes} bytes",
        "net rate": "{net_rate}",
    }
    if figures["doppler_shift_hz"]:
        rows["channel"] += ", shifted by up to {doppler_shift_hz}"
    if figures["waveform"] == "ofdm":
        rows["grid"] = "CP-OFDM, " + rows["grid"]
        rows["guard"] = "{guard_rows} pilot subcarriers, for {pilot_taps} taps"
    return display.table([(name, text.format(**shown)) for name, text in rows.items()])


def _trial(args: argparse.Namespace, plan: Plan) -> str:
    """The command that runs the written link through a channel like the planned one."""
    profile, spread_ns = args.profile or "eva", args.delay_spread_ns
    if args.max_delay_ns is not None:
        eva = Profile.named("eva")
        spread_ns = args.max_delay_ns * eva.delay_spread_s / eva.delays_s.max()
    words = ["otfs", "loopback", "--link", args.output, "--profile", profile]
    words += [] if spread_ns is None else ["--delay-spread-ns", f"{spread_ns:g}"]
    medium = None if args.propagation_speed is None else propagation_speed(args.propagation_speed)
    speed_kmh = plan.max_doppler_hz / doppler_hz(1, args.carrier_hz, medium)
    words += ["--propagation-speed", f"{medium:g}"] if medium and not plan.link.carrier_hz else []
    words += ["--speed-kmh", f"{speed_kmh:g}", "--carrier-hz", f"{args.carrier_hz:g}"]
    if offset_hz := 2e-6 * (args.ppm or 0) * args.carrier_hz + plan.doppler_shift_hz:
        ppm = f"{1e6 * offset_hz / args.carrier_hz:g}"
        offsets = ["--cfo-hz", f"{offset_hz:g}", "--clock-offset-ppm", ppm]
        words += ["--shift-hz", f"{offset_hz:g}"] if plan.link.carrier_hz else offsets
    return shlex.join(words)


def run(args: argparse.Namespace) -> int:
    if args.max_delay_ms is not None:
        if args.max_delay_ns is not None:
            raise ValueError("give one of --max-delay-ns and --max-delay-ms")
        args.max_delay_ns = checks.real("--max-delay-ms", args.max_delay_ms, 0) * 1e6
    if (args.max_delay_ns is None) == (args.profile is None and args.delay_spread_ns is None):
        raise ValueError("give --delay-spread-ns, --profile or both, or else --max-delay-ns alone")
    if args.output is not None and Path(args.output).suffix.lower() not in (".yml", ".yaml"):
        raise ValueError(f"--output is {args.output!r}: end its name in .yml")
    files.reserve("--output", args.output)
    spread_s = arguments.in_seconds("--delay-spread-ns", args.delay_spread_ns, 1e-9)
    longest_s = arguments.in_seconds("--max-delay-ns", args.max_delay_ns, 1e-9)
    if args.profile is not None:
        delays_s = Profile.load(args.profile, spread_s).delays_s
        spread_s, longest_s = None, float(delays_s.max() - delays_s.min())
    plan = plan_link(
        args.carrier_hz,
        args.bandwidth_hz,
        args.speed_kmh,
        spread_s,
        max_delay_s=longest_s,
        max_latency_s=arguments.in_seconds("--max-latency-ms", args.max_latency_ms, 1e-3),
        doppler_resolution_hz=args.doppler_resolution_hz,
        modulation=args.modulation,
        code_rate=args.code_rate,
        rolloff=args.rolloff,
        ppm=args.ppm or 0,
        waveform=args.waveform,
        doppler_spread_hz=args.doppler_spread_hz,
        doppler_shift_hz=args.doppler_shift_hz,
        propagation_speed_m_s=args.propagation_speed,
    )
    if args.output is not None:
        plan.link.replace(name=Path(args.output).stem).save(args.output)
    figures = plan.to_dict()
    print(json.dumps({"version": 1} | figures) if args.json else _table(figures))
    for warning in plan.warnings:
        display.note(f"warning: {warning}")
    if args.ppm is None and figures["crystal_limit_ppm"] < _CHEAP_CRYSTAL_PPM:
        display.note(f"cheap crystals err by {_CHEAP_CRYSTAL_PPM} ppm: give --ppm to plan for them")
    if args.output is not None:
        display.note(f"wrote {args.output}. Try it: {_trial(args, plan)}")
    return 0
