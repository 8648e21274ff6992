"""The resident memory of `otfs rx` late in a long stream, beside that early in it."""

import os
import re
import subprocess
import sys
import tempfile

from .comparison import Comparison, Effort
from .resident import process_bytes
from .workloads import frames_off_the_air

_PIECES = 100


def measure_memory(effort: Effort) -> list[Comparison]:
    """Pipes one piece to the command again and again. At 9 dB, some of its frames iterate."""
    packets = effort.scaled(1000)
    piece = b"".join(samples.tobytes() for samples in frames_off_the_air(packets, 9))
    command = [sys.executable, "-m", "gnuradio.otfs", "rx", "--input", "-", "--packets", os.devnull]
    resident = []
    with tempfile.TemporaryFile("w+") as log:
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as process:
            assert process.stdin is not None
            for _ in range(_PIECES):
                process.stdin.write(piece)
                resident.append(process_bytes("VmRSS", process.pid))
            # Unlike getrusage, this leaves out the parent's memory from before the exec.
            peak = process_bytes("VmHWM", process.pid)
        log.seek(0)
        said = log.read()
    if (received := re.search(r"received (\d+) packet", said)) is None:
        raise RuntimeError(f"otfs rx failed: {said[-300:]}")
    sent, early, late = _PIECES * packets, resident[_PIECES // 10 - 1], resident[-1]
    check = (
        f"otfs rx delivered {received[1]} of {sent} packets from "
        f"{_PIECES * len(piece) / 1e9:.2f} GB through a pipe, with a peak of {peak / 1e6:.1f} MB"
    )
    name, peer = f"memory after {sent} packets", f"after {sent // 10}"
    return [
        Comparison(name, peer, "B", late, early, late / early, check, required=1).counting(
            delivered=int(received[1]), sent=sent
        )
    ]
