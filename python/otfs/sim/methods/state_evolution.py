"""The cross-domain detector on one channel, iteration by iteration, beside its state evolution."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import analysis
from ...channel.paths import Paths
from ...channel.random_paths import complex_gaussian
from ...core import checks
from ...core.tables import table
from ...detection.detector import make_detector
from ...waveform.constellation import make_constellation
from ...waveform.frame import Frame
from .._studies import entries, listed, margin_of, new_axes
from ..channels import complex_gains
from . import Options, Outcome, Reading

_CELLS_A_BATCH = 2**17
_AXIS_LABELS = {"mse": "Mean square error", "effective_snr_db": "Effective SNR, dB"}


@dataclass(frozen=True)
class _Case:
    """One modulation at one SNR. Each mapping has a list over the iterations for each metric."""

    label: str
    simulated: dict[str, list[float]]
    margins: dict[str, list[float]]
    predicted: dict[str, list[float]]
    bound_db: float


def _paths(settings: object) -> Paths:
    keys = entries("channel", settings, ["gains", "delays", "dopplers"])
    gains = complex_gains(listed("gains", keys["gains"]))
    return Paths(gains, keys["delays"], keys["dopplers"])


def _run_case(
    case: object, frame: Frame, paths: Paths, iterations: int, frames: int, seed: int
) -> _Case:
    keys = entries("a case", case, ["modulation", "es_n0_db"])
    alphabet = make_constellation(str(keys["modulation"]))
    es_n0_db = checks.real("es_n0_db", keys["es_n0_db"], -60, 60)
    noise_var = 10 ** (-es_n0_db / 10)
    states = analysis.state_evolution(paths, frame, alphabet, noise_var, iterations)
    # A detector gives only its last estimates, so each count of iterations needs its own.
    detectors = [
        make_detector("cross_domain", frame, alphabet, iterations=i + 1) for i in range(iterations)
    ]
    rng, batch = np.random.default_rng(seed), max(1, _CELLS_A_BATCH // frame.data_cells)
    errors, noises = np.empty((2, iterations, frames))
    for first in range(0, frames, batch):
        sent = rng.choice(alphabet.points, (min(batch, frames - first), *frame.shape))
        samples = paths.apply(frame.modulate(sent), frame)
        grid = frame.demodulate(samples + noise_var**0.5 * complex_gaussian(rng, samples.shape))
        for i, detector in enumerate(detectors):
            found = detector.detect(grid, paths, noise_var)
            for record, estimates in ((errors, found.means), (noises, found.equalized)):
                record[i, first : first + batch] = np.mean(abs(estimates - sent) ** 2, axis=(1, 2))
    noise = noises.mean(1)
    return _Case(
        f"{alphabet.name.upper()}, {es_n0_db:g} dB",
        {"mse": errors.mean(1).tolist(), "effective_snr_db": (-10 * np.log10(noise)).tolist()},
        {
            "mse": margin_of(errors).tolist(),
            "effective_snr_db": (10 * np.log10(1 + margin_of(noises) / noise)).tolist(),
        },
        {"mse": states.variances.tolist(), "effective_snr_db": states.effective_snr_db.tolist()},
        analysis.effective_snr_bound_db(paths, frame, noise_var),
    )


def _table(cases: list[_Case]) -> str:
    header = ["case", "iteration", "MSE", "predicted", "effective SNR, dB", "predicted", "bound"]
    rows = [
        [
            case.label,
            str(i + 1),
            *(f"{source['mse'][i]:.2e}" for source in (case.simulated, case.predicted)),
            *(f"{s['effective_snr_db'][i]:.2f}" for s in (case.simulated, case.predicted)),
            f"{case.bound_db:.2f}",
        ]
        for case in cases
        for i in range(len(case.simulated["mse"]))
    ]
    return table([header, *rows])


def _figure(title: str, cases: list[_Case], metric: str) -> Figure:
    figure, axes = new_axes(title, "Iteration", _AXIS_LABELS[metric])
    for index, case in enumerate(cases):
        color, steps = f"C{index}", np.arange(len(case.simulated[metric])) + 1
        axes.plot(steps, case.simulated[metric], "o", color=color, label=f"{case.label}: simulated")
        axes.plot(steps, case.predicted[metric], color=color, label="state evolution")
        if metric == "mse":
            axes.set_yscale("log")
        else:
            axes.axhline(case.bound_db, color=color, linestyle="--", label="bound")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(fontsize="small", ncol=2)
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries(
        "settings", settings, ["frame", "channel", "cases", "iterations", "frames", "plot"], seed=0
    )
    frame = Frame(**entries("frame", keys["frame"], ["M", "N", "prefix_len"]))
    paths = _paths(keys["channel"])
    iterations = checks.whole("iterations", keys["iterations"], 1, 50)
    frames = options.capped(checks.whole("frames", keys["frames"], 1, 100_000))
    plotted = checks.choice("plot", keys["plot"], _AXIS_LABELS)
    seed = checks.seed_of(keys["seed"])
    cases = [
        _run_case(case, frame, paths, iterations, frames, seed)
        for case in listed("cases", keys["cases"])
    ]

    def read(request: Mapping[str, Any]) -> Reading:
        wanted = entries("read", request, ["case", "metric"], iteration=iterations, of="simulated")
        by_label = {case.label: case for case in cases}
        case = by_label[checks.choice("case", wanted["case"], by_label)]
        metric = checks.choice("metric", wanted["metric"], [*_AXIS_LABELS, "bound_db"])
        i = checks.whole("iteration", wanted["iteration"], 1, iterations) - 1
        if metric == "bound_db":
            return Reading(case.bound_db)
        if checks.choice("source", wanted["of"], ["simulated", "predicted"]) == "predicted":
            return Reading(case.predicted[metric][i])
        margin = case.margins[metric][i] if frames > 1 else None
        return Reading(case.simulated[metric][i], frames, margin)

    data = {"frames": frames, "cases": [asdict(case) for case in cases]}
    return Outcome(_table(cases), data, read, lambda: _figure(title, cases, plotted))
