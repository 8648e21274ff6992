"""A sweep of `frames` with the receiver of a link."""

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import sim
from gnuradio.otfs.plots.curves import curves_figure

CODED = {"frame": {"M": 64, "N": 16, "pilot": "spread"}, "code": "ldpc", "estimator": "basis"}
CODED["channel"] = {"name": "random", "max_delay": 4, "max_doppler": 2}


def point(es_n0_db, frames=100, **settings):
    stop = {"frame_errors": None, "max_frames": frames}
    experiment = CODED | settings | {"sweep": {"es_n0_db": [es_n0_db]}, "stop": stop}
    return {
        k: m.value for k, m in sim.sweep(experiment, workers=1).curves[0].points[0].metrics.items()
    }


def test_it_loses_what_the_link_loses_in_as_many_passes():
    """The same grid and codeword in white noise, at the edge of the code's waterfall."""
    link, count, es_n0_db = otfs.Link(), 300, 0.7
    rng = np.random.default_rng(1)
    symbols = otfs.encode_packets(link, [rng.bytes(400) for _ in range(count)])
    sent = link.frame.modulate(link.frame.place(symbols)).ravel()
    heard = otfs.Emulator(frame=link.frame, es_n0_db=es_n0_db).process(sent, last=True)
    graph, receiver = gr.top_block(), otfs.frame_receiver(link)
    graph.connect(blocks.vector_source_c(heard), receiver)
    graph.run()
    counters = receiver.counters()

    # The header's 20 rows are left out of the grid, so that the codeword is the link's.
    same = {"frame": {"M": 236, "N": 16, "pilot": {"taps": 17}}, "channel": "awgn"}
    found = point(es_n0_db, count, **same, code={"name": "ldpc", "k": 3232}, receiver="link")
    assert 0.1 < found["fer"] < 0.9
    # Two independent runs of 300 frames: three standard deviations are 0.12 and 0.3.
    assert found["fer"] == pytest.approx(counters["bad_payloads"] / count, abs=0.12)
    assert found["passes"] == pytest.approx(counters["passes"] / count, abs=0.3)


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
def test_the_decoder_refines_the_channel_only_for_frames_that_fail(waveform):
    fixed = point(5, waveform=waveform, turbo_iterations=8)
    adaptive = point(5, waveform=waveform, receiver="link")
    assert adaptive["fer"] < 0.85 * fixed["fer"]
    assert adaptive["nmse"] < fixed["nmse"]
    assert 1 < adaptive["passes"] < 3
    assert point(30, 20, waveform=waveform, receiver="link")["passes"] == 1


def test_its_first_pass_is_the_lmmse_detector():
    once = point(6, receiver={"name": "link", "iterations": 1}, estimator="perfect")
    assert once.pop("passes") == 1
    assert once == pytest.approx(point(6, detector="lmmse", estimator="perfect"), rel=0.01)


def test_passes_are_plotted_on_a_linear_axis():
    settings = {"receiver": "link", "sweep": {"es_n0_db": [2, 4]}, "stop": {"max_frames": 10}}
    result = sim.sweep(CODED | settings, workers=1)
    scales = [curves_figure(result, metric).axes[0].get_yscale() for metric in ("passes", "fer")]
    assert scales == ["linear", "log"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"receiver": "lnk"}, "did you mean 'link'"),
        ({"receiver": "link", "code": "none"}, "needs a code"),
        ({"receiver": "link", "turbo_iterations": 2}, "decides its own passes"),
        ({"receiver": {"name": "link", "iterations": 51}}, "iterations is 51"),
    ],
)
def test_what_it_cannot_run_is_refused(settings, cause):
    with pytest.raises(ValueError, match=f"receiver: .*{cause}"):
        point(5, **settings)
