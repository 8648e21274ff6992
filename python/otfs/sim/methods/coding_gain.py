"""The average coding gain of BPSK error sequences over random paths, beside its bound."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import analysis
from ...channel.random_paths import RandomPaths
from ...core import checks
from ...core.tables import table
from ...waveform.frame import Frame
from .._studies import SQUARED_STEP, entries, error_grids, listed, margin_of, new_axes
from . import Options, Outcome, Reading

_ENTRIES_A_BATCH = 2**19


@dataclass(frozen=True)
class _Curve:
    """One family of channels. Each list runs over the squared distances."""

    label: str
    paths: int
    gains_db: list[float]
    margins_db: list[float]
    bounds_db: list[float]
    full_diversity: list[float]


def _run_curve(
    curve: object, shape: Mapping[str, Any], kind: str, weights: list[int], draws: int, seed: int
) -> _Curve:
    channels = RandomPaths(**entries("a curve", curve, ["paths", "max_delay", "max_doppler"]))
    frame = Frame(shape["M"], shape["N"], "rcp", int(channels.max_delay))
    rng = np.random.default_rng(seed)
    batch = max(1, _ENTRIES_A_BATCH // (channels.paths * max(frame.length, channels.paths)))
    gains, ranks = np.empty((2, len(weights), draws))
    for i, weight in enumerate(weights):
        for first in range(0, draws, batch):
            count = min(batch, draws - first)
            omega = analysis.codeword_difference_matrix(
                error_grids(kind, frame, weight, count, rng), channels.draw(count, rng), frame
            )
            gains[i, first : first + count] = analysis.coding_gain(omega)
            ranks[i, first : first + count] = analysis.diversity(omega)
    bounds = analysis.coding_gain_bound(SQUARED_STEP * np.array(weights), channels.paths)
    return _Curve(
        f"P={channels.paths}, delay {channels.max_delay:g}, Doppler {channels.max_doppler:g}",
        channels.paths,
        (10 * np.log10(gains.mean(1))).tolist(),
        (10 * np.log10(1 + margin_of(gains) / gains.mean(1))).tolist(),
        (10 * np.log10(bounds)).tolist(),
        np.mean(ranks == channels.paths, axis=1).tolist(),
    )


def _table(distances: list[int], curves: list[_Curve]) -> str:
    rows = [
        [curve.label, str(distance), f"{gain:.2f}", f"{bound:.2f}", f"{100 * share:.1f} %"]
        for curve in curves
        for distance, gain, bound, share in zip(
            distances, curve.gains_db, curve.bounds_db, curve.full_diversity, strict=True
        )
    ]
    return table([["paths", "squared distance", "gain, dB", "bound, dB", "full diversity"], *rows])


def _figure(title: str, distances: list[int], curves: list[_Curve]) -> Figure:
    figure, axes = new_axes(title, "Squared Euclidean distance", "Average coding gain, dB")
    bounded = set()
    for index, curve in enumerate(curves):
        color, style = f"C{index}", "os^vD"[index % 5] + "-"
        axes.plot(distances, curve.gains_db, style, color=color, mfc="none", label=curve.label)
        if curve.paths not in bounded:
            axes.plot(distances, curve.bounds_db, "--", color=color, linewidth=1)
            bounded.add(curve.paths)
    axes.plot([], [], "k--", linewidth=1, label="bound, $d^2/P$")
    axes.legend(fontsize="small")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries(
        "settings", settings, ["frame", "errors", "wrong_bits", "curves", "draws"], seed=0
    )
    shape = entries("frame", keys["frame"], ["M", "N"])
    kind = checks.choice("errors", keys["errors"], ["random", "pattern"])
    cells = Frame(**shape).data_cells
    most = cells if kind == "random" else cells - (cells + 1) // 3
    weights = [
        checks.whole("wrong_bits", w, 1, most) for w in listed("wrong_bits", keys["wrong_bits"])
    ]
    draws = options.capped(checks.whole("draws", keys["draws"], 1, 1_000_000))
    seed = checks.seed_of(keys["seed"])
    curves = [
        _run_curve(curve, shape, kind, weights, draws, seed)
        for curve in listed("curves", keys["curves"])
    ]
    distances = [SQUARED_STEP * weight for weight in weights]

    def read(request: Mapping[str, Any]) -> Reading:
        """The widest gap between the bound and the curves with this many paths."""
        count = checks.whole("paths", entries("read", request, ["paths"])["paths"], 1)
        gaps = [
            (bound - gain, margin)
            for c in curves
            if c.paths == count
            for bound, gain, margin in zip(c.bounds_db, c.gains_db, c.margins_db, strict=True)
        ]
        if not gaps:
            raise ValueError(f"no curve has {count} paths: add one, or read another")
        gap, margin = max(gaps, key=lambda pair: abs(pair[0]))
        return Reading(gap, draws, margin if draws > 1 else None)

    data = {"draws": draws, "squared_distances": distances, "curves": list(map(asdict, curves))}
    return Outcome(_table(distances, curves), data, read, lambda: _figure(title, distances, curves))
