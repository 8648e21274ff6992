"""What all detectors promise."""

import numpy as np
import pytest
from gnuradio import otfs
from reference.detection import gaussian
from scipy.special import expit

pytestmark = pytest.mark.parametrize("name", otfs.detector_names())
PREFIXES = ["rcp", "rzp", "cp", "zp"]
PATHS = otfs.Paths([0.8, 0.45j, -0.4], [0, 1, 2], [0, -1, 1])


def frame_for(name, prefix="rcp", pilot=None):
    if name == "ml":
        return otfs.Frame(5 if pilot else 3, 2, prefix, 2, pilot)
    return otfs.Frame(16, 12, prefix, 2, pilot)


def send(rng, frame, paths, noise_var, cells):
    """The bits and the received grids of enough QPSK frames to hold `cells` symbols."""
    bits = rng.integers(0, 2, (-(-cells // frame.data_cells), frame.data_cells, 2), np.uint8)
    samples = paths.apply(
        frame.modulate(frame.place(otfs.make_constellation("qpsk").map(bits))), frame
    )
    return bits, frame.demodulate(samples + gaussian(rng, samples.shape, noise_var))


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("pilot", [None, otfs.Pilot("impulse", 2)], ids=["plain", "pilot"])
def test_each_prefix_is_detected_from_paths_and_from_taps(rng, name, prefix, pilot):
    frame = frame_for(name, prefix, pilot)
    paths = otfs.Paths([0.9, 0.3j, -0.2], PATHS.delays, PATHS.dopplers)
    bits, grids = send(rng, frame, paths, 0.005, 500)
    detector = otfs.make_detector(name, frame, "qpsk")
    for channel in (paths, paths.taps(frame)):
        result = detector.detect(grids, channel, 0.005)
        np.testing.assert_array_equal(result.bits[:, frame.data_mask], bits)
        assert not result.llrs[:, ~frame.data_mask].any()
        assert (result.symbols == frame.pilot_grid)[:, ~frame.data_mask].all()


def test_priors_help(rng, name):
    frame = frame_for(name)
    bits, grids = send(rng, frame, PATHS, 0.3, 4000)
    bits = bits.reshape(*grids.shape, 2)
    priors = (2.0 * bits - 1) * 4 + rng.normal(0, np.sqrt(8), bits.shape)
    detector = otfs.make_detector(name, frame, "qpsk")
    alone, helped = (detector.detect(grids, PATHS, 0.3, given) for given in (None, priors))
    errors = np.sum(alone.bits != bits)
    assert np.sum(helped.bits != bits) < (0.9 if name == "zf" else 0.6) * min(
        errors, np.sum((priors > 0) != bits)
    )
    # zf leaves no interference to cancel, and in uamp a prior leaks into its own bit's LLR.
    if name not in ("zf", "uamp"):
        assert np.sum((helped.extrinsic > 0) != bits) < 0.9 * errors


def test_a_batch_is_its_frames_one_by_one(rng, name):
    frame = frame_for(name, "zp")
    paths = otfs.Paths(
        gaussian(rng, (3, 2), 0.5), [[0, 2], [1, 2], [0, 1]], [[0, 1], [1, -1], [0, 0]]
    )
    _, grids = send(rng, frame, paths, 0.1, 3 * frame.data_cells)
    variances, priors = np.array([0.3, 0.1, 0.2]), rng.normal(0, 1, (*grids.shape, 2))
    stored = np.asfortranarray(grids)
    together = otfs.make_detector(name, frame, "qpsk").detect(stored, paths, variances, priors)
    for i in range(3):
        one = otfs.Paths(paths.gains[i], paths.delays[i], paths.dopplers[i])
        alone = otfs.make_detector(name, frame, "qpsk").detect(
            grids[i], one, variances[i], priors[i]
        )
        np.testing.assert_allclose(together.llrs[i], alone.llrs, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("gains", [[0, 0], [1, -1], [1, 0.5j], [1e-6, 1e-6], [1e4, 1e3]])
def test_results_are_finite_at_any_snr(rng, name, prefix, gains):
    frame, paths = frame_for(name, prefix), otfs.Paths(gains, [0, 2], [0, 0])
    detector = otfs.make_detector(name, frame, "qpsk")
    for noise_var in [*10 ** (-np.arange(-10, 61, 10) / 10), 0]:
        result = detector.detect(send(rng, frame, paths, noise_var, 1)[1], paths, noise_var)
        for field, values in vars(result).items():
            assert np.isfinite(values).all(), (field, noise_var)
        if gains[0] == 0 and noise_var > 0:
            assert np.abs(result.llrs).max() < 0.01


# The errors that occur over those that the LLRs predict. The manual explains the exceptions.
CALIBRATION = {"vb": (0.85, 5), "mrc": (0.85, 5), "uamp": (0.05, 1), "cross_domain": (0.85, 2.5)}


@pytest.mark.parametrize("prefix", ["rcp", "zp"])
def test_llrs_predict_the_error_rate(rng, name, prefix):
    frame = frame_for(name, prefix)
    bits, grids = send(rng, frame, PATHS, 0.2, 6000 if name == "ml" else 40_000)
    llrs = (
        otfs.make_detector(name, frame, "qpsk").detect(grids, PATHS, 0.2).llrs.reshape(bits.shape)
    )
    wrong, sizes = (llrs > 0) != bits, np.abs(llrs)
    lowest, highest = CALIBRATION.get(name, (0.85, 1.15))
    print(f"{name}, {prefix}: {wrong.sum() / expit(-sizes).sum():.2f} times the predicted errors")
    for low, high in [(0, 1), (1, 2.5), (2.5, np.inf)]:
        among = (sizes >= low) & (sizes < high)
        predicted, errors = expit(-sizes[among]).sum(), wrong[among].sum()
        print(f"  LLRs of {low} to {high}: {errors} errors, {predicted:.0f} predicted")
        assert predicted > 20
        slack = 3 * np.sqrt(predicted)
        assert lowest * predicted - slack < errors < highest * predicted + slack
