"""Echoes with ideal delays, their cross-ambiguity, and the Cramer-Rao bound."""

import numpy as np


def noise(rng, count):
    return (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)


def echo(sent, targets, period=None, lead=0, cyclic=False):
    """Of (gain, delay, Doppler) rows: a phase ramp on the spectrum, and cycles over `period`."""
    size = len(sent) if cyclic else 4 * len(sent)
    spectrum, frequencies = np.fft.fft(sent, size), np.fft.fftfreq(size)
    time = np.arange(len(sent)) - lead
    return sum(
        gain
        * np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * delay))[: len(sent)]
        * np.exp(2j * np.pi * doppler * (time - delay) / (period or len(sent)))
        for gain, delay, doppler in targets
    )


def ambiguity(sent, heard, max_delay, max_doppler):
    """The amplitude under a Hann window, by its definition."""
    time = np.arange(len(sent))
    weighted = np.conj(sent) * np.sin(np.pi * (time + 0.5) / len(sent)) ** 2
    padded = np.pad(heard, (0, max_delay))
    lags = np.array([padded[delay + time] * weighted for delay in range(max_delay + 1)])
    turns = np.outer(time, np.arange(-max_doppler, max_doppler + 1)) / len(sent)
    return abs(lags @ np.exp(-2j * np.pi * turns)) / (weighted @ sent).real


def without_clutter(sent, heard, max_delay, margin=16, loading=1e-5):
    """What is left of the echo after a ridge regression on the delayed copies of `sent`."""
    delays = np.arange(-margin, max_delay + margin + 1)
    copies = np.pad(sent, (delays[-1], margin))[np.arange(len(sent))[:, None] + delays[-1] - delays]
    gram = copies.conj().T @ copies + loading * np.vdot(sent, sent) * np.eye(len(delays))
    return heard - copies @ np.linalg.solve(gram, copies.conj().T @ heard)


def bound(snr, samples):
    """In bins, for the delay and the Doppler of one target and a signal with a flat spectrum."""
    return np.sqrt(3 / (2 * np.pi**2 * snr * samples))
