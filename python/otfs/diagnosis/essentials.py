"""Checks of what `from gnuradio import otfs` needs."""

from __future__ import annotations

import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from .. import _build
from .findings import NOT_INSTALLED, Finding, faults, import_error, one_line, why_not

PACKAGE_DIR = Path(_build.__file__).parent
_PACKAGE = __name__.rsplit(".", 2)[0]
_REBUILD = "build gr-otfs again in an empty build folder, and install it"
# Each module's name for people, and its Debian package.
_LIBRARIES = {
    "numpy": ("NumPy", "python3-numpy"),
    "scipy.linalg": ("SciPy", "python3-scipy"),
    "yaml": ("PyYAML", "python3-yaml"),
}


def _numbers(version: str, count: int) -> tuple[int, ...]:
    """The first `count` numbers of a version. A build named after a commit has none."""
    match = re.match(r"v?(\d+(?:\.\d+)+)", version)
    return tuple(map(int, match[1].split(".")[:count])) if match else ()


def output_of(*command: str) -> str | None:
    """What a program prints, if it runs and succeeds."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() if done.returncode == 0 else None


def _python_with_gnuradio() -> str | None:
    """Another interpreter on PATH that imports GNU Radio, and is the build's version."""
    major, minor = _numbers(_build.PYTHON_VERSION, 2)
    probe = f"import sys, gnuradio.gr; sys.exit(sys.version_info[:2] != ({major}, {minor}))"
    for folder in dict.fromkeys(["/usr/bin", *os.get_exec_path()]):
        for name in ("python3", f"python{major}.{minor}"):
            candidate = os.path.join(folder, name)
            if candidate != sys.executable and output_of(candidate, "-c", probe) is not None:
                return candidate
    return None


def _interpreter() -> Finding:
    running = f"{'.'.join(map(str, sys.version_info[:3]))} at {sys.executable}"
    if sys.version_info[:2] == _numbers(_build.PYTHON_VERSION, 2):
        return Finding("Python", "ok", running)
    other = _python_with_gnuradio()
    return Finding(
        "Python",
        "fault",
        f"this is {running}, but gr-otfs was built for {_build.PYTHON_VERSION}",
        f"use {other}, or {_REBUILD}" if other else _REBUILD,
    )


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
                f"{_python_with_gnuradio() or 'python3'} -m venv --system-site-packages "
                f"{shlex.quote(sys.prefix)}"
            )
        elif other := _python_with_gnuradio():
            fix = f"use {other}, which has it"
        else:
            fix = "install GNU Radio 3.10 (Debian: apt install gnuradio)"
        return Finding("GNU Radio", "fault", why_not("gnuradio.gr", error), fix)
    from gnuradio import gr

    # The first three numbers are in the names of GNU Radio's libraries: each is another ABI.
    running = _numbers(f"{gr.major_version()}.{gr.api_version()}.{gr.minor_version()}", 3)
    built = _numbers(_build.GNURADIO_VERSION, 3)
    found = f"{gr.version()} in {gr.prefix()}"
    if all(ours == theirs for ours, theirs in zip(running, built, strict=False)):
        return Finding("GNU Radio", "ok", found)
    detail = f"this is {found}, but gr-otfs was built against {_build.GNURADIO_VERSION}"
    return Finding("GNU Radio", "fault", detail, _REBUILD)


def _library(module: str) -> Finding:
    name, package = _LIBRARIES[module]
    if error := import_error(module):
        fix = f"install the distribution's (Debian: apt install {package}), and remove any of pip's"
        return Finding(name, "fault", why_not(module, error), fix)
    top = sys.modules[module.partition(".")[0]]
    version = top.__version__
    # An older pybind11 misreads the arrays of NumPy 2 without an error.
    too_new = _numbers(version, 1) >= (2,) and _numbers(_build.PYBIND11_VERSION, 2) < (2, 12)
    if module == "numpy" and too_new:
        return Finding(
            name,
            "fault",
            f"{version} in {top.__path__[0]} is too new for pybind11 {_build.PYBIND11_VERSION}, "
            "which gr-otfs was built with",
            f"if pip installed it, run {sys.executable} -m pip uninstall numpy. "
            f"If it is the distribution's, {_REBUILD}",
        )
    return Finding(name, "ok", version)


