"""A user's subclass or plug-in runs in the iterative receiver, on the caller's own objects."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian

FRAME = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))
WIRE = otfs.Paths([1], [0], [0])
BITS = np.arange(120).reshape(3, 40) % 3 % 2


def test_the_methods_of_a_subclass_run_in_the_loop(rng):
    calls = []

    def logged(kind, *methods):
        def method(name):
            return lambda *given: calls.append(name) or getattr(kind, name)(*given)

        return type("Logged", (kind,), {name: method(name) for name in methods})

    def results(detector_kind, estimator_kind, code_kind):
        detector = detector_kind("lmmse", FRAME, "qpsk")
        turbo = otfs.TurboEqualizer(detector, code_kind("conv_b", 40, 88), 2)
        grid = turbo.encode(BITS) + noise
        means = otfs.estimate_and_detect(estimator_kind("basis", FRAME), detector, grid, 1)[1].means
        return np.r_[turbo.decode(grid, WIRE, 0.3).ravel(), means.ravel()]

    noise = gaussian(rng, (3, *FRAME.shape), 1.0)
    ours = logged(otfs.Detector, "detect"), logged(otfs.Estimator, "refine")
    found = results(*ours, logged(otfs.Code, "decode", "decode_soft"))
    assert calls == ["detect", "refine", "detect", "detect", "decode_soft", "detect", "decode"]
    np.testing.assert_allclose(found, results(otfs.Detector, otfs.Estimator, otfs.Code), atol=1e-3)


def test_a_subclass_gets_the_callers_batch_and_its_extrinsic_llrs_count():
    given = []

    class Contrary(otfs.Detector):
        def detect(self, *arguments):
            given.append(arguments)
            found = super().detect(*arguments)
            return dataclasses.replace(found, extrinsic=-found.extrinsic)

    code = otfs.make_code("conv_b", 40, 88)
    turbo = otfs.TurboEqualizer(Contrary("lmmse", FRAME, "qpsk"), code, 1)
    grids = turbo.encode(BITS)
    assert np.mean(turbo.decode(grids, WIRE, 0.1) != BITS) > 0.3
    assert given[0][0] is grids
    assert given[0][1] is WIRE


def test_a_subclass_keeps_its_estimate_and_its_exceptions():
    wider_than_the_pilot = otfs.Estimate(otfs.Taps(np.ones((FRAME.length, 4))), 0.1, 0, 0)

    class Genie(otfs.Estimator):
        def estimate(self, grid):
            return wider_than_the_pilot

        def refine(self, *_):
            raise KeyError("mine")

    given = Genie("basis", FRAME), otfs.make_detector("cross_domain", FRAME, "qpsk")
    estimate, detection = otfs.estimate_and_detect(*given, FRAME.pilot_grid, 0)
    assert estimate is wider_than_the_pilot
    assert detection.variances.shape == (5,)
    with pytest.raises(KeyError, match="mine"):
        otfs.estimate_and_detect(*given, FRAME.pilot_grid, 1)


REENTRANT = """
from gnuradio import otfs
frame = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))
estimator, code = otfs.make_estimator("basis", frame), otfs.make_code("conv_b", 40, 88)
inner = otfs.make_detector("lmmse", frame, "qpsk")

def detect(grid, channel, noise_var, priors):
    code.encode([0] * 40)
    return inner.detect(grid, estimator.estimate(grid).channel, noise_var, priors)

otfs.register_detector("borrower", lambda *_: detect)
turbo = otfs.TurboEqualizer(otfs.make_detector("borrower", frame, "qpsk"), code)
grid = turbo.encode([1] * 40)
estimate, _ = otfs.estimate_and_detect(estimator, turbo.detector, grid)
print(turbo.decode(grid, estimate.channel, 0.1).sum())
"""


def test_a_plugin_may_call_the_estimator_and_the_code_of_its_own_loop():
    """In a process of its own, since the fault would be a deadlock."""
    command = [sys.executable, "-c", REENTRANT]
    assert subprocess.check_output(command, text=True, timeout=60) == "40\n"
