"""Sweeps with several antennas, against closed forms. Those must lie in the 95 % interval, widened
by half."""

from math import comb

import numpy as np
import pytest
from gnuradio.otfs import sim
from scipy.special import ndtr

FLAT = {"name": "random", "paths": 1, "max_delay": 0, "max_doppler": 0}
PILOTED = {"M": 64, "N": 16, "pilot": "spread"}


def run(frames, **entries):
    base = {"frame": {"M": 8, "N": 4}, "stop": {"frame_errors": None, "max_frames": frames}}
    return sim.sweep(base | entries, workers=1)


def assert_holds(curve, truth):
    values, (low, high) = curve.values("ber"), curve.intervals("ber").T
    assert np.all(values - 1.5 * (values - low) <= truth), (values, truth)
    assert np.all(truth <= values + 1.5 * (high - values)), (values, truth)
    assert np.all(high < 1.3 * np.asarray(truth))


def combined(eb_n0, branches):
    """Maximum-ratio combining in Rayleigh fading (Proakis, Digital Communications, 14.4-15)."""
    p = (1 - np.sqrt(eb_n0 / (1 + eb_n0))) / 2
    return p**branches * sum(comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
def test_diversity_is_that_of_maximum_ratio_combining(waveform):
    counts = [1, 2, 3, 4]
    entries = {"waveform": waveform, "detector": "lmmse", "channel": FLAT, "eb_n0_db": 0}
    (curve,) = run(3000, **entries, sweep={"rx_antennas": counts}).curves
    assert_holds(curve, [combined(1, count) for count in counts])


def test_antennas_that_fade_alike_give_only_their_power():
    entries = {"channel": FLAT, "rx_antennas": 2, "correlation": [0, 1]}
    (curve,) = run(3000, **entries, sweep={"eb_n0_db": [3]}).curves
    assert_holds(curve, combined(2 * 10**0.3, 1))


def test_zero_forcing_on_two_layers_spends_one_antenna():
    entries = {"channel": FLAT, "detector": "zf", "tx_antennas": 2, "eb_n0_db": 0}
    (curve,) = run(3000, **entries, sweep={"rx_antennas": [2, 4]}).curves
    assert_holds(curve, [combined(1, 1), combined(1, 3)])


def test_two_layers_in_white_noise_share_the_power():
    entries = {"channel": "awgn", "tx_antennas": 2, "es_n0_db": 4}
    for curve in run(
        300, **entries, sweep={"rx_antennas": [2], "waveform": ["otfs", "ofdm"]}
    ).curves:
        assert_holds(curve, ndtr(-np.sqrt(10**0.4)))


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
@pytest.mark.parametrize("tx_antennas", [1, 2])
def test_an_estimated_channel_costs_a_little(waveform, tx_antennas):
    estimators = ["perfect", "basis", {"name": "basis", "refinements": 1}]
    entries = {"waveform": waveform, "frame": PILOTED, "tx_antennas": tx_antennas, "rx_antennas": 3}
    channel = {"name": "random", "max_delay": 3, "max_doppler": 1}
    result = run(12, **entries, channel=channel, sweep={"es_n0_db": [4], "estimator": estimators})
    known, estimated, refined = (curve.values("ber")[0] for curve in result.curves)
    assert known < estimated < 4 * known
    first, second = (curve.values("nmse")[0] for curve in result.curves[1:])
    assert second < first < 0.15
    assert refined < 1.05 * estimated


@pytest.mark.parametrize("receiver", ["fixed", "link"])
def test_codes_and_impairments_work_on_two_layers(receiver):
    entries = {"frame": PILOTED | {"M": 96}, "channel": "epa", "estimator": "basis", "code": "ldpc"}
    entries |= {"amplifier": {"backoff_db": 6}, "cfo_hz": 300, "front_end": {"image_db": -30}}
    sweep = {"es_n0_db": [-4, 16]}
    (curve,) = run(
        6, **entries, receiver=receiver, tx_antennas=2, rx_antennas=3, sweep=sweep
    ).curves
    assert list(curve.values("fer")) == [1, 0]


def test_a_link_takes_the_numbers_of_antennas():
    curves = [{"rx_antennas": 1}, {"rx_antennas": 4}, {"tx_antennas": 2, "rx_antennas": 4}]
    stop = {"frame_errors": None, "max_frames": 10}
    result = sim.sweep(
        {"kind": "link", "stop": stop, "sweep": {"es_n0_db": [2]}, "curves": curves}, workers=1
    )
    one, four, layered = (curve.values("throughput")[0] for curve in result.curves)
    assert 2 * one < four < layered / 1.6


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"tx_antennas": 2, "rx_antennas": 1}, "use 2 or more, or one layer"),
        ({"tx_antennas": 3}, "tx_antennas is 3"),
        ({"rx_antennas": 2, "detector": "mp"}, "use lmmse or cross_domain"),
        ({"rx_antennas": 2, "detector": "matched_filter_bound"}, "one antenna at each end"),
        ({"rx_antennas": 2, "channel": "awgn", "correlation": "high"}, "does not fade"),
    ],
)
def test_refusals(entries, message):
    with pytest.raises(ValueError, match=message):
        run(1, **entries, sweep={"es_n0_db": [0]})
