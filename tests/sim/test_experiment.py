"""The experiment file: what it means, and how a wrong one is refused."""

import contextlib

import pytest
from gnuradio.otfs import sim
from hypothesis import given, settings
from hypothesis import strategies as st

BASE = {"frame": {"M": 16, "N": 4}, "sweep": {"es_n0_db": [5]}, "stop": {"max_frames": 1}}


def test_curves_override_the_base_and_further_axes_multiply_them():
    result = sim.sweep(
        {
            **BASE,
            "es_n0_db": 9,
            "detector": {"name": "mp", "damping": 0.7},
            "sweep": {"channel.paths": {"from": 1, "to": 3, "step": 2}, "frame.N": [4, 8]},
            "curves": [{"label": "A", "detector": {"iterations": 3}}, {"detector": "lmmse"}],
        },
        workers=1,
    )
    labels = ["A, N = 4", "A, N = 8", "lmmse, N = 4", "lmmse, N = 8"]
    assert [curve.label for curve in result.curves] == labels
    chosen = result["A, N = 8"].points[1].settings
    assert chosen["detector"] == {"name": "mp", "damping": 0.7, "iterations": 3}
    assert (chosen["channel"]["paths"], chosen["frame"]["M"], chosen["frame"]["N"]) == (3, 16, 8)
    assert result["lmmse, N = 4"].points[0].settings["detector"] == {"name": "lmmse"}


@pytest.mark.parametrize(
    ("key", "base", "choice", "expected"),
    [
        ("channel", {"name": "eva", "speed_kmh": 30}, "epa", {"profile": "epa", "speed_kmh": 30}),
        ("channel", {"speed_kmh": 30}, "epa", {"profile": "epa", "speed_kmh": 30}),
        ("channel", {"name": "fading", "profile": "eva"}, "epa", {"profile": "epa"}),
        ("channel", {"name": "eva", "speed_kmh": 30}, "awgn", {"name": "awgn"}),
        ("code", {"name": "ldpc", "rate": "3/4"}, "turbo", {"name": "turbo", "k": 96}),
        ("code", {"name": "conv", "k": 20}, {"name": "ldpc", "rate": "3/4"}, {"k": 96}),
        ("code", {"rate": "3/4"}, "none", {"name": "none"}),
        ("detector", {"iterations": 3}, "mp", {"name": "mp", "iterations": 3}),
    ],
)
def test_another_choice_keeps_the_options_that_both_have(key, base, choice, expected):
    for entries in ({"curves": [{key: choice}]}, {"sweep": {"es_n0_db": [5], key: [choice]}}):
        (curve,) = sim.sweep(BASE | {"channel": "awgn", key: base} | entries, workers=1).curves
        assert expected.items() <= curve.points[0].settings[key].items()


@pytest.mark.filterwarnings("ignore:the Doppler shift reaches")
def test_another_pilot_and_estimator_keep_theirs():
    base = {
        "frame": {"M": 32, "N": 4, "pilot": {"kind": "spread", "boost_db": 3}},
        "estimator": {"name": "basis", "refinements": 2},
        "curves": [{"frame": {"pilot": "impulse"}, "estimator": "off_grid"}],
    }
    chosen = sim.sweep(BASE | base, workers=1).curves[0].points[0].settings
    assert {"kind": "impulse", "boost_db": 3}.items() <= chosen["frame"]["pilot"].items()
    assert chosen["estimator"] == {"name": "off_grid", "refinements": 2}


def test_a_file_has_numbers_with_exponents_and_a_profile_beside_it(tmp_path):
    (tmp_path / "two.yml").write_text("delays_ns: [0, 500]\npowers_db: [0, -3]\n")
    (tmp_path / "e.yml").write_text(
        "Channel: {name: fading, profile: two.yml, carrier_hz: 4e9}\nframe: {m: 16, n: 4}\n"
        "sweep: {es_n0_db: {from: -0.3, to: 1e-3, step: 0.1}}\nstop: {max_frames: 1e0}\n"
    )
    (curve,) = sim.sweep(tmp_path / "e.yml", workers=1).curves
    assert curve.x == [-0.3, -0.2, -0.1, 0]
    channel = curve.points[0].settings["channel"]
    assert channel["carrier_hz"] == 4e9
    assert channel["profile"]["delays_s"] == pytest.approx([0, 5e-7])


