import contextlib
import json
import re
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, otfs
from support import grc
from support.processes import assert_clean_stop, running, wait_until

CLIENT = grc.ROOT / "gr-otfs" / "examples" / "zmq_client.py"
FREE_PORT = "tcp://127.0.0.1:*"


@contextlib.contextmanager
def connected(kind, address):
    with zmq.Context() as context, context.socket(kind) as end:
        end.linger = 0
        end.sndtimeo = end.rcvtimeo = 20_000
        end.connect(address)
        yield end


@contextlib.contextmanager
def started(top, *to_close):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()
        for block in to_close:
            block.close()


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zeromq")
    return {
        name: grc.compile_flowgraph(grc.FLOWGRAPHS / f"zmq_{name}.grc", folder)
        for name in ["transmitter", "channel", "receiver"]
    }


@pytest.fixture(scope="module")
def chain(scripts):
    """The three processes, on ports that they choose. They must stop cleanly afterwards."""
    logs = {name: script.with_suffix(".log") for name, script in scripts.items()}
    processes = []

    def address(name, block):
        pattern = rf"{block}.*listening on (\S+)\n"
        return wait_until(lambda: re.search(pattern, logs[name].read_text()))[1]

    with contextlib.ExitStack() as stack:

        def start(name, *arguments):
            command = [sys.executable, scripts[name], *arguments]
            processes.append(stack.enter_context(running(command, logs[name])))

        start("transmitter", "--packets-in", FREE_PORT, "--samples-out", FREE_PORT)
        sent = address("transmitter", "sample_sink")
        start("channel", "--samples-in", sent, "--samples-out", FREE_PORT, "--es-n0-db", "30")
        faded = address("channel", "sample_sink")
        start("receiver", "--samples-in", faded, "--packets-out", FREE_PORT)
        yield SimpleNamespace(
            packets_in=address("transmitter", "packet_source"),
            packets_out=address("receiver", "packet_sink"),
        )
        assert_clean_stop(processes, logs.values(), signal.SIGTERM)


@pytest.fixture
def ends(chain):
    with connected(zmq.PUSH, chain.packets_in) as a, connected(zmq.PULL, chain.packets_out) as b:
        yield a, b


