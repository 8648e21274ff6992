"""The basis estimator's fit to a pilot, for a window that starts at delay 0."""

import numpy as np


def slepians(N, spread):
    """The vectors, their eigenvalues, and their change in one slot."""

    def covariance(lag):
        return np.sinc(2 * spread * (np.arange(N) - np.arange(N)[:, None] + lag))

    powers, vectors = np.linalg.eigh(covariance(0))
    vectors, powers = vectors[:, powers > 1e-6].T, powers[powers > 1e-6]
    slopes = vectors @ (covariance(1e-3) - covariance(-1e-3)) / 2e-3 / powers[:, None]
    return vectors, powers, slopes


def fit(measured, spread, frequency):
    """The cost, the noise, the taps' courses and their change in one slot, for one spread."""
    taps, N = measured.shape
    vectors, powers, slopes = slepians(N, spread)
    centre = np.clip(frequency, spread - 0.5, 0.5 - spread)
    turns = np.exp(2j * np.pi * centre * np.arange(N))
    coefficients = measured / turns @ vectors.T
    energies = abs(coefficients) ** 2
    outside, outside_count = np.sum(abs(measured) ** 2) - energies.sum(), taps * (N - len(powers))
    weak = powers <= 0.02
    noise = (outside + energies[:, weak].sum()) / (outside_count + taps * weak.sum() or np.nan)
    if np.isnan(noise):
        noise = min(np.sort(energies.mean(1))[taps // 4], 0.1 * np.mean(abs(measured) ** 2))
    p = np.maximum((energies - noise).sum(1) / powers.sum(), 0)
    for _ in range(2):
        weights = powers / (np.outer(p, powers) + noise) ** 2
        p = np.maximum((weights * (energies - noise)).sum(1) / (weights @ powers), 0)
        shares = noise / (np.outer(p, powers) + noise)
        noise = (outside + np.sum(energies * shares**2)) / (outside_count + shares.sum())
    variances = np.outer(p, powers) + noise
    cost = np.sum(np.log(variances) + energies / variances)
    cost += outside_count * np.log(noise) + outside / noise
    coefficients *= 1 - noise / variances
    courses = coefficients @ vectors * turns
    return cost, noise, courses, coefficients @ slopes * turns + 2j * np.pi * centre * courses


def estimate(grid, pilot_grid, first_row, taps):
    """Each tap in each slot, in the middle of the pilot's last `taps` rows, and the noise."""
    M, N = grid.shape
    rows = first_row + np.arange(taps)
    received, pilot = (np.fft.ifft(cells, norm="ortho") for cells in (grid, pilot_grid))
    responses = pilot[rows[:, None] - np.arange(taps)].transpose(2, 0, 1)

    def measure(samples):
        return np.linalg.solve(responses, samples.T[..., None])[..., 0].T

    measured = measure(received[rows])
    frequency = np.angle(np.vdot(measured[:, :-1], measured[:, 1:])) / (2 * np.pi)
    spreads = [0.44]
    while (less := spreads[-1] / (1.25 if spreads[-1] > 0.5 / N else 2.5)) > 0.01 / N:
        spreads.append(less)
    fits = [fit(measured, spread, frequency) for spread in spreads]
    best = np.argmin([cost for cost, *_ in fits])
    changes = np.einsum("njd,dn->jn", responses, fits[best][3])
    measured -= measure(changes * (rows - rows.mean())[:, None] / M)
    _, noise, courses, _ = fit(measured, spreads[best], frequency)
    return courses, noise * np.sum(abs(responses[0, :, 0]) ** 2)
