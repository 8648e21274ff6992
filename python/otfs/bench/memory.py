"""The peak memory of `otfs rx` on a long recording, beside that on a short one."""

import os
import re
import subprocess
import sys
from pathlib import Path

from ..graphs.links import numbered_payload
from ..link import Link
from ..modem import transmit
from .comparison import Comparison, Effort

_PACKETS_IN_A_PIECE = 100


def _peak_bytes(piece: bytes, count: int) -> int:
    """Pipes the piece to the command `count` times."""
    command = [sys.executable, "-m", "gnuradio.otfs", "rx", "--input", "/dev/stdin"]
    with subprocess.Popen(
        [*command, "--packets", os.devnull], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdin is not None
        for _ in range(count):
            process.stdin.write(piece)
        # Unlike getrusage, this leaves out the parent's memory from before the exec.
        status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def measure_memory(effort: Effort) -> list[Comparison]:
    packets = [numbered_payload(seq, 400) for seq in range(_PACKETS_IN_A_PIECE)]
    piece = transmit(Link.preset("vehicular"), packets).tobytes()
    count = effort.scaled(20)
    long, short = _peak_bytes(piece, 10 * count), _peak_bytes(piece, count)
    check = (
        f"otfs rx read {10 * count * len(packets)} frames ({10 * count * len(piece) / 1e9:.2f} GB)"
    )
    return [Comparison("memory", "a tenth of the recording", "B", long, short, long / short, check)]
