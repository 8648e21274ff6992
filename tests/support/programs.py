"""The C++ programs among the tests. CMake builds each only when a source has changed."""

import fcntl
import subprocess
from pathlib import Path

import pytest
from gnuradio.otfs import _native


def built_program(target):
    build = Path(_native.__file__).parents[3]
    if not (build / "CMakeCache.txt").exists():
        pytest.skip("the module under test is not in a build directory")
    command = ["cmake", "--build", build, "--target", target]
    # The tests run in several processes, and Ninja must have the build to itself.
    with open(build / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return build / "tests" / target
