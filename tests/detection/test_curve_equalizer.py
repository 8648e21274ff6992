"""The equaliser on the receiver's own channels, whose taps are polynomials within each slot."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _native
from numpy.polynomial import chebyshev
from reference import detection as reference
from reference.detection import gaussian
from reference.waveform import demodulate, modulate, whitener

# The frame, the first delay, the taps and the nodes.
CASES = {
    "the receiver's shape": (otfs.Frame(160, 3, pilot=otfs.Pilot("spread", 17)), 0, 17, 6),
    "taps before the first path": (otfs.Frame(110, 3, "rcp", 16), -3, 12, 6),
    "late taps": (otfs.Frame(111, 3, "rcp", 16), 4, 10, 5),
    "taps beyond the prefix": (otfs.Frame(120, 3, "rcp", 4), 0, 13, 6),
    "most nodes": (otfs.Frame(135, 2, "rcp", 16), 0, 14, 8),
    "two groups of slots": (otfs.Frame(31, 17, "rcp", 4), 0, 5, 2),
    "cp": (otfs.Frame(100, 3, "cp", 10), 0, 10, 4),
    "zp": (otfs.Frame(100, 3, "zp", 10), 0, 10, 4),
    "too short to interpolate": (otfs.Frame(25, 9, "rcp", 4), 0, 5, 6),
    "constant taps": (otfs.Frame(25, 9, "rcp", 4), 0, 5, 1),
}


def gains_of(frame, series):
    """(samples, taps), from a Chebyshev series for each slot and tap."""
    lead = frame.prefix_len if frame.prefix in ("cp", "rcp") else 0
    period = frame.M + (frame.prefix_len if frame.prefix in ("cp", "zp") else 0)
    times = np.arange(frame.length) - lead
    slots = np.clip(times // period, 0, frame.N - 1)
    places = (2 * (times - slots * period) + 1) / frame.M - 1
    return chebyshev.chebval(places, series[..., slots], tensor=False).T


@pytest.fixture(scope="module", params=CASES)
def case(request):
    rng = np.random.default_rng(3)
    frame, first_delay, taps, nodes = CASES[request.param]
    layout = (frame.prefix, frame.prefix_len)
    series = gaussian(rng, (nodes, taps, frame.N), 0.03 / taps)
    series *= 0.5 ** np.arange(nodes)[:, None, None]
    series[0, max(0, -first_delay)] += 1
    places = -np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes)
    curves = chebyshev.chebval(places, series).transpose(0, 2, 1)

    gains = gains_of(frame, series)
    through = sum(gains[:, [d]] * np.eye(frame.length, k=-first_delay - d) for d in range(taps))
    cells = np.eye(frame.M * frame.N).reshape(-1, *frame.shape)
    echoes = np.array([modulate(cell, *layout) for cell in cells]) @ through.T
    H = np.array([demodulate(echo, *frame.shape, *layout).ravel() for echo in echoes]).T

    grid, noise_var = gaussian(rng, frame.shape, 1), 0.01
    whiten = whitener(*frame.shape, *layout)
    received = whiten @ (grid.ravel() - H @ frame.pilot_grid.ravel())
    biased, shares = reference.lmmse(whiten @ H[:, frame.data_mask.ravel()], received, noise_var)
    shares = shares.reshape(-1, frame.N).mean(1).repeat(frame.N)
    expected = (biased / shares, shares / (1 - shares), np.sum(np.abs(H) ** 2) / len(H))
    return frame, (grid, curves, first_delay, noise_var), expected


@pytest.mark.usefixtures("instruction_set")
def test_it_is_the_dense_formula(case):
    frame, arguments, expected = case
    estimates, precisions, power = _native.equalize_curves(frame._kernel, *arguments)
    data = frame.data_mask.ravel()
    np.testing.assert_allclose(estimates[data], expected[0], atol=1e-4)
    np.testing.assert_allclose(precisions[data], expected[1], rtol=1e-4)
    assert power == pytest.approx(expected[2], rel=1e-5)


# Each tap's power.
PROFILES = {
    "two equal paths": [1, 0, 0, 1],
    "far echo": [1] + [0] * 13 + [1],
    "twelve equal": [1] * 12,
    "falling": 0.5 ** np.arange(10),
    "binomial": [1, 16, 36, 16, 1],
}


def errors_in_db(frame, powers, cycles, noise_var, seed):
    """Of the exact equaliser and of its shortcuts: the true error, and the one that each claims.

    Each tap is a phasor that turns by up to `cycles` in a slot. With none, the taps are in phase,
    which puts true nulls in the band.
    """
    rng, taps, nodes = np.random.default_rng(seed), len(powers), 6
    start = np.sqrt(powers / np.sum(powers)) * np.exp(2j * np.pi * rng.random(taps) * (cycles > 0))
    rates = 2j * np.pi * cycles * rng.choice([-1, -0.5, 0.5, 1], taps) / frame.M
    rows = 0.5 * frame.M * (1 - np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes)) - 0.5
    times = rows[:, None] + frame.M * np.arange(frame.N)
    curves = start[:, None, None] * np.exp(rates[:, None, None] * times)
    sent = frame.place(np.exp(2j * np.pi * rng.random(frame.data_cells)))
    samples, t = modulate(sent, "rcp", frame.prefix_len), np.arange(frame.length) - frame.prefix_len
    heard = sum(start[d] * np.exp(rates[d] * t) * np.roll(samples, d) for d in range(taps))
    heard = heard + gaussian(rng, heard.shape, noise_var)
    grid, data = demodulate(heard, *frame.shape, "rcp", frame.prefix_len), frame.data_mask.ravel()
    for shortcuts in (False, True):
        found = _native.equalize_curves(frame._kernel, grid, curves, 0, noise_var, shortcuts)
        estimates, symbols = found[0][data], sent.ravel()[data]
        error = np.mean(np.abs(estimates / np.mean(estimates / symbols) - symbols) ** 2)
        yield 10 * np.log10([error, np.mean(1 / found[1][data])])


@pytest.mark.parametrize("M", [108, 256])
@pytest.mark.parametrize("noise_var", [1, 0.3, 0.085, 0.01])
@pytest.mark.parametrize("cycles", [0, 0.12, 0.41])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_links_shortcuts_cost_next_to_nothing(profile, cycles, noise_var, M):
    frame = otfs.Frame(M, 16, pilot=otfs.Pilot("spread", 17))
    exact, quick = errors_in_db(frame, PROFILES[profile], cycles, noise_var, seed=1)
    assert exact[0] == pytest.approx(exact[1], abs=0.7)
    assert quick[0] - exact[0] < (0.1 if cycles > 0.3 else 0.02)
    assert quick[1] == pytest.approx(exact[1], abs=0.6)
