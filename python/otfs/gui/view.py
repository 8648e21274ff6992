"""The base of the blocks that draw."""

import time
import weakref
from collections.abc import Callable
from typing import Any

import pmt
from PyQt5 import QtCore

from ..blocks._lasting import lasting_block
from .panel import Panel

_REFRESH_MS = 100
_STALE_S = 2.0


class view(lasting_block):
    """The block's thread only keeps what arrives, and Qt's thread draws it when it can.

    Args:
        awaited: What the view shows, for its captions.

    Attributes:
        widget: The QWidget to place in a window.
    """

    def __init__(self, name: str, widget: Panel, awaited: str) -> None:
        super().__init__(name, 0, 0, ["messages", "pictures", "bad_messages"])
        self.widget = widget
        self._awaited = awaited
        self._refusal = ""
        self._handlers: dict[str, weakref.WeakMethod[Callable[[Any], None]]] = {}
        self._has_stopped = False
        self._taken = self._drawn = 0
        self._arrived_s = time.monotonic()
        widget.set_caption(f"no {awaited} yet")
        # The widget may outlive the block.
        refresh = weakref.WeakMethod(self.refresh)
        timer = QtCore.QTimer(widget)
        timer.timeout.connect(lambda: (method := refresh()) and method())
        timer.start(_REFRESH_MS)

    def _listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """`handler` is a method, which GNU Radio finds again by its name."""
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handler)
        self._handlers[port] = weakref.WeakMethod(handler)

    def start(self) -> bool:
        self._has_stopped = False
        return True

    def stop(self) -> bool:
        self._has_stopped = True
        return True

    def _take_late_messages(self) -> None:
        """A receiver gives its final counts when this block's thread may have ended."""
        for port, handler in self._handlers.items():
            while self._has_stopped and self.nmsgs(pmt.intern(port)) and (handle := handler()):
                handle(self.delete_head_nowait(pmt.intern(port)))

    def _accept(self, message: Any, take: Callable[[Any], None]) -> None:
        """`take` keeps what the message holds, or raises ValueError."""
        with self._surviving():
            try:
                take(message)
                self._arrived_s = time.monotonic()
                self._taken += 1
            except ValueError as error:
                self._refusal = str(error)
                self._counts["bad_messages"] += 1
        self._counts["messages"] += 1

    def _draw(self) -> str:
        """Draws what was taken last, and returns the caption."""
        raise NotImplementedError

    def _totals(self) -> str:
        """What stays in the caption when nothing more arrives."""
        return ""

    def _is_stale(self) -> bool:
        return time.monotonic() - self._arrived_s > _STALE_S

    def _caption(self, news: str) -> None:
        self.widget.set_caption(", ".join(filter(None, [news, self._totals()])))

    def _move_on(self) -> None:
        """Draws what changes with time alone."""

    def refresh(self) -> None:
        """Brings the widget up to date. A timer calls this in Qt's thread."""
        self._take_late_messages()
        taken, silent_s = self._taken, time.monotonic() - self._arrived_s
        with self._surviving():
            if taken != self._drawn:
                self._drawn = taken
                self._caption(self._draw())
                self._counts["pictures"] += 1
            elif not taken and self._refusal:
                self.widget.set_caption(self._refusal)
            elif taken and self._is_stale():
                self._caption(f"no {self._awaited} for {silent_s:.0f} s")
            self._move_on()
