"""Streams that come one for each antenna."""

from typing import Any

from gnuradio import gr


def stream_ports(count: int) -> gr.io_signature:
    return gr.io_signature(count, count, gr.sizeof_gr_complex if count else 0)


def connect_antennas(graph: gr.hier_block2, antennas: int, *chain: Any) -> None:
    """Joins each block's ports to the next one's."""
    for port in range(antennas):
        graph.connect(*((block, port) for block in chain))
