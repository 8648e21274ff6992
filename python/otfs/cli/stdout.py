"""The standard streams of the otfs command."""

from __future__ import annotations

import io
import os
import sys
from typing import Any

from ..core.outputs import NamedFile, blamed_on

_NAME = "standard output"


class _Log(io.FileIO):
    """A log that nobody reads any more, or that has filled its disk, is no reason to fail."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def stand_in_for_closed_streams() -> None:
    """Otherwise the next file to be opened would get a closed stream's number, and its writes."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    if sys.stderr is sys.__stderr__:
        log = _Log(2, "w", closefd=False)
        encoding = sys.stderr.encoding if sys.stderr else None
        sys.stderr = io.TextIOWrapper(log, encoding, "backslashreplace", write_through=True)


def keep_stdout_for_results() -> None:
    """GNU Radio and radio drivers log to descriptor 1, so it is pointed at standard error."""
    if sys.stdout is sys.__stdout__:
        if sys.stdout is not None:
            sys.stdout.flush()
        results = io.BufferedWriter(NamedFile(_NAME, os.dup(1), "w"))
        # Users' titles and labels may hold letters that the locale lacks.
        sys.stdout = io.TextIOWrapper(results, errors="backslashreplace", line_buffering=True)
        os.dup2(2, 1)


def flush_results() -> None:
    """What cannot be written is dropped, or Python would complain of it again at exit."""
    try:
        with blamed_on(_NAME):
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
