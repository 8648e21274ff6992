"""How often the radar misses a path's beam, with its own power allocation and with equal power."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import isac
from ...core import checks
from ...core.tables import table
from ...isac.power import max_min_shares
from .._studies import entries, listed, new_axes
from ..statistics import log_crossing
from . import Options, Outcome, Reading

_MAX_ECHOES = 2**23
_Curves = dict[str, dict[str, list[float]]]


def _figure(title: str, snrs_db: list[float], cases: _Curves) -> Figure:
    figure, axes = new_axes(title, "Radar SNR, dB", "Miss-detection probability")
    axes.set_yscale("log")
    for index, (label, curves) in enumerate(cases.items()):
        for style, (name, rates) in zip(("o-", "s--"), curves.items(), strict=True):
            seen = [rate or math.nan for rate in rates]
            axes.plot(snrs_db, seen, f"C{index % 10}{style}", mfc="none", label=f"{label}, {name}")
    axes.legend(fontsize="small", title="Power allocation", title_fontsize="small")
    return figure


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    required = ["antennas", "samples", "cases", "radar_snr_db", "frames"]
    keys = entries("settings", settings, required, seed=0)
    listed_db = listed("radar_snr_db", keys["radar_snr_db"])
    snrs_db = sorted(checks.real("radar_snr_db", snr_db, -60, 100) for snr_db in listed_db)
    frames = options.capped(checks.whole("frames", keys["frames"], 1))
    rng = np.random.default_rng(checks.seed_of(keys["seed"]))
    cases: _Curves = {}
    for case in listed("cases", keys["cases"]):
        sizes = entries("a case", case, ["users", "paths"])
        users, paths = (checks.whole(name, sizes[name], 1) for name in ("users", "paths"))
        checks.whole("frames times users times paths", frames * users * paths, 1, _MAX_ECHOES)
        strengths = rng.standard_exponential((frames, users * paths))
        shares = {"radar": max_min_shares(strengths), "equal": isac.equal_power(users * paths)}
        cases[f"K={users}, P={paths}"] = {
            name: [
                isac.miss_detection_probability(
                    10 ** (snr_db / 10) * share * strengths,
                    keys["antennas"],
                    keys["samples"],
                    seed=rng,
                )
                for snr_db in snrs_db
            ]
            for name, share in shares.items()
        }

    def read(request: Mapping[str, Any]) -> Reading:
        """The gain of the radar's allocation over equal power at this probability."""
        wanted = entries("read", request, ["case", "level"])
        curves = cases[checks.choice("case", wanted["case"], cases)]
        level = checks.real("level", wanted["level"], 1e-12, 1)
        radar, equal = (log_crossing(snrs_db, rates, level) for rates in curves.values())
        return Reading(equal - radar, frames)

    columns = {f"{label}, {name}": r for label, c in cases.items() for name, r in c.items()}
    rows = [
        [f"{snr_db:g}", *(f"{rates[i]:.2e}" for rates in columns.values())]
        for i, snr_db in enumerate(snrs_db)
    ]
    data = {"frames": frames, "radar_snr_db": snrs_db, "cases": cases}
    text = table([["radar SNR, dB", *columns], *rows])
    return Outcome(text, data, read, lambda: _figure(title, snrs_db, cases))
