"""`otfs measure receive` with its log of frames and of the channel, beside `otfs rx`."""

import tempfile
from pathlib import Path

from gnuradio import blocks, gr

from ..blocks import channel_emulator, link_meter, pattern_source
from ..io.reading import open_recording
from ..radio.links import ReceivingGraph
from .comparison import Comparison, Effort, by_turns
from .findings import Finding
from .workloads import LINK, USUAL_LOAD, Reception, air_settings, write_frames

_ES_N0_DB = 16


def _write_pattern(path: Path, frames: int) -> None:
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, str(path))
    channel = channel_emulator(**air_settings(_ES_N0_DB, USUAL_LOAD))
    graph.connect(pattern_source(LINK, frames), channel, sink)
    graph.run()
    sink.close()


def measure_measuring(effort: Effort) -> list[Finding]:
    frames, delivered = effort.scaled(2000), list[int]()

    def run() -> float:
        with tempfile.TemporaryDirectory(dir=folder) as log, open_recording(pattern) as recording:
            graph = ReceivingGraph(LINK, recording, meter := link_meter(LINK, log))
            graph.run_to_end()
        delivered.append(meter.totals()[0]["delivered"])
        return graph.samples / graph.elapsed_s

    with tempfile.TemporaryDirectory() as folder:
        _write_pattern(pattern := Path(folder, "pattern.cf32"), frames)
        plain = Reception(write_frames(Path(folder), frames, _ES_N0_DB))
        rates = by_turns(run, plain.run, effort)
    check = f"delivered {min(delivered)} of {frames} frames, and the peer {plain.delivered}"
    row = Comparison("measure receive", "receiver at 16 dB", "S/s", *rates, check)
    row = row.counting(delivered=min(delivered), sent=frames, peer_delivered=plain.delivered)
    return [row.aimed_at(0.5, min(delivered) >= 0.99 * frames)]
