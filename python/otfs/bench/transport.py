"""What the layers above the link cost, with both ends together, beside what the receiver costs."""

import functools
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..blocks import stream_packer, stream_unpacker, udp_sink, udp_source
from ..blocks._lasting import Lasting
from ..format.modes import link_code_names
from ..link.modem import transmit
from ..transport.file_receiver import FileReceiver
from ..transport.file_sender import FileSender
from . import udp_peer
from .comparison import Comparison, Effort, by_turns
from .workloads import LINK, Reception, payloads, write_frames

# A layer may take a third of the receiver's time.
_TARGET = 3
_LOSS_PERIOD = 10
_IN, _OUT = pmt.intern("in"), pmt.intern("out")


class _Run(NamedTuple):
    frames: int
    seconds: float
    sent: int
    intact: int


def _copy_stream(folder: Path, frames: int) -> _Run:
    data = np.random.default_rng(0).bytes(8 * frames * LINK.frame_bytes)
    (folder / "in").write_bytes(data)
    graph, packer, unpacker = gr.top_block(), stream_packer(LINK), stream_unpacker()
    graph.connect(blocks.file_source(1, str(folder / "in")), packer)
    graph.msg_connect(packer, "out", unpacker, "in")
    graph.connect(unpacker, sink := blocks.file_sink(1, str(folder / "out")))
    started = time.process_time()
    graph.run()
    seconds = time.process_time() - started
    sink.close()
    intact = len(data) * ((folder / "out").read_bytes() == data)
    return _Run(packer.counters()["packets"], seconds, len(data), intact)


def _copy_file(folder: Path, frames: int, joins_late: bool) -> _Run:
    """One pass that loses a tenth, or only the repair packets of later passes."""
    data = np.random.default_rng(0).bytes(2 * frames * LINK.frame_bytes)
    (folder / "in").write_bytes(data)
    whole: list[Path] = []
    with (
        (folder / "in").open("rb") as file,
        FileReceiver(folder, lambda path, _: whole.append(path)) as receiver,
    ):
        started, count = time.process_time(), 0
        sender = FileSender(file, "out", LINK.frame_bytes, 25, seed=0)
        packets = sender.packets(repeats=True)
        if joins_late:
            packets = itertools.islice(packets, sender.packets_per_pass - 1, None)
            next(packets)
            started = time.process_time()
        for count, packet in enumerate(packets, 1):
            if count % _LOSS_PERIOD:
                receiver.add(packet)
                receiver.save_now_and_then()
            if whole or count > 2 * sender.packets_per_pass:
                break
        seconds = time.process_time() - started
    intact = sum(len(data) for path in whole if path.read_bytes() == data)
    for path in whole:
        path.unlink()
    return _Run(count, seconds, len(data), intact)


class _lossy(Lasting, gr.basic_block):
    """Drops every tenth message. Its own time counts against the layer."""

    def __init__(self) -> None:
        super().__init__("otfs_lossy", None, None)
        self._counter = itertools.count(1)
        self.message_port_register_in(_IN)
        self.message_port_register_out(_OUT)
        self.set_msg_handler(_IN, self._handle)

    def _handle(self, message: Any) -> None:
        if next(self._counter) % _LOSS_PERIOD:
            self.message_port_pub(_OUT, message)


def _forward_datagrams(_: Path, frames: int, size: int, repair_percent: int) -> _Run:
    """Through real sockets in real time, at 85 % of the link's net rate."""
    per_second = 0.85 * LINK.net_rate_bps() / 8 / size / (1 + repair_percent / 100)
    count = round(per_second * frames * LINK.burst_samples / LINK.sample_rate_hz)
    command = [sys.executable, "-I", udp_peer.__file__, str(size), str(count), str(per_second)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peer:
        assert peer.stdout is not None
        source = udp_source(LINK, repair_percent=repair_percent)
        chain = [source, *[_lossy()] * bool(repair_percent), udp_sink(peer.stdout.readline())]
        graph = gr.top_block()
        for before, after in itertools.pairwise(chain):
            graph.msg_connect(before, "out", after, "in")
        graph.start()
        started = time.process_time()
        intact, _errors = peer.communicate(source.address.rpartition(":")[2] + "\n")
        seconds = time.process_time() - started
        graph.stop()
        graph.wait()
    counts = source.counters()
    return _Run(
        counts["packets"] + counts["repair_packets"], seconds, count * size, int(intact) * size
    )


_LAYERS: dict[str, Callable[[Path, int], _Run]] = {
    "byte stream": _copy_stream,
    "file, a tenth lost": functools.partial(_copy_file, joins_late=False),
    "file, from repair packets alone": functools.partial(_copy_file, joins_late=True),
    "UDP, 30 bytes": functools.partial(_forward_datagrams, size=30, repair_percent=0),
    "UDP, 1316 bytes, a tenth repaired": functools.partial(
        _forward_datagrams, size=1316, repair_percent=25
    ),
}


def _frame_rate(reception: Reception) -> float:
    return reception.samples_per_processor_second() / LINK.burst_samples


def _compare_layer(name: str, path: Path, frames: int, effort: Effort) -> Comparison:
    runs: list[_Run] = []

    def ours() -> float:
        runs.append(_LAYERS[name](path.parent, frames))
        return runs[-1].frames / runs[-1].seconds

    reception = Reception(path)
    rates = by_turns(ours, lambda: _frame_rate(reception), effort)
    sent, intact = runs[0].sent, min(run.intact for run in runs)
    check = f"{intact} of {sent} bytes arrived intact; both ends, in processor time"
    result = Comparison(name, "receiver at 16 dB", "frame/s", *rates, check)
    done = intact == sent and reception.delivered >= 0.99 * frames
    return result.counting(sent=sent, intact=intact).aimed_at(_TARGET, done)


def _compare_mcs(folder: Path, frames: int, effort: Effort) -> Comparison:
    """The same frames in two orders, so that only the changes differ."""
    modes = itertools.product(["qpsk", "8psk", "16qam", "64qam", "256qam"], link_code_names())
    links = [LINK.replace(modulation=modulation, code=code) for modulation, code in modes]
    rounds = -(-frames // 2 // len(links))
    orders = {
        "changing": links * rounds,
        "grouped": [link for link in links for _ in range(rounds)],
    }
    for name, order in orders.items():
        with (folder / f"{name}.cf32").open("wb") as file:
            for seq, link in enumerate(order):
                file.write(transmit(link, payloads(range(seq, seq + 1)), seq).tobytes())
    changing, grouped = (Reception(folder / f"{name}.cf32") for name in orders)
    rates = by_turns(lambda: _frame_rate(changing), lambda: _frame_rate(grouped), effort)
    sent, intact = rounds * len(links), min(changing.delivered, grouped.delivered)
    check = f"{intact} of {sent} packets in {len(links)} modes arrived; in processor time"
    result = Comparison(
        "receiver, a new MCS each packet", "grouped by MCS", "frame/s", *rates, check
    )
    return result.counting(sent=sent, intact=intact).aimed_at(1 / (1 + 1 / _TARGET), intact == sent)


def measure_transport(effort: Effort) -> list[Comparison]:
    frames = effort.scaled(2000)
    with tempfile.TemporaryDirectory() as folder:
        path = write_frames(Path(folder), frames, 16)
        layers = [_compare_layer(name, path, frames, effort) for name in _LAYERS]
        return [*layers, _compare_mcs(Path(folder), frames, effort)]
