import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.cli import main
from support.command import otfs_command

C, RATE, CARRIER = 299_792_458.0, 8e6, 5.8e9
RAW = ["--rate", "8M", "--carrier-hz", "5.8G"]


@pytest.fixture
def sense(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(["sense", *words]) == status
        output, log = capsys.readouterr()
        if status:
            assert (output, len(log.splitlines())) == ("", 1)
        return log if status else json.loads(output)

    return run


def signals(lag, *, direct=1.0, length=1 << 18):
    """Noise of half the band, and its echo from 450 m at 40 m/s, by exact delays."""
    rng, cycles = np.random.default_rng(0), np.fft.fftfreq(length)
    spectrum = (rng.normal(size=(length, 2)) @ [1, 1j]) * (abs(cycles) < 0.25) * length**0.5 / 10

    def late(delay):
        return np.fft.ifft(spectrum * np.exp(-2j * np.pi * cycles * delay))

    turn = np.exp(2j * np.pi * 2 * 40 * CARRIER / C * np.arange(length) / RATE)
    echo = direct * (late(lag) + 0.2 * late(lag + 9.3)) + rng.normal(size=(length, 2)) @ [
        0.01,
        0.01j,
    ]
    return late(0), echo + 0.03 * turn * late(lag + 2 * 450 / C * RATE)


def record(name, samples, rate=RATE):
    with otfs.create_recording(name, rate, frequency_hz=CARRIER) as writer:
        writer.write(samples)
    return name


def assert_the_target(result):
    (target,) = result["targets"]
    assert target["range_m"] == pytest.approx(450, abs=3)
    assert target["speed_m_s"] == pytest.approx(40, abs=0.5)


def test_the_built_in_scene_gives_its_targets_and_a_picture(tmp_path):
    output, _ = otfs_command("sense", "--plot", tmp_path / "a.png")
    rows = np.array([line.split() for line in output.decode().splitlines()[1:]], float)
    truth = otfs.isac.Scene.example().targets_at(rows[0, 5])
    expected = [(one.range_m, one.speed_m_s, one.gain_db) for one in truth]
    assert (abs(rows[rows[:, 1].argsort(), 1:4] - expected) < [3, 0.5, 3]).all()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("lag", [5000.6, -777.3])
def test_the_direct_path_is_the_zero_of_range(sense, lag):
    sent, echo = signals(lag)
    files = ["--sent", record("s.sigmf-meta", sent), "--received", record("r.ci16", echo)]
    result = sense(*files, "--json")
    assert result["direct_path_sample"] == pytest.approx(lag, abs=0.05)
    assert "short" not in result
    assert_the_target(result)


def test_aligned_recordings_need_no_direct_path_and_may_be_short_or_hold_nan(sense):
    sent, echo = signals(0, direct=0, length=50_000)
    echo[100] = np.nan
    echo.astype(np.complex64).tofile("r.cf32")
    files = ["--sent", record("s.cf32", sent), "--received", "r.cf32"]
    assert_the_target(sense(*files, *RAW, "--aligned", "--json"))


def test_gaps_between_bursts_make_no_ghosts(sense):
    sent = signals(0)[0] * (np.arange(1 << 18) % 10_000 < 8000)
    scene = otfs.isac.Scene([(450, 40, -25)])
    echo = otfs.isac.SceneEmulator(scene, RATE, CARRIER, noise_var=1e-4).process(sent, last=True)
    files = ["--sent", record("s.cf32", sent), "--received", record("r.cf32", echo)]
    assert_the_target(sense(*files, *RAW, "--json"))


def test_clutter_is_reported_on_request(sense):
    sent, echo = signals(3)
    files = ["--sent", record("s.cf32", sent), "--received", record("r.cf32", echo)]
    ranges = [one["range_m"] for one in sense(*files, *RAW, "--keep-clutter", "--json")["targets"]]
    assert min(abs(np.array(ranges) - 9.3 * C / 2 / RATE)) < 5


def test_bad_input_gets_one_line(sense):
    sent, echo = signals(0, length=8192)
    record("s.cf32", sent), record("r.cf32", echo), record("short.cf32", echo[:10])
    record("other.cf32", echo[::-1]), record("silent.cf32", 0 * echo)
    record("a.sigmf-meta", sent), record("b.sigmf-meta", echo, 4e6)
    pair = ["--sent", "s.cf32", "--received"]
    for words, status, remedy in [
        (pair[:2], 2, "both --sent and --received"),
        ([*pair, "r.cf32"], 2, "give --rate"),
        ([*pair, "r.cf32", *RAW[:2]], 2, "give --carrier-hz"),
        ([*pair, "none.cf32", *RAW], 1, "none.cf32"),
        ([*pair, "short.cf32", *RAW], 1, "has 10 samples"),
        ([*pair, "other.cf32", *RAW], 1, "no copy"),
        ([*pair, "silent.cf32", *RAW], 1, "no copy"),
        ([*pair, "r.cf32", *RAW, "--frame-samples", "16384"], 1, "lower --frame-samples"),
        ([*pair, "r.cf32", *RAW, "--max-range-m", "nan"], 2, "--max-range-m"),
        (["--sent", "a.sigmf-meta", "--received", "b.sigmf-meta"], 1, "record both alike"),
        (["--plot", "a.txt"], 2, ".png"),
    ]:
        assert remedy in sense(*words, status=status)


@pytest.fixture
def logged(sense, capsys):
    """Gives the JSON and the log, for small frames."""

    def run(line):
        assert main(["sense", "--json", "--frame-samples", "4096", *line.split()]) == 0
        output, log = capsys.readouterr()
        return json.loads(output), log

    return run


@pytest.mark.parametrize("part", [slice(10_000), slice(-10_000, None)], ids=["start", "end"])
@pytest.mark.parametrize("piped", [False, True])
def test_a_short_echo_says_so(logged, part, piped):
    sent, echo = signals(0, length=1 << 15)
    record("s.cf32", sent), record("r.cf32", echo[part])
    with subprocess.Popen(["cat", "s.cf32"], stdout=subprocess.PIPE) as process:
        name = f"/dev/fd/{process.stdout.fileno()}" if piped else "s.cf32"
        result, log = logged(f"--sent {name} --received r.cf32 {' '.join(RAW)}")
    assert (result["frames"], result["short"]) == (2, True)
    assert "the echo is short: it covers 10000 of 32768" in log


@pytest.mark.parametrize("cut", ["r.cf32", "s.wav"])
def test_a_short_search_keeps_the_older_picture(logged, cut):
    sent, echo = signals(0, length=1 << 15)
    record("s.wav", sent), record("r.cf32", echo)
    os.truncate(cut, 80_000)
    Path("x.png").write_text("earlier")
    assert logged("--sent s.wav --received r.cf32 --carrier-hz 5G --plot x.png")[0]["short"]
    assert Path("x.old1.png").read_text() == "earlier"


def test_what_only_a_name_gives_is_said(logged):
    sent, echo = signals(0, length=8192)
    record("s.cf32", sent), record("s.sigmf", sent)
    name = record("r-5800MHz-8MSps.cf32", echo)
    log = logged(f"--sent s.cf32 --received {name}")[1]
    assert f"the name of {name} gives the sample rate, 8 MS/s" in log
    assert f"the name of {name} gives the carrier, 5800 MHz" in log
    for sent_and_flags in ("s.sigmf", f"s.cf32 {' '.join(RAW)}"):
        assert "the name" not in logged(f"--sent {sent_and_flags} --received {name}")[1]
