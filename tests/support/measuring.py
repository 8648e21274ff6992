"""Runs the two ends of a measurement on arrays."""

import numpy as np
import pandas as pd
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.measure.report import report_of

from . import graphs


def pattern(links, frames, **layout):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(otfs.pattern_source(links, frames, **layout), sink)
    graphs.run(graph)
    return np.array(sink.data(), np.complex64)


def measure(links, source, folder, *chain, tags=(), **settings):
    """`source` is a block or samples. Returns the meter."""
    graph, meter = gr.top_block(), otfs.link_meter(links, folder, **settings)
    if isinstance(source, np.ndarray) and not tags:
        source.astype(np.complex64).tofile(path := folder.with_name(f"{folder.name}.cf32"))
        source = blocks.file_source(gr.sizeof_gr_complex, str(path))
    graph.connect(graphs.source(source, tags) if tags else source, *chain, meter)
    graphs.run(graph)
    assert meter.counters()["errors"] == 0
    return meter


def rows(folder):
    return pd.read_csv(folder / "frames.csv")


def report(folder):
    return report_of(str(folder)).fields
