"""Users' own worker processes get algorithms by pickle, with their options."""

import pickle

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_array_equal
from reference.air import gaussian

FRAME = otfs.Frame(16, 8, pilot=otfs.Pilot("spread", 3))
PATHS = otfs.Paths([1, 0.6j], [0, 2], [0.3, -1])


def detected(detector, grid):
    return detector.detect(grid, PATHS, 0.3).llrs


CASES = {
    "detector": (
        lambda value: otfs.make_detector("cross_domain", FRAME, "16qam", iterations=value),
        detected,
    ),
    "OFDM detector": (
        lambda value: otfs.OfdmDetector(
            "lmmse", otfs.OfdmFrame(16, 8, 2), "qpsk", neighbours=value
        ),
        detected,
    ),
    "estimator": (
        lambda value: otfs.make_estimator("threshold", FRAME, threshold=value),
        lambda estimator, grid: estimator.estimate(grid).channel.gains,
    ),
    "code": (
        lambda value: otfs.make_code("conv", 40, 128, generators=(0o5, 0o7, value)),
        lambda code, grid: code.decode_soft(grid.real.ravel())[1],
    ),
}


@pytest.mark.parametrize(("make", "run"), CASES.values(), ids=CASES)
def test_a_copy_works_like_the_original(rng, make, run):
    grid = gaussian(rng, FRAME.shape)
    found = run(pickle.loads(pickle.dumps(make(1))), grid)
    assert_array_equal(found, run(make(1), grid))
    assert not np.array_equal(found, run(make(3), grid))


def test_an_ofdm_estimator_keeps_what_a_user_added():
    original = otfs.OfdmEstimator(otfs.OfdmFrame(16, 8, 2, 5), 1.5)
    original.label = "mine"
    copy, grid = pickle.loads(pickle.dumps(original)), original.frame.pilot_grid
    assert copy.label == "mine"
    assert_array_equal(copy.estimate(grid).channel.gains, original.estimate(grid).channel.gains)
