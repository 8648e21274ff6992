import json
import math
import os
import re

import pytest
from gnuradio.otfs.sim import Experiment, load_result
from gnuradio.otfs.sim.methods import Options, Reading
from gnuradio.otfs.sim.reproduce import Claim, Reproduction, experiment_names
from scipy.special import erfc, erfcinv
from support.command import otfs_command, refusal

AWGN = """
title: White noise
settings:
  frame: {M: 32, N: 16}
  channel: awgn
  detector: lmmse
  sweep: {es_n0_db: {from: 3, to: 9, step: 1}}
  stop: {frame_errors: 1000, max_frames: 400}
  curves: [{label: b, modulation: bpsk}, {label: q, modulation: qpsk, stop: {max_frames: 300}}]
quick:
  stop: {max_frames: 200}
figures:
  - {what: Crossing, thesis: 4.3, read: {curve: b, metric: ber, level: 1e-2}}
  - {what: Gain, thesis: 5, read: {curve: b, over: q, metric: ber, level: 1e-2}}
  - {what: Rate, unit: "", read: {curve: b, metric: ber, at: 4}}
  - {what: Beyond, thesis: 1, read: {curve: q, metric: ber, level: 1e-9}}
"""
LEVELS = [10 ** (-step / 10) for step in range(1, 40)]


@pytest.fixture
def awgn(tmp_path):
    path = tmp_path / "awgn.yml"
    path.write_text(AWGN)
    return path


@pytest.mark.parametrize("name", experiment_names())
def test_every_experiment_runs(name):
    experiment = Reproduction.load(name)
    counts_errors = experiment.method in ("error_rates", "miss_detection")
    # The curves of ch7_precoding start at a frame error rate of a few percent.
    frames = 300 if name.startswith("ch7_precoding") else 40 if counts_errors else 2
    outcome = experiment.run(Options(max_frames=frames, workers=1))
    assert len(outcome.table.splitlines()) > 1
    for claim, ours in experiment.compare(outcome):
        # So few frames need not reach the thesis's error rate, but they must reach some rate.
        easier = [{**claim.read, "level": level} for level in LEVELS if "level" in claim.read]
        values = [ours.value, *(outcome.read(request).value for request in easier)]
        assert any(map(math.isfinite, values)), claim.what
    if experiment.method in ("error_rates", "delivery"):
        rates = re.findall(r'"value": ([^,]*)', json.dumps(outcome.data))
        assert rates
        assert all(0 <= float(rate) < math.inf for rate in rates)
    assert outcome.figure is None or outcome.figure().axes[0].get_ylabel()

    full = Reproduction.load(name, full=True)
    if full.method == "error_rates":
        Experiment(full.settings)  # raises if any point is wrong


def test_readings_match_the_closed_form_of_white_noise(awgn):
    experiment = Reproduction.load(awgn)
    pairs = experiment.compare(experiment.run(Options(workers=1)))
    crossing, gain, rate, beyond = (ours for _, ours in pairs)
    # About 1,000 errors a point put a crossing within 0.1 dB, and a rate within 6 %.
    assert crossing.value == pytest.approx(20 * math.log10(erfcinv(2e-2)), abs=0.15)
    assert 0.05 < crossing.margin < 0.2
    assert crossing.frames == 400
    assert gain.value == pytest.approx(10 * math.log10(2), abs=0.2)
    assert rate.value == pytest.approx(erfc(10**0.2) / 2, rel=0.1)
    assert math.isnan(beyond.value)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(14.5, "+0.50 dB, met"), (13.4, "-0.60 dB, differs"), (math.nan, "not reached")],
)
def test_a_figure_is_met_within_half_a_decibel(ours, verdict):
    assert Claim("Es/N0", 14, "dB", {}).verdict(Reading(ours)) == verdict


@pytest.mark.parametrize(
    ("ours", "margin", "verdict"),
    [(14.1, 0.5, "met"), (14.1, 1.4, "too few"), (15.5, 1.4, "too few"), (16, 1.4, "differs")],
)
def test_a_wide_interval_settles_only_a_large_difference(ours, margin, verdict):
    assert verdict in Claim("Es/N0", 14, "dB", {}).verdict(Reading(ours, 100, margin))


@pytest.mark.parametrize(
    ("full", "cap", "frames"),
    [(False, None, [200, 300]), (True, None, [400, 300]), (True, 350, [350, 300])],
)
def test_the_setting_and_the_cap_decide_the_frames(awgn, full, cap, frames):
    outcome = Reproduction.load(awgn, full).run(Options(max_frames=cap, workers=1))
    assert [curve["points"][0]["frames"] for curve in outcome.data["curves"]] == frames


def test_a_cap_does_not_raise_the_default_limit(awgn):
    awgn.write_text(
        "settings: {frame: {M: 2, N: 2}, channel: awgn, detector: zf, sweep: {es_n0_db: [60]}}"
    )
    outcome = Reproduction.load(awgn).run(Options(max_frames=20_000, workers=1))
    assert outcome.data["curves"][0]["points"][0]["frames"] == 10_000


def test_the_command_resumes_compares_and_writes(awgn, tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    Reproduction.load(awgn).run(Options(workers=1, state=tmp_path / "gr-otfs/sweeps"))
    flags = ["--workers", 1, "--output", tmp_path / "out"]
    output, log = otfs_command("reproduce", awgn, *flags, env=environment)
    assert f"resuming with {7 * (200 + 300)} frames" in log
    rows = {line.split()[0]: line for line in output.decode().splitlines() if line}
    assert "4.30 dB" in rows["Crossing"]
    assert rows["Crossing"].endswith("met")
    assert rows["Gain"].endswith("differs")
    record = json.loads((tmp_path / "out/awgn.json").read_text())
    assert (record["setting"], record["figures"][3]["value"]) == ("quick", None)
    assert load_result(tmp_path / "out/awgn.json")["q"].x == list(range(3, 10))
    assert (tmp_path / "out/awgn.png").read_bytes().startswith(b"\x89PNG")


def test_the_list_names_every_experiment():
    output, _ = otfs_command("reproduce", "--list")
    assert [line.split()[0] for line in output.decode().splitlines()] == experiment_names()
    assert "ch6_ofdm" in experiment_names()


def test_a_misspelt_name_gets_the_nearest():
    assert "ch4_uncoded" in refusal("reproduce", "ch4_uncodd")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("quick:", "quik:", "quick"),
        ("title: White noise", "method: error_rate", "error_rates"),
        ("title: White noise", "version: 2", "update"),
        ("title: White noise", "sweep: {}", "otfs sweep"),
        ("thesis: 4.3", "thesis: four", "four"),
    ],
)
def test_a_wrong_file_is_named(awgn, old, new, message):
    awgn.write_text(AWGN.replace(old, new))
    with pytest.raises(ValueError, match=f"awgn.yml.*{message}"):
        Reproduction.load(awgn)
