"""Whole links side by side, each at its best grid and MCS: their throughput, and the first one's
lead in SNR at the same spectral efficiency.
"""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...channel.fading import Fading
from ...core import checks
from ...core.tables import shown_value, table
from ...link.description import WAVEFORMS, Link
from ...plots.leads import leads_figure, signed
from .._studies import entries, listed
from ..channels import ChannelSetting
from ..merging import merged
from ..sensitivity import find_snrs, measure
from ..settings import within
from . import Options, Outcome, Reading, mapping

# A usual distance from Shannon's limit on a fading channel, from which the searches start.
_USUAL_GAP_DB = 7
_STAGES = ("scan", "choose", "measure", "throughput")


def shannon_db(efficiency: Any) -> Any:
    """The SNR at which white noise has this capacity, in bits a symbol period."""
    return 10 * np.log10(2.0**efficiency - 1)


@dataclass(frozen=True)
class Candidate:
    """One receiver's link with one grid and MCS, in one case."""

    case: str
    receiver: str
    mcs: str
    grid: Mapping[str, Any]
    settings: Mapping[str, Any]
    efficiency: float
    snr: Reading = dataclasses.field(default_factory=lambda: Reading(math.nan))

    @property
    def gap_db(self) -> float:
        return float(self.snr.value - shannon_db(self.efficiency))


def _case_label(fading: Fading) -> str:
    return f"{fading.speed_kmh:g} km/h, {fading.carrier_hz / 1e9:g} GHz"


def _cases(given: Mapping[str, Any]) -> dict[str, tuple[Fading, dict[str, Any], dict[str, Any]]]:
    """For each label, its channel, the settings of its trials, and the grids of each waveform."""
    cases = {}
    for entry in listed("cases", given["cases"]):
        case = entries("a case", entry, ["channel"], **dict.fromkeys(WAVEFORMS))
        trial = merged(mapping("shared", given["shared"]), {"channel": case.pop("channel")})
        fading = ChannelSetting(trial["channel"], for_link=True).model
        if not isinstance(fading, Fading):
            raise ValueError("a case has no speed: give it a fading channel")
        if _case_label(fading) in cases:
            raise ValueError(f"two cases are at {_case_label(fading)}: give each its own speed")
        cases[_case_label(fading)] = (fading, trial, case)
    return cases


def _candidates(given: Mapping[str, Any], cases: Mapping[str, Any]) -> list[Candidate]:
    found = []
    receivers = mapping("receivers", given["receivers"])
    if len(receivers) < 2:
        raise ValueError("there is nothing to compare: give two receivers or more")
    for (case, (_, trial, grids)), (receiver, own), mcs in itertools.product(
        cases.items(), receivers.items(), listed("mcs", given["mcs"])
    ):
        modulation, _, code_rate = str(mcs).strip().partition(" ")
        fields = merged(mapping(receiver, own), {"modulation": modulation, "code_rate": code_rate})
        with within(f"{receiver} with {mcs} at {case}"):
            waveform = checks.choice("waveform", fields.get("waveform", "otfs"), WAVEFORMS)
            for grid in listed(waveform, grids[waveform]):
                link = Link().replace(**merged(fields, mapping("a grid", grid)))
                settings = trial | {"link": link.to_dict(), "packet_bytes": link.frame_bytes}
                efficiency = link.net_rate_bps() / link.symbol_rate_hz
                found.append(Candidate(case, receiver, str(mcs), grid, settings, efficiency))
    return found


def _best_grids(candidates: Sequence[Candidate], within_db: float) -> list[Candidate]:
    """Grids differ in their rates, so an MCS's best is the one that comes nearest Shannon's limit.

    A receiver also keeps its fastest link that works, which sets how far it reaches.
    """
    working = [one for one in candidates if math.isfinite(one.snr.value)]

    def is_kept(one: Candidate) -> bool:
        own = [
            other for other in working if (other.case, other.receiver) == (one.case, one.receiver)
        ]
        best = min((other for other in own if other.mcs == one.mcs), key=lambda c: c.gap_db)
        fastest = max(own, key=lambda other: other.efficiency)
        return one is best or one is fastest or one.gap_db < best.gap_db + within_db

    return list(filter(is_kept, working))


def envelope(modes: Sequence[Candidate]) -> list[Candidate]:
    """The modes on the lower convex hull of the gap to Shannon's limit, by rising efficiency.

    A mode above it is beaten by a code rate between those of its neighbours.
    """
    hull: list[Candidate] = []
    for mode in sorted(modes, key=lambda one: one.efficiency):
        if any(o.efficiency >= mode.efficiency and o.snr.value < mode.snr.value for o in modes):
            continue
        while len(hull) >= 2:
            first, middle = hull[-2:]
            share = (middle.efficiency - first.efficiency) / (mode.efficiency - first.efficiency)
            if middle.gap_db < first.gap_db + share * (mode.gap_db - first.gap_db):
                break
            hull.pop()
        hull.append(mode)
    return hull


