"""The radar's channel between all pairs of antennas, and between all pairs of beams."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import isac
from ...core import checks
from ...core.checks import FloatArray
from ...core.tables import table
from .._studies import entries
from . import Options, Outcome, Reading


def _figure(title: str, matrices: Mapping[str, FloatArray]) -> Figure:
    figure = Figure(figsize=(7.6, 3.7), layout="constrained")
    figure.suptitle(title, fontsize="medium", parse_math=False)
    panels = figure.subplots(1, 2)
    for axes, (kind, matrix) in zip(panels, matrices.items(), strict=True):
        edges = (0.5, len(matrix) + 0.5) * 2
        levels_db = 20 * np.log10(np.maximum(matrix, 1e-6))
        image = axes.imshow(levels_db, origin="lower", extent=edges, vmin=-60, vmax=0)
        axes.set(xlabel=f"Transmit {kind}", ylabel=f"Receive {kind}")
        axes.set_title("With spreading" if kind == "beam" else "Without", fontsize="medium")
    figure.colorbar(image, ax=panels, label="Gain, dB", shrink=0.8)
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    keys = entries("settings", settings, ["antennas", "angle_deg"])
    angle = np.radians(checks.real("angle_deg", keys["angle_deg"], -90, 90))
    vector = isac.steering(angle, keys["antennas"])
    plain = np.outer(vector, vector)
    beams = abs(isac.despread(plain @ isac.spread(np.eye(len(vector)))))
    row, column = np.unravel_index(np.argmax(beams), beams.shape)
    # The thesis counts beams from 1.
    found = {
        "transmit_beam": int(column) + 1,
        "receive_beam": int(row) + 1,
        "power_share": float(beams.max() ** 2),
    }

    def read(request: Mapping[str, Any]) -> Reading:
        name = entries("read", request, ["value"])["value"]
        return Reading(found[checks.choice("value", name, found)])

    rows = [[name.replace("_", " ") for name in found], [f"{v:.4g}" for v in found.values()]]
    matrices = {"antenna": abs(plain), "beam": beams}
    return Outcome(table(rows), found, read, lambda: _figure(title, matrices))
