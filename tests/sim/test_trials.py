"""The built-in trials against closed forms. A closed form must lie within a point's interval,
widened by half to make a false alarm rare.
"""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from scipy.special import ndtr


def run(frames=200, **entries):
    base = {"frame": {"M": 16, "N": 8}, "stop": {"frame_errors": None, "max_frames": frames}}
    return sim.sweep(base | entries, workers=1)


def assert_holds(curve, metric, truth):
    values, (low, high) = curve.values(metric), curve.intervals(metric).T
    assert np.all(values - 1.5 * (values - low) <= truth), (values, truth)
    assert np.all(truth <= values + 1.5 * (high - values)), (values, truth)
    assert np.all(high < 2 * np.asarray(truth))


def test_white_noise_gives_the_textbook_rates_and_every_curve_the_same_noise():
    result = run(
        channel="awgn",
        sweep={"eb_n0_db": [2, 5], "detector": ["lmmse", "zf", "matched_filter_bound"]},
    )
    eb_n0 = 10 ** (np.array([2, 5]) / 10)
    ber = ndtr(-np.sqrt(2 * eb_n0))
    assert_holds(result["lmmse"], "ber", ber)
    assert_holds(result["lmmse"], "fer", 1 - (1 - ber) ** 256)
    assert_holds(result["zf"], "equalized_mse", 0.5 / eb_n0)
    assert len({tuple(curve.values("ber")) for curve in result.curves}) == 1


def test_flat_rayleigh_fading_is_the_same_for_every_waveform():
    curves = [{"frame": {"prefix": "rcp"}}, {"frame": {"prefix": "cp"}}, {"waveform": "ofdm"}]
    result = run(
        2000,
        frame={"M": 16, "N": 4, "prefix_len": 3},
        channel={"paths": 1, "max_delay": 0, "max_doppler": 0},
        modulation="bpsk",
        detector="lmmse",
        sweep={"es_n0_db": [8]},
        curves=curves,
    )
    snr = 10**0.8
    for curve in result.curves:
        assert_holds(curve, "ber", (1 - np.sqrt(snr / (1 + snr))) / 2)
    assert result.curves[0].values("ber") == result.curves[1].values("ber")
    # The error of an equalised symbol follows the deepest fades, so it tells channels apart.
    errors = [curve.values("equalized_mse")[0] for curve in result.curves]
    assert errors == pytest.approx([errors[0]] * 3, rel=1e-3)


def test_a_fading_profile_is_the_same_for_otfs_and_ofdm():
    from gnuradio.otfs.sim.channels import ChannelSetting

    short, long = (
        ChannelSetting("eva").draw(otfs.Frame(32, 8, prefix, 17), 3, np.random.default_rng(0)).gains
        for prefix in ("rcp", "cp")
    )
    assert np.array_equal(short, long[:, : short.shape[1]])


@pytest.mark.parametrize(("prefix", "doubled"), [("rcp", 0), ("cp", 0), ("rzp", 8), ("zp", 64)])
def test_zero_padding_doubles_the_noise_of_the_samples_that_it_folds(prefix, doubled):
    frame = {"M": 16, "N": 8, "prefix": prefix, "prefix_len": 8}
    result = run(frame=frame, channel="awgn", detector="zf", sweep={"es_n0_db": [10]})
    assert result.curves[0].values("equalized_mse") == pytest.approx(0.1 + doubled / 1280, rel=0.03)


def test_eb_n0_counts_the_information_bits():
    coded = {"code": {"name": "conv", "k": 122}, "channel": "awgn"}
    by_bit = run(sweep={"eb_n0_db": [1]}, **coded).curves[0]
    by_symbol = run(sweep={"es_n0_db": [1 + 10 * np.log10(122 / 128)]}, **coded).curves[0]
    assert by_bit.values("ber") == by_symbol.values("ber") > 0


@pytest.mark.parametrize(
    ("code", "k"),
    [
        ("conv", 122),
        ("conv_a", 127),
        ({"name": "conv", "rate": "3/4"}, 186),
        ("ldpc", 128),
        ({"name": "conv", "generators": ["0o15", "0o17"]}, 125),
    ],
)
def test_a_codeword_fills_the_frame(code, k):
    (point,) = run(1, code=code, channel="awgn", sweep={"es_n0_db": [20]}).curves[0].points
    assert (point.settings["code"]["k"], point.settings["code"]["n"]) == (k, 256)
    assert point.metrics["fer"].value == 0


