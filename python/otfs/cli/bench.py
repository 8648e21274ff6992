"""Measures the speed of gr-otfs beside other implementations, each pair in the same run."""

import argparse
import dataclasses
import json

from .._checks import choice
from ..bench import CASES
from ..bench.comparison import Comparison, Effort
from ..simd import active_instruction_set
from . import arguments, display


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)} (default: all)"
    )
    parser.add_argument(
        "--repeats",
        type=arguments.whole_number(1, 1000),
        default=5,
        help="rounds of which the median is reported (default: %(default)s)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a tenth of the work, for a rough figure"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _row(result: Comparison) -> tuple[str, ...]:
    ours, peer = (f"{x / 1e6:.3g} M{result.unit}" for x in (result.value, result.peer_value))
    return result.name, ours, result.peer, peer, f"{result.ratio:.1f} x"


def run(args: argparse.Namespace) -> int:
    names = [choice("case", name, CASES) for name in args.cases] or list(CASES)
    effort = Effort(args.repeats, 0.1 if args.quick else 1.0)
    results: list[Comparison] = []
    for name in names:
        display.note(f"measuring {name} ...")
        results += CASES[name](effort)
    if args.json:
        comparisons = [dataclasses.asdict(result) for result in results]
        print(json.dumps({"instruction_set": active_instruction_set(), "comparisons": comparisons}))
        return 0
    print(display.table([("what", "measured", "beside", "measured", "ratio"), *map(_row, results)]))
    print(f"\ninstruction set: {active_instruction_set()}")
    for result in results:
        print(f"{result.name}: {result.check}")
    return 0
