"""AFDM, OCDM, DFT-s-OFDM and registered waveforms, against their equations."""

import pickle
from functools import partial

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from hypothesis import given
from hypothesis import strategies as st
from reference import waveform as equations
from reference.detection import gaussian, lmmse
from scipy.linalg import hadamard
from scipy.special import erfc
from scipy.stats import unitary_group

SPREAD = ["afdm", "ocdm", "dft_s_ofdm"]
QPSK = otfs.make_constellation("qpsk")
PATHS = otfs.Paths([0.8, 0.45j, -0.4], [0, 1, 2], [0.7, -1.2, 0.3])


def walsh(size):
    return hadamard(size) / np.sqrt(size)


def haar(size, seed=0):
    return unitary_group.rvs(size, random_state=seed)


@pytest.fixture
def registered():
    otfs.register_waveform("otsm", walsh, along="row")
    otfs.register_waveform("haar", haar)
    otfs.register_waveform("haar_rows", haar, along="row")
    yield
    for name in ("otsm", "haar", "haar_rows"):
        otfs.unregister_waveform(name)


def with_pilot(name, M=64, N=16, taps=3):
    if name in ("otfs", "otsm", "haar_rows"):
        return otfs.make_frame(name, M, N, pilot=otfs.Pilot(taps=taps))
    return otfs.make_frame(name, M, N, prefix_len=taps - 1, pilots=2 * taps - 1)


def heard(frame, noise_var, count=1, paths=PATHS):
    rng = np.random.default_rng(0)
    sent = frame.place(rng.choice(QPSK.points, (count, frame.data_cells)))
    samples = paths.apply(frame.modulate(sent), frame)
    return sent, frame.demodulate(samples + gaussian(rng, samples.shape, noise_var))


def check_against(frame, symbol):
    grid = gaussian(np.random.default_rng(frame.M), frame.shape)
    expected = np.concatenate([symbol(column, prefix_len=frame.prefix_len) for column in grid.T])
    np.testing.assert_allclose(frame.modulate(grid), expected, atol=2e-5)
    np.testing.assert_allclose(frame.demodulate(expected), grid, atol=2e-5)


@given(
    st.integers(4, 40), st.integers(1, 19), st.integers(0, 4), st.integers(1, 7), st.floats(-1, 1)
)
def test_afdm_is_the_inverse_daft_with_its_chirp_periodic_prefix(half, N, prefix_len, rate, c2):
    M = 2 * half + (rate % 2 == 0 and N % 2)
    options = {"chirp_rate": rate, "c2": c2}
    frame = otfs.make_frame("afdm", M, N, prefix_len=prefix_len, options=options)
    check_against(frame, partial(equations.afdm_symbol, c1=rate / (2 * M), c2=c2))


@given(st.integers(2, 40), st.integers(1, 19), st.integers(0, 4))
def test_ocdm_is_a_sum_of_chirps(half, N, prefix_len):
    frame = otfs.make_frame("ocdm", 2 * half, N, prefix_len=prefix_len)
    check_against(frame, equations.ocdm_symbol)


@given(st.integers(4, 80), st.integers(1, 19), st.integers(0, 4))
def test_dft_s_ofdm_is_a_dft_before_ofdm(M, N, prefix_len):
    frame = otfs.make_frame("dft_s_ofdm", M, N, prefix_len=prefix_len)
    check_against(frame, equations.dft_s_ofdm_symbol)


def test_afdm_gives_each_path_its_own_row():
    """A path of delay l and a Doppler of a subcarriers moves a cell by a - 2*M*c1*l."""
    frame = otfs.make_frame("afdm", 64, 1, prefix_len=4, options={"chirp_rate": 5})
    grid = np.zeros(frame.shape)
    grid[40] = 1
    paths = otfs.Paths([0.8, 0.5, 0.3], [0, 3, 3], [1, -2, 2])
    expected = np.zeros(64)
    expected[[41, 23, 27]] = 0.8, 0.5, 0.3
    found = frame.demodulate(paths.apply(frame.modulate(grid), frame))
    np.testing.assert_allclose(abs(found[:, 0]), expected, atol=1e-5)


def test_a_registered_matrix_works_along_columns_or_rows(registered):
    grid = gaussian(np.random.default_rng(0), (12, 5))
    columns = otfs.make_frame("haar", 12, 5, options={"seed": 3})
    np.testing.assert_allclose(columns.modulate(grid), (haar(12, 3) @ grid).T.ravel(), atol=1e-5)
    rows = otfs.make_frame("haar_rows", 12, 5, prefix="zp")
    np.testing.assert_allclose(rows.modulate(grid), (haar(5) @ grid.T).ravel(), atol=1e-5)
    for frame in (columns, rows):
        np.testing.assert_allclose(frame.demodulate(frame.modulate(grid)), grid, atol=1e-5)
        assert pickle.loads(pickle.dumps(frame)) == frame


