import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import gr, otfs
from gnuradio.otfs import gui
from gnuradio.otfs.gui.history import LinkHistory
from PyQt5 import QtCore
from support import graphs
from support.snapshots import over_two_paths, watch


def test_the_heat_map_puts_a_value_at_its_coordinates():
    power = np.full((5, 3), -np.inf)
    power[3, 0], power[0, 1] = 0, np.nan
    view = gui.HeatMap("Radar", "Range (m)", "Speed (m/s)")
    view.set_map(power, 100 + 10 * np.arange(5), [-2, 0, 2])
    view.show()
    picture = view.grab().toImage()

    def colour_at(x, y):
        point = view.mapFromScene(view.plot.vb.mapViewToScene(QtCore.QPointF(x, y)))
        return picture.pixelColor(point).name()

    brightest, darkest = "#fde724", "#440154"
    assert colour_at(130, -2) in (brightest, "#fde725")
    assert {colour_at(130, 2), colour_at(120, -2), colour_at(100, 0)} == {darkest}
    view.close()
    with pytest.raises(ValueError, match="shape"):
        view.set_map(power, [0, 1], [0, 1, 2])


def test_a_frozen_window_loses_pictures_and_no_packets(link, rng):
    sent = graphs.payloads(rng, [400] * 150)
    graph, receiver = gr.top_block(), otfs.receiver(link, snapshot_rate_hz=1e9)
    views = [gui.delay_doppler_sink(), gui.constellation_sink(), gui.link_quality_sink()]
    graph.connect(graphs.source(over_two_paths(link, sent)), receiver)
    for view in views:
        graph.msg_connect(receiver, "frames", view, "frames")
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)  # Qt's thread waits here, and draws nothing
    assert [packet.payload for packet in packets] == sent

    for view in views:
        view.refresh()
        view.refresh()
        assert view.counters()["pictures"] == 1
        assert view.snapshot.seq > 2
    response, constellation, quality = views
    np.testing.assert_allclose(
        response.widget.image.image, np.maximum(response.snapshot.response_db, -30)
    )
    np.testing.assert_allclose(
        constellation.points.getData()[1], constellation.snapshot.symbols.imag
    )
    assert np.nanmean(quality.snr_curve.getData()[1]) == pytest.approx(25, abs=2)


def test_a_wrong_message_is_named_and_survived():
    view = gui.constellation_sink()
    view._handle(pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(3, 0)))
    view.refresh()
    assert view.counters() == {"messages": 1, "pictures": 0, "bad_messages": 1, "errors": 0}
    assert "frames" in view.widget.caption


def test_loss_comes_from_the_counts_of_the_last_second(link):
    (shot,), _, _ = watch(link, over_two_paths(link, [b"x"]))
    history = LinkHistory(10)
    rows = [(0, 0, 0, 0), (1, 75, 25, 0), (2, 175, 25, 0), (3, 175, 25, 90), (8, 176, 124, 90)]
    for time_s, good, lost, bad in rows:
        counts = {"packets": good, "lost_packets": lost, "bad_frames": bad}
        history.add(time_s, dataclasses.replace(shot, **counts))
    times_s, _, loss = history.curves(10.5)
    np.testing.assert_allclose(times_s, [-9.5, -8.5, -7.5, -2.5, -2.5])
    np.testing.assert_allclose(loss, [25, 0, 100, np.nan, 99])


def test_a_gap_that_is_taken_back_is_no_loss(link):
    (shot,), _, _ = watch(link, over_two_paths(link, [b"x"]))
    history = LinkHistory(10)
    for time_s, good, lost in [(0, 2, 30), (1, 102, 0)]:
        history.add(time_s, dataclasses.replace(shot, packets=good, lost_packets=lost))
    assert history.curves(1)[2][-1] == 0
