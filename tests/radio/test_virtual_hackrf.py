"""The virtual HackRF has the faults of the real one, so that passing through it means something."""

import numpy as np
from gnuradio import otfs

BUFFER = 131_072
SINK = """
import sys, time
import numpy as np
from gnuradio import blocks, gr, otfs, soapy
top, sink = gr.top_block(), soapy.sink("driver=hackrf", "fc32", 1, "", "", [""], [""])
sink.set_sample_rate(0, 8e6)
link = otfs.Link.preset("vehicular")
"""


def test_it_wraps_drops_buffers_and_refuses_rates(air):
    program = f"""
try:
    sink.set_sample_rate(0, 7.68e6)
except ValueError:
    print("refused")
source = blocks.vector_source_c([1.5 + 0.3j] * 1024, True)
top.connect(source, blocks.head(8, {21 * BUFFER + 5}), sink)
top.run()
"""
    assert "refused" in air.python("-c", SINK + program)
    np.testing.assert_allclose(air.samples(), np.full(2 * BUFFER, (190 - 256 + 38j) / 127), 1e-6)
    assert air.events()["tx_dropped"] == [19 * BUFFER + 5]


def test_it_holds_back_a_burst_but_not_a_continuous_stream(air, link):
    program = """
transmitter = otfs.transmitter(link, mode=sys.argv[1])
top.connect(transmitter, sink)
top.start()
transmitter.send(b"alone")
time.sleep(float(sys.argv[2]))
transmitter.finish()
top.wait()
"""
    air.python("-c", SINK + program, "burst", 1)
    assert air.events()["tx_underrun"]
    assert air.events()["tx_dropped"] == [link.burst_samples]
    assert not air.samples().any()
    silence = air.sample_count()
    air.python("-c", SINK + program, "continuous", 0)
    assert [packet.payload for packet in otfs.receive(link, air.samples()[silence:])] == [b"alone"]
