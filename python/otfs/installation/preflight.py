"""Explains an installation that cannot work, as the doctor does, when it is first used."""

from __future__ import annotations

import functools
import os

from .findings import Finding, as_text, faults

try:
    from .essentials import check_kernels, check_libraries
    from .gnuradio_checks import check_essentials
except ModuleNotFoundError as error:
    raise ImportError(
        f"{os.path.dirname(os.path.dirname(__file__))} is the source of gr-otfs, which must be "
        "built first: use tools/python, or install it"
    ) from error


CANNOT_IMPORT = "gr-otfs cannot be imported:"


def _refuse_faults(findings: list[Finding]) -> None:
    if found := faults(findings):
        raise ImportError(
            f"{CANNOT_IMPORT}\n{as_text(found)}\nThe command `otfs doctor` checks the rest."
        )


@functools.lru_cache(maxsize=None)  # noqa: UP033 (Python 3.8 has no functools.cache)
def require_kernels() -> None:
    """Loads nothing of GNU Radio, unless there is a fault that it may explain."""
    if faults(check_libraries()) or faults(check_kernels()):
        _refuse_faults(check_essentials(thorough=False))


def require_gnuradio() -> None:
    _refuse_faults(check_essentials(thorough=False))
