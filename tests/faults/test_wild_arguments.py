"""No argument to a public callable crashes the interpreter, or hangs it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import otfs

PLANTED = """
import ctypes, itertools, sys
from faults import wild_arguments
from support.valid_calls import Target

def crashes(count=1):
    count is None and ctypes.string_at(8)

def hangs(count=1):
    count is None and any(itertools.repeat(0))

sys.exit(wild_arguments.main([Target("crashes", crashes), Target("hangs", hangs)]))
"""


def run(*arguments):
    tests = Path(__file__).parents[1]
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=tests)


def test_a_few_wild_calls_of_every_callable():
    done = run("faults/wild_arguments.py", "--examples", "3")
    assert done.returncode == 0, done.stdout + done.stderr
    callables, calls = map(int, re.findall(r"(\d+) (?:callables|wild calls)", done.stdout))
    assert calls > callables > 300


@pytest.mark.unsanitized
def test_a_crash_and_a_hang_are_found():
    done = run("-c", PLANTED, "--every", "--patience", "1")
    assert done.returncode == 1
    assert "SIGSEGV: crashes(count: None)" in done.stdout
    assert "hung: hangs(count: None)" in done.stdout


@pytest.mark.parametrize("function", [otfs.Snapshot.from_message, otfs.zmq_sample_sink])
def test_none_never_reaches_gnu_radio_as_a_null_pointer(function):
    with pytest.raises(ValueError, match=r"no snapshot|cannot listen on None"):
        function(None)


@pytest.mark.parametrize("method", ["counters", "seconds", "to_basic_block"])
def test_a_compiled_block_must_be_constructed(method):
    for block in (None, otfs.synchronizer.__new__(otfs.synchronizer)):
        with pytest.raises((RuntimeError, TypeError, ValueError)):
            getattr(otfs.synchronizer, method)(block)
