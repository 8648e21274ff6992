"""Lists the example flowgraphs and programs, or copies one out."""

import argparse
import json
import os
import shlex
from dataclasses import dataclass
from pathlib import Path

import yaml

from .._build import DATA_DIR
from ..core import checks
from ..core.files import reserve
from ..core.outputs import OutputFiles
from . import display

FORMAT_VERSION = 1


@dataclass(frozen=True)
class _Example:
    path: Path
    kind: str
    summary: str

    @property
    def name(self) -> str:
        return self.path.stem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to copy")
    parser.add_argument("--output", metavar="FOLDER", help="where to copy it (default: here)")
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _flowgraph(path: Path) -> _Example:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    options = yaml.load(path.read_bytes(), loader)["options"]["parameters"]
    return _Example(path, "flowgraph", options["description"])


def _program(path: Path) -> _Example:
    """A script, or a folder of C++. Its summary is the first line of its opening comment."""
    source = min(path.glob("*.cc")) if path.is_dir() else path
    lines = source.read_text(encoding="utf-8").splitlines()
    first = next(line for line in lines if not line.startswith(("#!", "// SPDX")))
    return _Example(path, "C++" if path.is_dir() else "Python", first.strip('"/ '))


def _examples() -> dict[str, _Example]:
    programs = DATA_DIR / "examples"
    found = [
        *map(_flowgraph, sorted((DATA_DIR / "flowgraphs").glob("*.grc"))),
        *map(_program, sorted(programs.glob("*.py"))),
        *(_program(path.parent) for path in sorted(programs.glob("*/CMakeLists.txt"))),
    ]
    if not found:
        raise RuntimeError(f"{DATA_DIR} holds no examples: install gr-otfs again")
    return {example.name: example for example in found}


def _files(chosen: _Example, examples: dict[str, _Example]) -> list[Path]:
    if chosen.path.is_dir():
        return sorted(path for path in chosen.path.iterdir() if path.is_file())
    # The ZeroMQ examples are the parts of one link, and none does anything alone.
    if chosen.name.startswith("zmq_"):
        return [example.path for name, example in examples.items() if name.startswith("zmq_")]
    return [chosen.path]


def _copy(files: list[Path], folder: Path, force: bool) -> list[Path]:
    """Copies all or, if a file of the user's is in the way, nothing."""
    changes = {
        source: target
        for source in files
        if not (target := folder / source.name).is_file()
        or target.read_bytes() != source.read_bytes()
    }
    for target in changes.values():
        if os.path.lexists(target) and not force:
            raise ValueError(
                f"{target} exists, and is not the example: "
                "name another --output folder, or replace it with --force"
            )
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--output is {str(folder)!r}, a file: name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    # A link is replaced, and not what it points to.
    links = [target for target in changes.values() if target.is_symlink()]
    for target in set(changes.values()) - set(links):
        reserve("the copy", target)
    for link in links:
        link.unlink()
    with OutputFiles() as outputs:
        for source, target in changes.items():
            outputs.open(target).write(source.read_bytes())
    return [folder / source.name for source in files]


def _list(examples: dict[str, _Example], as_json: bool) -> None:
    rows = [(name, example.kind, example.summary) for name, example in examples.items()]
    if as_json:
        entries = [dict(zip(("name", "kind", "summary"), row, strict=True)) for row in rows]
        print(json.dumps({"version": FORMAT_VERSION, "examples": entries}))
    else:
        print(display.table(rows))
        display.note("otfs examples NAME copies one into this folder")


def run(args: argparse.Namespace) -> int:
    examples = _examples()
    if args.name is None:
        if args.output is not None or args.force:
            raise ValueError("name the example to copy: otfs examples lists them")
        _list(examples, args.json)
        return 0
    name = args.name.lower().removesuffix(".grc").removesuffix(".py")
    chosen = examples[checks.choice("example", name, list(examples))]
    folder = Path(args.output or ".", chosen.name if chosen.path.is_dir() else "")
    copies = [str(path) for path in _copy(_files(chosen, examples), folder, args.force)]
    print(
        json.dumps({"version": FORMAT_VERSION, "files": copies}) if args.json else "\n".join(copies)
    )
    if chosen.kind == "flowgraph":
        # GRC finds a checkout's blocks only through the checkout's own command.
        launcher = DATA_DIR.parent / "tools" / "grc"
        command = str(launcher) if launcher.is_file() else "gnuradio-companion"
        display.note(f"open it: {shlex.join([command, str(folder / chosen.path.name)])}")
    return 0