def test_a_finished_sweep_still_checks_the_metric_to_plot(tmp_path):
    sim.sweep(BASE, workers=1, state=tmp_path)
    with pytest.raises(ValueError, match="unknown metric to plot 'nmse'"):
        sim.sweep(BASE | {"plot": {"metric": "nmse"}}, workers=1, state=tmp_path)


def test_a_file_cannot_run_code(tmp_path):
    (tmp_path / "e.yml").write_text(f"title: !!python/object/apply:os.mkdir ['{tmp_path}/made']")
    with pytest.raises(ValueError, match="line 1"):
        sim.Experiment.load(tmp_path / "e.yml")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detecter": "mp"}, "'detecter': did you mean 'detector'"),
        ({"detector": "lmse"}, "'lmse': did you mean 'lmmse'"),
        ({"detector": {"nmae": "mp"}}, "did you mean 'name'"),
        ({"detector": {"name": "mp", "dampng": 1}}, "'dampng': did you mean 'damping'"),
        ({"code": {"name": "ldpc", "iteratons": 1}}, "'iteratons': did you mean 'iterations'"),
        ({"code": {"name": "conv", "rat": 1}}, "did you mean 'rate'"),
        ({"code": {"name": "conv", "rate": "3/0"}}, "rate is '3/0'"),
        ({"code": {"name": "conv", "generators": [133, 171]}}, "write it in octal"),
        ({"detector": ["mp", "vb"]}, "put it under sweep"),
        ({"channel": {"max_dopler": 1}}, "channel: .*did you mean 'max_doppler'"),
        ({"curves": [{}, {"lable": "x"}]}, "curve 2: .*did you mean 'label'"),
        ({"curves": [{"label": "x"}, {"label": "x"}]}, "two curves"),
        ({"curves": [{"es_n0_db": 3}]}, "both set here and swept"),
        (
            {"sweep": {"channel.paths": [2]}, "curves": [{"channel": {"paths": 8}}]},
            "channel.paths is both set here and swept",
        ),
        ({"sweep": {"channel": {"paths": [1, 2]}}}, "write channel.paths as one key"),
        ({"sweep": {"es_n0_db": "0:2:10"}}, "is text: write"),
        ({"gr_otfs": "1.0.0"}, "belongs to a result"),
        ({"settings": {}}, "otfs reproduce"),
        ({"stop": {"max_frame": 1}}, "stop: .*did you mean 'max_frames'"),
        ({"stop": {"max_frames": 0}}, "max_frames is 0"),
        ({"sweep": {"esn0_db": [1]}}, "did you mean 'es_n0_db'"),
        ({"sweep": {"es_n0_db": {"from": 0, "to": 1e30}}}, "change the step"),
        ({"sweep": None}, "nothing is swept"),
        ({"eb_n0_db": 3}, "either es_n0_db or eb_n0_db"),
        ({"frame": {"prefix_len": 2}}, "use 10"),
        ({"estimator": "basis"}, "needs a pilot"),
        ({"turbo_iterations": 2}, "needs a code"),
        ({"plot": {"metric": "berr"}}, "did you mean 'ber'"),
        ({"version": 2}, "update gr-otfs"),
    ],
)
def test_a_wrong_experiment_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        sim.sweep(BASE | changes, workers=1)


KEYS = st.sampled_from(
    [
        "name",
        "frame",
        "channel",
        "detector",
        "estimator",
        "code",
        "curves",
        "sweep",
        "stop",
        "plot",
        "pilot",
        "kind",
        "link",
        "M",
        "k",
        "rate",
        "gains",
        "delays",
        "profile",
        "paths",
        "from",
        "to",
        "es_n0_db",
        "modulation",
        "label",
        "self",
    ]
)
WORDS = st.sampled_from(["", "paths", "fading", "conv", "link", "basis", "mp", "eva", "1/2"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 40) | st.floats(-9, 9) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(KEYS, VALUES)
def test_any_entry_is_taken_or_refused_with_a_value_error(key, value):
    with contextlib.suppress(ValueError):
        assert sim.Experiment(BASE | {key: value}).to_dict()[key] == value
