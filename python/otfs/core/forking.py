"""Keeps a forked child from waiting for ever for a lock that another thread held."""

from __future__ import annotations

# Forks run their hooks newest first. Those of the thread pools and of logging hold a lock that an
# importer may need, so they must be older than ours.
import concurrent.futures.thread  # noqa: F401
import contextlib
import functools
import logging  # noqa: F401
import os
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

_importers: list[int] = []


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Makes other threads' forks wait, since a child cannot finish a half-done import."""
    _importers.append(threading.get_ident())
    try:
        yield
    finally:
        _importers.remove(threading.get_ident())


def _await_importers() -> None:
    while set(_importers) - {threading.get_ident()}:
        time.sleep(0.001)


os.register_at_fork(before=_await_importers)


class ProcessLock:
    """`with lock():` takes a re-entrant lock, of which a forked child has a new one."""

    def __init__(self) -> None:
        self._locks: dict[int, contextlib.AbstractContextManager[bool]] = {}

    def __call__(self) -> contextlib.AbstractContextManager[bool]:
        return self._locks.setdefault(os.getpid(), threading.RLock())


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock that all objects of a class share before Python 3.12."""

        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()
