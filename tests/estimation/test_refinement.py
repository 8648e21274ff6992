"""Refinement from soft symbols, off-grid estimation and the superimposed pilot."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _native
from reference.detection import gaussian, label_bits
from scipy.special import softmax

each_prefix = pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
QPSK = otfs.make_constellation("qpsk").points
WHOLE = otfs.Paths([0.7, 0.5j, -0.4, 0.3], [0, 2, 2, 6], [1.3, -1.7, 0.4, 0.9])
FRACTIONAL = otfs.Paths([0.8, 0.5j, -0.2], [6.3, 8.6, 11.2], [1.3, -2.45, 0.2])


def transmit(rng, frame, paths, noise_var, count=4, points=QPSK):
    """The grids of data, without a superimposed pilot, and what is received."""
    sent = frame.place(rng.choice(points, (count, frame.data_cells)))
    grids = frame.demodulate(paths.apply(frame.modulate(sent), frame))
    return sent - frame.pilot_grid, grids + gaussian(rng, grids.shape, noise_var)


def error_power(rng, channel, paths, frame):
    """The power by which the responses of two channels to a white signal differ."""
    probe = frame.modulate(gaussian(rng, frame.shape))
    return np.mean(
        np.abs(frame.demodulate(channel.apply(probe, frame) - paths.apply(probe, frame))) ** 2
    )


@each_prefix
@pytest.mark.parametrize("kind", ["spread", "impulse"])
@pytest.mark.parametrize(("N", "first_delay", "row"), [(16, 0, None), (20, -2, 0)])
@pytest.mark.usefixtures("instruction_set")
def test_known_data_refines_the_basis_fit(rng, prefix, kind, N, first_delay, row):
    frame = otfs.Frame(128, N, prefix, pilot=otfs.Pilot(kind, 9, first_delay=first_delay, row=row))
    data, grids = transmit(rng, frame, WHOLE, 0.03)
    estimator = otfs.make_estimator("basis", frame)
    refined = estimator.refine(grids, data)
    error = error_power(rng, refined.channel, WHOLE, frame)
    # Least squares leaves noise_var * coefficients / samples: 3 taps of about 8, within 3 dB.
    assert error < 2 * 0.03 * 24 / (128 * N)
    assert error < 0.4 * error_power(rng, estimator.estimate(grids).channel, WHOLE, frame)
    assert np.mean(refined.noise_var) == pytest.approx(0.03, rel=0.1)
    assert 0.5 < np.mean(refined.error_var) / error < 2


def test_unknown_data_does_no_harm(rng):
    frame = otfs.Frame(128, 16, pilot=otfs.Pilot("spread", 9))
    data, grids = transmit(rng, frame, WHOLE, 0.03, 10)
    estimator = otfs.make_estimator("basis", frame)
    before, after = estimator.estimate(grids), estimator.refine(grids, 0 * data, 1)
    errors = [error_power(rng, e.channel, WHOLE, frame) for e in (before, after)]
    assert errors[1] < 1.5 * errors[0]
    np.testing.assert_allclose(after.noise_var, before.noise_var, rtol=0.1)


@pytest.mark.parametrize("noise_var", [0.3, 0.1])
def test_own_posteriors_leave_little_bias(rng, noise_var):
    frame = otfs.Frame(128, 16, pilot=otfs.Pilot("spread", 9))
    _, grids = transmit(rng, frame, WHOLE, noise_var, 10)
    estimator = otfs.make_estimator("basis", frame)
    detector = otfs.make_detector("cross_domain", frame, "qpsk")
    refined, _ = otfs.estimate_and_detect(estimator, detector, grids, 3)
    errors = [
        error_power(rng, e.channel, WHOLE, frame) for e in (estimator.estimate(grids), refined)
    ]
    assert errors[1] < 0.6 * errors[0]
    assert np.mean(refined.noise_var) == pytest.approx(noise_var, rel=0.2)


@each_prefix
def test_off_grid_finds_the_paths_and_their_count(rng, prefix):
    frame = otfs.Frame(128, 16, prefix, pilot=otfs.Pilot("spread", 19))
    data, grids = transmit(rng, frame, FRACTIONAL, 0.01, 1)
    estimator = otfs.make_estimator("off_grid", frame, false_alarm=1e-4)
    for estimate, bins in [
        (estimator.estimate(grids[0]), 0.08),
        (estimator.refine(grids[0], data[0]), 0.03),
    ]:
        np.testing.assert_allclose(estimate.channel.delays, FRACTIONAL.delays, atol=bins)
        np.testing.assert_allclose(estimate.channel.dopplers, FRACTIONAL.dopplers, atol=bins)
        np.testing.assert_allclose(estimate.channel.gains, FRACTIONAL.gains, atol=bins)
        assert estimate.noise_var == pytest.approx(0.01, rel=0.25)


def test_fitter_shows_a_weak_path_beside_a_strong_one_with_ideal_delays(rng):
    frame = otfs.Frame(32, 16, prefix_len=8)
    sent = frame.modulate(rng.choice(QPSK, frame.shape))
    truth = np.array([(1, 2.4, 3.3), (0.01j, 4.1, 1.8)])
    t = np.arange(frame.length) - 8
    echo = gaussian(rng, frame.length, 1e-6)
    for gain, delay, doppler in truth:
        delayed = np.sinc(t[:, None] - t - delay.real) @ sent
        echo += gain * np.exp(2j * np.pi * doppler * (t - delay) / 512) * delayed
    found, _ = _native.fit_targets(frame._kernel, sent, echo, 8, 8, 8, 1e-4, True)
    np.testing.assert_allclose(found, truth, atol=0.01)


@each_prefix
@pytest.mark.parametrize("name", ["lmmse", "cross_domain", "zf", "mrc", "uamp", "mp"])
def test_detectors_cancel_a_superimposed_pilot(rng, prefix, name):
    frame = otfs.Frame(32, 7, prefix, pilot=otfs.Pilot("superimposed", 7))
    assert frame.data_mask.all()
    assert np.mean(np.abs(frame.pilot_grid) ** 2) == pytest.approx(1, rel=1e-5)
    paths = otfs.Paths([0.9, 0.4j], [0, 6], [1, -2])
    data, grids = transmit(rng, frame, paths, 1e-3)
    detection = otfs.make_detector(name, frame, "qpsk").detect(grids, paths, 1e-3)
    np.testing.assert_allclose(detection.symbols, data, atol=1e-5)


@each_prefix
def test_superimposed_estimator_cancels_the_data(rng, prefix):
    frame = otfs.Frame(128, 16, prefix, pilot=otfs.Pilot("superimposed", 7, boost_db=-6))
    _, grids = transmit(rng, frame, WHOLE, 0.02)
    first, last = (
        otfs.make_estimator("superimposed", frame, iterations=i).estimate(grids) for i in (0, 5)
    )
    assert 0.02 < error_power(rng, first.channel, WHOLE, frame) < 0.15
    assert error_power(rng, last.channel, WHOLE, frame) < 1e-3
    assert np.mean(last.noise_var) == pytest.approx(0.02, rel=0.15)


@pytest.mark.parametrize("name", ["basis", "off_grid"])
@pytest.mark.parametrize("kind", ["spread", "superimposed"])
@pytest.mark.parametrize("N", [1, 5])
@pytest.mark.parametrize("level", [0, 1e-12, 1, 1e12])
def test_refinement_stays_finite(rng, name, kind, N, level):
    frame = otfs.Frame(24, N, pilot=otfs.Pilot(kind, 7))
    data, grids = transmit(rng, frame, WHOLE, 0, 1)
    estimator = otfs.make_estimator(name, frame)
    for means, variances in [(data, 0), (0 * data, 0), (1e12 * data, 1e30), (-data, 1)]:
        estimate = estimator.refine(level * grids, means, variances)
        assert np.isfinite([estimate.noise_var, estimate.error_var]).all()


@pytest.mark.parametrize("name", ["qpsk", "8psk", "16qam"])
def test_the_variances_that_refine_are_those_of_independent_bits(rng, name):
    frame, given = otfs.Frame(15, 5, pilot=otfs.Pilot("spread", 2)), []

    class Spy(otfs.Estimator):
        def refine(self, grid, means, variances):
            given.append(variances)
            return super().refine(grid, means, variances)

    detector = otfs.make_detector("lmmse", frame, name)
    points = detector.constellation.points
    grid = frame.place(rng.choice(points, frame.data_cells)) + gaussian(rng, frame.shape, 0.3)
    llrs = otfs.estimate_and_detect(Spy("basis", frame), detector, grid, 0)[1].llrs
    otfs.estimate_and_detect(Spy("basis", frame), detector, grid, 1)
    chances = softmax(llrs @ label_bits(len(points)).T, axis=-1)
    expected = chances @ abs(points) ** 2 - abs(chances @ points) ** 2
    np.testing.assert_allclose(given[0], expected, atol=1e-5)


def test_what_cannot_work_is_refused():
    frame = otfs.Frame(32, 8, pilot=otfs.Pilot("spread", 5))
    grid = frame.pilot_grid
    with pytest.raises(ValueError, match="cannot refine"):
        otfs.make_estimator("threshold", frame).refine(grid, grid)
    with pytest.raises(ValueError, match="variances"):
        otfs.make_estimator("basis", frame).refine(grid, grid, -1)
    with pytest.raises(ValueError, match="bits_per_symbol is 5"):
        otfs.make_estimator("superimposed", frame, bits_per_symbol=5)
    with pytest.raises(ValueError, match="no pilot"):
        otfs.make_estimator("off_grid", otfs.Frame(32, 8))
    with pytest.raises(ValueError, match="a link cannot use a superimposed pilot"):
        otfs.Link.preset("vehicular").replace(pilot="superimposed")


def test_refined_basis_fit_is_within_1_db_of_perfect_knowledge_on_eva():
    """Both see the same channels, data and noise, which takes most of the chance out."""
    script = Path(__file__).parents[2] / "gr-otfs/examples/compare_estimators.py"
    measure = runpy.run_path(str(script))["measure"]
    perfect = float(measure("perfect", "spread", 0, 11.5, 30))
    refined = float(measure("basis", "spread", 2, 12.5, 30).split()[0])
    assert 3e-4 < perfect < 3e-3
    assert refined < perfect


def test_superimposed_estimator_also_refines_on_an_embedded_pilot(rng):
    frame = otfs.Frame(128, 16, pilot=otfs.Pilot("spread", 9))
    _, grids = transmit(rng, frame, WHOLE, 0.03)
    found = (otfs.make_estimator(name, frame).estimate(grids) for name in ("basis", "superimposed"))
    plain, refined = (error_power(rng, estimate.channel, WHOLE, frame) for estimate in found)
    assert refined < 0.4 * plain


def test_a_link_takes_off_grid():
    link = otfs.Link.preset("vehicular").replace(estimator="off_grid")
    assert len(otfs.receive(link, otfs.transmit(link, [b"off the grid"]))) == 1


def test_the_superimposed_estimator_is_not_left_to_take_other_data_for_qpsk(rng):
    frame = otfs.Frame(64, 16, pilot=otfs.Pilot("superimposed", 5, boost_db=-6))
    detector = otfs.make_detector("cross_domain", frame, "bpsk")
    data = rng.choice([-1.0, 1.0], frame.shape)
    samples = otfs.Paths([0.8, 0.6j], [0, 3], [1.2, -0.7]).apply(
        frame.modulate(frame.place(data.ravel())), frame
    )
    grid = frame.demodulate(samples)
    with pytest.raises(ValueError, match="bits_per_symbol=1"):
        otfs.estimate_and_detect(otfs.make_estimator("superimposed", frame), detector, grid)
    estimator = otfs.make_estimator("superimposed", frame, bits_per_symbol=1)
    _, detection = otfs.estimate_and_detect(estimator, detector, grid, 0)
    np.testing.assert_allclose(detection.equalized, data, atol=0.1)
