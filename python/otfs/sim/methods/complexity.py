"""The work of the MAP and hybrid detectors for each cell: the thesis's order, and measured time."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...channel.random_paths import RandomPaths, complex_gaussian
from ...core import checks
from ...core.tables import table
from ...detection.detector import Detector, make_detector
from ...waveform.constellation import make_constellation
from ...waveform.frame import Frame
from .._studies import entries, listed
from . import Options, Outcome, Reading

_NOISE_VAR = 0.1
_ITERATIONS = 5


def _nanoseconds(detector: Detector, channels: RandomPaths, frames: int, seed: int) -> float:
    """The median processor time for a cell and an iteration."""
    rng, frame, times = np.random.default_rng(seed), detector.frame, []
    for _ in range(frames):
        paths, sent = (
            channels.draw(seed=rng),
            rng.choice(detector.constellation.points, frame.shape),
        )
        noise = _NOISE_VAR**0.5 * complex_gaussian(rng, frame.shape)
        grid = frame.demodulate(paths.apply(frame.modulate(sent), frame)) + noise
        start = time.thread_time_ns()
        detector.detect(grid, paths, _NOISE_VAR)
        times.append(time.thread_time_ns() - start)
    return float(np.median(times)) / (frame.data_cells * _ITERATIONS)


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries(
        "settings", settings, ["frame", "modulation", "paths", "map_paths", "frames"], seed=0
    )
    frame = Frame(**entries("frame", keys["frame"], ["M", "N", "prefix_len"]))
    alphabet = make_constellation(str(keys["modulation"]))
    frames = options.capped(checks.whole("frames", keys["frames"], 1, 100_000))
    depths = [checks.whole("map_paths", L, 0) for L in listed("map_paths", keys["map_paths"])]
    Q, seed = len(alphabet.points), checks.seed_of(keys["seed"])
    rows: list[dict[str, Any]] = []
    for count in listed("paths", keys["paths"]):
        # Paths that do not fade are never too faint to be an edge.
        channels = RandomPaths(count, frame.prefix_len, (frame.N - 1) // 2, rician_factor=np.inf)
        P = channels.paths
        for L in [*(L for L in depths if L < P), None]:
            name, depth = ("map", {}) if L is None else ("hybrid", {"map_paths": L})
            detector = make_detector(
                name, frame, alphabet, iterations=_ITERATIONS, tolerance=0, **depth
            )
            rows.append(
                {
                    "detector": name if L is None else f"{name}, L={L}",
                    "paths": P,
                    "thesis": Q**P if L is None else Q**L + (P - L) * Q,
                    "combinations": Q**P if L is None else (P - L) * Q ** (L + 1),
                    "nanoseconds": round(_nanoseconds(detector, channels, frames, seed), 1),
                }
            )

    def read(request: Mapping[str, Any]) -> Reading:
        """By what factor the time grows from the second most paths to the most."""
        names = dict.fromkeys(row["detector"] for row in rows)
        name = checks.choice("detector", entries("read", request, ["detector"])["detector"], names)
        times = sorted(
            (row["paths"], row["nanoseconds"]) for row in rows if row["detector"] == name
        )
        return Reading(times[-1][1] / times[-2][1] if len(times) > 1 else np.nan, frames)

    header = ["detector", "paths", "thesis's order", "combinations", "ns a cell and iteration"]
    return Outcome(table([header, *(list(row.values()) for row in rows)]), {"rows": rows}, read)
