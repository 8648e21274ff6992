"""The methods of `otfs reproduce` that rest on analysis."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.otfs.sim.merging import merged
from gnuradio.otfs.sim.methods import Options
from gnuradio.otfs.sim.reproduce import Reproduction
from reference.detection import CyclicChannel


def run(name, max_frames=None, **changes):
    experiment = Reproduction.load(name)
    changed = replace(experiment, settings=merged(experiment.settings, changes))
    return changed.run(Options(max_frames=max_frames))


def test_effective_snr_follows_an_independent_program():
    """A NumPy program written from the equations gave these values. The tolerance is 0.1 dB."""
    outcome = run("ch5_mse", 30, iterations=3, cases=[{"modulation": "qpsk", "es_n0_db": 12}])
    (case,) = outcome.data["cases"]
    assert case["simulated"]["effective_snr_db"] == pytest.approx([8.23, 11.63, 12.17], abs=0.1)
    assert case["predicted"]["effective_snr_db"] == pytest.approx([8.21, 11.63, 12.23], abs=0.01)
    first = outcome.read({"case": "QPSK, 12 dB", "metric": "mse", "iteration": 1})
    assert first.value == pytest.approx(case["predicted"]["mse"][0], abs=2 * first.margin)
    assert first.margin < first.value / 10


def test_average_coding_gain_is_that_of_every_sequence_and_channel():
    places = itertools.product([0, 1], [-1, 0, 1])
    shifts = [CyclicChannel([1], [l], [k], 6).H.toarray() for l, k in places]
    grids = np.array([e for e in itertools.product([-2, 0, 2], repeat=6) if np.dot(e, e) == 16])
    samples = np.fft.ifft(grids.reshape(-1, 3, 2), axis=1, norm="ortho").reshape(-1, 6)
    overlaps = np.array(
        [
            abs(np.sum((samples @ a.T).conj() * (samples @ b.T), axis=1))
            for a, b in itertools.combinations(shifts, 2)
        ]
    )
    # The eigenvalues are 16 + overlap and 16 - overlap.
    gains = np.where(overlaps > 15.999, 32, np.sqrt(abs(256 - overlaps**2))) / 2
    curves = [{"paths": 2, "max_delay": 1, "max_doppler": 1}]
    outcome = run("ch6_gain_paths", frame={"M": 2, "N": 3}, wrong_bits=[4], curves=curves)
    gap = outcome.read({"paths": 2})
    assert gap.value == pytest.approx(10 * np.log10(8 / gains.mean()), abs=2 * gap.margin)
    assert gap.margin < 0.03


def test_free_distances_are_the_thesis_s_and_those_of_a_weight_search():
    rows = run("ch6_code_table").data["rows"]
    assert [row["squared_distance"] for row in rows] == [12, 20, 32, 40]
    assert [row["least_weight"] for row in rows] == [row["free_distance"] for row in rows]
    assert [row["gain_db"] for row in rows] == pytest.approx([1.69, 3.84, 5.67, 6.56], abs=0.01)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("ch5_mse", {"channel": {"gains": ["one"]}}, "such as 0.3-0.2j"),
        ("ch5_mse", {"cases": [{"modulation": "qpsk"}]}, "no 'es_n0_db'"),
        ("ch5_mse", {"iteration": 3}, "did you mean 'iterations'"),
        ("ch6_gain_paths", {"wrong_bits": [11]}, "use 1 to 10"),
        ("ch6_gain_many_paths", {"wrong_bits": [342]}, "use 1 to 341"),
        ("ch6_gain_paths", {"curves": []}, "give a list"),
        ("ch4_complexity", {"paths": [9], "map_paths": [1]}, "combinations"),
        ("ch6_code_table", {"search_bits": 20}, "use fewer"),
    ],
)
def test_a_wrong_setting_is_named(name, changes, message):
    with pytest.raises(ValueError, match=message):
        run(name, 1, **changes)
