import numpy as np
import pytest
from gnuradio import otfs
from reference import basis_fit
from reference.detection import gaussian

ESTIMATORS = ["basis", "threshold"]
each_pilot = pytest.mark.parametrize("kind", ["spread", "impulse"])
each_estimator = pytest.mark.parametrize("name", ESTIMATORS)


def qpsk_grids(rng, frame, count):
    points = otfs.make_constellation("qpsk").points
    return frame.place(rng.choice(points, (count, frame.data_cells)))


def received_grids(rng, frame, channel, sent, noise_var):
    grids = frame.demodulate(channel.apply(frame.modulate(sent), frame))
    return grids + gaussian(rng, grids.shape, noise_var)


def nmse_db(estimated, true, frame):
    window = (frame, frame.pilot.first_delay, frame.pilot.taps)
    ours, theirs = (
        (c.taps(*window) if isinstance(c, otfs.Paths) else c).gains[..., frame.prefix_len :, :]
        for c in (estimated, true)
    )
    return 10 * np.log10(np.mean(np.abs(ours - theirs) ** 2) / np.mean(np.abs(theirs) ** 2))


def assert_no_errors(name, frame, paths, rng):
    sent = qpsk_grids(rng, frame, 3)
    grids = received_grids(rng, frame, paths, sent, 0)
    estimate = otfs.make_estimator(name, frame).estimate(grids)
    detector = otfs.make_detector("lmmse", frame, "qpsk")
    result = detector.detect(grids, estimate.channel, estimate.noise_var + estimate.error_var)
    np.testing.assert_allclose(result.symbols, sent, atol=1e-5)


@each_pilot
@pytest.mark.parametrize("row", [None, 0, 23])
def test_pilot_and_data_have_their_own_cells(rng, kind, row):
    frame = otfs.Frame(32, 6, pilot=otfs.Pilot(kind, 5, boost_db=3, row=row))
    data = gaussian(rng, frame.data_cells).astype(np.complex64)
    grid = frame.place(data)
    assert frame.data_cells == frame.data_mask.sum() == (32 - 9) * 6
    assert not frame.pilot_grid[frame.data_mask].any()
    np.testing.assert_array_equal(grid[frame.data_mask], data)
    np.testing.assert_array_equal(grid[~frame.data_mask], frame.pilot_grid[~frame.data_mask])
    assert np.mean(np.abs(grid[~frame.data_mask]) ** 2) == pytest.approx(10**0.3, rel=1e-4)


@each_pilot
@each_estimator
def test_data_does_not_leak_into_the_estimate(rng, kind, name):
    frame = otfs.Frame(48, 16, pilot=otfs.Pilot(kind, 6))
    paths = otfs.Paths([0.8, 0.6j], [0, 5], [1, -2])
    sent = np.stack([frame.pilot_grid, qpsk_grids(rng, frame, 1)[0]])
    grids = received_grids(rng, frame, paths, sent, 0) + gaussian(rng, frame.shape, 0.01)
    alone, with_data = (otfs.make_estimator(name, frame).estimate(grid) for grid in grids)
    assert nmse_db(alone.channel, paths, frame) < -20
    np.testing.assert_allclose(with_data.channel.gains, alone.channel.gains, atol=1e-3)


@each_pilot
@pytest.mark.parametrize(("name", "doppler"), [("threshold", 7), ("basis", 6), ("basis", 2.5)])
def test_no_errors_at_the_edge_of_the_window(rng, kind, name, doppler):
    frame = otfs.Frame(64, 16, pilot=otfs.Pilot(kind, 9))
    assert_no_errors(name, frame, otfs.Paths([0.9, 0.4j], [0, 8], [doppler, -doppler]), rng)


@each_pilot
def test_threshold_returns_the_paths(rng, kind):
    frame = otfs.Frame(64, 16, pilot=otfs.Pilot(kind, 9))
    paths = otfs.Paths([0.7, 0.5j, -0.3], [0, 3, 8], [2, -5, 0])
    grid = received_grids(rng, frame, paths, qpsk_grids(rng, frame, 1)[0], 1e-3)
    found = otfs.make_estimator("threshold", frame, threshold=5).estimate(grid).channel
    np.testing.assert_array_equal(found.delays, paths.delays)
    np.testing.assert_array_equal(found.dopplers, paths.dopplers)
    np.testing.assert_allclose(found.gains, paths.gains, atol=0.02)


