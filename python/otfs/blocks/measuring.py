"""The two ends of a measurement, as `otfs measure` runs them."""

import json
import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _native, _native_blocks
from ..core import checks
from ..measure.links import LinkSources, measured_links, most_layers, readers_of
from ..measure.log import Log
from ._lasting import Lasting
from ._ports import connect_antennas, stream_ports
from .stages import MAX_THREADS, threads_for

# Records gather for this long, so that Python handles many at a time.
_GATHERING_S = 0.05
# What may wait for a slow disk: 8 s of the preset vehicular.
_MOST_WAITING_BYTES = 1 << 25
_TOTALS_S = 0.2
_TOTALS = pmt.intern("totals")


class pattern_source(_native_blocks.pattern_source):
    """The test pattern, as a stream without pauses: one frame of each link in turn.

    It has an output for each layer. A link of one layer leaves the second silent.

    Args:
        links: 1 to 8 links with one sample rate, or their presets' names or files.
        frames: How many of each link. With 0 it goes on until `finish()`.
        gap: Zeros after each frame.
        lead_in, drain: Zeros before the first frame and after the last, for a driver's buffers.
    """

    def __init__(
        self, links: LinkSources, frames: int = 0, *, gap: int = 0, lead_in: int = 0, drain: int = 0
    ) -> None:
        self.links = measured_links(links)
        super().__init__(
            [link._kernel for link in self.links],
            checks.whole("frames", frames, 0, _native.MAX_PATTERN_COUNT),
            checks.whole("gap", gap, 0),
            checks.whole("lead_in", lead_in, 0),
            checks.whole("drain", drain, 0),
        )


class _log_sink(Lasting, gr.sync_block):
    """Keeps its first exception in `error`. It then goes on counting, without a log.

    A thread of its own writes, because GNU Radio holds up a block while its reader is in `work`.
    """

    def __init__(self, log: Log, meter: _native_blocks.frame_meter) -> None:
        super().__init__("otfs_log_sink", [(np.uint8, meter.item_size)], None)
        self.message_port_register_out(_TOTALS)
        self.error: Exception | None = None
        self.summary = log.summary()
        self._log, self._meter = log, meter
        self._logger = gr.logger("otfs_link_meter")
        self._published_s = 0.0
        self._waiting: queue.SimpleQueue[NDArray[np.uint8]] = queue.SimpleQueue()
        self._taken = self._written = 0
        self._stopping = threading.Event()
        self._writer: threading.Thread | None = None

    def _guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            if self.error is None:
                self._logger.error(f"the log ends here: {error}")
            self.error = self.error or error
            self._log.folder = None

    def _begin(self) -> None:
        if older := self._log.begin():
            self._logger.info(f"the older log is kept in {older}")

    def _publish(self) -> None:
        self.summary, self._published_s = self._log.summary(), time.monotonic()
        text = json.dumps(self.summary).encode()
        self.message_port_pub(_TOTALS, pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(text), [*text])))

    def _write_waiting(self) -> None:
        if batches := [self._waiting.get() for _ in range(self._waiting.qsize())]:
            self._log.clock.is_live = self._meter.has_radio
            self._guarded(lambda: self._log.add(np.concatenate(batches)))
            self._written += sum(batch.nbytes for batch in batches)

    def _write_until_stopped(self) -> None:
        self._guarded(self._begin)
        published = self._written
        while not self._stopping.wait(_GATHERING_S):
            self._write_waiting()
            if self._written > published and time.monotonic() - self._published_s > _TOTALS_S:
                published = self._written
                self._guarded(self._publish)

    def start(self) -> bool:
        _native_blocks.hold_thread_state(True)
        self._stopping.clear()
        self._writer = threading.Thread(target=self._write_until_stopped, daemon=True)
        self._writer.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._writer:
            self._writer.join()
        self._write_waiting()
        self._guarded(self._log.finish)
        self._guarded(self._publish)
        _native_blocks.hold_thread_state(False)
        return True

    def work(self, inputs: Sequence[NDArray[np.uint8]], outputs: Sequence[object]) -> int:
        while self._taken - self._written > _MOST_WAITING_BYTES:
            time.sleep(_GATHERING_S)
        self._waiting.put(inputs[0].copy())
        self._taken += inputs[0].nbytes
        return len(inputs[0])


class link_meter(gr.hier_block2):
    """Receives the test pattern, counts each link's losses, and logs every frame and the channel.

    The optional port "totals" gives `totals()` as a PDU of JSON, five times a second. The port
    "frames" is a receiver's, for the first link and those that share its format. The meter sheds no
    work: behind a radio that it cannot keep up with, frames are logged as dropped.

    Args:
        links: Those of the `pattern_source`, in the same order.
        log: The folder to write. An older log there moves into a subfolder. With None, it only
            counts.
        taps: Whether to log the channel too.
        gain_db: The radio's gain, which the log notes.
        threads, snapshot_rate_hz, antennas: As for `receiver`. The log has each antenna's SNR, and
            the first one's power and channel.
    """

    def __init__(
        self,
        links: LinkSources,
        log: str | os.PathLike[str] | None = None,
        *,
        taps: bool = True,
        gain_db: float | None = None,
        threads: int = 0,
        snapshot_rate_hz: float = _native_blocks.DEFAULT_SNAPSHOT_RATE_HZ,
        antennas: int | None = None,
    ) -> None:
        links = measured_links(links)
        antennas = most_layers(links) if antennas is None else antennas
        for link in links:
            antennas = link._checked_antennas(antennas)
        super().__init__("otfs_link_meter", stream_ports(antennas), stream_ports(0))
        self.links, self.antennas = links, antennas
        if not isinstance(log, str | os.PathLike | None):
            raise ValueError(f"log is {checks.shown(log)}: give a folder's name, or None")
        self._meter = _native_blocks.frame_meter(
            [link._kernel for link in self.links],
            readers_of(self.links),
            checks.real("snapshot_rate_hz", snapshot_rate_hz, 1e-3),
            threads_for(self.links, checks.whole("threads", threads, 0, MAX_THREADS)),
            antennas,
        )
        self.threads = self._meter.threads
        folder = None if log is None else os.path.expanduser(log)
        self._log = Log(self.links, folder, checks.flag("taps", taps), antennas)
        self.set_gain_db(gain_db)
        self._sink = _log_sink(self._log, self._meter)
        connect_antennas(self, antennas, self, self._meter)
        self.connect(self._meter, self._sink)
        for port, block in [("frames", self._meter), ("totals", self._sink.to_basic_block())]:
            self.message_port_register_hier_out(port)
            _native_blocks.forward_port(self._impl, port, block)

    def set_gain_db(self, gain_db: float | None) -> None:
        self._log.gain_db = None if gain_db is None else checks.real("gain_db", gain_db)

    def totals(self) -> list[dict[str, Any]]:
        """For each link, what `otfs measure report --json` has of it so far, without intervals."""
        return [dict(link) for link in self._sink.summary]

    def counters(self) -> dict[str, int]:
        """A receiver's counts of samples and frames. "errors" counts a log that failed too."""
        counts = self._meter.counters()
        if most_layers(self.links) > 1:
            counts["rank_one_frames"] = self._log.rank_one_frames
        return counts | {"errors": counts["errors"] + (self._sink.error is not None)}
