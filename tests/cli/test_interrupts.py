"""How signals are counted. What becomes of an interrupted result is in test_file_rules.py."""

import signal
import time
from pathlib import Path

import pytest
from gnuradio.otfs.core.interrupts import counted_interrupts
from support.command import otfs_command


def test_signals_within_a_moment_are_one_interrupt(monkeypatch):
    # The clock moves only in a sleep, during which the signal comes once more.
    def sleep(seconds):
        if seconds:
            assert callable(signal.getsignal(signal.SIGTERM))
            signal.raise_signal(signal.SIGTERM)
        now[0] += seconds

    now = [5.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "sleep", sleep)
    with counted_interrupts() as interrupts:
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
    assert len(interrupts) == 1
    with counted_interrupts() as interrupts:
        for count in (1, 2):
            now[0] += 0.2
            signal.raise_signal(signal.SIGTERM)
            assert len(interrupts) == count
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize(("name", "status"), [("SIGTERM", -signal.SIGTERM), ("SIGINT", 1)])
def test_a_repeated_signal_lets_any_command_tidy_up(tmp_path, monkeypatch, name, status):
    monkeypatch.chdir(tmp_path)
    plugin = f"""
import os, signal, threading, time
repeat = threading.Timer(0.01, os.kill, [os.getpid(), signal.{name}])
try:
    repeat.start()
    signal.raise_signal(signal.{name})
finally:
    repeat.join()
    time.sleep(0.01)
    print("tidied")
"""
    Path("plugin.py").write_text(plugin)
    assert otfs_command("examples", "--plugin", "plugin.py", status=status)[0] == b"tidied\n"
