import numpy as np
from gnuradio import otfs
from gnuradio.otfs.plots import waveforms


def test_the_figures_show_their_data():
    frame = otfs.Frame(8, 4, "rcp", 2)
    peaks = waveforms.envelope_figure({"a": frame, "b": otfs.OfdmFrame(8, 4)}, count=20).axes[0]
    assert [line.get_label() for line in peaks.lines] == ["a", "b"]
    assert list(peaks.lines[0].get_ydata()[[0, -1]].round(2)) == [1, 0.05]
    in_time = waveforms.matrices_figure({"late": otfs.Paths([1], [2], [0])}, frame).axes[0]
    assert np.array_equal(in_time.images[0].get_array() > -1, np.roll(np.eye(32), 2, axis=0))
    pulses = waveforms.basis_figure(frame, 3, 0).axes[0].lines[0].get_ydata()
    assert list(np.flatnonzero(pulses)) == [3, 11, 19, 27]
