"""The error of `isac.estimate_targets` against the SNR, beside the Cramer-Rao bound."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import isac
from ...channel.paths import Paths
from ...channel.random_paths import complex_gaussian
from ...core import checks
from ...core.checks import ComplexArray, DoubleArray
from ...core.tables import table
from ...waveform.constellation import make_constellation
from ...waveform.frame import Frame
from .._studies import entries, listed, new_axes
from . import Options, Outcome, Reading

_DELAYS_A_TARGET = 4


@dataclass(frozen=True)
class _Point:
    """RMS over all targets in bins, with the count given, and how often it is found without."""

    snr_db: float
    delay: float
    doppler: float
    bound: float
    counted: float


def _ideal_echo(frame: Frame, sent: ComplexArray, truth: Paths) -> ComplexArray:
    """By a phase ramp on the padded spectrum, which is neither of the estimator's own models."""
    size = 4 * frame.length
    delays, dopplers = truth.delays[:, None], truth.dopplers[:, None]
    ramps = np.exp(-2j * np.pi * np.fft.fftfreq(size) * delays)
    delayed = np.fft.ifft(np.fft.fft(sent, size) * ramps)[:, : frame.length]
    sent_at = np.arange(frame.length) - frame.prefix_len - delays
    phasors = np.exp(2j * np.pi * dopplers * sent_at / (frame.M * frame.N))
    return np.asarray(truth.gains @ (delayed * phasors), dtype=np.complex64)


def _run_point(
    frame: Frame, snr_db: float, levels_db: DoubleArray, frames: int, seed: int
) -> _Point:
    rng = np.random.default_rng(seed)
    count, reach = levels_db.size, frame.prefix_len
    amplitudes = 10 ** ((snr_db + levels_db) / 20)
    points = make_constellation("qpsk").points
    squares, counted = np.zeros(2), 0
    for _ in range(frames):
        # Each target is anywhere in the middle half of a span of delays of its own.
        truth = Paths(
            amplitudes * np.exp(2j * np.pi * rng.random(count)),
            _DELAYS_A_TARGET * (rng.permutation(count) + rng.uniform(0.25, 0.75, count)),
            rng.uniform(-0.4, 0.4, count) * frame.N,
        )
        sent = frame.modulate(rng.choice(points, frame.shape))
        echo = _ideal_echo(frame, sent, truth) + complex_gaussian(rng, (frame.length,))
        found = isac.estimate_targets(frame, sent, echo, max_delay=reach)
        counted += found.gains.size == count
        if found.gains.size != count:
            found = isac.estimate_targets(frame, sent, echo, count, max_delay=reach)
        ours, true = np.argsort(found.delays), np.argsort(truth.delays)
        errors = [
            found.delays[ours] - truth.delays[true],
            found.dopplers[ours] - truth.dopplers[true],
        ]
        squares += np.mean(np.square(errors), axis=1)
    delay, doppler = map(float, np.sqrt(squares / frames))
    # For a resolved target and a flat spectrum, the bound on a tone's frequency holds on both axes.
    variances = 3 / (2 * np.pi**2 * amplitudes**2 * frame.M * frame.N)
    return _Point(snr_db, delay, doppler, float(np.sqrt(variances.mean())), counted / frames)


def _figure(title: str, levels_db: DoubleArray, points: list[_Point]) -> Figure:
    levels = ", ".join(f"{level:+g}" for level in levels_db)
    figure, axes = new_axes(title, f"SNR a sample, dB (targets at {levels} dB)", "RMS error, bins")
    snrs_db = [point.snr_db for point in points]
    axes.semilogy(snrs_db, [p.delay for p in points], "o-", mfc="none", label="Delay")
    axes.semilogy(snrs_db, [p.doppler for p in points], "x-", label="Doppler")
    axes.semilogy(snrs_db, [p.bound for p in points], "k--", label="Cramér-Rao bound")
    axes.legend(fontsize="small")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries("settings", settings, ["frame", "levels_db", "snr_db", "frames"], seed=0)
    levels_db, snrs_db = (
        sorted(checks.real(name, value, -60, 60) for value in listed(name, keys[name]))
        for name in ("levels_db", "snr_db")
    )
    levels = np.array(levels_db[::-1])
    reach = _DELAYS_A_TARGET * checks.whole("the number of levels_db", levels.size, 1, 16)
    shape = entries("frame", keys["frame"], ["M", "N"])
    M, N = checks.whole("M", shape["M"], reach, 1024), checks.whole("N", shape["N"], 4, 128)
    frame = Frame(M, N, "rcp", reach)
    frames = options.capped(checks.whole("frames", keys["frames"], 1, 1_000_000))
    seed = checks.seed_of(keys["seed"])
    points = [_run_point(frame, snr_db, levels, frames, seed) for snr_db in snrs_db]

    def read(request: Mapping[str, Any]) -> Reading:
        wanted = entries("read", request, ["at", "metric"])
        if wanted["at"] not in snrs_db:
            raise ValueError(f"at is {checks.shown(wanted['at'])}: use one of the listed snr_db")
        names = ["delay", "doppler", "bound", "counted"]
        metric = checks.choice("metric", wanted["metric"], names)
        return Reading(getattr(points[snrs_db.index(wanted["at"])], metric), frames)

    rows = [
        [f"{p.snr_db:g}", *(f"{x:.3g}" for x in (p.delay, p.doppler, p.bound)), f"{p.counted:.0%}"]
        for p in points
    ]
    text = table([["SNR, dB", "delay error, bins", "Doppler error", "bound", "count found"], *rows])
    data = {"frames": frames, "points": list(map(asdict, points))}
    return Outcome(text, data, read, lambda: _figure(title, levels, points))
