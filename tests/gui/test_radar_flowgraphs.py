import json
import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import gr, otfs
from gnuradio.otfs import gui
from gnuradio.otfs.blocks.radar_messages import RadarPicture
from support import graphs, grc, radar_window
from support.virtual_radio import USRP

LIGHT_M_S = 299_792_458
TEXT = "Seen and heard"


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radar")
    paths = [grc.FLOWGRAPHS / f"{name}.grc" for name in ("radar", "usrp_radar")]
    done = subprocess.run(["grcc", "-o", folder, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


def test_packets_arrive_while_the_targets_move(scripts, link):
    settings = {"text": TEXT, "period_ms": 70, "time_scale": 100}
    top = radar_window.observe(scripts / "radar.py", settings)
    assert top["texts"] == [TEXT] * radar_window.COUNT
    found = np.array(top["targets"])
    speeds = np.array([-30, 55, -70])
    # A bin is 37 m by 6 m/s.
    np.testing.assert_allclose(found[..., 1], np.broadcast_to(speeds, (6, 3)), atol=1.5)
    # A busy aligner may skip bursts, so the ranges must fit one burst's time each, in order.
    times_s = 100 * (np.arange(200) + 0.5) * (link.burst_samples + 256) / link.sample_rate_hz
    errors = abs(found[:, None, :, 0] - ([300, 620, 1050] - times_s[:, None] * speeds)).max(-1)
    assert errors.min(1).max() < 8
    assert errors[0].argmin() <= 1
    assert errors[-1].argmin() >= 4
    assert len(top["marked"]) == 3


def test_one_usrp_finds_targets_in_its_own_echo(scripts, air, link):
    echoes = [(21, -3100, 0.05), (54, 4500, 0.04)]
    air.set(echoes=[*echoes, (12, 0, 0.1)])
    settings = json.dumps({"device_args": USRP, "text": TEXT, "period_ms": 60})
    lines = air.python("-m", "support.radar_window", scripts / "usrp_radar.py", settings, 67)
    # It has an antenna, so it starts with little power.
    assert air.events()["tx_PGA"][-2:] == [10, 67]
    top = json.loads(next(line for line in lines if line.startswith("seen "))[5:])
    assert top["texts"] == [TEXT] * radar_window.COUNT
    truth = [(n / link.sample_rate_hz, hz / 5.8e9) for n, hz, _ in echoes]
    errors = np.array([*top["targets"], top["marked"]]) - np.array(truth) * LIGHT_M_S / 2
    # A bin is 37 m by 25 m/s.
    assert (abs(errors) < [8, 5]).all()


def test_a_slow_window_draws_only_the_newest_map():
    view, graph = gui.range_doppler_sink(), gr.top_block()
    graph.msg_connect(otfs.target_detector(), "map", view, "map")

    def show(messages):
        count = view.counters()["messages"] + len(messages)
        for message in messages:
            view._post(pmt.intern("map"), message)
        graphs.wait_until(lambda: view.counters()["messages"] == count)
        view.refresh()

    power, axis = np.ones((3, 3), np.float32), np.arange(3.0)
    with graphs.running(graph):
        show([pmt.intern("no map")])
        show([RadarPicture(power, axis, axis, np.array([[n, 1, 20.0]])).to_message() for n in axis])
    assert view.counters() == {"messages": 4, "pictures": 1, "bad_messages": 1, "errors": 0}
    assert np.ravel(view.markers.getData()).tolist() == [2, 1]
    assert view.widget.caption == "1 target"
