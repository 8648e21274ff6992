"""Checks of what the blocks need."""

from __future__ import annotations

import os
import re
import shlex
import sys
from pathlib import Path

from .._build import GNURADIO_VERSION, PYBIND11_VERSION
from .essentials import (
    PACKAGE_DIR,
    REBUILD,
    check_kernels,
    check_libraries,
    compiled_module,
    output_of,
    python_with_gnuradio,
    version_numbers,
)
from .findings import NOT_INSTALLED, Finding, faults, import_error, why_not


def _is_sealed_venv() -> bool:
    try:
        settings = Path(sys.prefix, "pyvenv.cfg").read_text(errors="replace")
    except OSError:
        return False
    return not re.search(r"include-system-site-packages\s*=\s*true", settings, re.IGNORECASE)


def _gnuradio() -> Finding:
    if error := import_error("gnuradio.gr"):
        if _is_sealed_venv():
            fix = (
                "this venv hides the system's packages: make it again with "
                f"{python_with_gnuradio() or 'python3'} -m venv --system-site-packages "
                f"{shlex.quote(sys.prefix)}"
            )
        elif other := python_with_gnuradio():
            fix = f"use {other}, which has it"
        else:
            fix = "install GNU Radio 3.10 (Debian: apt install gnuradio)"
        return Finding("GNU Radio", "fault", why_not("gnuradio.gr", error), fix)
    from gnuradio import gr

    # The first three numbers are in the names of GNU Radio's libraries: each is another ABI.
    running = version_numbers(f"{gr.major_version()}.{gr.api_version()}.{gr.minor_version()}", 3)
    built = version_numbers(GNURADIO_VERSION, 3)
    found = f"{gr.version()} in {gr.prefix()}"
    if all(ours == theirs for ours, theirs in zip(running, built, strict=False)):
        return Finding("GNU Radio", "ok", found)
    detail = f"this is {found}, but gr-otfs was built against {GNURADIO_VERSION}"
    return Finding("GNU Radio", "fault", detail, REBUILD)


def _pybind11_abi(folder: Path, module: str) -> str | None:
    """Two modules know each other's classes only if this name is the same in both."""
    for path in folder.glob(f"{module}.*so"):
        if match := re.search(rb"__pybind11_internals_(v\w+?)__", path.read_bytes()):
            return match[1].decode()
    return None


def _pybind11() -> Finding:
    from gnuradio import gr

    ours = _pybind11_abi(PACKAGE_DIR, "_native_blocks")
    theirs = _pybind11_abi(Path(gr.__file__).parent, "gr_python")
    version = output_of(os.path.join(gr.prefix(), "bin", "gnuradio-config-info"), "--pybind")
    built, wanted = PYBIND11_VERSION, version or "one that it does not name"
    if ours is None or theirs is None or ours == theirs:
        return Finding("pybind11", "ok", f"gr-otfs has {built}, and GNU Radio {wanted}")
    return Finding(
        "pybind11",
        "fault",
        f"gr-otfs has {built} (ABI {ours}), and GNU Radio {wanted} (ABI {theirs}), "
        'so gr::block is an "unknown base type"',
        "take GNU Radio's compiler and pybind11 (Debian: apt install g++ pybind11-dev, "
        f"and pip uninstall pybind11), then {REBUILD}",
    )


def check_essentials(thorough: bool = True) -> list[Finding]:
    """A check is left out when an earlier fault makes it meaningless, or unsafe.

    Unless `thorough`, a sound installation loads nothing that the blocks would not load themselves.
    """
    python, numpy, *others = check_libraries()
    # GNU Radio is built on NumPy, and would only echo its fault, at length.
    if faults([numpy]) and numpy.detail != NOT_INSTALLED:
        return [python, numpy]
    gnuradio = _gnuradio()
    if faults([python]) or gnuradio.detail == NOT_INSTALLED:
        return [python, gnuradio]
    if faults([numpy]):
        return [python, numpy]
    findings = [python, gnuradio, numpy, *others]
    if faults([gnuradio]):
        return findings
    module, *instruction_set = check_kernels()
    if not faults([module]):
        module = compiled_module("_native_blocks")
    if thorough or faults([module]):
        findings.append(_pybind11())
        if faults(findings[-1:]):
            return findings
    return [*findings, module, *instruction_set]
