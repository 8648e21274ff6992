"""One frame's delay-Doppler response and constellation."""

import os

from matplotlib.figure import Figure

from ..core import checks
from ..link.snapshot import Snapshot
from ._files import write_figure
from ._scales import RANGE_DB, SYMBOL_LIMIT, delay_axis, outer_edges, thinned

__all__ = ["frame_figure", "save_frame"]


def frame_figure(snapshot: Snapshot) -> Figure:
    """The delay-Doppler response, beside the equalised payload symbols."""
    checks.instance("snapshot", snapshot, Snapshot)
    figure = Figure(figsize=(10, 4.4), dpi=120, layout="constrained")
    channel, constellation = figure.subplots(1, 2, width_ratios=[1.3, 1])
    packet = "" if snapshot.seq is None else f" of packet {snapshot.seq}"
    figure.suptitle(
        f"Frame{packet} at sample {snapshot.sample}: {snapshot.outcome}. "
        f"SNR {snapshot._snr_text}, carrier offset {snapshot.cfo_hz:+.0f} Hz"
    )

    delays, delay_label = delay_axis(snapshot.delays_s)
    image = channel.imshow(
        snapshot.response_db.T,
        extent=(*outer_edges(delays), *outer_edges(snapshot.dopplers_hz)),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap="viridis",
        vmin=-RANGE_DB,
        vmax=0,
    )
    channel.set(title="Delay-Doppler response", xlabel=delay_label, ylabel="Doppler (Hz)")
    figure.colorbar(image, ax=channel, label="Power relative to the peak (dB)")

    symbols = thinned(snapshot.symbols)
    limits = (-SYMBOL_LIMIT, SYMBOL_LIMIT)
    constellation.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.6)
    constellation.set(title="Equalised symbols", xlabel="In-phase", ylabel="Quadrature")
    constellation.set(xlim=limits, ylim=limits, aspect="equal")
    constellation.locator_params(nbins=7)
    constellation.grid(alpha=0.3)
    return figure


def save_frame(snapshot: Snapshot, path: str | os.PathLike[str]) -> None:
    """Writes `frame_figure` as PNG, PDF or SVG. An older file stays until the new one is whole."""
    write_figure(frame_figure(snapshot), path)
