"""A sweep's curves, sized for a column of a paper."""

import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core import checks
from ..core.checks import DoubleArray
from ..core.tables import shown_value
from ._files import write_figure

__all__ = ["curves_figure", "save_figure"]

# Okabe and Ito's colours. With the markers and dashes, curves stay apart in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "os^Dv<>PX"
DASHES = ["-", "--", "-.", ":"]
_MOST_LABELS_INSIDE = 6

_NAMES = {
    "es_n0_db": "$E_s/N_0$ (dB)",
    "eb_n0_db": "$E_b/N_0$ (dB)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "nmse": "NMSE of the channel",
    "passes": "Passes for each frame",
    "throughput": "Throughput (bits a symbol period)",
    "backoff_db": "Input back-off (dB)",
    "cfo_hz": "CFO (Hz)",
    "cfo_subcarriers": "CFO (subcarrier spacings)",
    "mse": "MSE of the symbols",
    "equalized_mse": "MSE of the equalised symbols",
}
_LINEAR = {"passes", "throughput"}
_UNITS = {"db": "dB", "hz": "Hz", "kmh": "km/h", "s": "s", "ppm": "ppm", "bytes": "bytes"}
_UNITS |= {"rad": "rad", "deg": "degrees"}


class _Curve(Protocol):
    """What is drawn of a `sim.Curve`."""

    @property
    def label(self) -> str: ...
    @property
    def parameter(self) -> str: ...
    @property
    def x(self) -> Sequence[Any]: ...
    @property
    def metrics(self) -> Sequence[str]: ...
    def values(self, metric: str) -> DoubleArray: ...
    def intervals(self, metric: str) -> DoubleArray: ...


class _Result(Protocol):
    """What is drawn of a `sim.Result`."""

    @property
    def title(self) -> str: ...
    @property
    def experiment(self) -> Mapping[str, Any]: ...
    @property
    def metric(self) -> str: ...
    @property
    def metrics(self) -> Sequence[str]: ...
    @property
    def curves(self) -> Sequence[_Curve]: ...


def _axis_name(path: str) -> str:
    name = path.rpartition(".")[2]
    if name in _NAMES:
        return _NAMES[name]
    *words, last = name.split("_")
    text = " ".join([*words, f"({_UNITS[last]})" if words and last in _UNITS else last])
    return text[:1].upper() + text[1:]


def _literal(text: str) -> str:
    """A user's text, which Matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def _draw(axes: Any, curve: _Curve, metric: str, index: int, logarithmic: bool) -> Any:
    numeric = all(isinstance(x, int | float) for x in curve.x)
    x = np.array(curve.x if numeric else [_literal(shown_value(x)) for x in curve.x])
    order = np.argsort(x) if numeric else np.arange(len(x))
    values, (low, high) = curve.values(metric)[order], curve.intervals(metric)[order].T
    if logarithmic:
        values[values <= 0] = np.nan
    colour = COLOURS[index % len(COLOURS)]
    (line,) = axes.plot(
        x[order],
        values,
        color=colour,
        marker=MARKERS[index % len(MARKERS)],
        linestyle=DASHES[index % len(DASHES)] if numeric else "none",
        linewidth=1.2,
        markersize=4.5,
        markerfacecolor="white",
    )
    seen = np.isfinite(values + low + high)
    if seen.any():
        axes.vlines(x[order][seen], low[seen], high[seen], color=colour, linewidth=0.8, alpha=0.6)
    return line


def _free_corner(axes: Any, lines: list[Any]) -> str:
    """Matplotlib's "best" lets a legend touch markers, though a corner may be free."""
    axes.autoscale_view()
    points = np.concatenate([line.get_xydata() for line in lines])
    x, y = (axes.transData + axes.transAxes.inverted()).transform(points).T
    return "best" if np.any((x < 0.5) & (y < 0.06 * len(lines) + 0.05)) else "lower left"


def curves_figure(result: _Result, metric: str | None = None) -> Figure:
    """One metric, with 95 % intervals. A logarithmic axis leaves out points without errors."""
    name = checks.choice("metric", metric or result.metric, result.metrics)
    curves = [curve for curve in result.curves if name in curve.metrics]
    values = np.concatenate([curve.values(name) for curve in curves])
    logarithmic = name not in _LINEAR and bool((values > 0).any() and not (values < 0).any())
    outside = len(curves) > _MOST_LABELS_INSIDE
    figure = Figure(figsize=(7 if outside else 4.8, 3.8), dpi=150, layout="constrained")
    axes = figure.add_subplot(yscale="log" if logarithmic else "linear")
    lines = [_draw(axes, curve, name, i, logarithmic) for i, curve in enumerate(curves)]
    if logarithmic:
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, values[values > 0].min() / 5), top)
    if all(isinstance(x, int) for x in itertools.chain(*(curve.x for curve in curves))):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    lost = name == "fer" and str(result.experiment.get("kind")).lower() == "link"
    axes.set_xlabel(" or ".join(dict.fromkeys(_axis_name(curve.parameter) for curve in curves)))
    axes.set_ylabel("Share of packets lost" if lost else _axis_name(name))
    axes.set_title(_literal(result.title), fontsize=10, wrap=True)
    axes.tick_params(which="both", direction="in", labelsize=9)
    axes.grid(which="major", color="0.8", linewidth=0.6)
    axes.grid(which="minor", color="0.92", linewidth=0.4)
    axes.set_axisbelow(True)
    if len(result.curves) > 1:
        beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        place = beside if outside else {"loc": _free_corner(axes, lines)}
        legend = axes.legend(lines, ["curve"] * len(lines), fontsize=8, handlelength=3, **place)
        # Set afterwards, because a legend drops labels that begin with an underscore.
        for text, curve in zip(legend.get_texts(), curves, strict=True):
            text.set_text(_literal(curve.label))
    return figure


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Writes PNG at 300 dpi, SVG, or PDF with the embedded TrueType fonts that journals ask for."""
    write_figure(figure, path, dpi=300)
