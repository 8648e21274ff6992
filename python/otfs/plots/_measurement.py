"""The figures of a measurement's report: one of all, and each at the width of a paper's column."""

import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..channel.scattering import Scattering
from ..core.checks import DoubleArray
from ..measure.report import Report
from ..measure.totals import printable
from ._files import picture_format, write_figure, write_pages
from ._scales import RANGE_DB, outer_edges
from .curves import COLOURS, DASHES, MARKERS, _literal

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.0,
    "legend.fontsize": 7,
}
_COLUMN_INCHES = (3.5, 2.6)
_PROFILE_RANGE_DB = 40.0
_MOST_DOPPLERS = 160
_LONGEST_NAME = 22

_Panel = Callable[[Any, Report], None]


def _name(link: dict[str, Any]) -> str:
    name = printable(link["name"])
    half = _LONGEST_NAME // 2
    return _literal(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


def _style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
        "markersize": 3,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
    }


def _legend(axes: Any, lines: list[Any], report: Report) -> None:
    """Between the title and the axes, where it hides nothing."""
    columns = 3 if max(len(_name(link)) for link in report.fields["links"]) <= 15 else 2
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    legend = axes.legend(
        lines, ["link"] * len(lines), ncol=columns, columnspacing=1, frameon=False, **place
    )
    axes.set_title(axes.get_title(), pad=7 + 10 * -(-len(lines) // columns))
    # Set afterwards, because a legend drops labels that begin with an underscore.
    for text, link in zip(legend.get_texts(), report.fields["links"], strict=True):
        text.set_text(_name(link))


def _in_units(values: DoubleArray, unit: str) -> tuple[DoubleArray, str]:
    power = min(max(math.floor(math.log10(abs(values).max() or 1) / 3), -3), 2)
    return values / 1000.0**power, ("n", "µ", "m", "", "k", "M")[power + 3] + unit


def _side_by_side(axes: Any, report: Report) -> None:
    links = report.fields["links"]
    for index, link in enumerate(links):
        if link["sent"]:
            low, per, high = 100 * np.insert(link["per_interval"], 1, link["per"])
            axes.barh(index, per, 0.5, color=COLOURS[index % len(COLOURS)], alpha=0.8)
            axes.errorbar(per, index, xerr=[[per - low], [high - per]], color="black", capsize=2)
            text = f"{link['sent'] - link['delivered']} of {link['sent']}"
            axes.annotate(text, (high, index), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(links)), map(_name, links))
    axes.set(xlim=(0, 1.45 * axes.get_xlim()[1]), ylim=(len(links) - 0.4, -0.6))
    axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(axes.get_xlim()[1], 100)])
    axes.set(title="Packets lost, with 95 % intervals", xlabel="PER (%)")
    axes.grid(False, axis="y")


def _losses_against_time(axes: Any, report: Report) -> None:
    lines = []
    for index, link in enumerate(report.fields["links"]):
        course, style = link["against_time"], _style(index)
        low, high = 100 * np.reshape(course["per_interval"], (-1, 2)).T
        axes.fill_between(course["time_s"], low, high, color=style["color"], alpha=0.15, lw=0)
        lines += axes.plot(course["time_s"], 100 * np.array(course["per"]), **style)
    axes.set(title="PER against time", xlabel="Time (s)", ylabel="PER (%)")
    _legend(axes, lines, report)


def _against_time(key: str, title: str, label: str) -> _Panel:
    def draw(axes: Any, report: Report) -> None:
        courses = [link["against_time"] for link in report.fields["links"]]
        lines = [
            axes.plot(one["time_s"], one[key], **_style(i))[0] for i, one in enumerate(courses)
        ]
        low, high = axes.get_ylim()
        margin = max(3 - (high - low), 0) / 2
        limits = (low - margin, high + margin)
        axes.set(title=title, xlabel="Time (s)", ylabel=label, ylim=limits)
        _legend(axes, lines, report)

    return draw


def _losses_against_snr(axes: Any, report: Report) -> None:
    """Up to 2 dB past the last loss, a bin without one shows its interval's upper end."""
    lines, lowest = [], 0.1
    for index, link in enumerate(report.fields["links"]):
        curve, style = link["against_snr"], _style(index)
        snr_db, per = np.array(curve["snr_db"]), np.array(curve["per"])
        low, high = np.reshape(curve["per_interval"], (-1, 2)).T
        # Of a few frames, the interval would fill the picture and say nothing.
        shown = np.array(curve["sent"]) >= min(10, max(curve["sent"], default=0))
        lost, clean = shown & (per > 0), shown & (per == 0)
        clean &= snr_db <= (snr_db[lost].max() + 2 if lost.any() else math.inf)
        lines += axes.plot(snr_db[lost], per[lost], **style)
        axes.vlines(snr_db[lost], low[lost], high[lost], color=style["color"], lw=0.7, alpha=0.6)
        axes.plot(
            snr_db[clean], high[clean], color=style["color"], marker=7, ms=3, ls="", alpha=0.5
        )
        lowest = min([lowest, *per[lost], *high[clean]])
    axes.set(ylim=(lowest / 3, 1.3), xlabel="Measured SNR (dB)", ylabel="PER")
    axes.set(yscale="log", title="PER against SNR (▾: no loss, upper bound)")
    _legend(axes, lines, report)


