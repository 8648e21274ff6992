import numpy as np
import pytest
from gnuradio.otfs.sim.methods import Options, angle_accuracy, miss_detection
from gnuradio.otfs.sim.reproduce import Reproduction


def readings(name, frames):
    experiment = Reproduction.load(name)
    return [ours.value for _, ours in experiment.compare(experiment.run(Options(frames)))]


def test_the_peak_is_at_the_beams_of_the_thesis():
    assert readings("ch7_beam_matrix", 1) == [84, 46]


def test_five_beams_return_a_fifth_of_the_power():
    assert readings("ch7_beam_tracking", 3) == pytest.approx([10 * np.log10(5)], abs=0.01)


def test_one_sample_on_two_beams_is_missed_as_the_closed_form_says():
    settings = {"antennas": 2, "samples": 1, "radar_snr_db": [0, 10], "frames": 20000}
    outcome = miss_detection.run("", settings | {"cases": [{"users": 1, "paths": 1}]}, Options())
    # Noncoherent binary FSK in Rayleigh fading errs with 1/(2 + SNR). The margin is three sigma.
    for rates in outcome.data["cases"]["K=1, P=1"].values():
        assert rates == pytest.approx([1 / 3, 1 / 12], abs=0.01)


def test_the_angle_error_is_near_its_bound():
    settings = {"antennas": 16, "samples": 64, "sources": 2, "snr_db": [0], "frames": 100}
    (point,) = angle_accuracy.run("", settings, Options()).data["points"]
    # 200 errors give their RMS within 15 % (three sigma).
    assert point["error"] == pytest.approx(point["bound"], rel=0.15)
    assert point["counted"] >= 0.98
