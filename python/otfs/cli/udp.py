"""The flag --udp of `otfs tx` and `otfs rx`."""

import argparse

from ..blocks import transport, udp_sink, udp_source
from ..core import checks
from ..core.tables import counted
from ..link.description import Link
from ..radio.feeders import UdpFeeder
from ..radio.links import ReceiverGraph
from ..transport.sockets import host_and_port
from . import arguments, display, sending

_ONLY_WITH_UDP = ("max_wait_ms", "max_age_ms", "repair_percent")


def add_sending_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with --udp")
    group.add_argument(
        "--max-wait-ms",
        type=float,
        metavar="MS",
        help="how long a datagram waits for others to share its frame "
        f"(default: {1e3 * transport.DEFAULT_MAX_WAIT_S:g})",
    )
    group.add_argument(
        "--max-age-ms",
        type=float,
        metavar="MS",
        help="drop a datagram that would be older than this at the other end "
        f"(default: {1e3 * transport.DEFAULT_MAX_AGE_S:g})",
    )
    group.add_argument(
        "--repair-percent",
        type=arguments.whole_number(0, transport.MAX_REPAIR_PERCENT),
        metavar="P",
        help="repair packets of an erasure code, for each hundred of data (default: 0)",
    )


def check_sending_arguments(args: argparse.Namespace) -> None:
    if args.udp is not None and args.packet_size:
        raise ValueError("--packet-size is for --input: with --udp, a packet fills its frame")
    for name in _ONLY_WITH_UDP:
        if args.udp is None and getattr(args, name) is not None:
            hint = ". otfs send-file protects a file" * (name == "repair_percent")
            raise ValueError(f"--{name.replace('_', '-')} is for --udp: leave it out{hint}")


def _seconds(flag: str, milliseconds: float | None, lowest: float, default_s: float) -> float:
    if milliseconds is None:
        return default_s
    return checks.real(flag, milliseconds, lowest, 1e3 * transport.LONGEST_S) / 1e3


def _sent_summary(counts: dict[str, int]) -> str:
    parts = [f"sent {counts['sent']} of {counted(counts['offered'], 'datagram')}"]
    causes = {
        "expired": "would have passed the age limit",
        "dropped": "found a buffer full",
        "queued": "still waited",
    }
    parts += [f"{counts[name]} {cause}" for name, cause in causes.items() if counts[name]]
    return ", ".join(parts)


def send(args: argparse.Namespace, link: Link) -> None:
    host_and_port(args.udp, 0)
    wait_s = _seconds("--max-wait-ms", args.max_wait_ms, 0, transport.DEFAULT_MAX_WAIT_S)
    age_s = _seconds("--max-age-ms", args.max_age_ms, 1, transport.DEFAULT_MAX_AGE_S)

    def make_source(radio_delay_s: float) -> udp_source:
        if age_s <= radio_delay_s:
            raise ValueError(
                f"--max-age-ms is {1e3 * age_s:g}, and this radio's driver alone holds samples "
                f"for {1e3 * radio_delay_s:.0f} ms: give more"
            )
        return udp_source(
            link,
            args.udp,
            max_wait_s=wait_s,
            max_age_s=age_s,
            repair_percent=args.repair_percent or 0,
            radio_delay_s=radio_delay_s,
        )

    def announce() -> None:
        display.note(f"sending the datagrams that come to {feeder.source.address}, until Ctrl-C")

    feeder = UdpFeeder(make_source)
    sending.send(args, link, feeder, None, live=True, on_start=announce)
    display.note(_sent_summary(feeder.source.counters()))


class Forwarder:
    """Sends the datagrams in a receiver's packets to `address`, unless that is None."""

    def __init__(self, address: str | None) -> None:
        self._sink = None if address is None else udp_sink(address)

    def attach(self, graph: ReceiverGraph) -> None:
        if self._sink:
            graph.msg_connect(graph.receiver, "out", self._sink, "in")

    def notes(self) -> list[str]:
        if not self._sink:
            return []
        counts = self._sink.counters()
        sent = counted(counts["datagrams"] - counts["dropped"], "datagram")
        words = {
            "dropped": ("datagram", "could not be sent"),
            "repaired_packets": ("packet", "repaired"),
            "lost_packets": ("packet", "lost"),
            "bad_pdus": ("packet", "not from otfs tx --udp"),
        }
        parts = [
            f"{counted(counts[name], noun)} {fate}"
            for name, (noun, fate) in words.items()
            if counts[name]
        ]
        return [", ".join([f"sent {sent} to {self._sink.address}", *parts])]
