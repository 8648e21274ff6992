"""A measurement behind the real drivers, as commands and as flowgraphs."""

import json
import re
import subprocess

import pytest
from gnuradio import otfs
from support import graphs, grc
from support.command import otfs_command, refusal
from support.measuring import pattern, report, rows
from support.virtual_radio import GAINS, USRP

LINKS = ["--links", "vehicular", "vehicular_ofdm"]
DEVICES = {"uhd": USRP, "hackrf": ""}


def radio(kind, gain):
    return ["--radio", kind, "--device-args", DEVICES[kind], "--freq", "2.45e9", "--gain", gain]


def has_rows(folder, count):
    return (folder / "frames.csv").exists() and (folder / "frames.csv").read_text().count(
        "\n"
    ) > count


@pytest.mark.parametrize("kind", DEVICES)
def test_the_commands(air, tmp_path, kind):
    air.set(pace=8e6)
    sending = radio(kind, GAINS[kind][0])
    otfs_command("measure", "send", *LINKS, "--frames", 25, *sending, **air.settings)
    air.set(pace=4e6)
    receiving = [*LINKS, "--log", tmp_path, "--record", *radio(kind, GAINS[kind][1])]
    with air.running("-m", "gnuradio.otfs", "measure", "receive", *receiving) as output:
        graphs.wait_until(lambda: (output(), has_rows(tmp_path, 50))[1])
    assert [link["sent"] for link in report(tmp_path)["links"]] == [25, 25]
    log = rows(tmp_path).dropna(subset="frame")
    assert (log.status == "ok").sum() >= 48
    assert set(log.gain_db) == {38 if kind == "uhd" else 48}
    assert log.rx_time_s.notna().any() == (kind == "uhd")

    # The samples give the same log again.
    again = ["--input", tmp_path / "samples.sigmf-meta", "--log", tmp_path / "again"]
    otfs_command("measure", "receive", *LINKS, *again)
    assert list(rows(tmp_path / "again").dropna(subset="frame").status) == list(log.status)
    capture = json.loads((tmp_path / "samples.sigmf-meta").read_text())["captures"][0]
    assert capture["core:frequency"] == pytest.approx(2.45e9, abs=3e6)
    assert re.fullmatch(r"20\d\d-.*Z", capture["core:datetime"])


def test_rx_keeps_the_samples(air, link, tmp_path):
    air.broadcast(otfs.transmit(link, [b"kept"] * 5), 2.45e9)
    words = ["--count", 5, "--record", tmp_path / "kept.sigmf-meta", *radio("uhd", "20")]
    live, _ = otfs_command("rx", *words, **air.settings)
    again, _ = otfs_command("rx", "--input", tmp_path / "kept.sigmf-meta")
    samples = [
        [json.loads(line)["sample"] for line in lines.splitlines()] for lines in (live, again)
    ]
    assert samples[0] == samples[1] != []


def test_a_link_in_sound_is_refused(air):
    assert "use --radio audio" in refusal(
        "rx", "--link", "audio", *radio("uhd", 20), **air.settings
    )


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("measure"), grc.FLOWGRAPHS.glob("*measure*.grc")
    done = subprocess.run(["grcc", "-o", folder, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.mark.parametrize("name", ["usrp", "hackrf"])
def test_the_flowgraphs_for_radios(air, scripts, tmp_path, name):
    device = ["--device-args", USRP] if name == "usrp" else []
    air.set(pace=8e6)
    with air.running(scripts / f"{name}_measure_tx.py", "--frames", 20, *device, kill=True) as said:
        # A HackRF has twice the rate, and a transfer of zeros first.
        samples = len(pattern(LINKS[1:], 20)) - 100 if device else 2 * 9160 * 40 + 4 * 131_072
        graphs.wait_until(lambda: (said(), air.sample_count() >= samples)[1])
    air.set(pace=4e6)
    with air.running(
        scripts / f"{name}_measure_rx.py", "--log", tmp_path, *device, kill=True
    ) as said:
        graphs.wait_until(lambda: (said(), has_rows(tmp_path, 30))[1])
    assert min(link["delivered"] for link in report(tmp_path)["links"]) >= 10


def test_the_flowgraph_for_the_emulator_shows_its_totals(application, scripts, tmp_path):
    window = grc.import_flowgraph(scripts / "measure.py")(frames=12, log=str(tmp_path))
    window.set_es_n0_db(20)
    graphs.run(window)
    window.totals.refresh()
    assert window.totals.totals == window.meter.totals()
    assert window.totals.widget.caption == "24 frames"
    assert [link["delivered"] for link in report(tmp_path)["links"]] == [12, 12]
