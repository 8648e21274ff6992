"""Stored results, plots and the command's flags."""

import csv
import json
import math

import pytest
from gnuradio import otfs
from gnuradio.otfs import cli, sim
from support.command import otfs_command, refusal

LABELS = ["=SUM(A1)", '_$\\nomath$, "µ"']


@pytest.fixture(scope="module")
def result():
    entries = {
        "seed": 7,
        "frame": {"M": 16, "N": 4},
        "channel": "awgn",
        "sweep": {"es_n0_db": [-2, 6, 60]},
        "stop": {"max_frames": 50},
        "curves": [{"label": LABELS[0]}, {"label": LABELS[1], "detector": "lmmse"}],
    }
    return sim.sweep(entries, workers=1)


def test_json_opens_again_and_holds_what_repeats_the_run(result, tmp_path):
    result.save(tmp_path / "r.json")
    loaded = sim.load_result(tmp_path / "r.json")
    assert (loaded.seed, loaded.gr_otfs) == (7, otfs.__version__)
    assert loaded == result == sim.sweep(loaded.experiment, workers=1)


def test_a_cut_foreign_or_newer_file_is_refused(result, tmp_path):
    text = result.to_json()
    newer = text.replace('"version": 1', '"version": 2')
    for content, message in [
        (text[:-9], "not valid JSON"),
        ("[1]", "not a whole"),
        (newer, "update"),
    ]:
        (tmp_path / "r.json").write_text(content)
        with pytest.raises(ValueError, match=message):
            sim.load_result(tmp_path / "r.json")