def snr_at(modes: Sequence[Candidate], efficiency: float) -> Reading:
    """The SNR that this efficiency needs, between two modes. NaN if none is that fast."""
    hull = envelope(modes)
    for low, high in itertools.pairwise(hull):
        if low.efficiency <= efficiency <= high.efficiency > low.efficiency:
            share = (efficiency - low.efficiency) / (high.efficiency - low.efficiency)
            gap_db = low.gap_db + share * (high.gap_db - low.gap_db)
            # The modes share their channels, so their errors do not average out.
            margin = None
            if low.snr.margin and high.snr.margin:
                margin = (1 - share) * low.snr.margin + share * high.snr.margin
            frames = (low.snr.frames or 0) + (high.snr.frames or 0)
            return Reading(float(shannon_db(efficiency) + gap_db), frames, margin)
    # The slower modes have needed more.
    return hull[0].snr if hull and efficiency <= hull[0].efficiency else Reading(math.nan)


def lead(ours: Reading, theirs: Reading) -> Reading:
    """Infinite where only one of the two reaches the efficiency."""
    missing = math.isnan(ours.value), math.isnan(theirs.value)
    if any(missing):
        return Reading(math.nan if all(missing) else -math.inf if missing[0] else math.inf)
    margin = math.hypot(ours.margin, theirs.margin) if ours.margin and theirs.margin else None
    return Reading(theirs.value - ours.value, (ours.frames or 0) + (theirs.frames or 0), margin)


def _best_modes(
    candidates: list[Candidate],
    loss: float,
    packets: Mapping[str, int],
    seed: int,
    options: Options,
) -> list[Candidate]:
    """Each stage has channels of its own, so a grid that won by luck keeps none of it."""
    guesses = [shannon_db(one.efficiency) + _USUAL_GAP_DB for one in candidates]
    for offset, (stage, step_db, within_db) in enumerate(
        [("scan", 3, 2.0), ("choose", 1.5, 0.0), ("measure", 1, 0.0)]
    ):
        run = partial(measure, packets=packets[stage], seed=seed + offset, options=options)
        starts = [(one.settings, guess) for one, guess in zip(candidates, guesses, strict=True)]
        snrs = zip(candidates, find_snrs(starts, step_db, loss, run), strict=True)
        measured = [dataclasses.replace(one, snr=snr) for one, snr in snrs]
        candidates = _best_grids(measured, within_db)
        guesses = [one.snr.value for one in candidates]
    return candidates


def _throughputs(
    modes: Mapping[tuple[str, str], list[Candidate]],
    snrs_db: Sequence[float],
    packets: int,
    seed: int,
    options: Options,
) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """At each SNR, the best of the fastest mode that meets the loss and of the next two."""
    tried = []
    for (key, own), snr_db in itertools.product(modes.items(), snrs_db):
        working = [mode for mode in own if mode.snr.value <= snr_db]
        fastest = sorted(working, key=lambda mode: mode.efficiency)[-1:]
        faster = [mode for mode in own if all(mode.efficiency > w.efficiency for w in working)]
        next_two = sorted(faster, key=lambda mode: mode.snr.value)[:2]
        tried += [(key, mode, snr_db) for mode in fastest + next_two]
    points = measure([(mode.settings, snr) for _, mode, snr in tried], packets, seed, options)
    best: dict[tuple[str, str], dict[float, dict[str, Any]]] = {key: {} for key in modes}
    for (key, mode, snr_db), point in zip(tried, points, strict=True):
        found = point.metrics["throughput"]
        if snr_db not in best[key] or found.value > best[key][snr_db]["value"]:
            numbers = {"value": found.value, "low": found.low, "high": found.high}
            best[key][snr_db] = {"snr_db": snr_db, "mcs": mode.mcs, **numbers}
    return {key: list(curve.values()) for key, curve in best.items()}


def _with_margin(value: str, margin: float | None) -> str:
    return f"{value} +/- {'?' if margin is None else f'{margin:.1f}'}"


def _lead_record(found: Reading, reaches: Sequence[float]) -> dict[str, Any]:
    """JSON has no infinity. A missing lead says who reaches the rate, and where the other ends."""
    if math.isfinite(found.value):
        return {"lead_db": found.value, "margin_db": found.margin, "reached_by": "both"}
    by = "neither" if math.isnan(found.value) else "first" if found.value > 0 else "other"
    return {"lead_db": None, "margin_db": None, "reached_by": by, "ends_at": min(reaches)}