def test_the_example_client_needs_no_gnu_radio(chain):
    without = (
        "import runpy, sys; sys.modules.update(gnuradio=None, pmt=None); del sys.argv[0];"
        "runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    addresses = ["--transmitter", chain.packets_in, "--receiver", chain.packets_out]
    command = [sys.executable, "-c", without, CLIENT, *addresses, "--timeout-s=20", "one", "zwölf"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    first, second = map(json.loads, done.stdout.splitlines())
    assert (first["text"], second["text"]) == ("one", "zwölf")
    assert (first["version"], first["modulation"], second["seq"]) == (1, "qpsk", first["seq"] + 1)
    assert 15 < first["snr_db"] < 40  # 30 dB, and fading.


def test_a_lone_packet_needs_no_other_to_push_it_out(ends, rng):
    outgoing, incoming = ends
    for size in [1, 4096, *rng.integers(1, 1000, 30)]:
        payload = rng.bytes(size)
        outgoing.send(payload)
        assert incoming.recv_multipart()[0] == payload


def test_a_burst_arrives_whole_and_in_order(ends, rng):
    outgoing, incoming = ends
    payloads = [rng.bytes(300) for _ in range(400)]
    for payload in payloads:
        outgoing.send(payload)
    assert [incoming.recv_multipart()[0] for _ in payloads] == payloads


def test_a_stalled_transmitter_holds_the_sender_back(scripts, link, rng):
    top = grc.import_flowgraph(scripts["transmitter"])(packets_in=FREE_PORT, samples_out=FREE_PORT)
    source = top.packet_source
    with started(top, source), connected(zmq.PUSH, source.address) as outgoing:
        for _ in range(500):
            outgoing.send(rng.bytes(300))
        wait_until(lambda: top.transmitter.counters()["queued"] >= 32)
        time.sleep(0.3)
        assert top.transmitter.counters()["queued"] <= 33
        assert source.counters()["packets"] < 250
        with connected(zmq.PULL, top.sample_sink.address) as samples:

            def all_sent():
                while samples.poll(0):
                    samples.recv()
                return top.transmitter.counters()["sent"] == 500

            wait_until(all_sent)


def test_bad_messages_are_counted_and_the_next_passes():
    top, source, store = gr.top_block(), otfs.zmq_packet_source(), blocks.message_debug()
    top.msg_connect(source, "out", store, "store")
    serialised = pmt.serialize_str(pmt.intern("stays bytes"))
    with started(top, source), connected(zmq.PUSH, source.address) as outgoing:
        for parts in [[b""], [bytes(4097)], [bytes(1 << 21)], [b"two", b"parts"], [serialised]]:
            outgoing.send_multipart(parts)
        wait_until(store.num_messages)
    assert grc.stored_payloads(store) == [serialised]
    assert source.counters() == {"packets": 1, "bad_messages": 4, "errors": 0}


def test_packets_wait_for_a_late_reader_up_to_the_limit(link):
    payloads = [bytes([index]) for index in range(5)]
    top, receiver, sink = gr.top_block(), otfs.receiver(link), otfs.zmq_packet_sink(queue_limit=3)
    transmitter = otfs.transmitter(link, gap=1024)
    top.connect(transmitter, receiver)
    top.msg_connect(receiver, "out", sink, "in")
    with started(top, sink):
        sink._post(pmt.intern("in"), pmt.intern("no PDU"))
        for payload in payloads:
            transmitter.send(payload)
        wait_until(lambda: sink.counters()["dropped"] == 2)
        with connected(zmq.PULL, sink.address) as incoming:
            assert [incoming.recv_multipart()[0] for _ in range(3)] == payloads[:3]
    assert sink.counters() == {"packets": 3, "dropped": 2, "bad_pdus": 1, "queued": 0}


@pytest.mark.parametrize(
    "make", [otfs.zmq_packet_source, otfs.zmq_packet_sink, otfs.zmq_sample_sink]
)
def test_addresses(make):
    assert make().address.startswith("tcp://127.0.0.1:")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"{address}.*in use.*give a free address"):
            make(address)
    with pytest.raises(ValueError, match=r"'5550'.*tcp://127\.0\.0\.1:PORT"):
        make("5550")


@pytest.mark.parametrize("name", ["zmq_transmitter", "zmq_channel", "zmq_receiver", "ip_link"])
def test_shipped_flowgraphs_stay_on_loopback(name):
    text = (grc.FLOWGRAPHS / f"{name}.grc").read_text()
    assert set(re.findall(r"tcp://(.*):", text)) == {"127.0.0.1"}


def test_samples_are_plain_complex64_without_a_header(rng):
    samples = rng.standard_normal(200).astype(np.float32).view(np.complex64)
    with zmq.Context() as context, context.socket(zmq.PUSH) as outgoing:
        outgoing.linger, outgoing.sndtimeo = 0, 20_000
        outgoing.bind(FREE_PORT)
        top, sink = gr.top_block(), otfs.zmq_sample_sink()
        top.connect(otfs.zmq_sample_source(outgoing.last_endpoint.decode()), sink)
        with started(top), connected(zmq.PULL, sink.address) as incoming:
            outgoing.send(samples.tobytes())
            assert incoming.recv() == samples.tobytes()
    with pytest.raises(ValueError, match=r"'5550'.*tcp://HOST:PORT"):
        otfs.zmq_sample_source("5550")


def test_samples_go_on_after_a_message_of_a_wrong_length():
    samples = np.arange(50_000, dtype=np.complex64)
    with zmq.Context() as context, context.socket(zmq.PUSH) as outgoing:
        outgoing.linger, outgoing.sndtimeo = 0, 20_000
        outgoing.bind(FREE_PORT)
        source = otfs.zmq_sample_source(outgoing.last_endpoint.decode())
        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(source, sink)
        with started(top):
            for message in (samples[:3].tobytes(), b"x" * 11, b"", samples[3:].tobytes()):
                outgoing.send(message)
            wait_until(lambda: sink.nitems_read(0) >= samples.size)
    np.testing.assert_array_equal(sink.data(), samples)
    assert source.counters() == {"bad_messages": 1}
