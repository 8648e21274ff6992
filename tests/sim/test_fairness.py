"""Results that once misled: of boosts, of the equalised error, and of doubtful settings."""

import copy

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from support.command import otfs_command


def swept(axis, values, frames=100, **entries):
    entries |= {"sweep": {axis: values}, "stop": {"frame_errors": None, "max_frames": frames}}
    return sim.sweep(entries, workers=1).curves[0]


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
def test_a_shared_boost_reaches_every_waveform(waveform):
    """On a steady channel the noise alone sets the error, which falls as the pilot grows."""
    frame = {"M": 64, "N": 8, "pilot": {"taps": 4}}
    given = {"waveform": waveform, "frame": frame, "channel": "awgn", "estimator": "basis"}
    plain, boosted = swept("frame.pilot.boost_db", [0, 10], es_n0_db=10, **given).values("nmse")
    assert 10 * np.log10(plain / boosted) == pytest.approx(10, abs=1.5)


def test_a_strong_pilot_adds_no_errors():
    given = {"frame": {"M": 64, "N": 16, "pilot": "spread"}, "channel": "eva", "estimator": "basis"}
    at_10, at_30 = swept("frame.pilot.boost_db", [10, 30], es_n0_db=10, **given).values("ber")
    assert 0 < at_30 < 1.05 * at_10


def test_a_detector_of_llrs_alone_has_no_equalised_error():
    otfs.register_detector("plain", lambda _, points: lambda grid, *_: points.demap(grid, 0.1))
    try:
        given = {"frame": {"M": 16, "N": 4}, "channel": "awgn", "detector": "plain"}
        assert swept("es_n0_db", [10], 5, **given).metrics == ["ber", "fer", "mse", "throughput"]
    finally:
        otfs.unregister_detector("plain")


@pytest.mark.parametrize("detector", ["one_tap", "lmmse"])
def test_ofdms_equalised_error_is_that_of_the_mmse_though_a_subcarrier_is_dead(detector):
    channel = {"name": "paths", "gains": [0.5**0.5] * 2, "delays": [0, 1]}
    given = {"waveform": "ofdm", "frame": {"M": 32, "N": 8}, "channel": channel}
    found = swept("es_n0_db", [0, 10, 20], 200, detector=detector, **given)
    snrs = np.outer([1, 10, 100], 1 + np.cos(2 * np.pi * np.arange(32) / 32))
    mmse = np.mean(1 / (1 + snrs), axis=1)
    assert found.values("equalized_mse") == pytest.approx(mmse / (1 - mmse), rel=0.04)


FAST = {"name": "random", "max_delay": 3, "max_doppler": 4}


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (
            {"frame": {"M": 32, "N": 8, "pilot": "spread"}, "channel": FAST, "estimator": "basis"},
            "reaches 0.50 of the pilot's rate",
        ),
        ({"kind": "link", "channel": {"carrier_hz": 28e9}}, "reaches 0.83 of the pilot's rate"),
        ({"channel": {"name": "paths", "gains": [1e-3]}}, "-60.0 dB.* divide their gains by 0.001"),
        ({"kind": "link", "channel": {"name": "paths", "gains": [3, 4]}}, "gains by 5"),
    ],
    ids=str,
)
def test_a_doubtful_channel_gets_a_warning(entries, words):
    with pytest.warns(UserWarning, match=words) as caught:
        sim.Experiment(entries | {"sweep": {"es_n0_db": [10]}})
    assert caught[0].filename == __file__


def test_a_known_channel_may_have_any_doppler_and_a_link_any_common_shift(link):
    assert swept("es_n0_db", [30], 2, frame={"M": 32, "N": 8}, channel=FAST).values("ber") == 0
    emulator = otfs.Emulator(otfs.PhysicalPaths([1], [0], [50e3]), link, es_n0_db=20)
    assert len(otfs.receive(link, emulator.process(otfs.transmit(link, [b"x"]), last=True))) == 1


def test_the_command_warns_once_and_in_one_line(tmp_path):
    words = ["--preset", "vehicular", "--speed-kmh", 3000, "--es-n0-db", 5, 10, "--max-frames", 2]
    _, log = otfs_command("sweep", *words, "--workers", 2, "--state", tmp_path)
    assert [line[:36] for line in log.splitlines() if "Doppler" in line] == [
        "warning: the Doppler shift reaches 0"
    ]


def test_columns_of_paths_get_a_warning_unless_they_are_meant():
    columns = np.array([[[0.8], [0.6]], [[0], [3]], [[1], [-2]]])
    with pytest.warns(UserWarning, match="2 channels of one path each: flatten"):
        otfs.Paths(*columns)
    assert copy.deepcopy(otfs.Paths(*columns, batch=True)).batch_shape == (2,)
    assert otfs.RandomPaths(paths=1).draw(5).batch_shape == (5,)
