"""Runs the otfs command as a user does."""

import json
import subprocess
import sys

OTFS = [sys.executable, "-m", "gnuradio.otfs"]


def otfs_command(*words, status=0, stdin=None, prefix=(), **settings):
    """Returns standard output as bytes and standard error as text."""
    done = subprocess.run(
        [*prefix, *OTFS, *map(str, words)],
        input=stdin,
        capture_output=True,
        timeout=240,
        **settings,
    )
    log = done.stderr.decode()
    assert done.returncode == status, log
    assert "Traceback" not in log
    return done.stdout, log


def refusal(*words, status=2, **settings):
    """The one line with which a call is refused."""
    output, log = otfs_command(*words, status=status, **settings)
    assert output == b""
    assert len(log.splitlines()) == 1, log
    return log


def packet_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]
