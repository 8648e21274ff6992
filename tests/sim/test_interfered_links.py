"""Interferers in a sweep. No receiver withstands steady white noise 30 dB above its signal."""

import numpy as np
import pytest
from gnuradio.otfs import sim
from reference.air import gaussian

LINK = {"kind": "link", "channel": "awgn", "es_n0_db": 20, "stop": {"max_frames": 4}}
WHITE = {"level_db": 30, "bandwidth_hz": None}


def losses(result):
    return [[point.metrics["fer"].value for point in curve.points] for curve in result.curves]


def test_the_level_and_the_duty_are_axes():
    axes = {"interferers.oven.level_db": [-30, 30], "interferers.oven.duty": [1, 1e-9]}
    entries = LINK | {"interferers": {"oven": {"burst_s": 1e-4}}, "sweep": axes}
    result = sim.sweep(entries, workers=1)
    assert [curve.label for curve in result.curves] == ["duty = 1", "duty = 1e-09"]
    assert losses(result) == [[0, 1], [0, 0]]


def test_a_curve_removes_one_or_all_and_its_settings_then_do_not_mention_them():
    curves = [{"label": "with"}, {"interferers": {"oven": None}}, {"interferers": "none"}]
    entries = LINK | {"sweep": {"cfo_hz": [0]}}
    result = sim.sweep(entries | {"interferers": {"oven": WHITE}, "curves": curves}, workers=1)
    assert losses(result) == [[1], [0], [0]]
    assert ["interferers" in c.points[0].settings for c in result.curves] == [True, False, False]


def test_a_recording_is_found_beside_the_file_and_known_by_its_samples(tmp_path, rng):
    gaussian(rng, 30_000).astype(np.complex64).tofile(tmp_path / "neighbour")
    entries = LINK | {"interferers": {"a": {"recording": "neighbour", "sample_rate_hz": 20e6}}}
    entries["sweep"] = {"interferers.a.level_db": [-30, 40]}
    (tmp_path / "sweep.yml").write_text(repr(entries))
    result = sim.sweep(sim.Experiment.load(tmp_path / "sweep.yml"), workers=2)
    assert losses(result) == [[0, 1]]

    result.save(tmp_path / "result.csv")
    stored = sim.load_result(tmp_path / "result.csv").curves[0].points[1].settings
    again = LINK | stored | {"sweep": {"cfo_hz": [0]}}
    assert losses(sim.sweep(again, workers=1)) == [[1]]
    gaussian(rng, 30_001).astype(np.complex64).tofile(tmp_path / "neighbour")
    with pytest.raises(ValueError, match="no longer holds the samples"):
        sim.Experiment(again)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "frames"}, "use 'kind: link'"),
        ({"interferers": [WHITE]}, "has no labels"),
        ({"interferers": WHITE}, "has no labels"),
        ({"sweep": {"interferers.ovne.level_db": [0]}}, "ovne: .*check this interferer's label"),
        ({"sweep": {"interferers.ovne.duty": [1]}}, "ovne: .*check this interferer's label"),
        ({"sweep": {"interferers.oven.dutty": [1]}}, "did you mean 'duty'"),
        ({"sweep": {"interferers.oven.bandwidth_hz": [1e6, 9e6]}}, r"9e\+06 Hz wide"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(changes, message):
    with pytest.raises(ValueError, match=message):
        sim.Experiment(LINK | {"interferers": {"oven": WHITE}, "sweep": {"cfo_hz": [0]}} | changes)
