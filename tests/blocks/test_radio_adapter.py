import dataclasses

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from support import graphs


def adapted(link, packets, *arguments, gap=0):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, adapter = otfs.transmitter(link, gap=gap), otfs.radio_adapter(link, *arguments)
    graph.connect(transmitter, adapter, sink)
    graphs.feed(transmitter, packets)
    graphs.run(graph)
    return sink


def largest(sink):
    return np.abs(np.array(sink.data(), np.complex64).view(np.float32)).max()


@pytest.mark.parametrize("modulation", otfs.constellation_names())
def test_no_payload_wraps_in_a_converter(link, rng, modulation):
    link = dataclasses.replace(link, modulation=modulation)
    packets = [rng.bytes(2000), bytes(2000), b"\xff" * 2000]
    for arguments in [("tx", 8e6), ("tx", 16e6, 3e6)]:
        assert 0.4 < largest(adapted(link, packets, *arguments)) < 1


@pytest.mark.parametrize("arguments", [("tx", 8e6, 1e6), ("tx", 10e6), ("tx_bursts", 12.5e6)])
def test_the_new_peaks_of_a_loud_link_are_limited(link, rng, arguments):
    loud = dataclasses.replace(link, level=0.5)
    assert largest(adapted(loud, [rng.bytes(400)], *arguments)) == pytest.approx(0.99)


@pytest.mark.parametrize("gap", [0, 333])
def test_a_resampled_burst_fills_its_tag_and_keeps_its_shape(link, rng, gap):
    packets = graphs.payloads(rng, [400] * 3)
    sink = adapted(link, packets, "tx_bursts", 12e6, gap=gap)
    length = link.burst_samples * 3 // 2
    assert graphs.tags_of(sink, "packet_len") == [(i * length, length) for i in range(3)]
    # Every third sample falls on the same instant as every second one of the link.
    original = np.array(adapted(link, packets, "tx_bursts", 8e6).data())
    np.testing.assert_allclose(sink.data()[::3], original[::2], atol=2e-3)


def test_a_lone_resampled_burst_leaves_whole_without_waiting(link):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter, adapter = otfs.transmitter(link), otfs.radio_adapter(link, "tx_bursts", 16e6)
    graph.connect(transmitter, adapter, sink)
    with graphs.running(graph):
        transmitter.send(b"alone")
        graphs.wait_until(lambda: sink.nitems_read(0) == 2 * link.burst_samples)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("rx", 4e6), "needs 4.8"),
        (("tx", 8e6, 3e6), "needs 10.8"),
        (("tx_bursts", 16e6, 3e6), "offset_hz"),
        (("tx_bursts", 8.0004e6), "continuous"),
        (("up", 8e6), "direction"),
    ],
)
def test_a_bad_setting_is_named(link, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.radio_adapter(link, *arguments)
