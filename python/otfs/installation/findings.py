"""The result of one check, and its wording."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

NOT_INSTALLED = "not installed"


@dataclass(frozen=True)
class Finding:
    """Only a "fault" is a failure. An optional part is "absent", and a "note" is advice."""

    check: str
    status: Literal["ok", "note", "absent", "fault"]
    detail: str
    fix: str | None = None


def faults(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.status == "fault"]


def as_text(findings: list[Finding]) -> str:
    width = max(len(finding.check) for finding in findings)
    lines = []
    for finding in findings:
        status = "FAULT" if finding.status == "fault" else finding.status
        lines.append(f"{status:6}  {finding.check:{width}}  {finding.detail}")
        if finding.fix:
            lines.append(f"{'':6}  {'':{width}}  fix: {finding.fix}")
    return "\n".join(lines)


def one_line(error: BaseException) -> str:
    """The last line of the first cause, which is where NumPy's long explanations name the fault."""
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().rpartition("\n")[2] or type(error).__name__


def import_error(module: str) -> Exception | None:
    """What importing `module` raises. A broken package can raise anything."""
    try:
        importlib.import_module(module)
    except Exception as error:
        return error
    return None


def why_not(module: str, error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
        return NOT_INSTALLED
    return f"does not load: {one_line(error)}"
