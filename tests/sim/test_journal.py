from pathlib import Path

import pytest
from gnuradio.otfs.sim import journal


@pytest.mark.parametrize("edited", ["channel/paths.py", "sim/frame_trial.py", "isac/precoding.py"])
def test_batches_are_not_resumed_after_an_edit_to_code_that_trials_run(monkeypatch, edited):
    fingerprint, read = journal._own_code.__wrapped__, Path.read_bytes
    before = fingerprint()
    monkeypatch.setattr(
        Path, "read_bytes", lambda path: read(path) + b"#" * path.match(f"otfs/{edited}")
    )
    assert fingerprint() != before
