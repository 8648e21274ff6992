"""How well the level suits an 8-bit converter. With -s it prints the figures of docs/radios.md."""

import dataclasses

import numpy as np
import pytest
from gnuradio import otfs
from support import graphs


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_the_level_uses_eight_bits_well(link, rng, modulation):
    link = dataclasses.replace(link, modulation=modulation)
    samples = otfs.transmit(link, graphs.payloads(rng, [link.frame_bytes] * 1000))
    power = np.abs(samples.reshape(1000, link.burst_samples)) ** 2
    peaks_db = decibels(power.max(axis=1) / power.mean())
    parts = samples.view(np.float32).astype(float)
    rounded_db, truncated_db = (
        decibels(np.mean(parts**2) / np.mean((convert(127 * parts) / 127 - parts) ** 2))
        for convert in (np.rint, np.trunc)
    )
    print(
        f"\n{modulation}: RMS {np.sqrt(power.mean()):.3f}, peak-to-average "
        f"{np.median(peaks_db):.1f} dB (median), {peaks_db.max():.1f} dB (worst), largest I or Q "
        f"{np.abs(parts).max():.2f}, SNR {rounded_db:.1f} dB rounded, {truncated_db:.1f} truncated"
    )
    # The median of the largest of n exponential powers is ln(n / ln 2) times their mean.
    assert np.median(peaks_db) == pytest.approx(decibels(np.log(power.shape[1] / np.log(2))), abs=1)
    assert rounded_db == pytest.approx(decibels(6 * (127 * link.level) ** 2), abs=0.3)
    assert truncated_db > 30
    assert np.mean(np.abs(parts) >= 0.989) < 1e-6
