"""The error of `isac.estimate_angles` against the SNR, beside the Cramer-Rao bound."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import isac
from ...channel.random_paths import complex_gaussian
from ...core import checks
from ...core.tables import table
from ...isac.angles import MAX_SOURCES
from ...isac.array import antenna_count
from ...isac.spreading import wrapped
from .._studies import entries, listed, new_axes
from . import Options, Outcome, Reading

_MAX_VALUES = 2**24
_BEAMS_A_SOURCE = 4


@dataclass(frozen=True)
class _Point:
    """Errors are in beams, with the count given. `counted` is how often it is found without."""

    snr_db: float
    error: float
    bound: float
    counted: float


def _run_point(
    snr_db: float, antennas: int, samples: int, sources: int, frames: int, seed: int
) -> _Point:
    rng = np.random.default_rng(seed)
    squares, bounds, counted = np.empty((3, frames))
    for i in range(frames):
        # Each source is anywhere in the middle half of a sector of its own.
        sines = 2 * (np.arange(sources) + rng.uniform(0.25, 0.75, sources)) / sources - 1
        angles = np.arcsin(sines)
        waveforms = antennas**0.5 * 10 ** (snr_db / 20) * complex_gaussian(rng, (sources, samples))
        noise = complex_gaussian(rng, (antennas, samples))
        heard = isac.steering(angles, antennas).T @ waveforms + noise
        found = isac.estimate_angles(heard)
        counted[i] = len(found) == sources
        if not counted[i]:
            found = isac.estimate_angles(heard, sources)
        squares[i] = np.mean((wrapped(np.sin(found) - sines) * antennas / 2) ** 2)
        bounds[i] = np.mean(isac.angle_bound(angles, snr_db, antennas, samples) ** 2)
    error, bound = (float(np.sqrt(values.mean())) for values in (squares, bounds))
    return _Point(snr_db, error, bound, float(counted.mean()))


def _figure(title: str, points: list[_Point]) -> Figure:
    figure, axes = new_axes(title, "SNR of each source on each antenna, dB", "RMS error, beams")
    snrs_db = [point.snr_db for point in points]
    axes.semilogy(snrs_db, [p.error for p in points], "o-", mfc="none", label="estimate_angles")
    axes.semilogy(snrs_db, [p.bound for p in points], "k--", label="Cramér-Rao bound")
    axes.legend(fontsize="small")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    required = ["antennas", "samples", "sources", "snr_db", "frames"]
    keys = entries("settings", settings, required, seed=0)
    antennas = antenna_count(checks.whole("antennas", keys["antennas"], _BEAMS_A_SOURCE))
    samples = checks.whole("samples", keys["samples"], 1, _MAX_VALUES // antennas)
    most = min(antennas // _BEAMS_A_SOURCE, MAX_SOURCES)
    sources = checks.whole("sources", keys["sources"], 1, most)
    frames = options.capped(checks.whole("frames", keys["frames"], 1, 1_000_000))
    snrs_db = sorted(checks.real("snr_db", s, -60, 60) for s in listed("snr_db", keys["snr_db"]))
    seed = checks.seed_of(keys["seed"])
    points = [_run_point(snr_db, antennas, samples, sources, frames, seed) for snr_db in snrs_db]

    def read(request: Mapping[str, Any]) -> Reading:
        wanted = entries("read", request, ["at"], metric="error")
        if wanted["at"] not in snrs_db:
            raise ValueError(f"at is {checks.shown(wanted['at'])}: use one of the listed snr_db")
        metric = checks.choice("metric", wanted["metric"], ["error", "bound", "counted"])
        return Reading(getattr(points[snrs_db.index(wanted["at"])], metric), frames)

    rows = [
        [f"{p.snr_db:g}", f"{p.error:.3g}", f"{p.bound:.3g}", f"{100 * p.counted:.1f} %"]
        for p in points
    ]
    text = table([["SNR, dB", "RMS error, beams", "bound", "count found"], *rows])
    data = {"frames": frames, "points": list(map(asdict, points))}
    return Outcome(text, data, read, lambda: _figure(title, points))
