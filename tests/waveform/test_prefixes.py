"""Each prefix, through the emulator, the blocks and a whole link."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from numpy.testing import assert_allclose, assert_array_equal
from reference.detection import gaussian
from reference.waveform import through_paths
from support import graphs
from support.command import otfs_command

pytestmark = pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
PATHS = otfs.Paths([0.9, 0.3j, 0.2], [0, 1, 3], [0.4, -1.3, 2])


def test_the_emulator_follows_the_channels_equation(rng, prefix):
    frame = otfs.Frame(16, 4, prefix, 3)
    sent = frame.modulate(gaussian(rng, (3, 16, 4))).ravel()
    lead = 3 if prefix.endswith("cp") else 0
    expected = through_paths(sent, PATHS.gains, PATHS.delays, PATHS.dopplers, 64, lead)
    assert_allclose(otfs.Emulator(PATHS, frame=frame).process(sent, last=True), expected, atol=1e-4)


@pytest.mark.parametrize("estimated", [False, True])
def test_the_blocks_recover_every_bit(rng, prefix, estimated):
    frame = otfs.Frame(32, 16, prefix, 3, otfs.Pilot(taps=4))
    bits = rng.integers(0, 2, (5, frame.data_cells, 2))
    grids = frame.place(otfs.make_constellation("qpsk").points[bits @ [2, 1]])
    graph, llrs = gr.top_block(), blocks.vector_sink_f()
    emulator = otfs.channel_emulator(PATHS, frame=frame, noise_var=1e-3)
    demodulator, detector = otfs.demodulator(frame), otfs.detector(frame, "lmmse", "qpsk")
    source = graphs.source(grids.swapaxes(1, 2))
    graph.connect(source, otfs.modulator(frame), emulator, demodulator, detector, llrs)
    if estimated:
        graph.connect(demodulator, otfs.channel_estimator(frame), (detector, 1))
    else:
        graph.connect((emulator, 1), (detector, 1))
    graphs.run(graph)
    assert_array_equal(np.array(llrs.data()) > 0, bits.ravel())


def test_a_link_delivers_its_packets(tmp_path, prefix):
    path = tmp_path / "link.yml"
    otfs.Link(prefix=prefix).save(path)
    results = json.loads(otfs_command("loopback", "--link", path, "--packets", 40, "--json")[0])
    assert results["delivered"] >= 39
    assert results["wrong"] == 0
    assert results["snr_db"] == pytest.approx(16, abs=1.5)
