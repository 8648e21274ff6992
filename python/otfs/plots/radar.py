"""A range-Doppler map beside the courses of its targets."""

import os

import numpy as np
from matplotlib.figure import Figure

from ..isac._survey import Survey
from ._files import write_figure
from ._scales import outer_edges

_LEAST_SPAN_DB = 20
_MOST_LABELS = 20


def survey_figure(survey: Survey) -> Figure:
    figure = Figure(figsize=(11, 4.4), dpi=100, layout="constrained")
    cells, courses = figure.subplots(1, 2, sharey=True, width_ratios=[1.3, 1])
    power_db = 10 * np.log10(np.maximum(survey.power, 1e-30))
    floor_db = float(np.median(power_db))
    ranges_m = outer_edges(survey.radar.ranges_m - survey.zero_m)
    image = cells.imshow(
        power_db,
        extent=(*outer_edges(survey.radar.speeds_m_s), *ranges_m),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        vmin=floor_db,
        vmax=max(float(power_db.max()), floor_db + _LEAST_SPAN_DB),
    )
    figure.colorbar(image, ax=cells, label="Echo over sent power (dB)", pad=0.02)
    cells.set(
        title=f"The frame at {survey.power_time_s:.3g} s",
        xlabel="Speed towards the radar (m/s)",
        ylabel="Range (m)",
        ylim=ranges_m,
    )
    for track in survey.shown[:_MOST_LABELS]:
        place = (track.speed_m_s, track.range_m)
        cells.plot(*place, "o", markersize=18, fillstyle="none", color="white", scalex=False)
        cells.annotate(str(track.id), place, (11, 7), textcoords="offset points", color="white")

    courses.scatter(
        [track.time_s for track in survey.courses],
        [track.range_m for track in survey.courses],
        s=8,
        c=[f"C{(track.id - 1) % 10}" for track in survey.courses] or None,
    )
    for track in sorted(survey.targets.values(), key=lambda one: -one.hits)[:_MOST_LABELS]:
        label, place = f"{track.id}: {track.speed_m_s:+.1f} m/s", (track.time_s, track.range_m)
        courses.annotate(label, place, (0, 7), textcoords="offset points", ha="right")
    courses.set(title="Tracks", xlabel="Time (s)", xlim=(0, survey.frames * survey.frame_s))
    courses.grid(alpha=0.3)
    return figure


def save_survey(survey: Survey, path: str | os.PathLike[str]) -> None:
    """Writes `survey_figure` as PNG, PDF or SVG."""
    write_figure(survey_figure(survey), path)
