import numpy as np
import pmt
from gnuradio import blocks
from gnuradio.otfs import gui
from support import graphs, grc


def test_the_flowgraph_follows_its_users(tmp_path):
    script = grc.compile_flowgraph(grc.FLOWGRAPHS / "beam_tracking.grc", tmp_path)
    top = grc.import_flowgraph(script)(frame_rate=100)
    estimates, beams = blocks.message_debug(), blocks.message_debug()
    top.msg_connect(top.estimator, "angles", estimates, "store")
    top.msg_connect(top.precoder, "beams", beams, "store")
    with graphs.running(top):
        graphs.wait_until(lambda: min(estimates.num_messages(), beams.num_messages()) >= 70)
    found = [pmt.to_python(estimates.get_message(n))["angles"] for n in range(70)]
    true = [-0.65, 0, 0.65] + 0.2 * np.sin(np.outer(range(70), [0.02, -0.031, 0.025]))
    # Each user moves by more than two beams, and so out of those that it started in.
    assert (abs(np.sin(true) - np.sin(true[0])).max(0) * 16 > 2).all()
    assert abs(np.sin(found) - np.sin(true)).max() * 16 < 0.1

    powers = pmt.to_python(beams.get_message(69))["beam_powers"]
    nearest = np.rint(-16 * np.sin(true[69])).astype(int)
    shares = 1 / np.array([1, 0.7, 0.5]) ** 2
    np.testing.assert_allclose(3 * powers[nearest], shares / shares.sum(), rtol=0.15)

    top.view.refresh()
    np.testing.assert_allclose(top.view.points.getData()[0][:3], np.degrees(found[0]))
    bars = top.view.bars.opts
    np.testing.assert_allclose(bars["x"][nearest], np.degrees(true[69]), atol=3)
    assert np.isclose(bars["height"].sum(), 1)


def test_the_view_counts_bad_messages():
    view = gui.beam_sink()
    for handler in view.msg_handlers.values():
        for message in [None, {"frame": 1, "angles": [np.nan]}, {"beam_powers": "x"}]:
            handler(pmt.to_pmt(message))
    view.refresh()
    assert view.counters()["bad_messages"] == 9
