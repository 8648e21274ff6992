"""What Ctrl-C, SIGTERM and a closed terminal do to a command."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Signals within this time are one request: `timeout` signals the process, and then its group.
_MOMENT_S = 0.1


@contextmanager
def terminated_as_by_ctrl_c() -> Iterator[None]:
    """Lets a command say what it has and tidy up, before the signal ends the process after all."""
    is_main = threading.current_thread() is threading.main_thread()
    ending = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if is_main else ()
    usual = (signal.SIG_DFL, signal.default_int_handler)
    caught = {one: handler for one in ending if (handler := signal.getsignal(one)) in usual}
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 1:
            return
        time.sleep(_MOMENT_S)
        # A second SIGTERM kills, but one closed terminal may send SIGHUP twice.
        for one, handler in caught.items():
            signal.signal(one, signal.SIG_IGN if one == signal.SIGHUP else handler)
        raise KeyboardInterrupt

    for number in caught:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in caught.items():
            signal.signal(number, handler)
        if received and received[0] != signal.SIGINT:
            signal.raise_signal(received[0])


@contextmanager
def counted_interrupts() -> Iterator[list[int]]:
    """Collects requests to end in a list, so that they cut no write short.

    A third one kills the process, which may be stuck on a pipe that nobody reads.
    """
    received: list[int] = []
    same_until = 0.0
    if threading.current_thread() is not threading.main_thread():
        yield received
        return

    def outlast_repeats() -> None:
        time.sleep(max(same_until - time.monotonic(), 0))

    def collect(number: int, _: object) -> None:
        nonlocal same_until
        if (now := time.monotonic()) < same_until:
            return
        same_until = now + _MOMENT_S
        received.append(number)
        if len(received) == 2:
            outlast_repeats()
            for deadly in (signal.SIGINT, signal.SIGTERM):
                signal.signal(deadly, signal.SIG_DFL)

    numbers = [signal.SIGINT, signal.SIGTERM]
    # A closed terminal ends the run too, except under nohup.
    numbers += [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    before = {number: signal.signal(number, collect) for number in numbers}
    try:
        yield received
    finally:
        outlast_repeats()
        for number, handler in before.items():
            signal.signal(number, handler)
