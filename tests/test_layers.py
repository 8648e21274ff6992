"""Imports and includes point down only, in the order of the table in docs/architecture.md."""

import graphlib
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from unittest import mock

import grimp
import pytest
from gnuradio.otfs import _native

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `(\w+)/` \|", PAGE, re.MULTILINE)
GNU_RADIO = "GNU Radio"
# The files at the package's root. None may import the face, which imports everything.
ORDER = ["_moved", *LAYERS[: LAYERS.index("installation")], "_arrays", "_grc", GNU_RADIO]
ORDER += [*LAYERS[LAYERS.index("installation") :], "__main__", "face"]


def python_uses(root):
    """(layer, module, the other's layer, the other), with imports in functions and for types."""
    with mock.patch.object(sys, "path", [str(root / "python"), *sys.path]):
        graph = grimp.build_graph("otfs", include_external_packages=True, cache_dir=None)

    def layer(module):
        return [*module.split("."), "face"][1]

    for module in filter(lambda name: name.partition(".")[0] == "otfs", graph.modules):
        for other in graph.find_modules_directly_imported_by(module):
            if other in ("gnuradio", "pmt"):
                yield layer(module), module, GNU_RADIO, other
            elif other != "otfs" and other.startswith("otfs."):
                yield layer(module), module, layer(other), other
            elif other == "otfs":
                # The compiled modules have no source, so they look like names of the face.
                for found in graph.get_import_details(importer=module, imported=other):
                    line = found["line_contents"]
                    names = set(re.split(r"\W+", line)) & {"_native", "_native_blocks"}
                    rest = re.sub(r"from \.+(_build)? import|_native(_blocks)?|[, ]", "", line)
                    if "_native_blocks" in names:
                        yield layer(module), module, GNU_RADIO, "_native_blocks"
                    if rest and "._build import" not in line:
                        yield layer(module), module, "face", line


def cpp_uses(root):
    """The same for includes. The bindings of the kernels lie just below GNU Radio."""
    trees = [root / "include/gnuradio/otfs", root / "lib", root / "python/otfs/bindings"]

    def layer(path):
        if path.name == "api.h":
            return "core"
        if "kernel" not in path.relative_to(root).parts:
            return "_arrays" if path.parent.name == "bindings" else "blocks"
        folders = path.parts[path.parts.index("kernel", len(root.parts)) + 1 : -1]
        # A header directly in kernel/ is a released path, which only forwards.
        return folders[0] if folders else "_arrays"

    for path in (
        path for tree in trees for path in tree.rglob("*") if path.suffix in (".h", ".cc")
    ):
        for name in re.findall(r'^#include [<"](.*)[>"]', path.read_text(), re.MULTILINE):
            places = [path.parent / name, root / "include" / name, root / "lib" / name]
            if other := next((place.resolve() for place in places if place.is_file()), None):
                yield layer(path), str(path), layer(other), str(other)
            elif name.startswith(("gnuradio/", "pmt/")):
                yield layer(path), str(path), GNU_RADIO, name


def faults(uses):
    found, needs = [], defaultdict(set)
    for layer, user, other_layer, other in uses:
        needs[user].add(other)
        if unknown := {layer, other_layer} - set(ORDER):
            found.append(f"{unknown.pop()} is in no layer")
        elif ORDER.index(other_layer) > ORDER.index(layer):
            found.append(f"{user} reaches up to {other}")
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        found.append(f"a circle: {' -> '.join(error.args[1])}")
    return found


@pytest.mark.parametrize("uses", [python_uses, cpp_uses])
def test_nothing_reaches_up_or_goes_in_a_circle(uses):
    assert faults(uses(ROOT)) == []


def test_the_sources_and_the_tests_have_the_same_folders():
    def folders(path, pattern):
        return {one.name for one in (ROOT / path).iterdir() if any(one.glob(pattern))}

    kernels, package = folders("lib/kernel", "*.cc"), folders("python/otfs", "*.py")
    assert kernels | package == set(LAYERS) <= folders("tests", "test_*.py")


@pytest.mark.parametrize(
    ("file", "line", "fault"),
    [
        ("channel/paths.py", "if TYPE_CHECKING:\n    from ..link.modem import Packet", "up to"),
        ("plots/curves.py", "def f():\n    from ..sim import results", "up to otfs.sim.results"),
        ("channel/paths.py", "from .fading import Fading", "a circle"),
        ("sim/trial.py", "import pmt", "up to pmt"),
        ("io/raw.py", "from .. import _native_blocks", "up to _native_blocks"),
        ("io/raw.py", "from .. import transmitter", "up to from .. import transmitter"),
        ("extra/__init__.py", "from ..core import checks", "extra is in no layer"),
        ("sync/acquisition.cc", '#include "kernel/link/hypothesis.h"', "hypothesis.h"),
        ("sync/acquisition.cc", "#include <gnuradio/otfs/kernel/code.h>", "kernel/code.h"),
        ("core/dft.cc", "#include <gnuradio/fft/fft.h>", "up to gnuradio/fft/fft.h"),
        ("sync/matched_filter.h", '#include "kernel/sync/acquisition.h"', "a circle"),
    ],
)
def test_each_kind_of_fault_is_found(tmp_path, file, line, fault):
    for tree in ("python", "lib", "include"):
        shutil.copytree(ROOT / tree, tmp_path / tree, ignore=shutil.ignore_patterns("*.pyc"))
    is_python = file.endswith(".py")
    path = tmp_path / ("python/otfs" if is_python else "lib/kernel") / file
    path.parent.mkdir(exist_ok=True)
    with path.open("a") as source:
        source.write(f"\n{line}\n")
    assert any(
        fault in found for found in faults((python_uses if is_python else cpp_uses)(tmp_path))
    )


def test_the_kernels_link_nothing_of_gnu_radio():
    libraries = re.findall(
        r"lib[\w-]+", subprocess.check_output(["ldd", _native.__file__], text=True)
    )
    assert {name for name in libraries if re.search("gnuradio|volk|boost", name)} == {
        "libgnuradio-otfs-kernels"
    }


def test_a_link_a_sweep_and_a_command_run_where_gnu_radio_cannot_be_imported():
    script = """
import sys
sys.modules.update(dict.fromkeys(["gnuradio.gr", "pmt"]))
from gnuradio import otfs
from gnuradio.otfs import analysis, cli, isac, sim
link = otfs.Link()
print(otfs.receive(link, otfs.transmit(link, [b"free"]))[0].payload.decode())
experiment = {"sweep": {"es_n0_db": [30]}, "stop": {"max_frames": 3}}
print(sim.sweep(experiment, workers=1).curves[0].points[0].frames)
print(cli.main(["reproduce", "--list"]), cli.main(["loopback"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    words = done.stdout.split()
    assert words[:2] + words[-2:] == ["free", "3", "0", "1"], done.stderr
    assert re.search("FAULT +GNU Radio", done.stderr)
