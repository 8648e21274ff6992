import json

import pytest
from support.command import otfs_command, refusal


def test_packets_cross_the_default_channel():
    results = json.loads(otfs_command("loopback", "--packets", 200, "--json")[0])
    assert (results["sent"], results["wrong"]) == (200, 0)
    assert results["delivered"] >= 198
    assert results["lost"] == 200 - results["delivered"]
    assert results["net_rate_bps"] == pytest.approx(2.82e6 * results["delivered"] / 200, rel=0.005)
    assert results["snr_db"] == pytest.approx(16, abs=0.7)


def test_the_table_names_each_result():
    output, log = otfs_command("loopback", "--packets", 5, "--profile", "AWGN", "--cfo-hz", "-96e3")
    labels = [line.split("  ")[0] for line in output.decode().splitlines()]
    assert labels == [
        "sent",
        "delivered",
        "lost",
        "lost frames",
        "wrong",
        "passes",
        "net rate",
        "SNR",
        "speed",
    ]
    assert log == "vehicular link over AWGN, Es/N0 = 16 dB\n"


@pytest.mark.parametrize(("packets", "es_n0_db"), [(0, 16), (20, -15)])
def test_nothing_delivered_is_a_result(packets, es_n0_db):
    output, _ = otfs_command("loopback", "--packets", packets, "--es-n0-db", es_n0_db, "--json")
    results = json.loads(output)
    assert (results["delivered"], results["lost"], results["snr_db"]) == (0, packets, None)
    assert results["lost_frames"] == {"preamble": packets, "header": 0, "payload": 0}


def test_every_lost_frame_has_one_cause():
    words = ["--packets", 300, "--es-n0-db", 1, "--speed-kmh", 120, "--json"]
    results = json.loads(otfs_command("loopback", *words)[0])
    causes = results["lost_frames"]
    assert sum(causes.values()) == results["lost"]
    assert causes["payload"] > causes["header"] > 0
    assert causes["payload"] > causes["preamble"] > 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--preset", "vehicle"], "did you mean 'vehicular'"),
        (["--profile", "rural"], "unknown profile 'rural'"),
        (["--snr", "5"], "--snr 5 (see otfs loopback --help)"),
        (["--packets", "-1"], "--packets"),
        (["--packet-size", "4097"], "1 to 4096"),
        (["--es-n0-db", "nan"], "es_n0_db is nan"),
        (["--speed-kmh", "-5"], "speed_kmh is -5"),
    ],
)
def test_a_wrong_call_gets_one_line(words, cause):
    assert cause in refusal("loopback", *words)


@pytest.mark.parametrize(("level_db", "delivered"), [(-30, 10), (40, 0)])
def test_every_interferer_reaches_the_channel(tmp_path, rng, level_db, delivered):
    path = tmp_path / "a, b=c.dat"
    rng.integers(-999, 999, 40_000, "<i2").tofile(path)
    hopper = ["level_db=-30", "bandwidth_hz=200k", "burst_s=1e-4", "hops_hz=-1M,2e6"]
    noise = [f"level_db={level_db}", f"recording={path}", "format=ci16", "sample_rate_hz=20M"]
    flags = ["--profile", "awgn", "--interferer", *noise, "--interferer", *hopper]
    output, log = otfs_command("loopback", "--packets", 10, *flags, "--json")
    assert json.loads(output)["delivered"] == delivered
    assert "with 2 interferers" in log


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["duty=1"], "no level"),
        (["level_db=3,duty=1"], "put spaces"),
        (["level_db=3", "level_db=4"], "its own --interferer"),
        (["level_db=3", "bandwith_hz=1M"], "did you mean 'bandwidth_hz'"),
        (["level_db=3", "bandwidth_hz=wide"], "'wide' is not a number"),
    ],
)
def test_a_bad_interferer_is_refused(words, cause):
    assert cause in refusal("loopback", "--interferer", *words)
