"""otfs measure as a user runs it: the whole round, and a log that meets with accidents."""

import json
import re
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from gnuradio import otfs
from gnuradio.otfs.measure.report import loss_interval, report_of
from scipy.stats import binomtest
from support import graphs
from support.command import OTFS, otfs_command, refusal
from support.measuring import measure, pattern, report, rows

LINKS = ["--links", "vehicular", "vehicular_ofdm"]


@pytest.fixture(scope="module")
def drive(tmp_path_factory, link):
    """A folder with the samples of 60 frames of each link, and their log."""
    folder = tmp_path_factory.mktemp("drive")
    _, log = otfs_command("measure", "send", *LINKS, "--frames", 60, "--output", folder / "tx.cf32")
    assert "sent 120 frames" in log
    sent = np.fromfile(folder / "tx.cf32", np.complex64)
    received = otfs.Emulator(otfs.Fading(), link, es_n0_db=5).process(sent)
    with otfs.create_recording(folder / "rx.sigmf-meta", 8e6, frequency_hz=4e9) as recording:
        recording.metadata["captures"][0]["core:datetime"] = "2026-03-01T12:00:00.5Z"
        recording.write(received)
    words = ["--input", folder / "rx.sigmf-meta", "--log", folder / "log"]
    table, _ = otfs_command("measure", "receive", *LINKS, *words)
    assert re.search(rb"sent +60 +60\n", table)
    return folder


