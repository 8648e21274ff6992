"""A header that passes its checksum by chance must not crash the decoder."""

import subprocess

import pytest
from support.programs import built_program


@pytest.mark.unsanitized
def test_every_length_and_mode_is_handled_or_refused():
    # The leak checker needs ptrace, which containers often forbid.
    done = subprocess.run(
        [built_program("chance_headers")],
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
