"""The C++ programs among the tests. CMake builds each only when a source has changed."""

import subprocess
from pathlib import Path

import pytest
from gnuradio.otfs import _native


def built_program(target):
    build = Path(_native.__file__).parents[3]
    if not (build / "CMakeCache.txt").exists():
        pytest.skip("the module under test is not in a build directory")
    command = ["cmake", "--build", build, "--target", target]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return build / "tests" / target
