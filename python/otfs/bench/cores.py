"""Confines a flowgraph to some of the processor's cores."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path


def separate_cores() -> list[int]:
    """One usable hardware thread of each core. It is empty where threads cannot be confined."""
    if not hasattr(os, "sched_setaffinity"):
        return []
    first_by_siblings: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        first_by_siblings.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(first_by_siblings.values())


@contextmanager
def confined_to(cpus: Collection[int]) -> Iterator[None]:
    """Confines this thread, and so the threads that it starts."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cpus)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
