"""Sends packets through the transmitter, an emulated channel and the receiver, and counts them."""

import argparse
import dataclasses
import json
import math
import os
from typing import TYPE_CHECKING, Any

from ..blocks import channel_emulator
from ..channel.amplifier import Amplifier
from ..channel.fading import Fading
from ..channel.profiles import profile_names
from ..io.interferer import Interferer
from ..io.troubleshooting import jammed_shares
from ..link.description import Link
from ..radio.links import LoopbackGraph
from . import arguments, display, interferers

if TYPE_CHECKING:
    from ..gui.demo import Demo

_PACKETS = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    parser.add_argument(
        "--packets",
        type=arguments.whole_number(0),
        help=f"how many to send (default: {_PACKETS}, or with --gui until the window is closed)",
    )
    arguments.add_packet_shape(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--gui", action="store_true", help="open live views, with sliders for speed and SNR"
    )
    arguments.add_threads(parser)
    channel = parser.add_argument_group("channel")
    channel.add_argument(
        "--profile",
        default="eva",
        metavar="NAME|FILE",
        help=f"{', '.join(profile_names())}, a YAML or CSV file, or awgn for no fading "
        "(default: %(default)s)",
    )
    for flag, meaning in [
        ("--delay-spread-ns", "the RMS delay spread (default: the profile's; 100 for TDL)"),
        ("--k-db", "add a line of sight, this far above all the fading taps"),
        ("--los-cosine", "the line of sight's share of the largest Doppler shift (default: 0.7)"),
        ("--backoff-db", "send through a Rapp amplifier with this input back-off"),
    ]:
        channel.add_argument(flag, type=float, metavar="X", help=meaning)
    for flag, default, meaning in [
        ("--speed-kmh", 500, "the speed"),
        ("--carrier-hz", 4e9, "the carrier frequency"),
        ("--es-n0-db", 16, "the mean signal-to-noise ratio"),
        ("--cfo-hz", 0, "the carrier offset"),
        ("--clock-offset-ppm", 0, "the sample clock's offset"),
    ]:
        text = f"{meaning} (default: {default:g})"
        kind = arguments.hertz(-1e12) if flag.endswith("-hz") else float
        channel.add_argument(flag, type=kind, default=float(default), metavar="X", help=text)
    interferers.add_flag(channel)
    channel.add_argument(
        "--seed",
        type=arguments.whole_number(0, 2**64 - 1),
        default=0,
        help="the seed of the payloads, the fading, the noise and the interferers (default: 0)",
    )


def _fading(args: argparse.Namespace) -> Fading | None:
    shape = {
        "delay_spread_s": arguments.in_seconds("--delay-spread-ns", args.delay_spread_ns, 1e-9),
        "k_db": args.k_db,
        "los_cosine": args.los_cosine,
    }
    if args.profile.lower() != "awgn":
        return Fading(args.profile, args.speed_kmh, args.carrier_hz, **shape)
    if any(value is not None for value in shape.values()):
        raise ValueError("awgn has no delay spread or line of sight: choose another --profile")
    return None


def _profile_name(args: argparse.Namespace) -> str | None:
    """None for a file."""
    name: str = args.profile.strip().lower()
    return name if name in [*profile_names(), "awgn"] else None


def _emulator(args: argparse.Namespace, link: Link) -> channel_emulator:
    return channel_emulator(
        _fading(args),
        link,
        es_n0_db=args.es_n0_db,
        cfo_hz=args.cfo_hz,
        clock_offset_ppm=args.clock_offset_ppm,
        seed=args.seed,
        interferers=interferers.flagged(args),
        amplifier=None if args.backoff_db is None else Amplifier(args.backoff_db),
    )


def _losses(counters: dict[str, int], frames_sent: int) -> dict[str, int]:
    """Lost frames by cause. They add up to the frames that were sent less the good ones."""
    with_header = counters["good_frames"] + counters["bad_payloads"]
    without_header = max(frames_sent - with_header, 0)
    # A preamble that is found where none was sent fails at its header too, and is no loss.
    headers = min(counters["bad_headers"] + counters["unsupported_headers"], without_header)
    return {
        "preamble": without_header - headers,
        "header": headers,
        "payload": counters["bad_payloads"],
    }


def _results(graph: "LoopbackGraph | Demo", sent: int, link: Link, size: int) -> dict[str, Any]:
    counters = graph.receiver.counters()
    air_time_s = counters["samples"] / link.sample_rate_hz
    decoded = counters["good_frames"] + counters["bad_payloads"]
    return {
        "version": 1,
        "sent": sent,
        "delivered": graph.delivered,
        "lost": sent - graph.delivered,
        "lost_frames": _losses(counters, sent * link.frames_for(size)),
        "wrong": graph.wrong,
        "passes_per_frame": counters["passes"] / decoded if decoded else None,
        "net_rate_bps": 8 * size * graph.delivered / air_time_s if air_time_s else 0.0,
        "snr_db": 10 * math.log10(graph.snr_sum / graph.delivered) if graph.delivered else None,
        "real_time_factor": air_time_s / graph.elapsed_s,
        "packet_bytes": size,
        "receiver": counters,
    }


