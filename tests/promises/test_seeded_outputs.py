"""What release 1.0.0 computed is still computed, but for rounding."""

import json
from pathlib import Path

import pytest
from support.seeded_outputs import CASES

RECORD = Path(__file__).parents[1] / "data" / "released" / "1.0.0" / "outputs.json"
RECORDED = json.loads(RECORD.read_text())
# Of an array's norm. The release's own instruction sets differ by up to a tenth of this.
ROUNDING = 1e-3
# On OFDM the release gave the plain mean of errors that have no finite mean.
CORRECTED = {("sweep ofdm", "equalized_mse"), ("sweep ofdm_one_tap", "equalized_mse")}
ADDED = {"throughput"}


@pytest.mark.parametrize("name", RECORDED)
def test_the_output_is_the_released_one(name):
    found = CASES[name]()
    assert found.keys() - ADDED == RECORDED[name].keys()
    for key, recorded in RECORDED[name].items():
        if (name, key) in CORRECTED:
            assert found[key][0] < recorded[0]
        elif recorded and isinstance(recorded[0], float):
            share = 1e-6 if key in ("samples", "grids") else ROUNDING
            assert found[key] == pytest.approx(recorded, abs=share * recorded[0]), key
        elif key == "settings":
            assert json.loads(found[key]) == json.loads(recorded)
        else:
            assert found[key] == recorded, key
