"""A run's findings, as text and as JSON."""

import dataclasses
import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

from ..core.simd import active_instruction_set
from ..core.tables import table
from ..sim.pools import usable_cores
from .comparison import Comparison
from .findings import Delay, Finding, Skipped, StageShares, SustainedRate

JSON_VERSION = 1

_Kind = TypeVar("_Kind")


def _each(kind: type[_Kind], findings: Sequence[Finding]) -> list[_Kind]:
    return [finding for finding in findings if isinstance(finding, kind)]


def as_json(findings: Sequence[Finding]) -> dict[str, Any]:
    def each(kind: type[Finding]) -> list[dict[str, Any]]:
        return [dataclasses.asdict(finding) for finding in _each(kind, findings)]

    return {
        "version": JSON_VERSION,
        "instruction_set": active_instruction_set(),
        "processors": usable_cores(),
        "comparisons": each(Comparison),
        "stage_shares": each(StageShares),
        "delay": next(iter(each(Delay)), None),
        "sustained": next(iter(each(SustainedRate)), None),
        "skipped": each(Skipped),
    }


def _quantity(value: float, unit: str) -> str:
    prefix, scaled = ("m", value * 1e3) if unit == "s" else ("M", value / 1e6)
    return f"{float(f'{scaled:.3g}'):g} {prefix}{unit}"


def _aim(result: Comparison) -> str:
    if result.target is not None:
        return f"{result.target:g} x, {'met' if result.met else 'MISSED'}"
    return "" if result.required is None else f"the algorithm needs up to {result.required:.3g} x"


def _comparisons(results: list[Comparison]) -> str:
    rows = [
        (
            result.name,
            _quantity(result.value, result.unit),
            result.peer,
            _quantity(result.peer_value, result.unit),
            f"{result.ratio:.2f} x",
            _aim(result),
        )
        for result in results
    ]
    last = "target" if any(map(_aim, results)) else ""
    heading = ("what", "measured", "beside", "measured", "ratio", last)
    checks = "\n".join(f"{result.name}: {result.check}" for result in results)
    return f"{table([heading, *rows])}\n\n{checks}"


def _shares(results: list[StageShares]) -> str:
    rows = [
        (one.name, *(f"{100 * x:.0f} %" for x in (*one.shares.values(), one.serial)))
        for one in results
    ]
    shown = table([("share of processor time", *results[0].shares, "serial"), *rows])
    return (
        f"{shown}\nother: reading, scheduling and Python\n"
        "serial: the part of synchronize that has only one thread"
    )


def _delay(delay: Delay) -> str:
    stolen = (
        f" Meanwhile this machine's host withheld {_quantity(delay.stolen_s, 's')} of processor "
        "time, which lengthens the longest delays."
        if delay.stolen_s
        else ""
    )
    return (
        f"At {_quantity(delay.sample_rate_hz, 'S/s')} in chunks of {delay.chunk_samples} samples, "
        f"a packet arrives {_quantity(delay.median_s, 's')} after its frame's last sample "
        f"(median), and 99 % arrive within {_quantity(delay.percentile_99_s, 's')}. "
        f"{delay.delivered} of {delay.sent} were delivered.{stolen}"
    )


def _sustained(rate: SustainedRate) -> str:
    return (
        f"This machine sustains {_quantity(rate.sample_rate_hz, 'S/s')} with the preset "
        f"{rate.preset}. That is the {_quantity(rate.measured_hz, 'S/s')} of the {rate.case}, "
        f"less a margin of {100 * rate.margin:.0f} % for the radio's driver and other programs."
    )


def as_text(findings: Sequence[Finding]) -> str:
    parts = [f"instruction set: {active_instruction_set()}, processors: {usable_cores()}"]
    if comparisons := _each(Comparison, findings):
        parts.append(_comparisons(comparisons))
    parts += [f"{one.name}: skipped, since {one.reason}" for one in _each(Skipped, findings)]
    if shares := _each(StageShares, findings):
        parts.append(_shares(shares))
    sentences = [
        *map(_delay, _each(Delay, findings)),
        *map(_sustained, _each(SustainedRate, findings)),
    ]
    return "\n\n".join([*parts, *(textwrap.fill(sentence, 100) for sentence in sentences)])