@each_pilot
@pytest.mark.parametrize(("taps", "N"), [(17, 16), (5, 7), (9, 37), (3, 130)])
def test_the_basis_fit_follows_its_equations(rng, kind, taps, N, instruction_set):
    frame = otfs.Frame(64, N, prefix_len=taps, pilot=otfs.Pilot(kind, taps, row=3))
    dopplers = N * rng.uniform(-0.05, 0.15, 8 * taps)
    paths = otfs.Paths(gaussian(rng, 8 * taps, 1 / (8 * taps)), np.arange(8 * taps) // 8, dopplers)
    grid = received_grids(rng, frame, paths, qpsk_grids(rng, frame, 1)[0], 0.03)
    ours = otfs.make_estimator("basis", frame).estimate(grid)
    courses, noise_var = basis_fit.estimate(grid, frame.pilot_grid, 3 + taps - 1, taps)
    middle = frame.prefix_len + 3 + 3 * (taps - 1) // 2
    np.testing.assert_allclose(ours.channel.gains[middle :: frame.M].T, courses, atol=2e-4)
    assert ours.noise_var == pytest.approx(noise_var, rel=1e-3)


@each_pilot
def test_basis_beats_threshold_on_jakes_fading(rng, kind):
    frame = otfs.Frame(128, 16, pilot=otfs.Pilot(kind, 9))
    shape = (40, 64)  # 16 scatterers round a circle for each of 4 taps
    dopplers = 1.9 * np.cos(rng.uniform(0, np.pi, shape))
    paths = otfs.Paths(gaussian(rng, shape, 1 / 64), np.repeat([0, 1, 4, 8], 16), dopplers)
    grids = received_grids(rng, frame, paths, qpsk_grids(rng, frame, 40), 0.03)
    basis, threshold = (otfs.make_estimator(name, frame).estimate(grids) for name in ESTIMATORS)
    errors_db = [nmse_db(estimate.channel, paths, frame) for estimate in (basis, threshold)]
    print(f"{kind}: NMSE of basis and threshold {np.round(errors_db, 1)} dB")
    # Least squares on each slot, were the channel still, has 9 taps' noise over the pilot's energy.
    assert errors_db[0] < 10 * np.log10(0.03 * 9 / (9 if kind == "spread" else 17)) - 3
    assert errors_db[0] < errors_db[1] - 3
    assert 10 * np.log10(basis.error_var.mean()) == pytest.approx(errors_db[0], abs=3)


@each_pilot
@each_estimator
@pytest.mark.parametrize("noise_var", [1e-3, 0.03, 0.5])
def test_noise_variance_is_found_within_15_percent(rng, kind, name, noise_var):
    frame = otfs.Frame(64, 16, pilot=otfs.Pilot(kind, 9))
    paths = otfs.Paths([0.8, 0.6j], [0, 5], [1, -2])
    grids = received_grids(rng, frame, paths, qpsk_grids(rng, frame, 40), noise_var)
    estimate = otfs.make_estimator(name, frame).estimate(grids)
    assert estimate.noise_var.mean() == pytest.approx(noise_var, rel=0.15)
    assert estimate.mean_doppler.mean() == pytest.approx(0.64 - 2 * 0.36, abs=0.2)


@each_pilot
def test_a_window_that_starts_early_takes_in_a_fractional_path(rng, kind):
    paths = otfs.Paths([1], [0.5], [0.7])
    residuals = []
    for first_delay in (0, -6):
        frame = otfs.Frame(96, 16, "rcp", 16, otfs.Pilot(kind, 15, first_delay=first_delay))
        sent = qpsk_grids(rng, frame, 8)
        grids = received_grids(rng, frame, paths, sent, 1e-4)
        found = otfs.make_estimator("basis", frame).estimate(grids).channel
        assert found.first_delay == first_delay
        residuals.append(np.mean(np.abs(received_grids(rng, frame, found, sent, 0) - grids) ** 2))
    assert residuals[1] < min(0.05, residuals[0] / 5)


@each_pilot
@each_estimator
@pytest.mark.parametrize("N", [1, 2, 3, 4])
def test_a_few_slots_are_enough_for_a_still_channel(rng, kind, name, N):
    frame = otfs.Frame(48, N, pilot=otfs.Pilot(kind, 7))
    assert_no_errors(name, frame, otfs.Paths([0.9, 0.4j], [0, 6], [0, 0]), rng)


@each_estimator
def test_silence_gives_no_channel(name):
    frame = otfs.Frame(32, 8, pilot=otfs.Pilot(taps=4))
    estimate = otfs.make_estimator(name, frame).estimate(np.zeros(frame.shape))
    assert not estimate.channel.gains.any()
    assert 0 <= estimate.noise_var < 1e-6


def test_bad_input_names_its_cause():
    frame = otfs.Frame(32, 8, pilot=otfs.Pilot(taps=4, first_delay=-1))
    with pytest.raises(ValueError, match="no pilot"):
        otfs.make_estimator("basis", otfs.Frame(32, 8))
    with pytest.raises(ValueError, match="unknown estimator"):
        otfs.make_estimator("oracle", frame)
    with pytest.raises(ValueError, match="first_delay is -1"):
        otfs.make_estimator("threshold", frame)
    with pytest.raises(ValueError, match="grid has shape"):
        otfs.make_estimator("basis", frame).estimate(np.zeros((8, 32)))
