"""Pictures of waveforms. `python -m gnuradio.otfs.plots.waveforms FOLDER` draws the manual's."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .. import analysis
from ..analysis.matrices import DOMAINS
from ..channel.paths import Paths, Taps
from ..core import checks
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame
from ..waveform.ofdm import OfdmFrame
from ._files import write_figure

__all__ = ["basis_figure", "envelope_figure", "matrices_figure"]

_RANGE_DB = 40
_OVERSAMPLING = 4
_MAX_DRAWN_CELLS = 2048


def _show_db(axes: Any, values: NDArray[Any], **settings: Any) -> Any:
    relative = abs(values) / max(abs(values).max(), 1e-30)
    decibels = 20 * np.log10(np.maximum(relative, 1e-6))
    return axes.imshow(decibels, vmin=-_RANGE_DB, vmax=0, interpolation="nearest", **settings)


def envelope_figure(
    frames: Mapping[str, Frame | OfdmFrame],
    constellation: object = "qpsk",
    *,
    count: int = 1000,
    seed: int = 0,
) -> Figure:
    """The peak-to-average ratio and the spectrum of `count` random frames of each labelled kind."""
    points = make_constellation(constellation).points
    count = checks.whole("count", count, 1, 100_000)
    rng = np.random.default_rng(checks.seed_of(seed))
    figure = Figure(figsize=(10, 4), dpi=100, layout="constrained")
    peaks, spectra = figure.subplots(1, 2)
    for label, frame in frames.items():
        ratios = []
        for left in range(count, 0, -100):
            grids = frame.place(rng.choice(points, (min(left, 100), frame.data_cells)))
            samples = analysis.oversampled(grids, frame, _OVERSAMPLING)
            ratios.append(analysis.papr_db(samples))
            if left == count:
                bins = max(2, frame.M * _OVERSAMPLING)  # wide enough to smooth the ripple
                frequencies, density = analysis.spectrum(samples, _OVERSAMPLING, bins)
                spectra.plot(frequencies, 10 * np.log10(density + 1e-12), linewidth=1)
        measured = np.concatenate(ratios)
        levels = np.linspace(measured.min() - 0.5, measured.max() - 1e-6, 200)
        peaks.semilogy(levels, analysis.ccdf(measured, levels), label=label)
    peaks.set(title="Peak-to-average ratio", xlabel="Level (dB)", ylabel="Share of frames above it")
    spectra.set(title="Spectrum", xlabel="Frequency / symbol rate", ylabel="Density (dB)")
    spectra.set_ylim(-45, 5)
    peaks.legend(loc="lower left")
    for axes in (peaks, spectra):
        axes.grid(alpha=0.3)
    return figure


def basis_figure(frame: Frame, delay: int, doppler: int) -> Figure:
    """One cell's signal in time, its Zak transform, and its ambiguity function."""
    signal = analysis.basis_function(frame, delay, doppler)
    M, N = frame.shape
    figure = Figure(figsize=(12, 3.6), dpi=100, layout="constrained")
    in_time, zak, ambiguity = figure.subplots(1, 3)
    in_time.plot(signal.real, label="In-phase")
    in_time.plot(signal.imag, label="Quadrature")
    in_time.set(title=f"Cell [{delay}, {doppler}] in time", xlabel="Sample")
    in_time.margins(y=0.25)
    in_time.legend(loc="upper center", ncols=2)
    delays, dopplers = np.linspace(-1.25 * M, 1.25 * M, 241), np.linspace(-1.25 * N, 1.25 * N, 241)
    extent = (delays[0], delays[-1], dopplers[0], dopplers[-1])
    for axes, title, values in [
        (zak, "Zak transform", analysis.zak_transform(signal, frame, delays, dopplers)),
        (ambiguity, "Ambiguity function", analysis.ambiguity(signal, delays, dopplers)),
    ]:
        image = _show_db(axes, values.T, extent=extent, origin="lower", aspect="auto")
        axes.set(title=title, xlabel="Delay (bins)", ylabel="Doppler (bins)")
    figure.colorbar(image, ax=ambiguity, label="Relative to the peak (dB)")
    return figure


def matrices_figure(channels: Mapping[str, Paths | Taps], frame: Frame) -> Figure:
    """A row for each labelled channel, with its matrix in the three domains."""
    checks.instance("frame", frame, Frame)
    checks.whole("M*N of a drawn matrix", frame.M * frame.N, 1, _MAX_DRAWN_CELLS)
    rows = checks.whole("the number of channels", len(channels), 1, 8)
    figure = Figure(figsize=(10, 3.1 * rows), dpi=100, layout="constrained")
    table = figure.subplots(rows, len(DOMAINS), squeeze=False)
    for row, (label, channel) in zip(table, channels.items(), strict=True):
        for axes, domain in zip(row, DOMAINS, strict=True):
            image = _show_db(axes, analysis.channel_matrix(channel, frame, domain).toarray())
            axes.set_title(domain.replace("_", "-").capitalize().replace("dop", "Dop"))
        row[0].set_ylabel(label)
    figure.colorbar(image, ax=table, label="Relative to the largest entry (dB)", shrink=0.7)
    return figure


def _draw_manual(folder: Path) -> None:
    frames: dict[str, Frame | OfdmFrame] = {
        f"OTFS, {prefix}": Frame(64, 4, prefix, 8) for prefix in ("rcp", "rzp", "cp", "zp")
    }
    frames |= {"OTFS, rcp, N = 16": Frame(64, 16, "rcp", 8), "OFDM": OfdmFrame(64, 4, 8)}
    gains, bins = np.arange(1, 5) * (0.1 + 0.1j), np.arange(4)
    channels = {
        "Whole Dopplers": Paths(gains, bins, bins),
        "Fractional Dopplers": Paths(gains, bins, bins + 0.5),
    }
    for name, figure in {
        "envelope": envelope_figure(frames),
        "basis": basis_figure(Frame(8, 8), 3, 1),
        "matrices": matrices_figure(channels, Frame(16, 8, "rcp", 3)),
    }.items():
        write_figure(figure, folder / f"waveform_{name}.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draws the pictures of docs/waveforms.md.")
    parser.add_argument("folder", type=Path)
    _draw_manual(parser.parse_args().folder)
