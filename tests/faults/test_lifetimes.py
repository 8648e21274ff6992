"""A Python block lives exactly as long as Python or a flowgraph holds it."""

import gc
import weakref

import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.gr.gateway import gateway_block
from gnuradio.otfs.blocks._lasting import Lasting
from gnuradio.otfs.blocks.pdus import packet_callback
from support import graphs, valid_calls

BLOCKS = {
    name: lambda kind=target.function: valid_calls.instance(kind)
    for name, target in valid_calls.targets().items()
    if valid_calls.is_block(target.function)
}
BLOCKS["radio_adapter for bursts"] = lambda: otfs.radio_adapter(otfs.Link(), "tx_bursts", 10e6)


@pytest.fixture(autouse=True)
def _scratch(application, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A collection then looks only at what the test makes.
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def python_blocks(monkeypatch):
    """A weak reference to each Python block that is made, also inside another block."""
    made, construct = [], gateway_block.__init__

    def note(self, *arguments, **named):
        made.append(weakref.ref(self))
        construct(self, *arguments, **named)

    monkeypatch.setattr(gateway_block, "__init__", note)
    return made


def subclasses(kind):
    return [found for child in kind.__subclasses__() for found in (child, *subclasses(child))]


def test_a_compiled_block_does_not_start_outside_a_flowgraph():
    compiled = [block for make in BLOCKS.values() if isinstance(block := make(), gr.block)]
    assert len(compiled) > 15
    for block in compiled:
        with pytest.raises(RuntimeError, match="is in no running flowgraph"):
            block.start()
        assert block.stop()


def test_every_python_block_has_the_base():
    ours = [kind for kind in subclasses(gateway_block) if kind.__module__.startswith(otfs.__name__)]
    assert len(ours) > 20
    assert [kind for kind in ours if not issubclass(kind, Lasting)] == []


@pytest.mark.parametrize("name", BLOCKS)
def test_a_flowgraph_of_temporaries_runs_twice_and_then_frees_them(name, python_blocks):
    graph, ends = valid_calls.graph_around(BLOCKS[name]())
    for _ in range(2):
        gc.collect()
        assert all(block() is not None for block in python_blocks)
        valid_calls.run_briefly(graph, ends)
    del graph
    # GNU Radio's waiting thread holds the flowgraph for a moment longer.
    graphs.wait_until(lambda: gc.collect() >= 0 and all(b() is None for b in python_blocks), 5)


def test_temporaries_of_one_call_all_survive_and_work(link):
    graph, packets, receiver = gr.top_block(), [], otfs.receiver(link)
    graph.connect(
        graphs.source(otfs.transmit(link, [b"kept"])),
        blocks.stream_to_vector(gr.sizeof_gr_complex, 2),
        otfs.spatial_spreader(2),
        otfs.spatial_despreader(2),
        blocks.vector_to_stream(gr.sizeof_gr_complex, 2),
        receiver,
    )
    graph.msg_connect(receiver, "out", packet_callback(packets.append), "in")
    del receiver
    gc.collect()
    graphs.run(graph)
    assert [packet.payload for packet in packets] == [b"kept"]


def test_a_dropped_flowgraph_frees_its_address():
    graph = gr.top_block()
    graph.connect(source := otfs.zmq_packet_source())
    address = source.address
    del source
    gc.collect()
    with pytest.raises(ValueError, match="cannot listen"):
        otfs.zmq_packet_source(address)
    del graph
    gc.collect()
    graphs.wait_until(lambda: _can_listen(address), 5)


def _can_listen(address):
    try:
        otfs.zmq_packet_source(address).close()
    except ValueError:
        return False
    return True
