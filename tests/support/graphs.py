"""Builds and runs flowgraphs so that a hang fails the test instead of stalling the suite."""

import contextlib
import itertools
import math
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.blocks.pdus import packet_callback

DEADLINE_S = 30


def returns(function, deadline_s):
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    thread.join(deadline_s)
    return not thread.is_alive()


def run(graph, deadline_s=DEADLINE_S):
    """Runs a graph to its own end."""
    graph.start()
    if not returns(graph.wait, deadline_s):
        graph.stop()
        raise AssertionError(f"the flowgraph did not end within {deadline_s} s")


@contextlib.contextmanager
def running(graph):
    """Keeps a graph running for the body of a `with`, and then requires it to stop."""
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        assert returns(graph.wait, DEADLINE_S), "the flowgraph did not stop"


def wait_until(condition, deadline_s=DEADLINE_S):
    end = time.monotonic() + deadline_s
    while not condition():
        assert time.monotonic() < end, f"the condition did not hold within {deadline_s} s"
        time.sleep(0.002)


def payloads(rng, sizes):
    return [rng.bytes(size) for size in sizes]


def tag(offset, key, value):
    """A stream tag. The value is a PMT or anything that converts to one."""
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def uhd_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def tags_of(sink, key):
    """The (offset, value) of a vector sink's tags with this key."""
    found = [entry for entry in sink.tags() if pmt.symbol_to_string(entry.key) == key]
    return [(entry.offset, pmt.to_python(entry.value)) for entry in found]


def source(items, tags=()):
    return blocks.vector_source_c(np.asarray(items, np.complex64).ravel(), False, 1, list(tags))


def through(items, *chain, tags=()):
    """Runs complex items through blocks, and returns the vector sink at their end."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(items, tags), *chain, sink)
    run(graph)
    return sink


def collect(graph, block):
    """A list that fills with the `otfs.Packet`s from the block's port "out"."""
    packets = []
    graph.msg_connect(block, "out", packet_callback(packets.append), "in")
    return packets


def feed(transmitter, packets):
    """Queues the packets, and the end of the stream after them."""
    for packet in packets:
        transmitter.send(packet)
    transmitter.finish()


def pdu(payload, **info):
    return pmt.cons(pmt.to_pmt(info), pmt.init_u8vector(len(payload), list(payload)))


def post_and_end(block, payloads):
    """As a sender of PDUs that is then done."""
    for payload in payloads:
        block._post(pmt.intern("in"), pdu(payload))
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def connect_receiver(graph, link, upstream, staged=False):
    """Adds `otfs.receiver`, or a block for each stage. Returns the block with the port "out"."""
    if not staged:
        receiver = otfs.receiver(link)
        graph.connect(upstream, receiver)
        return receiver
    demodulator, detector = otfs.demodulator(link), otfs.detector(link)
    decoder = otfs.packet_decoder(link)
    graph.connect(upstream, otfs.synchronizer(link), demodulator, detector, decoder)
    graph.connect(demodulator, otfs.channel_estimator(link), (detector, 1))
    return decoder


def received_from(link, *chain, staged=False):
    """The packets that a receiver finds at the end of a chain of blocks."""
    graph = gr.top_block()
    if len(chain) > 1:
        graph.connect(*chain)
    packets = collect(graph, connect_receiver(graph, link, chain[-1], staged))
    run(graph)
    return packets


class chunker(gr.sync_block):
    """Copies a stream, with at most the next of `sizes` items in each call.

    A slow reader may find several chunks at once. To prevent that, give `taken`, a function that
    says how many items it has read.
    """

    def __init__(self, sizes, taken=None):
        super().__init__("chunker", [np.complex64], [np.complex64])
        self._sizes = itertools.cycle(sizes)
        self._taken = taken

    def work(self, input_items, output_items):
        if self._taken and self._taken() < self.nitems_written(0):
            return 0
        count = min(int(next(self._sizes)), len(output_items[0]))
        output_items[0][:count] = input_items[0][:count]
        return count


def fixed_chunker(size):
    """As `chunker([size])`, but in C++, which makes tiny chunks affordable."""
    block = blocks.copy(gr.sizeof_gr_complex)
    block.set_max_noutput_items(size)
    return block


class gate(gr.sync_block):
    """Passes nothing until it is opened."""

    def __init__(self):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.is_open = False

    def work(self, inputs, outputs):
        if not self.is_open:
            time.sleep(0.002)
            return 0
        outputs[0][:] = inputs[0]
        return len(inputs[0])


class pausing(gr.sync_block):
    """Sleeps when `after` samples have passed, and again after `every` more."""

    def __init__(self, pause_s, after, every=math.inf):
        super().__init__("pausing", [np.complex64], [np.complex64])
        self.pause_s, self.after, self.every = pause_s, after, every

    def work(self, inputs, outputs):
        if self.nitems_read(0) > self.after:
            self.after += self.every
            time.sleep(self.pause_s)
        outputs[0][:] = inputs[0]
        return len(inputs[0])
