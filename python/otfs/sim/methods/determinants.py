"""The mean determinant of the codeword difference matrix, with and without precoding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import analysis
from ...channel.paths import Paths
from ...channel.random_paths import RandomPaths
from ...core import checks
from ...core.checks import DoubleArray
from ...core.tables import table
from ...isac.precoding import Precoder, determinant_bound, precoded_difference_matrix
from ...waveform.frame import Frame
from .._studies import SQUARED_STEP, entries, error_grids, listed, margin_of, new_axes
from . import Options, Outcome, Reading

_STYLES = {"precoded": "o-.", "random delays": "s-", "different delays": "^:"}
_LEAST_DOPPLER_GAP = 0.2

# The mean determinant over its bound, and the margin of that, for each number of wrong bits.
_Shares = dict[str, list[float]]


def _channels(model: RandomPaths, draws: int, rng: np.random.Generator) -> dict[str, Paths]:
    """Uniform Dopplers, given that no two are nearer than the thesis allows."""
    count = model.paths
    room = 2 * model.max_doppler - (count - 1) * _LEAST_DOPPLER_GAP
    if room < 0:
        raise ValueError(f"{count} Dopplers do not fit {_LEAST_DOPPLER_GAP} apart: widen the range")
    dopplers = np.sort(rng.uniform(0, room, (draws, count))) - model.max_doppler
    dopplers += _LEAST_DOPPLER_GAP * np.arange(count)
    # Different delays may need more bins than max_delay gives.
    different = rng.random((draws, max(count, int(model.max_delay) + 1))).argsort()[:, :count]
    delays = {"random delays": model.draw(draws, rng).delays, "different delays": different}
    return {
        case: Paths(np.ones(each.shape), each, dopplers, batch=True)
        for case, each in delays.items()
    }


def _cases(
    model: RandomPaths, frame: Frame, weights: list[int], draws: int, seed: int
) -> dict[str, _Shares]:
    rng = np.random.default_rng(seed)
    channels = _channels(model, draws, rng)
    precoder = Precoder(frame, channels["random delays"], seed=rng)
    shares: dict[str, list[DoubleArray]] = {case: [] for case in _STYLES}
    for weight in weights:
        error = error_grids("pattern", frame, weight, 1, rng)
        bound = determinant_bound(SQUARED_STEP * weight, model.paths)
        for case, rows in shares.items():
            if case == "precoded":
                omega = precoded_difference_matrix(error, precoder)
            else:
                omega = analysis.codeword_difference_matrix(error, channels[case], frame)
            rows.append(np.linalg.det(omega).real / bound)
    return {
        case: {"shares": np.mean(rows, 1).tolist(), "margins": margin_of(np.array(rows)).tolist()}
        for case, rows in shares.items()
    }


def _figure(title: str, distances: list[int], found: dict[int, dict[str, _Shares]]) -> Figure:
    figure, axes = new_axes(title, "Squared Euclidean distance", "Mean determinant")
    for index, (count, cases) in enumerate(found.items()):
        bounds, color = determinant_bound(distances, count), f"C{index}"
        axes.semilogy(distances, bounds, "--", color=color, label=f"bound, P = {count}")
        for case, style in _STYLES.items():
            means = bounds * cases[case]["shares"]
            axes.plot(distances, means, style, color=color, mfc="none", linewidth=1)
    for case, style in _STYLES.items():
        axes.plot([], [], style, color="k", mfc="none", linewidth=1, label=case)
    axes.legend(fontsize="small")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    required = ["frame", "paths", "max_delay", "max_doppler", "wrong_bits", "draws"]
    keys = entries("settings", settings, required, seed=0)
    shape = Frame(**entries("frame", keys["frame"], ["M", "N"])).shape
    frame = Frame(*shape, "rcp", shape[0] - 1)
    most = frame.data_cells - (frame.data_cells + 1) // 3
    weights = [
        checks.whole("wrong_bits", w, 1, most) for w in listed("wrong_bits", keys["wrong_bits"])
    ]
    draws = options.capped(checks.whole("draws", keys["draws"], 1, 20_000))
    found = {}
    for entry in listed("paths", keys["paths"]):
        count = checks.whole("paths", entry, 1, min(shape))
        model = RandomPaths(count, keys["max_delay"], keys["max_doppler"], distinct=False)
        found[count] = _cases(model, frame, weights, draws, checks.seed_of(keys["seed"]))
    distances = [SQUARED_STEP * weight for weight in weights]

    def read(request: Mapping[str, Any]) -> Reading:
        """A case's least share of the bound."""
        asked = entries("read", request, ["paths", "case"])
        count = checks.whole("paths", asked["paths"], 1)
        if count not in found:
            raise ValueError(f"no curve has {count} paths: add one, or read another")
        curve = found[count][checks.choice("case", asked["case"], _STYLES)]
        share, margin = min(zip(curve["shares"], curve["margins"], strict=True))
        return Reading(share, draws, margin if draws > 1 else None)

    rows = [
        [str(count), str(distance), *(f"{cases[case]['shares'][i]:.3f}" for case in _STYLES)]
        for count, cases in found.items()
        for i, distance in enumerate(distances)
    ]
    text = table([["paths", "squared distance", *(f"{case} / bound" for case in _STYLES)], *rows])
    data = {"draws": draws, "squared_distances": distances, "paths": found}
    return Outcome(text, data, read, lambda: _figure(title, distances, found))
