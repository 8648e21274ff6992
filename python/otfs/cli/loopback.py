"""Sends packets through the transmitter, an emulated channel and the receiver, and counts them."""

import argparse
import dataclasses
import json
import math
import os
from typing import TYPE_CHECKING, Any

from .. import _native
from ..blocks import channel_emulator
from ..channel.amplifier import Amplifier
from ..channel.antennas import CORRELATIONS
from ..channel.fading import Fading
from ..channel.train import Train
from ..core.tables import with_prefix
from ..io.interferer import Interferer
from ..io.replay import Replay
from ..io.troubleshooting import jammed_shares
from ..link.description import Link
from ..link.modem import rank_one_note
from ..radio.links import LoopbackGraph
from . import arguments, channels, display, interferers

if TYPE_CHECKING:
    from ..gui.demo import Demo

_PACKETS = 2000
_PACKETS_IN_SOUND = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_link(parser)
    parser.add_argument(
        "--packets",
        type=arguments.whole_number(0),
        help=f"how many to send (default: {_PACKETS}, or those that a shorter replay holds, "
        f"or {_PACKETS_IN_SOUND} in sound, or with --gui until the window is closed)",
    )
    arguments.add_packet_shape(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--gui", action="store_true", help="open live views, with sliders for speed and SNR"
    )
    arguments.add_threads(parser)
    channel = parser.add_argument_group("channel")
    channels.add_arguments(channel)
    channel.add_argument(
        "--backoff-db",
        type=float,
        metavar="X",
        help="send through a Rapp amplifier with this input back-off",
    )
    for flag, default, meaning in [
        ("--es-n0-db", 16, "the mean signal-to-noise ratio"),
        ("--cfo-hz", 0, "the carrier offset"),
        ("--clock-offset-ppm", 0, "the sample clock's offset"),
    ]:
        text = f"{meaning} (default: {default:g})"
        kind = arguments.hertz(-1e12) if flag.endswith("-hz") else float
        channel.add_argument(flag, type=kind, default=float(default), metavar="X", help=text)
    interferers.add_flag(channel)
    channel.add_argument(
        "--rx-antennas",
        type=arguments.whole_number(1, _native.MAX_ANTENNAS),
        metavar="N",
        help="how many the receiver combines (default: the link's layers)",
    )
    channel.add_argument(
        "--correlation",
        choices=CORRELATIONS,
        default="low",
        help="of the antennas' fading, as in 3GPP TS 36.101 (default: low, which is none)",
    )
    channel.add_argument(
        "--seed",
        type=arguments.whole_number(0, 2**64 - 1),
        default=0,
        help="the seed of the payloads, the fading, the noise and the interferers (default: 0)",
    )


def _emulator(args: argparse.Namespace, link: Link, channel: channels.Choice) -> channel_emulator:
    return channel_emulator(
        channel.model,
        link,
        es_n0_db=args.es_n0_db,
        cfo_hz=args.cfo_hz,
        clock_offset_ppm=args.clock_offset_ppm,
        seed=args.seed,
        interferers=interferers.flagged(args),
        amplifier=None if args.backoff_db is None else Amplifier(args.backoff_db),
        rx_antennas=link._checked_antennas(args.rx_antennas),
        correlation=args.correlation,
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
    speed = f"{results['real_time_factor']:.2f} x real time at "
    speed += with_prefix(link.sample_rate_hz, "S/s", 6)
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
            ("net rate", with_prefix(results["net_rate_bps"], "b/s", 3)),
            ("SNR", "not measured" if snr_db is None else f"{snr_db:.1f} dB"),
            ("speed", f"{speed}, for transmitter, channel and receiver together"),
        ]
    )


def _announce(args: argparse.Namespace, link: Link, channel: channels.Choice) -> None:
    count = len(args.interferer)
    others = f", with {display.counted(count, 'interferer')}" if count else ""
    if (antennas := args.rx_antennas or link.layers) > 1:
        others = f" at each of {antennas} antennas{others}"
    display.note(f"{link.name} link over {channel}, Es/N0 = {args.es_n0_db:g} dB{others}")


def _packet_count(
    args: argparse.Namespace, link: Link, channel: channels.Choice, period: int
) -> int:
    """`period` is the samples that a packet takes."""
    usual = _PACKETS_IN_SOUND if link.carrier_hz else _PACKETS
    count: int = usual if args.packets is None else args.packets
    if not isinstance(channel.model, Replay):
        return count
    held = channel.model.duration_s * link.sample_rate_hz / period
    if args.packets is None:
        channel.model._places_s(period / link.sample_rate_hz)
        return min(count, int(held))
    if count > held:
        display.note(
            f"the replay holds {held:.4g} packets, so it starts again "
            f"{display.counted(int(count / held), 'time')}: each jump may cost a packet"
        )
    return count


def _run_at_full_speed(
    args: argparse.Namespace, link: Link, channel: channels.Choice, size: int
) -> dict[str, Any]:
    emulator = _emulator(args, link, channel)
    period = link.frames_for(size) * (link.burst_samples + args.gap)
    count = _packet_count(args, link, channel, period)
    graph = LoopbackGraph(
        link, emulator, count, size, args.seed, args.gap, args.threads, args.rx_antennas
    )
    _announce(args, link, channel)

    def packets_passed() -> int:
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


def _run_in_window(
    args: argparse.Namespace, link: Link, channel: channels.Choice, size: int
) -> dict[str, Any]:
    _emulator(args, link, channel)  # refuses a bad channel before a window opens
    if math.isinf(args.es_n0_db):
        raise ValueError("--es-n0-db is inf, which no slider reaches: use a number such as 60")
    try:
        from ..gui.demo import Demo
    except ImportError as error:
        raise RuntimeError(f"--gui needs PyQt5 and pyqtgraph ({error}): install them") from None
    names = ["preset", "packets", "gap", "seed", "cfo_hz", "clock_offset_ppm"]
    parameters = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    model = channel.model
    if isinstance(model, Fading | Train):
        parameters |= {"first_speed_kmh": model.speed_kmh, "carrier_hz": model.carrier_hz}
    emulator = channel.as_typed_in_grc() | {
        "backoff_db": str(args.backoff_db),
        "correlation": args.correlation,
        "interferers": f"[{', '.join(map(_as_typed_in_grc, interferers.flagged(args)))}]",
    }
    demo = Demo(
        emulator=emulator,
        threads=args.threads,
        antennas=(link.layers, args.rx_antennas or link.layers),
        packet_bytes=size,
        first_es_n0_db=args.es_n0_db,
        **parameters,
    )
    _announce(args, link, channel)
    demo.run()
    return _results(demo, demo.sent, link, size)


def run(args: argparse.Namespace) -> int:
    link = Link.load(args.preset)
    size = arguments.packet_size(args, link)
    channel = channels.chosen(args, link)
    results = (_run_in_window if args.gui else _run_at_full_speed)(args, link, channel, size)
    print(json.dumps(results) if args.json else _table(results, link))
    if frames := results["receiver"].get("rank_one_frames"):
        display.note(rank_one_note(frames))
    return 1 if results["wrong"] else 0
