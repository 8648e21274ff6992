"""Pickles, module paths and flowgraphs of release 1.0.0 still work."""

import importlib
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_equal
from support import grc
from support.pickled_objects import behaviour, objects

RELEASED = Path(__file__).parents[1] / "data" / "released" / "1.0.0"
MODULES = [line.split() for line in (RELEASED / "modules.txt").read_text().splitlines()]


def test_pickles_load_as_the_objects_that_are_made_today():
    loaded = pickle.loads((RELEASED / "objects.pickle").read_bytes())
    for old, new in zip(loaded, objects(), strict=True):
        assert type(old) is type(new)
        assert_alike(behaviour(old), behaviour(new))
        assert_alike(behaviour(pickle.loads(pickle.dumps(old))), behaviour(new))


def assert_alike(old, new):
    if isinstance(new, dict):
        assert old.keys() == new.keys()
        assert_alike([old[key] for key in new], list(new.values()))
    elif isinstance(new, list | tuple):
        for pair in zip(old, new, strict=True):
            assert_alike(*pair)
    elif type(new).__module__.startswith("gnuradio.otfs"):
        assert_alike(behaviour(old), behaviour(new))
    elif isinstance(new, float) or getattr(new, "dtype", None) in ("f4", "f8", "c8", "c16"):
        assert old == pytest.approx(new, rel=0.01, abs=1e-3, nan_ok=True)
    else:
        assert_equal(old, new)


def test_module_paths_give_their_names():
    missing = [
        f"{path}.{name}"
        for path, *names in MODULES
        for name in ["__name__", *names]
        if not hasattr(importlib.import_module(f"gnuradio.otfs.{path}"), name)
    ]
    assert not missing


def test_the_package_can_be_reloaded():
    script = "import importlib; from gnuradio import otfs; print(importlib.reload(otfs).receiver)"
    assert "<class " in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize("name", ["loopback", "loopback_stages"])
@pytest.mark.parametrize("compiled", [False, True], ids=["grc", "python"])
def test_flowgraphs_deliver_their_packets(name, compiled, tmp_path):
    if compiled:
        script = shutil.copy(RELEASED / f"{name}.grcc", tmp_path / f"{name}.py")
    else:
        script = grc.compile_flowgraph(RELEASED / f"{name}.grc", tmp_path)
    top = grc.import_flowgraph(script)(packets=5)
    grc.run_to_completion(top)
    assert len(set(grc.stored_payloads(top.received))) == 5
