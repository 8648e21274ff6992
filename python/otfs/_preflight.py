"""The package's first import. It explains an installation that cannot work, as the doctor does."""

from __future__ import annotations

import os
import sys

from ._stdout import keep_stdout_for_results
from .diagnosis.findings import Finding, as_text, faults

try:
    from .diagnosis.essentials import check_essentials
except ModuleNotFoundError as error:
    raise ImportError(
        f"{os.path.dirname(__file__)} is the source of gr-otfs, which must be built first: "
        "use tools/python, or install it"
    ) from error


def _is_otfs_command() -> bool:
    # While Python looks for the module after -m, that flag stands in for the program's name.
    if sys.argv[:1] == ["-m"] and hasattr(sys, "orig_argv"):
        return sys.orig_argv[-len(sys.argv)].endswith("gnuradio.otfs")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) == "otfs"


def _run_doctor() -> int:
    import argparse

    from .diagnosis import command

    parser = argparse.ArgumentParser(prog="otfs doctor", allow_abbrev=False)
    command.add_arguments(parser)
    args = parser.parse_args(sys.argv[2:])
    keep_stdout_for_results()
    return command.run(args)


def _refuse(found: list[Finding]) -> None:
    """Every way to start the otfs command imports this package first, so it has to end here."""
    explanation = f"gr-otfs cannot be imported:\n{as_text(found)}"
    if not _is_otfs_command():
        raise ImportError(f"{explanation}\nThe command `otfs doctor` checks the rest.")
    sys.exit(_run_doctor() if sys.argv[1:2] == ["doctor"] else f"otfs: {explanation}")


if _found := faults(check_essentials(thorough=False)):
    _refuse(_found)
