"""A process's memory, as Linux reports it."""

import re
from pathlib import Path


def status_bytes(key: str, status: str) -> int:
    """An entry such as VmRSS in the text of a process's status file."""
    return 1024 * int(re.findall(rf"{key}:\s*(\d+)", status)[0])


def process_bytes(key: str, process: int | str = "self") -> int:
    return status_bytes(key, Path(f"/proc/{process}/status").read_text())
