"""A sweep of chapter 5: its share of time in kernels, its gain from a second worker, its memory."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

from .. import _native
from ..sim import Result, sweep
from ..sim.pools import usable_cores
from .comparison import Comparison, Effort, by_turns, rate_of
from .resident import status_bytes

_ES_N0_DB = [8, 10, 12, 14]
_DETECTORS = ["lmmse", "cross_domain"]
_SYMBOLS_FOR_EACH_FRAME = 64 * 32 * len(_ES_N0_DB) * len(_DETECTORS)

_SWEEP_AND_STATUS = """
import json, sys
from gnuradio.otfs import sim
sim.sweep(json.loads(sys.argv[1]), workers=1, state=sys.argv[2])
print(open("/proc/self/status").read())
"""


def _experiment(frames: int) -> dict[str, Any]:
    return {
        "frame": {"M": 64, "N": 32},
        "channel": {"paths": 10, "max_delay": 10, "max_doppler": 5, "fractional_doppler": True},
        "sweep": {"es_n0_db": _ES_N0_DB, "detector": _DETECTORS},
        "stop": {"frame_errors": None, "max_frames": frames},
    }


def _run(frames: int, workers: int) -> Result:
    with tempfile.TemporaryDirectory() as state:
        return sweep(_experiment(frames), workers=workers, state=state)


def seconds_in_all_and_in_kernels(work: Callable[[], object]) -> tuple[float, float]:
    """cProfile would not do: from Python 3.12 on, it misses the methods of compiled classes."""
    entered = in_kernels = 0.0

    def watch(_frame: object, event: str, function: object) -> None:
        nonlocal entered, in_kernels
        if event[:2] != "c_" or getattr(function, "__module__", None) != _native.__name__:
            return
        if event == "c_call":
            entered = time.perf_counter()
        else:
            in_kernels += time.perf_counter() - entered

    before, started = sys.getprofile(), time.perf_counter()
    sys.setprofile(watch)
    try:
        work()
    finally:
        sys.setprofile(before)
    return time.perf_counter() - started, in_kernels


def measure_sweep(effort: Effort) -> list[Comparison]:
    """A profiler slows Python but not the kernels, so the whole is timed in a run without it."""
    frames, profiled_shares = effort.scaled(640), []
    symbols = frames * _SYMBOLS_FOR_EACH_FRAME

    def kernels_alone() -> float:
        total_s, kernels_s = seconds_in_all_and_in_kernels(lambda: _run(frames, 1))
        profiled_shares.append(kernels_s / total_s)
        return symbols / kernels_s

    _run(1, 1)  # imports, and hashes the code
    rates = by_turns(lambda: rate_of(lambda: _run(frames, 1), symbols), kernels_alone, effort)
    check = (
        f"{100 * rates[2]:.0f} % of the time was in kernels, "
        f"or {100 * statistics.median(profiled_shares):.0f} % with the profiler's own cost"
    )
    return [Comparison("sweep", "its kernels alone", "symbol/s", *rates, check)]


def measure_sweep_workers(effort: Effort) -> list[Comparison]:
    """The workers' start is timed too."""
    frames, results = effort.scaled(3200), []

    def rate(workers: int) -> float:
        symbols = frames * _SYMBOLS_FOR_EACH_FRAME
        return rate_of(lambda: results.append(_run(frames, workers)), symbols)

    rates = by_turns(lambda: rate(2), lambda: rate(1), effort)
    same = "the same" if all(result == results[0] for result in results) else "DIFFERENT"
    check = f"{same} results from {frames} frames a point, on {usable_cores()} cores"
    return [Comparison("sweep, two workers", "one worker", "symbol/s", *rates, check)]


def _peak_bytes(frames: int) -> int:
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-c", _SWEEP_AND_STATUS, json.dumps(_experiment(frames)), state]
        status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return status_bytes("VmHWM", status)


def measure_sweep_memory(effort: Effort) -> list[Comparison]:
    frames = effort.scaled(320)
    long, short = _peak_bytes(10 * frames), _peak_bytes(frames)
    check = f"peak resident memory with {10 * frames} frames a point"
    peer = "a tenth of the frames"
    return [Comparison("sweep memory", peer, "B", long, short, long / short, check)]
