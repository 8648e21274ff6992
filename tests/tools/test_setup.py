"""The set-up step, with stand-ins for Debian's package tools."""

import os
import subprocess
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / "tools"


def test_the_caller_keeps_its_directory_and_its_streams(tmp_path):
    program = "import os; from gnuradio import otfs; print(os.getcwd(), input())"
    done = subprocess.run(
        [TOOLS / "python", "-c", program],
        input="typed",
        text=True,
        capture_output=True,
        cwd=tmp_path,
    )
    assert (done.stdout, done.stderr) == (f"{tmp_path} typed\n", "")


@pytest.mark.parametrize("streams", [">&- 2>&-", "<&- 2>&-", "<&- >&- 2>&-"])
def test_closed_streams_do_not_keep_the_program_from_running(streams):
    words = [TOOLS / "python", "-c", "raise SystemExit(7)"]
    assert subprocess.run(["sh", "-c", f'exec "$@" {streams}', "sh", *words]).returncode == 7


def test_only_missing_packages_are_named_and_installed(tmp_path):
    scripts = {
        "dpkg-query": 'for p in "${@:4}"; do [[ $p == libhwy-dev ]] || echo "installed $p"; done',
        "apt-get": f'echo "$*" | tee -a {tmp_path}/calls',
        "sudo": 'exec "$@"',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(
        [TOOLS / "python", "-c", "print(1)"], text=True, capture_output=True, env=environment
    )
    assert done.stdout == "1\n"
    assert "missing, and will be installed: libhwy-dev\n" in done.stderr
    assert (tmp_path / "calls").read_text().endswith("--no-install-recommends libhwy-dev\n")
