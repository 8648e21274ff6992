"""Throughput, the charged SNR and the radios' faults in sweeps, against closed forms."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from gnuradio.otfs.sim.frame_trial import FrameTrial
from reference.detection import gaussian
from scipy.special import erfc
from scipy.stats import binomtest

WAVEFORMS = otfs.waveform_names()[:5]
CLEAN = {"channel": "awgn", "frame": {"M": 64, "N": 16, "prefix_len": 4}, "detector": "lmmse"}


def point(es_n0_db=60, frames=40, **entries):
    stop = {"frame_errors": None, "max_frames": frames}
    entries |= {"sweep": {"es_n0_db": [es_n0_db]}, "stop": stop}
    return sim.sweep(entries, workers=1).curves[0].points[0]


def error_power(waveform, **faults):
    return point(waveform=waveform, **CLEAN, **faults).metrics["equalized_mse"].value


@pytest.mark.parametrize(("waveform", "length"), [("otfs", 32 * 8 + 3), ("ofdm", 35 * 8)])
def test_throughput_charges_the_prefixes_and_the_pilot(waveform, length):
    frame = {"M": 32, "N": 8, "pilot": {"taps": 4}}
    given = {"waveform": waveform, "frame": frame, "channel": "awgn", "code": "ldpc"}
    peak = 25 * 8 / length
    assert point(20, **given).metrics["throughput"].value == pytest.approx(peak)
    nothing = point(-10, 10, **given).metrics["throughput"]
    assert (nothing.value, nothing.high) == (0, pytest.approx(peak * (1 - 0.025**0.1)))
    found = point(1.5, 200, **given).metrics
    good = 200 - found["fer"].events
    assert 20 < good < 180
    exact = binomtest(good, 200).proportion_ci()
    throughput = found["throughput"]
    expected = [peak * share for share in (good / 200, exact.low, exact.high)]
    assert [throughput.value, throughput.low, throughput.high] == pytest.approx(expected)


def test_a_links_throughput_is_its_net_rate():
    link = otfs.Link.preset("vehicular_ofdm")
    air_symbols = len(otfs.transmit(link, [bytes(1000)])) / link.samples_per_symbol
    found = point(30, 4, kind="link", link="vehicular_ofdm", packet_bytes=1000).metrics
    assert found["throughput"].value == pytest.approx(8000 / air_symbols)


def test_bler_is_fer_wherever_a_metric_is_named():
    entries = CLEAN | {"sweep": {"es_n0_db": [10, 12]}, "plot": {"metric": "BLER"}}
    result = sim.sweep(entries | {"stop": {"max_frames": 100}}, workers=1)
    curve = result.curves[0]
    assert result.metric == "fer"
    assert list(curve.values("bler")) == list(curve.values("fer"))
    assert 10 < curve.crossing("bler", 0.3) == curve.crossing("fer", 0.3)
    metrics = curve.points[0].metrics
    assert metrics["bler"] == metrics.get("bler") == metrics["fer"]
    assert "bler" in metrics
    assert "bler" not in list(metrics)
    assert result.figure("bler").axes[0].get_ylabel() == "Frame error rate"
    assert result.figure("throughput").axes[0].get_yscale() == "linear"


@pytest.mark.parametrize(
    ("waveform", "prefix"),
    [*((name, "cp") for name in WAVEFORMS), ("otfs", "rcp"), ("otfs", "zp")],
)
def test_a_charged_snr_counts_all_the_energy_that_is_sent(waveform, prefix):
    frame = {"M": 32, "N": 4, "prefix": prefix, "prefix_len": 16}
    frame["pilot"] = {"taps": 6, "boost_db": 6}
    given = CLEAN | {"waveform": waveform, "frame": frame, "charge_overhead": True}
    for key, units in [("es_n0_db", 21 * 4), ("eb_n0_db", 2 * 21 * 4)]:
        trial = FrameTrial(given | {key: 10})
        data = gaussian(np.random.default_rng(0), (2000, trial.frame.data_cells))
        energy = np.sum(abs(trial.frame.modulate(trial.frame.place(data))) ** 2) / 2000
        assert energy / units / trial.noise_var == pytest.approx(10, rel=0.005)


def test_a_charged_link_needs_as_much_more_as_its_overhead():
    link = otfs.Link.preset("vehicular")
    overhead_db = 10 * np.log10(link.burst_samples / 2 / link._kernel.payload_cells)
    assert 8 * (link.frame_bytes + 4) <= link._kernel.payload_cells < 8 * (link.frame_bytes + 6)
    plain = point(3, 60, kind="link").metrics["fer"]
    charged = point(3 + overhead_db, 60, kind="link", charge_overhead=True).metrics["fer"]
    assert 0 < plain.events == charged.events


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_cfo_leaves_the_ici_of_its_closed_form(waveform):
    kept = np.sinc(0.1) ** 2
    found = error_power(waveform, cfo_subcarriers=0.1)
    assert found == pytest.approx((1 - kept) / kept, rel=0.03)


def test_a_cfo_in_hertz_is_a_share_of_the_subcarrier_spacing():
    given = CLEAN | {"channel": "epa", "frame": {"M": 64, "N": 4}}
    in_hertz, in_spacings = point(**given, cfo_hz=6250), point(**given, cfo_subcarriers=0.1)
    assert in_hertz.metrics == in_spacings.metrics


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_phase_noise_leaves_its_walks_variance_about_each_slots_mean(waveform):
    # 640 slots leave a scatter of 4 %.
    found = error_power(waveform, front_end={"phase_noise_rad": 0.02})
    assert found == pytest.approx(0.02**2 * 64 / 6, rel=0.12)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_iq_imbalance_leaves_its_image(waveform):
    found = error_power(waveform, front_end={"image_db": -20, "image_phase_deg": 70})
    assert found == pytest.approx(0.01, rel=0.03)


def test_a_limiter_distorts_ofdm_as_bussgang_says():
    """For a Gaussian signal. The matched filter passes about two thirds of the distortion."""
    drive = 10**0.2
    gain = 1 - np.exp(-drive) + np.sqrt(np.pi * drive) / 2 * erfc(np.sqrt(drive))
    whole = (1 - np.exp(-drive)) / gain**2 - 1
    limiter = {"backoff_db": 2, "smoothness": 100}
    assert 0.55 * whole < error_power("ofdm", amplifier=limiter) < 0.75 * whole
    assert error_power("ofdm", amplifier={"backoff_db": 40}) == pytest.approx(1e-6, rel=0.05)


def test_a_back_off_of_null_is_a_linear_amplifier():
    assert point(**CLEAN, amplifier={"backoff_db": None}) == point(**CLEAN)


def test_the_amplifier_sees_the_peaks_between_a_single_carriers_symbols():
    single, ofdm = (error_power(name, amplifier={"backoff_db": 2}) for name in WAVEFORMS[::-3])
    assert 1e-3 < single < 0.5 * ofdm


def test_an_estimator_follows_a_cfo_that_the_known_channel_lacks():
    given = CLEAN | {"frame": {"M": 64, "N": 16, "pilot": {"taps": 4}}, "cfo_subcarriers": 0.2}
    known, estimated = (point(30, **given, estimator=name).metrics for name in ("perfect", "basis"))
    assert estimated["nmse"].value < 1e-3
    assert estimated["equalized_mse"].value < 2e-3 < 0.1 < known["equalized_mse"].value


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("amplifier.backoff_db", [15, -3]),
        ("front_end.image_db", [-40, -8]),
        ("front_end.phase_noise_rad", [1e-4, 0.1]),
    ],
)
def test_a_links_faults_are_swept(waveform, axis, values):
    link = {"waveform": waveform, "modulation": "64qam", "code_rate": "3/4", "M": 64}
    entries = {"kind": "link", "link": link, "channel": "awgn", "es_n0_db": 35}
    result = sim.sweep(entries | {"sweep": {axis: values}, "stop": {"max_frames": 5}}, workers=1)
    assert list(result.curves[0].values("fer")) == [0, 1]


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"cfo_hz": 100}, "give cfo_subcarriers"),
        ({"channel": "eva", "cfo_hz": 100, "cfo_subcarriers": 0.1}, "give one"),
        ({"cfo_subcarriers": 33}, "-32 to 32"),
        ({"amplifier": {"smoothness": 3}}, "amplifier: give its backoff_db"),
        ({"kind": "beams", "precoding": False, "amplifier": {"backoff_db": 3}}, "kind: frames"),
        ({"amplifier": 6}, "backoff_db"),
        ({"amplifier": {"back_off_db": 3}}, "did you mean 'backoff_db'"),
        ({"front_end": {"bits": 8}}, "front_end: unknown key 'bits'"),
        ({"front_end": {"image_db": 20}}, "image_db is 20"),
        ({"charge_overhead": "all"}, "true or false"),
    ],
)
def test_wrong_faults_are_named(entries, words):
    with pytest.raises(ValueError, match=words):
        sim.Experiment(entries | {"sweep": {"es_n0_db": [1]}})