def test_the_report_as_json_a_table_and_figures(drive, tmp_path):
    output, _ = otfs_command("measure", "report", drive / "log", "--json")
    found, log = json.loads(output), rows(drive / "log")
    assert (found["start_utc"], found["clock"]) == ("2026-03-01T12:00:00.500000Z", "recording")
    for link, (name, own) in zip(found["links"], log.groupby("link"), strict=True):
        lost = int((own.status != "ok").sum())
        assert (link["name"], link["sent"], link["delivered"]) == (name, 60, 60 - lost)
        assert link["per"] == pytest.approx(lost / 60)
        assert link["raw_ber"] == pytest.approx(own.raw_errors.sum() / own.raw_bits.sum())
        for key in ("snr_db", "evm_db"):
            assert link[key] == pytest.approx(10 * np.log10(np.mean(10 ** (own[key] / 10))))
        for curve in (link["against_time"], link["against_snr"]):
            assert np.dot(curve["sent"], curve["per"]) == pytest.approx(lost)
        assert link["against_snr"]["per"][0] > link["against_snr"]["per"][-1] == 0
    table, _ = otfs_command("measure", "report", drive / "log", "--output", tmp_path / "drive.pdf")
    assert re.search(rb"RMS Doppler spread +1\.[23]\d? kHz", table)
    pdf = (tmp_path / "drive.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 9
    assert b"/Type3" not in pdf


def test_the_interval_is_clopper_and_pearsons_and_widens_for_bursts():
    evenly, at_once = np.arange(1000) % 50 == 0, np.arange(1000) < 20
    assert loss_interval(evenly) == pytest.approx(binomtest(20, 1000).proportion_ci())
    assert loss_interval(at_once)[1] > 3 * loss_interval(evenly)[1]


def test_loopback_replays_the_log(drive):
    output, log = otfs_command("loopback", "--replay", drive / "log", "--json")
    assert "a replay of" in log
    assert 115 <= json.loads(output)["sent"] == json.loads(output)["delivered"] <= 122


def test_a_late_start_at_another_rate(drive, tmp_path):
    wide = ["--rate", "10e6", "--offset-hz", "1e6"]
    otfs_command("measure", "send", *LINKS, "--frames", 20, "--output", tmp_path / "a.ci16", *wide)
    (tmp_path / "b.ci16").write_bytes((tmp_path / "a.ci16").read_bytes()[4 * 110_000 :])
    shutil.copytree(drive / "log", log := tmp_path / "log")
    _, said = otfs_command(
        "measure", "receive", *LINKS, "--input", tmp_path / "b.ci16", "--log", log, *wide
    )
    assert f"the older log is kept in {log / 'old1'}" in said
    assert rows(log / "old1").equals(rows(drive / "log"))
    found = report_of(str(log))
    assert [(link["sent"], link["per"]) for link in found.fields["links"]] == [(15, 0), (15, 0)]
    assert found.notes == ["10 frames went out before the receiver started, and are not counted"]
    assert np.diff(rows(log)["sample"][::2]).mean() == pytest.approx(1.25 * (9072 + 9248), rel=0.01)


def test_the_log_can_be_read_while_it_grows_and_after_a_kill(drive, tmp_path):
    def counts():
        try:
            with h5py.File(tmp_path / "taps-1.h5") as taps:
                return len(rows(tmp_path)), len(taps["frames"])
        except (OSError, pd.errors.EmptyDataError):
            return 0, 0

    words = ["measure", "receive", *LINKS, "--input", "-", "--log", str(tmp_path)]
    with subprocess.Popen([*OTFS, *words], stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write((drive / "rx.sigmf-data").read_bytes())
            process.stdin.flush()
            graphs.wait_until(lambda: counts() >= (110, 55))
            assert report(tmp_path)["links"][0]["sent"] >= 55
        finally:
            process.kill()
    assert rows(tmp_path).status.equals(rows(drive / "log").status[: counts()[0]])
    assert otfs.Replay.load(tmp_path).duration_s > 0.12


@pytest.mark.parametrize(("room", "flags"), [(100_000, []), (9000, ["--no-taps"])])
def test_a_full_disk_leaves_a_whole_log(drive, tmp_path, room, flags):
    words = ["--input", drive / "rx.sigmf-meta", "--log", tmp_path, *flags]
    limit = ["prlimit", f"--fsize={room}"]
    _, said = otfs_command("measure", "receive", *LINKS, *words, status=1, prefix=limit)
    assert re.search(r"otfs measure: .*(taps-\d\.h5|frames\.csv): File too large", said)
    assert (tmp_path / "frames.csv").read_text().endswith("\n")
    log = rows(tmp_path)
    assert log.status.equals(rows(drive / "log").status[: len(log)])
    assert sum(link["sent"] for link in report(tmp_path)["links"]) == len(log) > 50
    if not flags:
        with h5py.File(tmp_path / "taps-0.h5") as taps:
            assert len(taps["frames"][:]) == (room - taps["frames"].id.get_offset()) // 2496


def test_a_name_stays_text(link, tmp_path):
    named = link.replace(name='=1+1,"$x^$"\n')
    measure(named, pattern(named, 6), tmp_path / "log")
    assert set(rows(tmp_path / "log").link) == {'\'=1+1,"$x^$"?'}
    otfs_command("measure", "report", tmp_path / "log", "--output", tmp_path / "all.png")


def test_silence_and_other_links_are_explained(drive, tmp_path):
    np.zeros(50_000, np.complex64).tofile(tmp_path / "off.cf32")
    words = ["measure", "receive", "--log", tmp_path / "log", "--links", "vehicular", "--input"]
    assert "the sender has 2 links" in otfs_command(*words, drive / "rx.sigmf-meta")[1]
    assert "no signal" in otfs_command(*words, tmp_path / "off.cf32")[1]
    words = ["measure", "report", tmp_path / "log", "--json", "--output", tmp_path / "none.pdf"]
    output, said = otfs_command(*words)
    assert "the channel is left out" in said
    assert [(link["sent"], link["per"]) for link in json.loads(output)["links"]] == [(0, None)]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("measurement.json", lambda data: data.replace(b": 1,", b": 2,", 1), "version 2 is newer"),
        ("measurement.json", lambda data: b"[]", "lists no 1 to 8 links"),
        ("frames.csv", lambda data: data.replace(b"\n1,", b"\n2,"), "version 2 is newer"),
        ("frames.csv", lambda data: data.replace(b",ok,", b",fine,"), "a status is 'fine'"),
        ("frames.csv", lambda data: data.replace(b",60,v", b",x,v"), "line 2: planned is 'x'"),
        ("frames.csv", lambda data: data.replace(b"snr_db", b"snr"), "no column snr_db"),
    ],
)
def test_a_damaged_log_is_named(drive, tmp_path, name, change, words):
    shutil.copytree(drive / "log", log := tmp_path / "log")
    (log / name).write_bytes(change((log / name).read_bytes()))
    with pytest.raises(ValueError, match=f"{log}: .*{words}"):
        report(log)


def test_a_cut_line_or_cut_taps_cost_only_themselves(drive, tmp_path):
    shutil.copytree(drive / "log", log := tmp_path / "log")
    for name in ("frames.csv", "taps-1.h5"):
        (log / name).write_bytes((log / name).read_bytes()[:-40])
    found = report_of(str(log))
    assert [link["sent"] for link in found.fields["links"]] == [60, 59]
    assert "taps-1.h5 is cut short" in found.notes[-1]


def test_wrong_calls(drive, tmp_path):
    assert "add --frames" in refusal("measure", "send", *LINKS, "--output", tmp_path / "x.cf32")
    receive = ["measure", "receive", *LINKS, "--input", drive / "tx.cf32", "--log"]
    assert "it is no folder" in refusal(*receive, drive / "tx.cf32", status=1)
    assert "--record is for a radio" in refusal(*receive, tmp_path, "--record")
    assert "has no measurement.json" in refusal("measure", "report", tmp_path, status=1)
    assert not list(tmp_path.iterdir())
