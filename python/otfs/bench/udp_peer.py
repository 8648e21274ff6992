"""The program at both ends of a UDP link: it offers datagrams at a rate, and counts their return.

It runs as a process of its own, so that its processor time is not counted.
"""

import contextlib
import socket
import sys
import time

_LINGER_S = 0.3


def main(size: int, count: int, per_second: float) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as end:
        end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        end.bind(("127.0.0.1", 0))
        print(end.getsockname()[1], flush=True)
        target = ("127.0.0.1", int(sys.stdin.readline()))
        datagram, started = bytes(at % 251 for at in range(size)), time.monotonic()
        sent = intact = 0
        while (elapsed_s := time.monotonic() - started) < count / per_second + _LINGER_S:
            while sent < min(count, elapsed_s * per_second):
                end.sendto(datagram, target)
                sent += 1
            with contextlib.suppress(BlockingIOError):
                while True:
                    intact += end.recv(size + 1, socket.MSG_DONTWAIT) == datagram
            # Evenly spaced, as the dearest traffic is.
            time.sleep(0.5 / per_second)
    print(intact)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