def test_csv_keeps_labels_as_text_and_numbers_as_numbers(result, tmp_path):
    result.save(tmp_path / "r.csv")
    with open(tmp_path / "r.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["curve"] for row in rows[::3]] == ["'=SUM(A1)", LABELS[1]]
    assert (rows[0]["x"], rows[0]["seed"], rows[0]["gr_otfs"]) == ("-2", "7", otfs.__version__)
    assert float(rows[1]["ber_high"]) == result.curves[0].intervals("ber")[1, 1]
    assert json.loads(rows[4]["settings"]) == result.curves[1].points[1].settings


def test_csv_opens_again_without_a_loss_of_digits(result, tmp_path):
    result.save(tmp_path / "r.csv")
    loaded = sim.load_result(tmp_path / "r.csv")
    assert (loaded.curves, loaded.seed, loaded.gr_otfs) == (result.curves, 7, otfs.__version__)


def test_a_cut_or_converted_csv_is_refused(result, tmp_path):
    text = result.to_csv()
    for content in ["", text.splitlines()[0], text[:-9], text[:-700], text.replace(",", ";")]:
        (tmp_path / "r.csv").write_text(content)
        with pytest.raises(ValueError, match=r"r\.csv: .*(not a whole result|not valid JSON)"):
            sim.load_result(tmp_path / "r.csv")


def test_a_plot_shows_the_values_and_any_label(result, tmp_path):
    (axes,) = result.figure("fer").axes
    drawn = axes.lines[0].get_ydata()
    assert drawn[:2].tolist() == result.curves[0].values("fer")[:2].tolist()
    assert math.isnan(drawn[2])
    assert len(axes.get_legend().get_texts()) == 2
    for ending, mark in [("png", b"\x89PNG"), ("pdf", b"/FontFile2"), ("svg", b"<svg")]:
        result.save(tmp_path / f"r.{ending}")
        assert mark in (tmp_path / f"r.{ending}").read_bytes()


def test_a_narrow_interval_is_shown_round_its_value():
    point = sim.Point(0, 1, {}, {"ber": sim.Measurement(0.207, 0.206, 0.208, 0, 0)})
    table = sim.Result("", [sim.Curve("a", "x", [point])], "ber", 0, "1", {}).table()
    assert "2.07e-01 [2.06e-01, 2.08e-01]" in table


def test_a_crossing_is_interpolated_in_the_logarithm():
    points = [
        sim.Point(x, 1, {}, {"ber": sim.Measurement(ber, 0, 1, 0, 0)})
        for x, ber in [(4, 1e-4), (0, 1e-2), (8, 0)]
    ]
    curve = sim.Curve("", "es_n0_db", points)
    assert curve.crossing("ber", 1e-3) == pytest.approx(2)
    assert math.isnan(curve.crossing("ber", 1e-5))


def test_flags_make_an_experiment(tmp_path):
    common = ["--max-frames", 2, "--set", "frame={M: 16, N: 4}", "--workers", 1]
    flags = ["--detector", "lmmse,mp", "--es-n0-db", "-2:4:6", "--output", tmp_path / "r.json"]
    table, _ = otfs_command("sweep", *flags, *common, "--state", tmp_path)
    assert len(table.splitlines()) == 7
    curves = sim.load_result(tmp_path / "r.json").curves
    assert {curve.label: curve.x for curve in curves} == {"lmmse": [-2, 2, 6], "mp": [-2, 2, 6]}
    flags = ["--paths", 1, 2, "--eb-n0-db", 5, "--json"]
    (curve,) = json.loads(otfs_command("sweep", *flags, *common, "--state", tmp_path)[0])["curves"]
    assert curve["parameter"] == "channel.paths"
    assert curve["points"][1]["settings"]["eb_n0_db"] == 5


@pytest.fixture
def flagged(tmp_path, monkeypatch):
    """Runs a sweep of one frame a point in this process, and gives its curves."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.yml").write_text(
        "frame: {M: 16, N: 4}\nsweep: {Es_N0_dB: [1, 2]}\n"
        "curves: [{label: a, channel: {paths: 2}}, {label: b, channel: {paths: 3}}]"
    )

    def run(flags):
        words = f"sweep {flags} --max-frames 1 --workers 1 --state . --output r.json".split()
        args = cli._parser("sweep").parse_args(words)
        args.run(args)
        return sim.load_result("r.json").curves

    return run


@pytest.mark.parametrize(
    ("flags", "key", "option", "value"),
    [
        ("--channel epa eva --speed-kmh 3", "channel", "speed_kmh", 3),
        ("--preset vehicular fast --modulation bpsk", "link", "modulation", "bpsk"),
        ("--code ldpc turbo --set code.rate=3/4", "code", "k", 64 * 32 * 2 * 3 // 4),
    ],
)
def test_a_flag_holds_for_each_value_of_another(flagged, flags, key, option, value):
    curves = flagged(f"{flags} --es-n0-db 9")
    assert [curve.points[0].settings[key][option] for curve in curves] == [value, value]


@pytest.mark.parametrize(
    ("flags", "parameter", "x"),
    [
        ("--es-n0-db 3", "es_n0_db", [3]),
        ("--set es_n0_db=3", "es_n0_db", [3]),
        ("--eb-n0-db 3 4", "eb_n0_db", [3, 4]),
    ],
)
def test_a_flag_replaces_the_files_axis(flagged, flags, parameter, x):
    assert [(c.parameter, c.x) for c in flagged(f"e.yml {flags}")] == [(parameter, x)] * 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("e.yml --paths 4", "its own channel.paths"),
        ("e.yml --set channel.paths=4", "its own channel.paths"),
        ("--es-n0-db 0:14:2", "0:14:2 is FROM:STEP:TO"),
    ],
)
def test_a_flag_that_would_not_do_what_it_says_is_refused(flagged, flags, message):
    with pytest.raises(ValueError, match=message):
        flagged(flags)


def test_a_wrong_call_is_refused_before_any_work(tmp_path):
    state = ["--state", tmp_path / "state"]
    (tmp_path / "e.yml").write_text("sweep: {es_n0_db: 1}\ncurves: [{detector: zf}]")
    assert "its own detector" in refusal("sweep", tmp_path / "e.yml", "--detector", "mp", *state)
    assert "cannot write" in refusal("sweep", "--output", tmp_path / "no" / "r.csv", *state)
    assert not (tmp_path / "state").exists()
