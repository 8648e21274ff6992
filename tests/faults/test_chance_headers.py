"""A header that passes its checksum by chance must not crash the decoder."""

import subprocess
from pathlib import Path

import pytest
from gnuradio.otfs import _native


@pytest.fixture(scope="module")
def driver():
    """chance_headers.cc with AddressSanitizer. CMake builds it only when a source has changed."""
    build = Path(_native.__file__).parents[3]
    if not (build / "CMakeCache.txt").exists():
        pytest.skip("the module under test is not in a build directory")
    command = ["cmake", "--build", build, "--target", "chance_headers"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return build / "lib/faults/chance_headers"


def test_every_length_and_mode_is_handled_or_refused(driver):
    # The leak checker needs ptrace, which containers often forbid.
    done = subprocess.run(
        [driver],
        capture_output=True,
        text=True,
        timeout=240,
        env={"ASAN_OPTIONS": "detect_leaks=0"},
    )
    assert (done.returncode, done.stderr) == (0, "")
    handled, refused, decoded = map(int, done.stdout.split())
    assert handled + refused == 4 * 2**20
    assert min(handled, refused) > 100_000
    assert decoded > 1000
