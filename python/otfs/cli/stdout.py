"""Keeps the standard output of the otfs command for its results."""

import os
import sys


def keep_stdout_for_results() -> None:
    """GNU Radio and radio drivers log to descriptor 1, so it is pointed at standard error."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        sys.stdout.flush()
        # Users' titles and labels may hold letters that the locale lacks.
        sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, errors="backslashreplace")
        os.dup2(2, 1)
