"""Runs a flowgraph to its end, while the main thread feeds it and shows progress."""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr

from ..core.interrupts import counted_interrupts

_TICK_S = 0.02
# A thread that hangs in a radio's driver cannot be stopped, and must not keep the error unsaid.
_HUNG_DRIVER_S = 3.0


@contextmanager
def _short_collections() -> Iterator[None]:
    """Hides all objects so far from the garbage collector.

    A full collection walks those of every imported library, and no packet is delivered for 30 ms.
    GNU Radio brings one about, since it leaves garbage at each call of a Python block.
    """
    was_frozen = gc.get_freeze_count() > 0
    gc.freeze()
    try:
        yield
    finally:
        if not was_frozen:
            gc.unfreeze()


class Graph(gr.top_block):
    """A flowgraph that ends cleanly: at Ctrl-C its input ends, and at a second one it stops.

    Attributes:
        elapsed_s: How long it ran, without its construction.
        interrupts: How often it was asked to end, by Ctrl-C or another signal.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.elapsed_s = 0.0
        self.interrupts = 0

    def feed(self) -> None:
        """Called often while the flowgraph runs."""

    def end_input(self) -> None:
        """Lets the flowgraph end once it has passed on what it holds."""
        self.stop()

    def failure(self) -> Exception | None:
        """What went wrong in one of its Python blocks."""
        return None

    def only_awaits_stalled_radio(self) -> bool:
        """Whether nothing is lost if the flowgraph is left before its threads have ended."""
        return False

    def notes(self) -> list[str]:
        """What the user should know of the run, in sentences, whether or not it failed."""
        return []

    def run_to_end(self, show_progress: Callable[[], object] = lambda: None) -> None:
        """Raises the flowgraph's failure, if it had one."""

        def wait() -> None:
            self.wait()
            self.elapsed_s = time.perf_counter() - started

        waiter = threading.Thread(target=wait, daemon=True)
        ending = False
        with counted_interrupts() as interrupts, _short_collections():
            started = time.perf_counter()
            self.start()
            waiter.start()
            try:
                while waiter.is_alive() and len(interrupts) < 2 and self.failure() is None:
                    if interrupts and not ending:
                        ending = True
                        self.end_input()
                    self.feed()
                    show_progress()
                    waiter.join(_TICK_S)
            finally:
                if waiter.is_alive():
                    self.end_input()
                    self.stop()
                    waiter.join(_HUNG_DRIVER_S)
                    while waiter.is_alive() and not self.only_awaits_stalled_radio():
                        waiter.join(_HUNG_DRIVER_S)
        self.interrupts = len(interrupts)
        show_progress()
        if (error := self.failure()) is not None:
            raise error
