"""UDP sockets on ports of the loopback that the system chooses."""

import socket

from .graphs import DEADLINE_S


def listener(family=socket.AF_INET, host="127.0.0.1"):
    end = socket.socket(family, socket.SOCK_DGRAM)
    end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    end.settimeout(DEADLINE_S)
    end.bind((host, 0))
    return end


def port_of(end):
    return end.getsockname()[1]


def send_to(address, datagrams):
    host, port = address.split(":")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, (host, int(port)))
