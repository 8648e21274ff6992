"""Runs compiled flowgraphs as programs."""

import contextlib
import signal
import subprocess
import time


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s"
        time.sleep(0.02)
    return result


@contextlib.contextmanager
def running(command, log):
    """A process that writes to the file `log`, and does not outlive the context."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def assert_clean_stop(processes, logs, how=signal.SIGINT):
    for process in processes:
        assert process.poll() is None
        process.send_signal(how)
    for process, log in zip(processes, logs, strict=True):
        assert process.wait(20) == 0, log.read_text()
        assert "Traceback" not in log.read_text()