def test_turbo_iterations_approach_the_bound():
    curves = [
        {"label": "one"},
        {"label": "four", "turbo_iterations": 4},
        {"label": "bound", "detector": "matched_filter_bound"},
    ]
    result = run(300, code="conv", detector="lmmse", sweep={"eb_n0_db": [5]}, curves=curves)
    one, four, bound = (curve.values("fer")[0] for curve in result.curves)
    assert 0 < bound <= four < 0.7 * one


def test_the_nmse_of_a_threshold_estimate_is_the_noise_over_the_pilots_energy():
    result = run(
        frame={"M": 16, "N": 8, "pilot": {"kind": "impulse", "taps": 3}},
        channel={"name": "paths", "gains": ["0.6+0.8i"], "delays": [1], "dopplers": [2]},
        estimator={"name": "threshold", "threshold": 6},
        sweep={"es_n0_db": [20]},
    )
    assert_holds(result.curves[0], "nmse", 0.01 / (5 * 8))


def test_a_pilot_that_starts_early_still_covers_the_last_path():
    result = run(
        10,
        frame={"M": 32, "N": 8, "pilot": {"first_delay": -2}},
        channel={"name": "paths", "gains": [1], "delays": [1], "dopplers": [0]},
        estimator="basis",
        sweep={"es_n0_db": [20]},
    )
    (point,) = result.curves[0].points
    assert point.settings["frame"]["pilot"]["taps"] == len([-2, -1, 0, 1])
    assert point.metrics["nmse"].value < 0.01  # A missed path gives 1 or more.


def test_the_superimposed_estimator_is_told_the_modulation():
    entries = {
        "frame": {"M": 32, "N": 16, "pilot": {"kind": "superimposed", "taps": 2}},
        "channel": {"paths": 2, "max_delay": 1, "max_doppler": 1},
        "modulation": "bpsk",
        "sweep": {"es_n0_db": [20]},
    }
    told = [{}, {"bits_per_symbol": 1}, {"bits_per_symbol": 2}]
    curves = [
        {"label": str(given), "estimator": {"name": "superimposed", **given}} for given in told
    ]
    untold, right, wrong = (c.values("nmse")[0] for c in run(10, curves=curves, **entries).curves)
    assert untold == right < wrong


def test_refinement_helps_and_ofdm_estimates_too():
    result = run(
        16,
        frame={"M": 128, "N": 8, "pilot": "spread"},
        channel={"name": "eva", "speed_kmh": 300},
        estimator="basis",
        sweep={"es_n0_db": [15]},
        curves=[
            {"label": "pilot"},
            {"label": "refined", "estimator": {"refinements": 2}},
            {"label": "OFDM", "waveform": "ofdm", "estimator": "wiener"},
        ],
    )
    pilot, refined, ofdm = (curve.values("nmse")[0] for curve in result.curves)
    assert 0 < refined < 0.5 * pilot < 0.02
    assert 0 < ofdm < 0.04


def test_a_link_loses_all_in_noise_and_nothing_without():
    entries = {"kind": "link", "channel": "awgn", "clock_offset_ppm": 40, "packet_bytes": 2000}
    # Over 2 bits a symbol exceed the capacity at 3 dB, whatever the code.
    entries["link"] = {"modulation": "64qam"}
    entries["stop"] = {"max_frames": 3}
    (curve,) = sim.sweep(entries | {"sweep": {"es_n0_db": [-25, 3, 30]}}, workers=1).curves
    assert curve.values("fer").tolist() == [1, 1, 0]
    assert curve.values("lost_sync").tolist() == [1, 0, 0]
    assert curve.values("lost_decoding").tolist() == [0, 1, 0]
    assert not curve.values("wrong").any()


@pytest.mark.parametrize(
    "entries",
    [
        {"frame": {"pilot": "spread"}, "channel": "tdl-d", "estimator": "basis", "code": "ldpc"},
        {"waveform": "ofdm", "frame": {"pilot": "spread"}, "estimator": "wiener"},
        {"channel": {"name": "paths", "gains": [1, "0.5j"], "delays": [0, 1.5]}},
        {"channel": {"rician_factor": float("inf")}},
        {"kind": "link", "link": {"detector": "lmmse"}},
    ],
)
def test_stored_settings_alone_give_the_same_point(entries):
    common = {"stop": {"max_frames": 2}, "sweep": {"es_n0_db": [3]}}
    point = sim.sweep(entries | common, workers=1).curves[0].points[0]
    kind = {"kind": entries.get("kind", "frames")}
    assert sim.sweep(point.settings | kind | common, workers=1).curves[0].points[0] == point
