import dataclasses
import time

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


def test_throughput_comes_from_the_bytes_of_the_last_second(link):
    (shot,), _, _ = watch(link, over_two_paths(link, [b"12345"]))
    assert shot.payload_bytes == 5
    history = LinkHistory(10)
    for time_s, payload_bytes in [(0, 0), (1, 10**6), (1.5, 10**6 + 400), (2, 10**6 + 1000)]:
        history.add(time_s, dataclasses.replace(shot, payload_bytes=payload_bytes))
    assert history.throughput_bps() == 8000


def test_a_loss_of_one_percent_stands_clear_of_none(link):
    (shot,), _, _ = watch(link, over_two_paths(link, [b"x"]))
    quality, now_s = gui.link_quality_sink(), time.monotonic()
    for ago_s, packets, lost in [(2, 0, 0), (1, 100, 0), (0, 199, 1)]:
        counts = {"packets": packets, "lost_packets": lost}
        quality._history.add(now_s - ago_s, dataclasses.replace(shot, **counts))
    quality.widget.resize(quality.widget.minimumSize())
    quality.widget.show()
    quality.refresh()
    box = quality.loss_curve.getViewBox()
    none, one = (
        box.mapViewToScene(QtCore.QPointF(0, height)).y()
        for height in quality.loss_curve.getData()[1][-2:]
    )
    assert none - one > box.height() / 5
    quality.widget.close()


def test_the_totals_are_whole_and_stay_when_the_signal_stops(link, rng, monkeypatch):
    graph, receiver, quality = gr.top_block(), otfs.receiver(link), gui.link_quality_sink()
    transmitter = otfs.transmitter(link)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "frames", quality, "frames")
    with graphs.running(graph):
        # Faster than snapshots are made, so that the last ones fall between two.
        for payload in graphs.payloads(rng, [400] * 40):
            transmitter.send(payload)
        graphs.wait_until(lambda: quality.snapshot and quality.snapshot.packets == 40)
    quality.refresh()
    assert quality.snapshot.payload_bytes == 16_000
    monkeypatch.setattr("gnuradio.otfs.gui.view._STALE_S", 0)
    quality.refresh()
    assert quality.widget.caption == "no frame for 0 s, 40 packets received, 0 lost"


@pytest.mark.parametrize(("amplitude", "level", "lit"), [(0.1, "-20", False), (1, "0", True)])
def test_the_radios_status_shows_level_clipping_and_overflows(
    link, monkeypatch, amplitude, level, lit
):
    graph, status = gr.top_block(), gui.radio_status_sink()
    adapter = otfs.radio_adapter(link, "rx", 8e6)
    stamps = [graphs.tag(at, "rx_time", graphs.uhd_time(1, s)) for at, s in [(0, 0), (800, 0.0201)]]
    graph.connect(graphs.source(np.full(2000, amplitude), stamps), adapter, otfs.receiver(link))
    graph.msg_connect(adapter, "status", status, "status")
    graphs.run(graph)
    status.refresh()
    totals = "1 overflow, 20 ms lost"
    assert status.widget.caption == f"{level} dBFS, peak {level}, {totals}"
    assert status.level_bar.opts["width"] == [pytest.approx(80 + int(level))]
    assert ("#ff4d4d" in status.light.text) == lit
    monkeypatch.setattr("gnuradio.otfs.gui.view._STALE_S", 0)
    status.refresh()
    assert status.widget.caption == f"no samples for 0 s, {totals}"
    assert status.level_bar.opts["width"] == [0]


@pytest.mark.parametrize("message", [None, pmt.PMT_T, pmt.to_pmt({"level_dbfs": "loud"})], ids=str)
def test_a_message_that_is_no_status_is_named(message):
    status = gui.radio_status_sink()
    status._handle(message)
    status.refresh()
    assert "Radio Adapter" in status.widget.caption


def test_the_totals_are_whole_when_the_stream_ends(link, rng):
    graph, receiver, quality = gr.top_block(), otfs.receiver(link), gui.link_quality_sink()
    graph.connect(graphs.source(otfs.transmit(link, graphs.payloads(rng, [400] * 50))), receiver)
    graph.msg_connect(receiver, "frames", quality, "frames")
    graphs.run(graph)
    quality.refresh()
    assert quality.widget.caption.endswith("50 packets received, 0 lost")