@pytest.mark.parametrize("name", [*SPREAD, "otsm", "haar"])
def test_the_banded_equaliser_gives_the_dense_estimate(name, registered):
    frame = otfs.make_frame(name, 16, 4, prefix_len=2)
    cells = np.eye(64).reshape(64, *frame.shape)
    H = frame.demodulate(PATHS.apply(frame.modulate(cells), frame)).reshape(64, 64).T
    _, grid = heard(frame, 0.1)
    estimates, shares = (part.reshape(frame.shape) for part in lmmse(H, grid.ravel(), 0.1))
    # The bias is removed for a slot or a row at a time.
    unbiased = estimates / shares.mean(axis=int(name == "otsm"), keepdims=True)
    found = otfs.make_detector("lmmse", frame, QPSK).detect(grid[0], PATHS, 0.1)
    np.testing.assert_allclose(found.equalized, unbiased, atol=2e-4)


@pytest.mark.parametrize("name", [*SPREAD, "otsm", "haar", "haar_rows"])
def test_cross_domain_detection_nears_the_bound_on_a_known_or_refined_channel(name, registered):
    frame = with_pilot(name, taps=3) if name != "haar" else with_pilot(name, taps=8)
    sent, grid = heard(frame, 0.1, 30)
    detector = otfs.make_detector("cross_domain", frame, QPSK)

    def errors(detection):
        return np.mean(abs(detection.symbols - sent)[:, frame.data_mask] > 0.1)

    linear = errors(otfs.make_detector("lmmse", frame, QPSK).detect(grid, PATHS, 0.1))
    known = errors(detector.detect(grid, PATHS, 0.1))
    _, refined = otfs.estimate_and_detect(otfs.make_estimator("basis", frame), detector, grid, 5)
    # QPSK's symbol error rate in white noise at the same 10 dB is the matched-filter bound.
    assert 0.7 * erfc(np.sqrt(5)) < known < 0.5 * linear
    assert errors(refined) < 2.5 * known


@pytest.mark.parametrize("name", [*SPREAD, "otsm", "haar_rows"])
def test_no_data_reaches_the_pilot_on_a_steady_channel(name, registered):
    still = otfs.Paths(PATHS.gains, [0, 1, 4], [0, 0, 0])
    errors = []
    for frame in (with_pilot(name, taps=5), with_pilot("otfs", taps=5)):
        _, grid = heard(frame, 1e-3, 40, still)
        found = otfs.make_estimator("basis", frame).estimate(grid)
        assert np.mean(found.noise_var) == pytest.approx(1e-3, rel=0.15)
        truth = still.taps(frame, found.channel.first_delay, found.channel.gains.shape[-1])
        errors.append(np.mean(abs(found.channel.gains - truth.gains)[:, 8:] ** 2))
    # The same pilot energy gives the same error as on OTFS. 40 frames leave a scatter of 15 %.
    assert errors[0] == pytest.approx(errors[1], rel=0.5)


@pytest.mark.parametrize("name", [*SPREAD, "otsm"])
def test_white_noise_gives_the_closed_form_in_a_sweep(name, registered):
    entries = {"waveform": name, "channel": "awgn", "sweep": {"es_n0_db": [6]}}
    (point,) = sim.sweep(entries, workers=1).curves[0].points
    # About 9,000 errors.
    assert point.metrics["ber"].value == pytest.approx(erfc(np.sqrt(10**0.6 / 2)) / 2, rel=0.04)


@pytest.mark.parametrize(
    ("frame", "channel", "rate"),
    [
        ({"M": 512, "N": 1}, {"max_delay": 3, "max_doppler": 5}, 11),
        ({"M": 32, "N": 1}, {"max_delay": 3, "max_doppler": 5}, 7),
        ({"M": 64, "N": 32}, {"max_delay": 3, "max_doppler": 5}, 3),
        ({"M": 64, "N": 32}, {"max_delay": 3, "max_doppler": 0}, 1),
        ({"M": 48, "N": 32, "pilots": 19}, {"max_delay": 9, "max_doppler": 5}, 1),
    ],
)
def test_a_sweep_fits_afdms_chirp_to_the_channel(frame, channel, rate):
    entries = {"waveform": "afdm", "frame": frame, "channel": channel, "stop": {"max_frames": 1}}
    (point,) = sim.sweep(entries | {"sweep": {"es_n0_db": [6]}}, workers=1).curves[0].points
    assert point.settings["waveform"]["chirp_rate"] == rate


