"""Replays, trains and tables with Doppler shifts in a sweep."""

import numpy as np
import pytest
from gnuradio.otfs import sim
from scipy.special import erfc


def points(result):
    return [point for curve in result.curves for point in curve.points]


@pytest.fixture
def tunnel(tmp_path):
    """A steady path for 0.3 s, and then as long one that is 40 dB weaker."""
    gains = np.repeat([3e-3, 3e-5], 300) * np.exp(0.3j * np.arange(600))
    np.savez(tmp_path / "tunnel.npz", h=gains[:, None], fs_t=1000, fs_tau=4e6)
    return tmp_path


def test_packets_meet_all_of_a_replay_that_lies_beside_the_experiment(tunnel):
    entries = {"kind": "link", "channel": {"name": "replay", "file": "tunnel.npz"}, "es_n0_db": 9}
    entries |= {"stop": {"max_frames": 100}, "sweep": {"channel.duration_s": [0.29, 1]}}
    (tunnel / "sweep.yml").write_text(repr(entries))
    outside, whole = points(sim.sweep(tunnel / "sweep.yml", workers=1))
    assert outside.metrics["fer"].value == 0
    assert whole.metrics["fer"].value == pytest.approx(0.5, abs=0.15)

    np.savez(tunnel / "tunnel.npz", h=np.ones((9, 1)), fs_t=10, fs_tau=4e6)
    with pytest.raises(ValueError, match="no longer holds the taps"):
        sim.Experiment({"kind": "link", **whole.settings, "sweep": {"cfo_hz": [0]}})


@pytest.mark.parametrize("name", ["replay", "hst"])
def test_frames_on_one_steady_path_have_the_error_rate_of_white_noise(tunnel, name):
    file = {"file": str(tunnel / "tunnel.npz"), "duration_s": 0.29} if name == "replay" else {}
    entries = {"channel": {"name": name, **file}, "detector": "lmmse", "sweep": {"es_n0_db": [4]}}
    (point,) = points(sim.sweep(entries | {"stop": {"max_frames": 20}}, workers=1))
    assert point.metrics["ber"].value == pytest.approx(erfc(10**0.2 / 2**0.5) / 2, rel=0.06)


def test_each_name_keeps_its_tables_doppler_unless_a_speed_is_set():
    entries = {"kind": "link", "es_n0_db": 25, "stop": {"max_frames": 2}, "sweep": {"cfo_hz": [0]}}
    curves = [{"channel": name} for name in ("hst-dps", "v2v-rural-los", "ntn-tdl-c")]
    curves[2]["channel"] = {"name": "ntn-tdl-c", "shift_hz": 4e4}
    found = points(sim.sweep(entries | {"curves": curves}, workers=1))
    channels = [point.settings["channel"] for point in found]
    shifts_hz = [one["speed_kmh"] / 3.6 * one["carrier_hz"] / 299_792_458 for one in channels]
    assert shifts_hz == pytest.approx([870, 492, 1853], abs=0.2)
    assert [point.metrics["fer"].value for point in found] == [0, 0, 0]
    slower = entries | {"channel": {"name": "eva", "speed_kmh": 90}, "curves": curves[:2]}
    found = points(sim.sweep(slower, workers=1))
    assert [point.settings["channel"]["speed_kmh"] for point in found] == [90, 90]


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"name": "replay"}, "file is None: name a measured channel"),
        ({"name": "hst", "k_db": 3}, "unknown key 'k_db'"),
        ({"name": "ntn-tdl-a", "shift_hz": 9}, "use 'kind: link'"),
    ],
)
def test_a_setting_that_does_not_suit_the_channel_is_refused(channel, message):
    with pytest.raises(ValueError, match=message):
        sim.Experiment({"channel": channel, "sweep": {"es_n0_db": [4]}})
