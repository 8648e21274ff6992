"""The whole receiver beside GNU Radio's OFDM receiver, both from a file."""

import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr

from ..emulator import Emulator
from ..fading import Fading
from ..graphs.links import ReceivingGraph, numbered_payload
from ..io.reading import open_recording
from ..link import Link
from ..modem import Packet, transmit
from .comparison import Comparison, Effort, by_turns, rate_of

_PACKET_BYTES = 400
_OFDM = {"fft_len": 64, "cp_len": 16, "packet_length_tag_key": "length", "bps_payload": 2}


class OtfsRecording:
    """Frames back to back through EVA at 500 km/h, with 40 ppm and 16 dB."""

    def __init__(self, path: Path, packets: int) -> None:
        self.path = path
        self.packets = packets
        self.delivered = 0
        self.link = Link.preset("vehicular")
        channel = Emulator(Fading("eva"), self.link, es_n0_db=16, cfo_hz=96e3, clock_offset_ppm=40)
        with path.open("wb") as file:
            for first in range(0, packets, 100):
                numbers = range(first, min(first + 100, packets))
                sent = transmit(
                    self.link, [numbered_payload(n, _PACKET_BYTES) for n in numbers], first
                )
                file.write(channel.process(sent, last=numbers.stop == packets).tobytes())

    def _check(self, packet: Packet) -> None:
        self.delivered += packet.payload == numbered_payload(packet.seq, _PACKET_BYTES)

    def receive(self) -> float:
        self.delivered = 0
        with open_recording(self.path, "cf32") as recording:
            graph = ReceivingGraph(self.link, recording, self._check)
            graph.run_to_end()
        return graph.receiver.counters()["samples"] / graph.elapsed_s


class _OfdmRecording:
    """Packets back to back in white noise at 30 dB, since this receiver cannot follow EVA."""

    def __init__(self, path: Path, packets: int) -> None:
        self.path = path
        self.packets = packets
        self.delivered = 0
        graph = gr.top_block()
        data = np.random.default_rng(0).integers(0, 256, packets * _PACKET_BYTES)
        sink = blocks.vector_sink_c()
        graph.connect(
            blocks.vector_source_b(data.tolist()),
            blocks.stream_to_tagged_stream(1, 1, _PACKET_BYTES, "length"),
            digital.ofdm_tx(**_OFDM),
            sink,
        )
        graph.run()
        sent = np.array(sink.data(), dtype=np.complex64)
        sent /= sent.std()
        received = Emulator(es_n0_db=30).process(np.pad(sent, 1000), last=True)
        received.tofile(path)
        self.samples = received.size

    def receive(self) -> float:
        graph = gr.top_block()
        sink = blocks.null_sink(1)
        source = blocks.file_source(gr.sizeof_gr_complex, str(self.path))
        graph.connect(source, digital.ofdm_rx(**_OFDM), sink)
        rate = rate_of(graph.run, self.samples)
        self.delivered = sink.nitems_read(0) // _PACKET_BYTES
        return rate


def measure_receiver(effort: Effort) -> list[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        ours = OtfsRecording(Path(folder, "otfs.cf32"), effort.scaled(2000))
        peer = _OfdmRecording(Path(folder, "ofdm.cf32"), effort.scaled(1000))
        rates = by_turns(ours.receive, peer.receive, effort)
    check = (
        f"delivered {ours.delivered} of {ours.packets} packets, "
        f"and the peer {peer.delivered} of {peer.packets}"
    )
    return [Comparison("receiver", "digital.ofdm_rx", "S/s", *rates, check)]
