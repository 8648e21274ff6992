"""Sends datagrams to one port of 127.0.0.1, until each has come back whole at another.

It is a program, so that it can run in a radio's namespace. A radio on a busy computer may lose
some, so those that are missing are sent again.
"""

import random
import socket
import sys
import time

SIZES = [1, 20, 188, 1316, 3000]


def main(to_port, from_port):
    sent = set(map(random.Random(2022).randbytes, SIZES))
    missing, deadline = set(sent), time.monotonic() + 60
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", from_port))
        port.settimeout(2)
        while missing:
            assert time.monotonic() < deadline, f"{sorted(map(len, missing))} bytes never came"
            for datagram in sorted(missing):
                port.sendto(datagram, ("127.0.0.1", to_port))
            try:
                while missing:
                    datagram = port.recv(1 << 16)
                    assert datagram in sent, f"{len(datagram)} bytes came that were not sent"
                    missing.discard(datagram)
            except TimeoutError:
                pass


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