def _pybind11_abi(folder: Path, module: str) -> str | None:
    """Two modules know each other's classes only if this name is the same in both."""
    for path in folder.glob(f"{module}.*so"):
        if match := re.search(rb"__pybind11_internals_(v\w+?)__", path.read_bytes()):
            return match[1].decode()
    return None


def _pybind11() -> Finding:
    from gnuradio import gr

    ours = _pybind11_abi(PACKAGE_DIR, "_native")
    theirs = _pybind11_abi(Path(gr.__file__).parent, "gr_python")
    version = output_of(os.path.join(gr.prefix(), "bin", "gnuradio-config-info"), "--pybind")
    built, wanted = _build.PYBIND11_VERSION, version or "one that it does not name"
    if ours is None or theirs is None or ours == theirs:
        return Finding("pybind11", "ok", f"gr-otfs has {built}, and GNU Radio {wanted}")
    return Finding(
        "pybind11",
        "fault",
        f"gr-otfs has {built} (ABI {ours}), and GNU Radio {wanted} (ABI {theirs}), "
        'so gr::block is an "unknown base type"',
        "take GNU Radio's compiler and pybind11 (Debian: apt install g++ pybind11-dev, "
        f"and pip uninstall pybind11), then {_REBUILD}",
    )


def _compiled_module() -> Finding:
    error = import_error(f"{_PACKAGE}._native")
    if error is None:
        return Finding("gr-otfs", "ok", f"{_build.VERSION} in {PACKAGE_DIR}")
    cause, fix = one_line(error), _REBUILD
    if missing := re.match(r"(\S+): cannot open shared object file", cause):
        cause = f"the library {missing[1]} is not found"
        fix = (
            "install the package that has it and run ldconfig as root, or add its folder to "
            f"LD_LIBRARY_PATH. If the system has another version of it now, {_REBUILD}"
        )
    elif isinstance(error, ModuleNotFoundError):
        cause = f"{PACKAGE_DIR} has no _native for this Python"
    return Finding("gr-otfs", "fault", f"the compiled module does not load: {cause}", fix)


def _instruction_set() -> Finding:
    try:
        simd = importlib.import_module(f"{_PACKAGE}.simd")
    except ValueError as error:
        return Finding("instruction set", "fault", str(error), "correct or unset OTFS_SIMD")
    active, usable = simd.active_instruction_set(), simd.instruction_sets()
    if active == usable[0]:
        return Finding("instruction set", "ok", f"{active}, the best of {', '.join(usable)}")
    return Finding(
        "instruction set", "note", f"{active}, though {usable[0]} is faster", "unset OTFS_SIMD"
    )


def check_essentials(thorough: bool = True) -> list[Finding]:
    """A check is left out when an earlier fault makes it meaningless, or unsafe.

    Unless `thorough`, a sound installation loads nothing that the package would not load itself.
    """
    python, numpy = _interpreter(), _library("numpy")
    # GNU Radio and SciPy are built on NumPy, and would only echo its fault, at length.
    if faults([numpy]) and numpy.detail != NOT_INSTALLED:
        return [python, numpy]
    gnuradio = _gnuradio()
    if faults([python]) or gnuradio.detail == NOT_INSTALLED:
        return [python, gnuradio]
    if faults([numpy]):
        return [python, numpy]
    findings = [python, gnuradio, numpy, _library("scipy.linalg"), _library("yaml")]
    if faults([gnuradio]):
        return findings
    module = _compiled_module()
    if thorough or faults([module]):
        findings.append(_pybind11())
        if faults(findings[-1:]):
            return findings
    findings.append(module)
    return findings if faults([module]) else [*findings, _instruction_set()]
