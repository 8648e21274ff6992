"""The otfs command. Results go to standard output, and progress and logs to standard error.

This module loads on an installation that cannot work, so that it can say why.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from .._moved import released_names
from ..installation.preflight import CANNOT_IMPORT, require_kernels
from .stdout import keep_stdout_for_results, stand_in_for_closed_streams

__getattr__ = released_names(__name__)


def _run_bare_doctor(words: list[str]) -> int:
    from ..installation import command

    parser = argparse.ArgumentParser(prog="otfs doctor", allow_abbrev=False)
    command.add_arguments(parser)
    args = parser.parse_args(words)
    keep_stdout_for_results()
    return command.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, 1 for a failure, or 2 for a wrong call."""
    words = list(sys.argv[1:] if argv is None else argv)
    stand_in_for_closed_streams()
    try:
        require_kernels()
        from .commands import run_command

        return run_command(words)
    except ImportError as error:
        if not str(error).startswith(CANNOT_IMPORT):
            raise
        if words[:1] == ["doctor"]:
            return _run_bare_doctor(words[1:])
        print(f"otfs: {error}", file=sys.stderr)
        return 1
