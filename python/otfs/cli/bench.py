"""Measures the speed of gr-otfs beside other implementations, each pair in the same run."""

import argparse
import json
import os

from ..bench import CASES, DEFAULT_CASES, report
from ..bench.comparison import Effort
from ..bench.findings import Finding
from ..core import files
from ..core.checks import choice
from ..core.simd import active_instruction_set, instruction_sets, use_instruction_set
from . import arguments, display


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases",
        nargs="*",
        metavar="CASE",
        help=f"{', '.join(CASES)} or all (default: {' '.join(DEFAULT_CASES)})",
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
    parser.add_argument(
        "--instruction-set",
        metavar="NAME",
        help=f"{', '.join(instruction_sets())} (default: {active_instruction_set()})",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def run(args: argparse.Namespace) -> int:
    names = [choice("case", name, [*CASES, "all"]) for name in args.cases or DEFAULT_CASES]
    if args.instruction_set is not None:
        use_instruction_set(args.instruction_set)
        # Some cases start further processes.
        os.environ["OTFS_SIMD"] = active_instruction_set()
    effort = Effort(args.repeats, 0.1 if args.quick else 1.0)
    findings: list[Finding] = []
    for name in CASES if "all" in names else dict.fromkeys(names):
        display.note(f"measuring {name} ...")
        # A case deletes the files that it read, and the next one's may get their inodes.
        with files.command(display.note):
            findings += CASES[name](effort)
    print(json.dumps(report.as_json(findings)) if args.json else report.as_text(findings))
    return 0
