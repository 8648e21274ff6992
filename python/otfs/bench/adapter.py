"""What it costs to shift and resample for a HackRF, beside what it costs to receive."""

import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from ..blocks import radio_adapter
from ..core.checks import ComplexArray
from ..link.modem import transmit
from ..radio.models import HACKRF_TRANSFER
from .comparison import Comparison, Effort, by_turns
from .workloads import (
    CHECKED_FRAMES,
    HACKRF,
    LINK,
    Reception,
    intact_packets,
    payloads,
    write_frames,
)

# A radio may read its rate back 1 Hz short, which leaves no simple ratio.
_RATES_HZ = (HACKRF.rate_hz, HACKRF.rate_hz - 1)
_TARGET = 4
# A run of the adapter is too short to time unless it is so many times as long as the receiver's.
_LENGTHENING = 8


def _adapted(samples: ComplexArray, direction: str, rate_hz: float) -> ComplexArray:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    adapter = radio_adapter(LINK, direction, rate_hz, HACKRF.offset_hz)
    graph.connect(blocks.vector_source_c(np.pad(samples, (0, 100))), adapter, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def _adapter_rate(direction: str, rate_hz: float, link_samples: int) -> float:
    """The link's samples for each second of the processor time of a whole flowgraph.

    That includes a source of zeros. The adapter's work does not depend on the values.
    """
    source, sink = blocks.null_source(gr.sizeof_gr_complex), blocks.null_sink(gr.sizeof_gr_complex)
    source.set_min_output_buffer(0, 1 << 16)
    source.set_max_noutput_items(HACKRF_TRANSFER)
    adapter = radio_adapter(LINK, direction, rate_hz, HACKRF.offset_hz)
    graph = gr.top_block()
    graph.connect(source, adapter, sink)

    def passed() -> float:
        return adapter.counters()["samples"] * LINK.sample_rate_hz / rate_hz

    started = time.process_time()
    graph.start()
    while passed() < link_samples:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    return passed() / (time.process_time() - started)


def _compare(direction: str, rate_hz: float, path: Path, frames: int, effort: Effort) -> Comparison:
    reception = Reception(path)
    samples = _LENGTHENING * frames * LINK.burst_samples
    rates = by_turns(
        lambda: _adapter_rate(direction, rate_hz, samples),
        reception.samples_per_processor_second,
        effort,
    )
    on_air = _adapted(transmit(LINK, payloads(range(CHECKED_FRAMES))), "tx", rate_hz)
    intact = intact_packets(_adapted(on_air, "rx", rate_hz))
    check = (
        f"{intact} of {CHECKED_FRAMES} packets came through both directions, "
        f"and the receiver delivered {reception.delivered} of {frames}; in processor time"
    )
    name = f"adapter {'from' if direction == 'rx' else 'to'} {rate_hz:,.0f} S/s"
    result = Comparison(name, "receiver at 16 dB", "S/s", *rates, check)
    done = intact == CHECKED_FRAMES and reception.delivered >= 0.99 * frames
    return result.counting(intact=intact, delivered=reception.delivered).aimed_at(_TARGET, done)


def measure_adapter(effort: Effort) -> list[Comparison]:
    frames = effort.scaled(2000)
    with tempfile.TemporaryDirectory() as folder:
        path = write_frames(Path(folder), frames, 16)
        return [
            _compare(direction, rate_hz, path, frames, effort)
            for direction in ("rx", "tx")
            for rate_hz in _RATES_HZ
        ]
