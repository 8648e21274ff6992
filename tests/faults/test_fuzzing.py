"""The first cases of each target of tools/fuzz."""

import itertools

import pytest
from faults import fuzzing

CASES = {"header": 8, "reassembly": 30, "samples": 12, "stream": 30, "file": 60}


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_no_case_fails(target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcomes = set(itertools.islice(fuzzing.outcomes(target), CASES.get(target, 150)))
    # The cases get far enough to end both ways. Any bytes are raw samples.
    assert len(outcomes) == (1 if target == "raw" else 2)
