"""Runs a receiver for its snapshots."""

from gnuradio import gr, otfs
from gnuradio.otfs.blocks.pdus import snapshot_callback

from . import graphs

# On the vehicular link: a strong path, and a weak one that is later and higher in frequency.
TWO_PATHS = otfs.PhysicalPaths([0.9, 0.4j], [0, 1.5e-6], [-500, 2000])


def over_two_paths(link, packets, es_n0_db=25, **settings):
    emulator = otfs.Emulator(TWO_PATHS, link, es_n0_db=es_n0_db, **settings)
    return emulator.process(otfs.transmit(link, packets), last=True)


def watch(link, samples, rate_hz=1e9):
    """Returns the snapshots, the packets and the counters."""
    graph, receiver, snapshots = gr.top_block(), otfs.receiver(link, snapshot_rate_hz=rate_hz), []
    sink = snapshot_callback(snapshots.append)
    graph.connect(graphs.source(samples), receiver)
    graph.msg_connect(receiver, "frames", sink, "in")
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert sink.error is None
    return snapshots, packets, receiver.counters()
