"""Links side by side: throughput against SNR in each case, and maps of the first link's lead."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .curves import COLOURS, DASHES, MARKERS

# The lead at which the colour is full.
_FULL_SCALE_DB = 4


def _draw_throughput(axes: Any, case: Mapping[str, Any]) -> None:
    for index, (name, points) in enumerate(case["throughput"].items()):
        x, y, low, high = ([p[key] for p in points] for key in ("snr_db", "value", "low", "high"))
        colour = COLOURS[index % len(COLOURS)]
        style = {"marker": MARKERS[index % len(MARKERS)], "linestyle": DASHES[index % len(DASHES)]}
        axes.plot(x, y, color=colour, label=name, markersize=3.5, markerfacecolor="white", **style)
        axes.vlines(x, low, high, color=colour, linewidth=0.8, alpha=0.6)
    axes.set_title(case["label"], fontsize=10)
    axes.set_xlabel("SNR (dB)")
    axes.grid(color="0.85", linewidth=0.6)


def signed(lead_db: float) -> str:
    # Adding zero turns a rounded -0.0 into 0.0.
    return f"{round(lead_db, 1) + 0.0:+.1f}"


def _cell(lead: Mapping[str, Any], names: tuple[str, str]) -> tuple[float, str]:
    """Its place on the colour scale, and its text. A tie has no colour."""
    if lead["reached_by"] == "both":
        value, margin = lead["lead_db"], lead["margin_db"]
        if margin is None:
            return 0, f"{signed(value)}\n±?"
        return (value if abs(value) > margin else 0), f"{signed(value)}\n±{margin:.1f}"
    if lead["reached_by"] == "neither":
        return np.nan, "neither"
    is_first = lead["reached_by"] == "first"
    short = [name.partition(",")[0] for name in names]
    beaten = (names if short[0] == short[1] else short)[is_first]
    full = _FULL_SCALE_DB if is_first else -_FULL_SCALE_DB
    return full, f"{beaten} ends\nat {lead['ends_at']:.2f}"


def _draw_map(axes: Any, data: Mapping[str, Any], other: str) -> Any:
    first, cases = data["receivers"][0], data["cases"]
    columns = [[_cell(lead, (first, other)) for lead in case["leads"][other]] for case in cases]
    values = np.array([[value for value, _ in column] for column in columns]).T
    limits = {"vmin": -_FULL_SCALE_DB, "vmax": _FULL_SCALE_DB}
    image = axes.imshow(values, cmap="RdBu", origin="lower", aspect="auto", **limits)
    for x, column in enumerate(columns):
        for y, (value, text) in enumerate(column):
            colour = "white" if abs(value) > 0.6 * _FULL_SCALE_DB else "black"
            axes.text(x, y, text, ha="center", va="center", color=colour, size=8, parse_math=False)
    axes.set_facecolor("0.8")
    axes.set_xticks(range(len(cases)), [f"{case['doppler_hz'] / 1e3:.3g}" for case in cases])
    axes.set_yticks(range(len(values)), [f"{value:g}" for value in data["efficiencies"]])
    axes.set(xlabel="Largest Doppler shift (kHz)", ylabel="Net bits a symbol period")
    axes.set_title(f"Lead of {first} over {other}", fontsize=10, parse_math=False)
    return image


def leads_figure(title: str, data: Mapping[str, Any]) -> Figure:
    """`data` is the result of the method `link_leads`."""
    cases: Sequence[Mapping[str, Any]] = data["cases"]
    others = data["receivers"][1:]
    figure = Figure(figsize=(10, 7.5), dpi=100, layout="constrained")
    figure.suptitle(title, fontsize=11, parse_math=False)
    top, bottom = figure.subfigures(2, 1, height_ratios=[2, 3])
    panels = top.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for axes, case in zip(panels, cases, strict=True):
        _draw_throughput(axes, case)
    panels[0].set(ylabel="Throughput (bits a symbol period)", ylim=(0, None))
    for text in panels[0].legend(fontsize=8, loc="upper left").get_texts():
        text.set_parse_math(False)
    maps = bottom.subplots(1, len(others), squeeze=False)[0]
    images = [_draw_map(axes, data, other) for axes, other in zip(maps, others, strict=True)]
    label = f"Lead in SNR at {100 * data['loss']:g} % loss (dB). A tie is white"
    bottom.colorbar(images[0], ax=maps, label=label, extend="both")
    return figure
