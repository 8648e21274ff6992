"""The shipped flowgraphs as GRC's own canvas lays them out."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support import grc

PATHS = sorted(grc.FLOWGRAPHS.glob("*.grc"))
NAMES = [path.stem for path in PATHS]
# Room for a font that is a little wider than this machine's.
MARGIN = 4


@pytest.fixture(scope="module")
def drawings(tmp_path_factory):
    heap = yaml.safe_load((grc.FLOWGRAPHS / "loopback.grc").read_text())
    states = {block["name"]: block["states"] for block in heap["blocks"]}
    states["otfs_link_0"]["coordinate"] = [100, 40]
    x, y = states["transmitter"]["coordinate"]
    states["seed"]["coordinate"] = [x - 72, y - 16]
    untidy = tmp_path_factory.mktemp("layout") / "untidy.grc"
    untidy.write_text(yaml.safe_dump(heap, sort_keys=False))
    command = [sys.executable, "-m", "support.grc_canvas", *PATHS, untidy]
    done = subprocess.run(command, cwd=grc.ROOT / "tests", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def overlaps(drawing):
    return [
        {one, other}
        for (one, a), (other, b) in itertools.combinations(drawing["boxes"].items(), 2)
        if all(max(a[i], b[i]) < min(a[i + 2], b[i + 2]) + MARGIN for i in (0, 1))
    ]


def crossed_by_wires(drawing):
    crossed = set()
    for wire in drawing["wires"]:
        corners = np.array(wire["points"])
        points = np.linspace(corners[:-1], corners[1:], 50).reshape(-1, 2)
        for name, box in drawing["boxes"].items():
            inside = ((points > box[:2]) & (points < box[2:])).all(axis=1)
            if inside.any() and name not in wire["ends"]:
                crossed.add(name)
    return crossed


@pytest.mark.parametrize("name", NAMES)
def test_opens_tidy_and_without_errors(drawings, name):
    assert drawings[name]["errors"] == []
    assert overlaps(drawings[name]) == []
    assert crossed_by_wires(drawings[name]) == set()
    off_the_canvas = [block for block, box in drawings[name]["boxes"].items() if min(box) < 0]
    assert off_the_canvas == []


def test_an_untidy_flowgraph_is_noticed(drawings):
    assert {"loopback", "otfs_link_0"} in overlaps(drawings["untidy"])
    assert "seed" in crossed_by_wires(drawings["untidy"])


def test_each_has_a_title_and_a_description_of_its_own():
    options = [yaml.safe_load(path.read_text())["options"]["parameters"] for path in PATHS]
    for field in ("title", "description"):
        assert len({one[field] for one in options} - {""}) == len(PATHS)
