"""The link's three parts and GNU Radio's OFDM receiver, each as a flowgraph that can be timed.

Each `run` returns samples a second, without the time that building the flowgraph takes.
"""

import json
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, digital, gr

from ..blocks import channel_emulator, rate_adapter
from ..channel.emulator import Emulator
from ..channel.fading import Fading
from ..core.checks import ComplexArray
from ..io.input_file import InputFile
from ..io.packet_files import PacketFiles
from ..io.raw import FORMATS
from ..io.reading import open_recording
from ..link.description import Link
from ..link.modem import receive, transmit
from ..radio.feeders import PacketFeeder
from ..radio.links import ReceivingGraph, SendingGraph, numbered_payload
from .comparison import rate_of

LINK = Link.preset("vehicular")
PACKET_BYTES = 400
# The output of the transmitter and of the emulator is checked by receiving this many frames of it.
CHECKED_FRAMES = 20

_PACKETS_IN_A_PIECE = 100
_OFDM = {"fft_len": 64, "cp_len": 16, "packet_length_tag_key": "length", "bps_payload": 2}


class Load(NamedTuple):
    """What a receiver is timed on."""

    link: Link
    packet_bytes: int
    carrier_hz: float
    antennas: int = 1


class Tuning(NamedTuple):
    """A recording's sample rate, and where in it the signal lies."""

    rate_hz: float
    offset_hz: float


HACKRF = Tuning(16e6, 3e6)
USUAL_LOAD = Load(LINK, PACKET_BYTES, 4e9)


def payloads(numbers: range, size: int = PACKET_BYTES) -> list[bytes]:
    return [numbered_payload(seq, size) for seq in numbers]


def is_intact(seq: int, payload: bytes, size: int = PACKET_BYTES) -> bool:
    return payload == numbered_payload(seq, size)


def intact_packets(samples: ComplexArray) -> int:
    return sum(is_intact(packet.seq, packet.payload) for packet in receive(LINK, samples))


def air_settings(es_n0_db: float, load: Load) -> dict[str, Any]:
    """An emulator's arguments for EVA at 500 km/h with 40 ppm."""
    return {
        "channel": Fading("eva", carrier_hz=load.carrier_hz),
        "link": load.link,
        "es_n0_db": es_n0_db,
        "cfo_hz": 96e3,
        "clock_offset_ppm": 40,
    }


def frames_off_the_air(
    packets: int, es_n0_db: float, load: Load = USUAL_LOAD
) -> Iterator[ComplexArray]:
    """Pieces of a stream of frames back to back, through that channel."""
    channel = Emulator(
        **air_settings(es_n0_db, load), rx_antennas=load.antennas if load.antennas > 1 else None
    )
    for first in range(0, packets, _PACKETS_IN_A_PIECE):
        numbers = range(first, min(first + _PACKETS_IN_A_PIECE, packets))
        sent = transmit(load.link, payloads(numbers, load.packet_bytes), first)
        yield channel.process(sent, last=numbers.stop == packets)


def write_frames(folder: Path, packets: int, es_n0_db: float, load: Load = USUAL_LOAD) -> Path:
    path = folder / f"{packets}_{load.link.name}_frames_{load.antennas}_antennas_{es_n0_db}_db.cf32"
    with path.open("wb") as file:
        file.writelines(piece.T.tobytes() for piece in frames_off_the_air(packets, es_n0_db, load))
    return path


def write_as_hackrf(folder: Path, frames: Path) -> Path:
    """Those frames as a HackRF gives them: beside its centre, in 8 bits, 12 dB under full scale."""
    path, adapted = folder / "hackrf.ci8", folder / "hackrf.cf32"
    graph = gr.top_block()
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, str(frames)),
        rate_adapter(LINK.sample_rate_hz, HACKRF.rate_hz, -HACKRF.offset_hz),
        blocks.file_sink(gr.sizeof_gr_complex, str(adapted)),
    )
    graph.run()
    del graph
    with open_recording(adapted) as recording, path.open("wb") as file:
        for index, piece in enumerate(recording.pieces()):
            if index == 0:
                gain = 0.25 / piece.std()
            file.write(FORMATS["ci8"].encode(gain * piece))
    adapted.unlink()
    return path


def write_noise(folder: Path, frames: int) -> Path:
    """As long as that many frames."""
    path, channel = folder / "noise.cf32", Emulator(link=LINK, es_n0_db=16)
    silence = np.zeros(LINK.burst_samples, np.complex64)
    with path.open("wb") as file:
        file.writelines(channel.process(silence).tobytes() for _ in range(frames))
    return path