def _table(results: dict[str, Any], link: Link) -> str:
    snr_db, passes = results["snr_db"], results["passes_per_frame"]
    causes = ", ".join(f"{count} at the {cause}" for cause, count in results["lost_frames"].items())
    speed = f"{results['real_time_factor']:.2f} x real time at {link.sample_rate_hz / 1e6:g} MS/s"
    jammed = jammed_shares(results["receiver"])
    return display.table(
        [
            (
                "sent",
                f"{display.counted(results['sent'], 'packet')} of {results['packet_bytes']} bytes",
            ),
            ("delivered", results["delivered"]),
            (
                "lost",
                f"{results['lost']} ({100 * results['lost'] / max(results['sent'], 1):.2f} %)",
            ),
            ("lost frames", causes),
            ("wrong", results["wrong"]),
            *([("jammed", jammed)] if jammed else []),
            ("passes", "none" if passes is None else f"{passes:.2f} a frame"),
            ("net rate", f"{results['net_rate_bps'] / 1e6:.3g} Mb/s"),
            ("SNR", "not measured" if snr_db is None else f"{snr_db:.1f} dB"),
            ("speed", f"{speed}, for transmitter, channel and receiver together"),
        ]
    )


def _announce(args: argparse.Namespace, link: Link) -> None:
    moving = f" at {args.speed_kmh:g} km/h and {args.carrier_hz / 1e9:g} GHz"
    name = args.profile.upper() if _profile_name(args) else args.profile
    channel = name + ("" if args.profile.lower() == "awgn" else moving)
    count = len(args.interferer)
    others = f", with {display.counted(count, 'interferer')}" if count else ""
    display.note(f"{link.name} link over {channel}, Es/N0 = {args.es_n0_db:g} dB{others}")


def _run_at_full_speed(args: argparse.Namespace, link: Link, size: int) -> dict[str, Any]:
    count = _PACKETS if args.packets is None else args.packets
    graph = LoopbackGraph(
        link, _emulator(args, link), count, size, args.seed, args.gap, args.threads
    )
    _announce(args, link)

    def packets_passed() -> int:
        period = link.frames_for(size) * (link.burst_samples + args.gap)
        return min(count, graph.receiver.counters()["samples"] // period)

    with display.progress(count, "packets", packets_passed) as show:
        graph.run_to_end(show)
    results = _results(graph, graph.transmitter.counters()["sent"], link, size)
    if graph.interrupts:
        display.note(f"interrupted: sent {results['sent']} of {display.counted(count, 'packet')}")
        results["interrupted"] = True
    return results


def _as_typed_in_grc(interferer: Interferer) -> str:
    if isinstance(interferer.recording, str):
        interferer = dataclasses.replace(
            interferer, recording=os.path.abspath(interferer.recording)
        )
    return f"otfs.{interferer!r}"


def _run_in_window(args: argparse.Namespace, link: Link, size: int) -> dict[str, Any]:
    _emulator(args, link)  # refuses a bad channel before a window opens
    if math.isinf(args.es_n0_db):
        raise ValueError("--es-n0-db is inf, which no slider reaches: use a number such as 60")
    try:
        from ..gui.demo import Demo
    except ImportError as error:
        raise RuntimeError(f"--gui needs PyQt5 and pyqtgraph ({error}): install them") from None
    names = ["preset", "packets", "gap", "seed", "carrier_hz", "cfo_hz", "clock_offset_ppm"]
    optional = ("delay_spread_ns", "k_db", "los_cosine", "backoff_db")
    shape = {name: getattr(args, name) for name in optional}
    if _profile_name(args) is None:
        shape["profile_file"] = repr(os.path.abspath(args.profile))
    shape["interferers"] = f"[{', '.join(map(_as_typed_in_grc, interferers.flagged(args)))}]"
    demo = Demo(
        _profile_name(args) or "eva",
        {name: str(value) for name, value in shape.items()},
        threads=args.threads,
        packet_bytes=size,
        first_speed_kmh=args.speed_kmh,
        first_es_n0_db=args.es_n0_db,
        **{name: getattr(args, name) for name in names if getattr(args, name) is not None},
    )
    _announce(args, link)
    demo.run()
    return _results(demo, demo.sent, link, size)


def run(args: argparse.Namespace) -> int:
    link = Link.load(args.preset)
    size = arguments.packet_size(args, link)
    results = (_run_in_window if args.gui else _run_at_full_speed)(args, link, size)
    print(json.dumps(results) if args.json else _table(results, link))
    return 1 if results["wrong"] else 0
