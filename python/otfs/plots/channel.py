"""A channel in the time-delay, time-frequency and delay-Doppler domains."""

import os

import numpy as np
from matplotlib.figure import Figure

from ..channel.views import ChannelViews
from ..core import checks
from ._files import write_figure
from ._scales import RANGE_DB, outer_edges

__all__ = ["channel_figure", "save_channel"]


def channel_figure(views: ChannelViews) -> Figure:
    """The three views side by side, each in decibels below its own peak."""
    if checks.instance("views", views, ChannelViews).time_delay.ndim != 2:
        raise ValueError("the views are of a batch: give those of one channel")
    time = ("Time (ms)", views.times_s * 1e3)
    delay = ("Delay (µs)", views.delays_s * 1e6)
    frequency = ("Frequency (MHz)", views.frequencies_hz / 1e6)
    doppler = ("Doppler (kHz)", views.dopplers_hz / 1e3)
    panels = [
        ("Time-delay", views.time_delay, time, delay),
        ("Time-frequency", views.time_frequency, time, frequency),
        ("Delay-Doppler", views.delay_doppler, delay, doppler),
    ]
    figure = Figure(figsize=(12, 3.8), dpi=100, layout="constrained")
    for index, (title, gains, (x_label, x), (y_label, y)) in enumerate(panels, 1):
        axes = figure.add_subplot(1, 3, index)
        magnitudes = abs(gains) / (abs(gains).max() or 1)
        image = axes.imshow(
            20 * np.log10(np.maximum(magnitudes.T, 1e-9)),
            extent=(*outer_edges(x), *outer_edges(y)),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            vmin=-RANGE_DB,
            vmax=0,
        )
        axes.set(title=title, xlabel=x_label, ylabel=y_label)
    figure.colorbar(image, ax=figure.axes, label="Power relative to the peak (dB)", pad=0.02)
    return figure


def save_channel(views: ChannelViews, path: str | os.PathLike[str]) -> None:
    """Writes `channel_figure` as PNG, PDF or SVG."""
    write_figure(channel_figure(views), path)
