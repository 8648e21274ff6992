import gc

from gnuradio import blocks, gr
from gnuradio.otfs.radio.running import Graph


def test_the_collector_passes_over_older_objects_only_while_a_flowgraph_runs():
    graph, older, seen = Graph("short"), [], []
    size = gr.sizeof_gr_complex
    graph.connect(blocks.null_source(size), blocks.head(size, 100), blocks.null_sink(size))
    graph.feed = lambda: seen.append(any(one is older for one in gc.get_objects()))
    graph.start = lambda start=graph.start: (graph.feed(), start())
    graph.run_to_end()
    assert set(seen) == {False}
    assert any(one is older for one in gc.get_objects())
