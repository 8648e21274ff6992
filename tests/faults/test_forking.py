"""Field fault: a worker that is forked while other threads work hangs."""

import ast
import ctypes
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("work", "forks"),
    [
        ("receiving", 60),
        ("beside_a_flowgraph", 30),
        ("describing", 15),
        ("sharing_kernels", 10),
        ("sharing_an_emulator", 5),
        ("inside_a_plugin", 2),
        ("loading_names", 1),
        ("importing_a_logger", 1),
    ],
)
def test_a_child_can_do_what_its_parents_threads_were_doing(work, forks):
    command = [sys.executable, Path(__file__).with_name("forking.py"), work, str(forks)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.stdout.strip() == "all children finished", done.stderr


def test_every_late_import_of_the_arrays_and_the_simulator_makes_a_fork_wait():
    """A child cannot finish an import that another thread had begun."""

    def late_imports(node, is_late=False):
        if isinstance(node, ast.With) and "forking.importing()" in map(ast.unparse, node.items):
            return
        if is_late and isinstance(node, ast.Import | ast.ImportFrom):
            yield ast.unparse(node)
        for child in ast.iter_child_nodes(node):
            yield from late_imports(child, is_late or isinstance(node, ast.FunctionDef))

    of_gnu_radio = {"installation", "blocks", "radio", "gui", "bench", "cli"}
    found = [
        f"{path.name}: {line}"
        for path in (Path(__file__).parents[2] / "python" / "otfs").glob("*/*.py")
        if path.parent.name not in of_gnu_radio
        for line in late_imports(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert found == []


def test_no_static_variable_is_left_for_its_first_use(tmp_path):
    """That takes a lock, too briefly for a fork to be aimed at. So this reads the guards."""
    maps = Path("/proc/self/maps").read_text().splitlines()
    loaded = next(line.split(maxsplit=5)[5] for line in maps if "otfs-kernels" in line)
    # A copy is loaded afresh, so nothing has used it.
    path = shutil.copy(loaded, tmp_path / "unused.so")
    listed = subprocess.check_output(["nm", "--defined-only", path], text=True)
    places = {name: int(place, 16) for place, _, name in map(str.split, listed.splitlines())}
    guards = [name for name in places if name.startswith("_ZGV")]
    if not guards:
        pytest.skip("the library is stripped")
    known = "_ZN2gr4otfs6kernel10fork_depthEv"
    base = ctypes.cast(ctypes.CDLL(path)[known], ctypes.c_void_p).value - places[known]
    assert not [name for name in guards if ctypes.string_at(base + places[name], 1) == b"\0"]
