"""Checks of what the kernels and the arrays need."""

from __future__ import annotations

import functools
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

from .._build import PYBIND11_VERSION, PYTHON_VERSION, VERSION
from .findings import Finding, faults, import_error, one_line, why_not

PACKAGE_DIR = Path(__file__).parent.parent
_PACKAGE = __name__.rsplit(".", 2)[0]
REBUILD = "build gr-otfs again in an empty build folder, and install it"
# Each module's name for people, and its Debian package.
_LIBRARIES = {
    "numpy": ("NumPy", "python3-numpy"),
    "scipy.linalg": ("SciPy", "python3-scipy"),
    "yaml": ("PyYAML", "python3-yaml"),
}


def version_numbers(version: str, count: int) -> tuple[int, ...]:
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


def python_with_gnuradio() -> str | None:
    """Another interpreter on PATH that imports GNU Radio, and is the build's version."""
    major, minor = version_numbers(PYTHON_VERSION, 2)
    probe = f"import sys, gnuradio.gr; sys.exit(sys.version_info[:2] != ({major}, {minor}))"
    for folder in dict.fromkeys(["/usr/bin", *os.get_exec_path()]):
        for name in ("python3", f"python{major}.{minor}"):
            candidate = os.path.join(folder, name)
            if candidate != sys.executable and output_of(candidate, "-c", probe) is not None:
                return candidate
    return None


def _interpreter() -> Finding:
    running = f"{'.'.join(map(str, sys.version_info[:3]))} at {sys.executable}"
    if sys.version_info[:2] == version_numbers(PYTHON_VERSION, 2):
        return Finding("Python", "ok", running)
    other = python_with_gnuradio()
    return Finding(
        "Python",
        "fault",
        f"this is {running}, but gr-otfs was built for {PYTHON_VERSION}",
        f"use {other}, or {REBUILD}" if other else REBUILD,
    )


def _library(module: str) -> Finding:
    name, package = _LIBRARIES[module]
    if error := import_error(module):
        fix = f"install the distribution's (Debian: apt install {package}), and remove any of pip's"
        return Finding(name, "fault", why_not(module, error), fix)
    top = sys.modules[module.partition(".")[0]]
    version = top.__version__
    # An older pybind11 misreads the arrays of NumPy 2 without an error.
    too_new = version_numbers(version, 1) >= (2,) and version_numbers(PYBIND11_VERSION, 2) < (2, 12)
    if module == "numpy" and too_new:
        return Finding(
            name,
            "fault",
            f"{version} in {top.__path__[0]} is too new for pybind11 {PYBIND11_VERSION}, "
            "which gr-otfs was built with",
            f"if pip installed it, run {sys.executable} -m pip uninstall numpy. "
            f"If it is the distribution's, {REBUILD}",
        )
    return Finding(name, "ok", version)


def compiled_module(name: str) -> Finding:
    error = import_error(f"{_PACKAGE}.{name}")
    if error is None:
        return Finding("gr-otfs", "ok", f"{VERSION} in {PACKAGE_DIR}")
    cause, fix = one_line(error), REBUILD
    if missing := re.match(r"(\S+): cannot open shared object file", cause):
        cause = f"the library {missing[1]} is not found"
        fix = (
            "install the package that has it and run ldconfig as root, or add its folder to "
            f"LD_LIBRARY_PATH. If the system has another version of it now, {REBUILD}"
        )
    elif isinstance(error, ModuleNotFoundError):
        cause = f"{PACKAGE_DIR} has no {name} for this Python"
    return Finding("gr-otfs", "fault", f"the compiled module does not load: {cause}", fix)


def _instruction_set() -> Finding:
    simd = importlib.import_module(f"{_PACKAGE}._native")
    try:
        if wanted := os.environ.get("OTFS_SIMD"):
            simd.use_instruction_set(ascii(wanted.strip().lower())[1:-1])
    except ValueError as error:
        return Finding("instruction set", "fault", str(error), "correct or unset OTFS_SIMD")
    active, usable = simd.active_instruction_set(), simd.instruction_sets()
    if active == usable[0]:
        return Finding("instruction set", "ok", f"{active}, the best of {', '.join(usable)}")
    return Finding(
        "instruction set", "note", f"{active}, though {usable[0]} is faster", "unset OTFS_SIMD"
    )


def check_libraries() -> list[Finding]:
    """Python and NumPy, and then the others if they can be tried."""
    first = [_interpreter(), _library("numpy")]
    # SciPy is built on NumPy, and would only echo its fault, at length.
    return first if faults(first) else [*first, _library("scipy.linalg"), _library("yaml")]


@functools.lru_cache(maxsize=None)  # noqa: UP033 (Python 3.8 has no functools.cache)
def check_kernels() -> list[Finding]:
    """It also applies OTFS_SIMD, once, so that it never undoes a later choice."""
    module = compiled_module("_native")
    return [module] if faults([module]) else [module, _instruction_set()]
