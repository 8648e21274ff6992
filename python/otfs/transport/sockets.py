"""UDP sockets from addresses as users write them."""

import ipaddress
import re
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..core.checks import shown

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?i:udp://)?(?:(?:\[(.+)\]|([^:\[\]]*)):)?([0-9]{1,5})")
# The system grants at most its net.core.rmem_max.
_RECEIVE_BUFFER_BYTES = 1 << 22
# Seconds and microseconds. A full network card must not hold up the receiver for longer.
_SEND_TIMEOUT = struct.pack("ll", 0, 50_000)


def host_and_port(address: object, lowest_port: int) -> tuple[str, int]:
    """From "HOST:PORT", "[IPv6]:PORT", or a port alone, which is on 127.0.0.1."""
    found = _ADDRESS.fullmatch(str(address).strip()) if isinstance(address, str | int) else None
    if not found or not lowest_port <= int(found[3]) <= 65535:
        raise ValueError(
            f"the UDP address is {shown(address)}: give HOST:PORT, such as {LOOPBACK}:5000, with a "
            f"port from {lowest_port} to 65535"
        )
    return found[1] or found[2] or LOOPBACK, int(found[3])


def address_text(place: tuple[Any, ...]) -> str:
    host, port = place[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextmanager
def _socket_for(
    address: object, lowest_port: int, verb: str, remedy: str
) -> Iterator[tuple[socket.socket, tuple[Any, ...]]]:
    host, port = host_and_port(address, lowest_port)
    try:
        choices = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # Other programs mostly take localhost for 127.0.0.1.
        family, kind, _, _, place = min(choices, key=lambda one: one[0] != socket.AF_INET)
        with socket.socket(family, kind) as made:
            yield made, place
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot {verb} {shown(address)} ({reason}): {remedy}") from None


def listen(address: object) -> tuple[int, str]:
    """A bound socket's descriptor, and its address. The port 0 takes a free one."""
    with _socket_for(address, 0, "listen on", "give a free port of this machine") as (made, place):
        if ipaddress.ip_address(place[0]).is_multicast:
            raise ValueError("no multicast group is joined")
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        made.bind(place)
        name = address_text(made.getsockname())
        return made.detach(), name


def connect(address: object) -> tuple[int, str]:
    """A connected socket's descriptor, and where it sends."""
    with _socket_for(address, 1, "send to", "check the host and the network") as (made, place):
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, _SEND_TIMEOUT)
        made.connect(place)
        return made.detach(), address_text(place)