class Reception:
    """The flowgraph of `otfs rx` on a recording, which writes a line of JSON for each packet.

    Attributes:
        delivered: The fewest intact packets of any run.
        counters: The receiver's, in the last run.
        stage_seconds, serial_seconds, process_seconds: Processor time, summed over the runs.
    """

    def __init__(self, path: Path, load: Load = USUAL_LOAD, tuning: Tuning | None = None) -> None:
        self._path = path
        self._tuning = tuning or Tuning(load.link.sample_rate_hz, 0)
        self._load = load
        self._delivered: list[int] = []
        self.counters: dict[str, int] = {}
        self.stage_seconds: dict[str, float] = {}
        self.serial_seconds = 0.0
        self.process_seconds = 0.0

    @property
    def delivered(self) -> int:
        return min(self._delivered)

    def run(self) -> float:
        lines = self._path.with_suffix(".jsonl")
        with (
            open_recording(self._path, channel=range(self._load.antennas)) as recording,
            PacketFiles(None, str(lines), live=False) as outputs,
        ):
            graph = ReceivingGraph(self._load.link, recording, outputs.store, *self._tuning)
            started = time.process_time()
            graph.run_to_end()
            self.process_seconds += time.process_time() - started
        self.counters = graph.receiver.counters()
        self.serial_seconds += graph.receiver.serial_seconds()
        for stage, seconds in graph.receiver.stage_seconds().items():
            self.stage_seconds[stage] = self.stage_seconds.get(stage, 0) + seconds
        packets = map(json.loads, lines.read_text().splitlines())
        self._delivered.append(
            sum(
                is_intact(one["seq"], bytes.fromhex(one["payload"]), self._load.packet_bytes)
                for one in packets
            )
        )
        return self.counters["samples"] / graph.elapsed_s

    def samples_per_processor_second(self) -> float:
        """Of one more run."""
        before = self.process_seconds
        self.run()
        return self.counters["samples"] / (self.process_seconds - before)


class Transmission:
    """The flowgraph of `otfs tx` on a file of packets. The samples are counted, and not stored."""

    def __init__(self, folder: Path, packets: int) -> None:
        self._path = folder / "packets.bin"
        self._path.write_bytes(b"".join(payloads(range(packets))))
        self._start: list[ComplexArray] = []
        self._kept = 0
        self.frames = 0

    def _keep_the_start(self, samples: ComplexArray) -> None:
        if (room := CHECKED_FRAMES * LINK.burst_samples - self._kept) > 0:
            self._start.append(samples[:room].copy())
            self._kept += self._start[-1].size

    def run(self) -> float:
        self._start, self._kept = [], 0
        with closing(InputFile(str(self._path))) as file:
            feeder = PacketFeeder(file.packets(PACKET_BYTES))
            graph = SendingGraph(LINK, feeder, self._keep_the_start)
            graph.run_to_end()
        self.frames = graph.sink.samples // LINK.burst_samples
        return graph.sink.samples / graph.elapsed_s

    def intact_at_the_start(self) -> int:
        return intact_packets(np.concatenate(self._start))


class Emulation:
    """The emulator's block, with EVA's Jakes fading at 500 km/h and noise at 16 dB."""

    def __init__(self, folder: Path, frames: int) -> None:
        self._path = folder / "sent.cf32"
        transmit(LINK, payloads(range(CHECKED_FRAMES))).tofile(self._path)
        self._frames_offered = frames
        self.frames = 0

    def _graph(self, frames: int, sink: gr.basic_block) -> gr.top_block:
        graph = gr.top_block()
        # The flowgraph holds only the block's C++ half.
        self._channel = channel_emulator(Fading("eva"), LINK, es_n0_db=16)
        graph.connect(
            blocks.file_source(gr.sizeof_gr_complex, str(self._path), True),
            blocks.head(gr.sizeof_gr_complex, frames * LINK.burst_samples),
            self._channel,
            sink,
        )
        return graph

    def run(self) -> float:
        sink = blocks.null_sink(gr.sizeof_gr_complex)
        graph = self._graph(self._frames_offered, sink)
        rate = rate_of(graph.run, self._frames_offered * LINK.burst_samples)
        self.frames = sink.nitems_read(0) // LINK.burst_samples
        return rate

    def intact_at_the_start(self) -> int:
        sink = blocks.vector_sink_c()
        self._graph(CHECKED_FRAMES, sink).run()
        return intact_packets(np.array(sink.data(), np.complex64))


class OfdmReception:
    """Packets back to back in white noise at 30 dB, since this receiver cannot follow EVA."""

    def __init__(self, folder: Path, packets: int) -> None:
        self._path = folder / "ofdm.cf32"
        self.packets = packets
        self.delivered = 0
        graph = gr.top_block()
        data = np.random.default_rng(0).integers(0, 256, packets * PACKET_BYTES)
        sink = blocks.vector_sink_c()
        graph.connect(
            blocks.vector_source_b(data.tolist()),
            blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length"),
            digital.ofdm_tx(**_OFDM),
            sink,
        )
        graph.run()
        sent = np.array(sink.data(), dtype=np.complex64)
        sent /= sent.std()
        received = Emulator(es_n0_db=30).process(np.pad(sent, 1000), last=True)
        received.tofile(self._path)
        self._samples = received.size

    def run(self) -> float:
        graph = gr.top_block()
        sink = blocks.null_sink(1)
        source = blocks.file_source(gr.sizeof_gr_complex, str(self._path))
        graph.connect(source, digital.ofdm_rx(**_OFDM), sink)
        rate = rate_of(graph.run, self._samples)
        self.delivered = sink.nitems_read(0) // PACKET_BYTES
        return rate
