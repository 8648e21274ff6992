import json
import os

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.gui.demo import Demo
from PyQt5 import QtCore, QtWidgets
from support import graphs
from support.command import otfs_command, refusal


def doppler_spread_hz(shot):
    power = np.sum(abs(shot.response) ** 2, axis=0)
    return np.sqrt(np.cov(shot.dopplers_hz, aweights=power, ddof=0))


def test_the_sliders_act_while_it_runs_and_closing_loses_nothing(application):
    demo = Demo(first_speed_kmh=0, first_es_n0_db=30, threads=3)
    assert demo.receiver.threads == 3
    window, seen = demo.window, []

    def look():
        """Six snapshots of frames that entered the channel from now on."""
        shots, later = {}, window.transmitter.counters()["sent"]

        def enough():
            application.processEvents()
            shot = window.response_view.snapshot
            if shot is not None and shot.sample > later * window.packet_samples:
                shots[shot.sample] = shot
            return len(shots) == 6

        graphs.wait_until(enough)
        return np.median([(s.snr_db, doppler_spread_hz(s)) for s in shots.values()], axis=0)

    def slide(widget, value):
        widget.findChild(QtWidgets.QDoubleSpinBox).setValue(value)

    def act():
        try:
            seen.append(look())
            slide(window._es_n0_db_win, 20)
            seen.append(look())
            slide(window._speed_kmh_win, 700)
            seen.append(look())
        finally:
            window.close()

    QtCore.QTimer.singleShot(0, act)
    demo.run()
    (snr, _), (lower_snr, still_hz), (_, moving_hz) = seen
    assert snr - lower_snr == pytest.approx(10, abs=1.5)
    # The window alone spreads a line by 520 Hz, and Jakes's spectrum adds 1,830 Hz at this speed.
    assert still_hz < 700
    assert moving_hz > 1100
    assert window.response_view.counters()["pictures"] > 0
    assert (demo.delivered, demo.wrong) == (demo.sent, 0)


def test_the_command_honours_its_flags(tmp_path):
    otfs.Link(M=128).save(tmp_path / "my link.yml")
    output, _ = otfs_command(
        *["loopback", "--gui", "--json", "--preset", "my link.yml", "--packets", 20, "--gap", 99],
        *["--packet-size", 500, "--profile", "AWGN", "--es-n0-db", 21, "--cfo-hz", 2e4],
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)},
    )
    results, link = json.loads(output), otfs.Link(M=128)
    assert (results["sent"], results["delivered"], results["wrong"]) == (20, 20, 0)
    assert results["snr_db"] == pytest.approx(21, abs=1)
    assert results["receiver"]["samples"] == 20 * link.frames_for(500) * (link.burst_samples + 99)
    assert results["receiver"]["snapshots"] > 0


def test_the_window_gets_the_interferers(tmp_path, rng):
    rng.standard_normal(40_000, np.float32).tofile(tmp_path / "noise.cf32")
    output, _ = otfs_command(
        *["loopback", "--gui", "--json", "--packets", 5, "--profile", "awgn"],
        *["--interferer", "level_db=40", "recording=noise.cf32"],
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)},
    )
    results = json.loads(output)
    assert (results["sent"], results["delivered"]) == (5, 0)


def test_no_display_gets_one_line():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE", "QT_QPA_PLATFORM")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    assert "no display" in refusal("loopback", "--gui", status=1, env=env)


def test_the_window_takes_two_layers_and_more_antennas(application):
    demo = Demo(antennas=(2, 3), preset="mimo", packets=5, packet_bytes=700)
    demo.run()
    assert (demo.delivered, demo.wrong, demo.receiver.antennas) == (5, 0, 3)
