"""`otfs doctor`, which lives here because it must also run when no other command can."""

import argparse
import dataclasses
import json
import sys

from .._build import VERSION
from .companion import add_block_path, check_companion, link_package
from .essentials import PACKAGE_DIR
from .extras import check_drivers, check_optional_parts, find_devices
from .findings import Finding, as_text, faults
from .gnuradio_checks import check_essentials

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, meaning in [
        ("--add-grc-path", "first show GRC the blocks, and its Python the module"),
        ("--devices", "also look for radios, on USB and on the local network"),
        ("--json", "print JSON in place of the table"),
    ]:
        parser.add_argument(flag, action="store_true", help=meaning)


def _added_block_path() -> Finding:
    try:
        return Finding("GRC setting", "ok", add_block_path())
    except (OSError, RuntimeError) as error:
        fix = "mend that, or name the blocks' folder in the variable GRC_BLOCKS_PATH"
        return Finding("GRC setting", "fault", f"not written: {error}", fix)


def _linked_package() -> list[Finding]:
    try:
        return [Finding("Python link", "ok", done)] if (done := link_package()) else []
    except (OSError, RuntimeError) as error:
        fix = f"mend that, or add {PACKAGE_DIR.parents[1]} to the variable PYTHONPATH"
        return [Finding("Python link", "fault", f"not made: {error}", fix)]


def run(args: argparse.Namespace) -> int:
    findings = check_essentials()
    # The rest goes through GNU Radio, and a second try at a failed import can crash.
    if "gnuradio.gr" in sys.modules:
        findings += [_added_block_path(), *_linked_package()] if args.add_grc_path else []
        findings += [*check_companion(), *check_optional_parts(), *check_drivers()]
        findings += find_devices() if args.devices else []
    count = len(faults(findings))
    if args.json:
        report = {"version": FORMAT_VERSION, "gr_otfs": VERSION, "ok": count == 0}
        print(json.dumps(report | {"findings": list(map(dataclasses.asdict, findings))}))
    else:
        print(as_text(findings))
        verdict = {0: "no fault", 1: "1 fault"}.get(count, f"{count} faults")
        print(f"otfs doctor: {verdict}", file=sys.stderr)
    return 1 if count else 0