def test_a_registered_waveform_reaches_workers_and_an_edit_is_not_resumed(tmp_path):
    plugin = tmp_path / "mine.py"
    entries = {"waveform": "mine", "frame": {"M": 16, "N": 8}, "sweep": {"es_n0_db": [10]}}
    rates = []
    try:
        for matrix in ("np.fft.ifft(np.eye(size), norm='ortho')", "np.eye(size)"):
            plugin.write_text(
                "import numpy as np\nfrom gnuradio import otfs\n"
                f"otfs.register_waveform('mine', lambda size: {matrix}, along='row')"
            )
            otfs.load_plugin(plugin)
            rates += [*sim.sweep(entries, workers=2, state=tmp_path).curves[0].values("ber")]
    finally:
        otfs.unregister_waveform("mine")
    (built_in,) = sim.sweep(entries | {"waveform": "otfs"}, workers=1).curves[0].values("ber")
    assert rates[0] == pytest.approx(built_in, rel=0.01)
    assert rates[1] > 1.2 * built_in


def test_a_plug_in_detector_gets_the_waveforms_own_frame():
    seen = []

    def factory(frame, constellation):
        seen.append(frame)
        return lambda grid, *_: constellation.demap(grid, 0.1)

    otfs.register_detector("spy", factory, any_waveform=True)
    try:
        frame = otfs.make_frame("afdm", 16, 2, options={"chirp_rate": 5, "c2": 0.1})
        otfs.make_detector("spy", frame, QPSK)
    finally:
        otfs.unregister_detector("spy")
    assert seen == [frame]


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"waveform": "afdm", "frame": {"M": 63}}, "use 64"),
        ({"waveform": "ocdm", "frame": {"M": 63}}, "use 64"),
        ({"waveform": {"name": "afdm", "chirp_rate": 64}}, "plain subcarriers"),
        ({"waveform": {"name": "afdm", "chirprate": 3}}, "did you mean 'chirp_rate'"),
        ({"waveform": {"name": "otfs", "c2": 0}}, "takes none"),
        ({"waveform": {"name": "afdm", "chirp_rate": 8}, "frame": {"pilots": 9}}, "at most 8"),
        ({"waveform": "afmd"}, "did you mean 'afdm'"),
        ({"waveform": "afdm", "detector": "mp"}, "does not work on afdm: choose from zf, lmmse"),
        ({"waveform": "ocdm", "detector": "one_tap"}, "choose from zf, lmmse"),
        ({"waveform": "otsm", "detector": "map"}, "does not work on otsm"),
        ({"waveform": "ocdm", "frame": {"pilots": 12}, "estimator": "basis"}, "use 21 or more"),
        ({"waveform": "ocdm", "frame": {"pilots": 21}, "estimator": "wiener"}, "perfect, basis"),
        ({"waveform": "otsm", "frame": {"pilot": "superimposed"}}, "use spread or impulse"),
        ({"waveform": "otsm", "frame": {"N": 12}}, "a row of 12 cells.*power of 2"),
        ({"waveform": "haar", "frame": {"M": 8192, "N": 1}}, "at most 4096"),
        ({"waveform": {"name": "haar", "sead": 1}}, "unexpected keyword argument 'sead'"),
        ({"kind": "link", "link": {"waveform": "afdm"}}, "otfs, ofdm"),
    ],
)
def test_what_a_waveform_cannot_use_is_refused_with_what_it_can(entries, words, registered):
    with pytest.raises(ValueError, match=words):
        sim.Experiment(entries | {"sweep": {"es_n0_db": [1]}})


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (hadamard, "divide it by 4"),
        (lambda size: np.ones((size, size)), "orthogonal"),
        (lambda size: np.zeros((size, size)), "orthogonal"),
        (lambda size: np.eye(size)[1:], r"give \(16, 16\)"),
        (lambda size: np.full((size, size), np.nan), "NaN|finite"),
        (lambda size: None, "array of numbers"),
        (lambda size: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_matrix_is_named(matrix, words):
    otfs.register_waveform("wrong", matrix)
    try:
        with pytest.raises(ValueError, match=words):
            otfs.make_frame("wrong", 16, 4)
    finally:
        otfs.unregister_waveform("wrong")


def test_registered_subcarriers_get_a_warning_and_built_in_names_stay():
    with pytest.raises(ValueError, match="built in"):
        otfs.register_waveform("ofdm", equations.dft_matrix)
    otfs.register_waveform("tones", equations.dft_matrix)
    try:
        with pytest.warns(UserWarning, match="fade on their own"):
            otfs.make_frame("tones", 64, 4)
    finally:
        otfs.unregister_waveform("tones")