def _shown_lead(record: Mapping[str, Any]) -> str:
    if record["reached_by"] == "both":
        return _with_margin(signed(record["lead_db"]), record["margin_db"])
    who = {"first": "theirs", "other": "ours"}.get(record["reached_by"])
    return f"{who} ends at {record['ends_at']:.2f}" if who else "neither"


def _tables(
    modes: Sequence[Candidate],
    leads: Mapping[str, Mapping[str, list[dict[str, Any]]]],
    efficiencies: Sequence[float],
    first: str,
    loss: float,
) -> str:
    rows: list[list[object]] = [["case", "receiver", "MCS", "bits a symbol", "SNR, dB", "grid"]]
    for mode in modes:
        snr = _with_margin(f"{mode.snr.value:.1f}", mode.snr.margin)
        grid = shown_value(dict(mode.grid))
        rows.append([mode.case, mode.receiver, mode.mcs, f"{mode.efficiency:.2f}", snr, grid])
    parts = [f"The best grids, and the SNR at which {100 * loss:g} % are lost", table(rows)]
    for other, cases in leads.items():
        rows = [["bits a symbol period", *(f"{value:g}" for value in efficiencies)]]
        rows += [[case, *map(_shown_lead, row)] for case, row in cases.items()]
        parts += [f"Lead in dB of {first} over {other}", table(rows)]
    return "\n\n".join(parts)


def _numbers(name: str, values: object, lowest: float, highest: float) -> list[float]:
    return [checks.real(name, value, lowest, highest) for value in listed(name, values)]


def run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome:
    required = ["cases", "receivers", "mcs", "efficiencies", "snr_db", "packets"]
    given = entries("settings", settings, required, shared={}, loss=0.1, seed=0)
    loss = checks.real("loss", given["loss"], 1e-4, 0.9)
    seed = len(_STAGES) * checks.whole("seed", given["seed"], 0, 2**60)
    counts = entries("packets", given["packets"], list(_STAGES))
    packets = {stage: checks.whole(stage, counts[stage], 1, 10**9) for stage in _STAGES}
    snrs_db = _numbers("snr_db", given["snr_db"], -100, 200)
    cases = _cases(given)
    candidates = _candidates(given, cases)
    slowest = min(candidates, key=lambda one: one.efficiency).mcs
    lowest = math.ceil(100 * max(one.efficiency for one in candidates if one.mcs == slowest)) / 100
    efficiencies = _numbers("efficiencies", given["efficiencies"], lowest, 10)
    first, *others = receivers = list(dict.fromkeys(one.receiver for one in candidates))

    best = _best_modes(candidates, loss, packets, seed, options)
    modes = {
        key: [mode for mode in best if (mode.case, mode.receiver) == key]
        for key in itertools.product(cases, receivers)
    }
    curves = _throughputs(modes, snrs_db, packets["throughput"], seed + len(_STAGES) - 1, options)

    def lead_at(other: str, case: str, efficiency: float) -> Reading:
        return lead(*(snr_at(modes[case, name], efficiency) for name in (first, other)))

    def records(other: str, case: str) -> list[dict[str, Any]]:
        pair = (modes[case, name] for name in (first, other))
        reaches = [max((mode.efficiency for mode in own), default=0) for own in pair]
        return [_lead_record(lead_at(other, case, value), reaches) for value in efficiencies]

    leads = {other: {case: records(other, case) for case in cases} for other in others}
    data = {
        "loss": loss,
        "receivers": receivers,
        "efficiencies": efficiencies,
        "cases": [
            {
                "label": case,
                "doppler_hz": fading.max_doppler_hz,
                "modes": [
                    {name: getattr(mode, name) for name in ("receiver", "mcs", "efficiency")}
                    | {"snr_db": mode.snr.value, "margin_db": mode.snr.margin}
                    | {"link": mode.settings["link"]}
                    for mode in best
                    if mode.case == case
                ],
                "throughput": {name: curves[case, name] for name in receivers},
                "leads": {name: leads[name][case] for name in others},
            }
            for case, (fading, *_) in cases.items()
        ],
    }

    def read(request: Mapping[str, Any]) -> Reading:
        keys = entries("read", request, ["case", "over", "efficiency"])
        return lead_at(
            checks.choice("receiver", keys["over"], others),
            checks.choice("case", keys["case"], cases),
            checks.real("efficiency", keys["efficiency"], lowest, 10),
        )

    tables = _tables(best, leads, efficiencies, first, loss)
    return Outcome(tables, data, read, partial(leads_figure, title, data))