def _decibels(powers: DoubleArray) -> DoubleArray:
    return np.asarray(10 * np.log10(np.maximum(powers / powers.max(), 1e-12)))


def _shown(scattering: Scattering) -> Scattering:
    """The Doppler shifts that have power, in bins few enough to be smooth."""
    lowest_hz, highest_hz = scattering._doppler_range_hz(0.995)
    step_hz = scattering.dopplers_hz[1] - scattering.dopplers_hz[0]
    kept = np.flatnonzero(
        abs(scattering.dopplers_hz) <= 1.3 * max(-lowest_hz, highest_hz, 8 * step_hz)
    )
    joined = -(-len(kept) // _MOST_DOPPLERS)
    bins = kept[: len(kept) // joined * joined].reshape(-1, joined)
    powers, dopplers_hz = scattering.powers[:, bins].sum(2), scattering.dopplers_hz[bins].mean(1)
    return Scattering(powers, scattering.delays_s, dopplers_hz)


def _delay_profile(axes: Any, report: Report) -> None:
    assert report.scattering
    delays, unit = _in_units(report.scattering.delays_s, "s")
    levels_db = _decibels(report.scattering.delay_profile)
    axes.vlines(delays, -_PROFILE_RANGE_DB, levels_db, color=COLOURS[0])
    axes.plot(delays, levels_db, "o", color=COLOURS[0], markersize=2.5)
    axes.set(title="Power delay profile", xlabel=f"Delay ({unit})", ylabel="Relative power (dB)")
    axes.set_ylim(-_PROFILE_RANGE_DB, 3)


def _doppler_spectrum(axes: Any, report: Report) -> None:
    assert report.scattering
    shown = _shown(report.scattering)
    dopplers, unit = _in_units(shown.dopplers_hz, "Hz")
    axes.plot(dopplers, _decibels(shown.doppler_spectrum), color=COLOURS[0])
    axes.set(title="Doppler spectrum", xlabel=f"Doppler ({unit})", ylabel="Relative power (dB)")
    axes.set_ylim(-_PROFILE_RANGE_DB, 3)


def _scattering_function(axes: Any, report: Report) -> None:
    assert report.scattering
    shown = _shown(report.scattering)
    delays, delay_unit = _in_units(shown.delays_s, "s")
    dopplers, doppler_unit = _in_units(shown.dopplers_hz, "Hz")
    image = axes.imshow(
        _decibels(shown.powers).T,
        extent=(*outer_edges(delays), *outer_edges(dopplers)),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        vmin=-RANGE_DB,
        vmax=0,
    )
    axes.grid(False)
    axes.set(xlabel=f"Delay ({delay_unit})", ylabel=f"Doppler ({doppler_unit})")
    axes.set_title("Scattering function")
    axes.figure.colorbar(image, ax=axes, label="Relative power (dB)", pad=0.02)


def report_figures(report: Report) -> Iterator[Figure]:
    panels: list[_Panel] = [
        _side_by_side,
        _losses_against_snr,
        _losses_against_time,
        _against_time("snr_db", "SNR against time", "SNR (dB)"),
        _against_time("power_dbfs", "Signal power against time", "Power (dBFS)"),
    ]
    if report.scattering:
        panels += [_delay_profile, _doppler_spectrum, _scattering_function]
    rows = -(-len(panels) // 2)
    overview = Figure(figsize=(7.2, 2.3 * rows), dpi=120, layout="constrained")
    for draw, part in zip(panels, overview.subfigures(rows, 2).flat, strict=False):
        draw(part.add_subplot(), report)
    yield overview
    for draw in panels:
        figure = Figure(figsize=_COLUMN_INCHES, dpi=150, layout="constrained")
        draw(figure.add_subplot(), report)
        yield figure


def save_report(report: Report, path: str | os.PathLike[str]) -> None:
    """A PDF has a page for each figure. A PNG or an SVG has the first."""
    with matplotlib.rc_context(_STYLE):
        if picture_format(path) == "pdf":
            write_pages(report_figures(report), path)
        else:
            write_figure(next(report_figures(report)), path)
