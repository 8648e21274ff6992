"""Sending to a radio, and receiving from one."""

import math
import time
from collections.abc import Callable
from typing import cast

import pmt
from gnuradio import blocks, gr

from .. import _native_blocks
from ..blocks import radio_adapter
from ..blocks.sample_io import sample_sink
from ..core.checks import ComplexArray
from ..io.troubleshooting import Diagnosis
from ..link.description import Link
from ..link.modem import Packet
from .devices import Radio
from .feeders import Feeder
from .links import Consumer, ReceiverGraph
from .models import HACKRF_TRANSFER
from .running import Graph
from .watching import StallWatch, clipping_notes, overflow_notes, underrun_notes

_MAX_UNHANDLED_PACKETS = 8192
# A USRP still holds its last bursts when the flowgraph has ended.
_DEVICE_BUFFER_S = 0.25
# A driver may wait until it has all that was asked for. A HackRF's must be asked for a whole
# transfer, with the rest of the last one.
_LARGEST_READ = 2 * HACKRF_TRANSFER
_VALVE_BUFFER = 1 << 17
_SLOWEST_HACKRF_HZ = 1e6


class RadioSendingGraph(Graph):
    """From a feeder's packets to a radio. It ends when the last has left."""

    def __init__(self, link: Link, feeder: Feeder, radio: Radio, gap: int = 0) -> None:
        super().__init__("otfs_radio_tx")
        direction = "tx_bursts" if radio.takes_bursts else "tx"
        self._adapter = radio_adapter(
            link, direction, radio.rate_hz, radio.shift_hz, antennas=len(radio.ports)
        )
        # The lead-in and the drain are a HackRF's. Other radios run slower, but hold no longer.
        per_radio_sample = link.sample_rate_hz / max(radio.rate_hz, _SLOWEST_HACKRF_HZ)
        drain = _native_blocks.DEFAULT_DRAIN * per_radio_sample
        if radio.is_sound_card:
            drain = radio.held_s * link.sample_rate_hz
        self.transmitter = feeder.attach(
            self,
            link,
            radio,
            gap=gap,
            mode="burst" if radio.takes_bursts else "continuous",
            lead_in=math.ceil(_native_blocks.DEFAULT_LEAD_IN * per_radio_sample),
            drain=math.ceil(drain) + self._adapter.tail_samples,
        )
        self._radio = radio
        self._feeder = feeder
        for port, stream in enumerate(radio.streams(self, transmit=True)):
            self.connect((self.transmitter, port), (self._adapter, port), stream)
        if radio.block.has_msg_port(pmt.intern("async_msgs")):
            self.msg_connect(radio.block, "async_msgs", self._adapter, "async_msgs")
        self._stall = StallWatch("took", link)

    def feed(self) -> None:
        self._feeder.feed()
        taken = self._radio.block.nitems_read(0)
        self._stall.note(taken, is_due=self._adapter.counters()["samples"] > taken)

    def failure(self) -> Exception | None:
        return self._stall.error

    def only_awaits_stalled_radio(self) -> bool:
        return self._stall.error is not None

    def notes(self) -> list[str]:
        return underrun_notes(self._adapter.counters(), self._radio.rate_hz)

    def end_input(self) -> None:
        self._feeder.end()

    def run_to_end(self, show_progress: Callable[[], object] = lambda: None) -> None:
        super().run_to_end(show_progress)
        if self._radio.takes_bursts:
            time.sleep(_DEVICE_BUFFER_S)


class RadioReceivingGraph(ReceiverGraph):
    """From a radio's source to `on_packet`, until `duration_s` or `count` packets are reached."""

    def __init__(
        self,
        link: Link,
        radio: Radio,
        on_packet: Consumer,
        duration_s: float | None = None,
        count: int | None = None,
        threads: int = 0,
    ) -> None:
        antennas = len(radio.ports)
        super().__init__("otfs_radio_rx", link, radio.rate_hz, on_packet, threads, True, antennas)
        self._adapter = radio_adapter(link, "rx", radio.rate_hz, radio.shift_hz, antennas=antennas)
        self._duration_s = duration_s or math.inf
        self._count = count
        self._started: float | None = None
        self.radio, self.link = radio, link
        self._stall = StallWatch("gave", link)
        self._input = cast(_native_blocks.radio_input, self._adapter._block)
        self._last_sample = math.inf
        self._has_stopped = False
        self._is_ignoring = False
        self._ignored_s = 0.0
        self._fed_s = 0.0
        radio.block.set_max_noutput_items(_LARGEST_READ)
        self._streams = radio.streams(self, transmit=False)
        for port, stream in enumerate(self._streams):
            self.connect(stream, (self._adapter, port), (self.receiver, port))
        self.diagnosis = Diagnosis(
            link, radio.rate_hz, radio.shift_hz, frequency_hz=radio.frequency_hz
        )
        self._sample_sinks = [sample_sink(self._diagnose, ports=link.layers)]
        self._diagnosis_valves = [blocks.copy(gr.sizeof_gr_complex) for _ in range(link.layers)]
        for port, valve in enumerate(self._diagnosis_valves):
            valve.set_min_output_buffer(0, _VALVE_BUFFER)
            self.connect(self._streams[port], valve, (self._sample_sinks[0], port))

    def _diagnose(self, samples: ComplexArray) -> None:
        """Sound is doubled, as a recording of it reads."""
        self.diagnosis.add(2 * samples if self.radio.is_sound_card else samples)

    def record(self, write: Callable[[ComplexArray], object]) -> None:
        """Hands `write` the radio's own samples too."""
        self._sample_sinks.append(sample_sink(write, ports=len(self._streams)))
        for port, stream in enumerate(self._streams):
            self.connect(stream, (self._sample_sinks[-1], port))

    def _deliver(self, packet: Packet) -> None:
        if self.delivered != self._count:
            super()._deliver(packet)

    def end_input(self) -> None:
        self._last_sample = min(self._last_sample, self._input.watched_samples)

    def feed(self) -> None:
        now_s = time.monotonic()
        self._started = self._started or now_s
        if self.delivered == self._count or now_s - self._started >= self._duration_s:
            self.end_input()
        # A radio that is late at the end has overflowed or stalled, and the run waits to see which.
        if self._input.judged_samples > self._last_sample and not self._has_stopped:
            self._has_stopped = True
            self.stop()
        # Once it has been stopped, the radio is at fault only if nothing else holds up the end.
        is_due = not (self._has_stopped and self._unhandled_packets())
        self._stall.note(self.radio.block.nitems_written(0), is_due)
        for valve in self._diagnosis_valves:
            valve.set_enabled(self.delivered == 0)
        # A radio cannot wait for a stalled reader, so samples are dropped before memory runs out.
        self._ignored_s += now_s - self._fed_s if self._is_ignoring else 0
        self._fed_s = now_s
        self._is_ignoring = self._unhandled_packets() >= _MAX_UNHANDLED_PACKETS
        self._input.set_ignoring(self._is_ignoring)

    def failure(self) -> Exception | None:
        errors = [
            super().failure(),
            *(sink.error for sink in self._sample_sinks),
            self._stall.error,
        ]
        return next(filter(None, errors), None)

    def only_awaits_stalled_radio(self) -> bool:
        return self._stall.error is not None and not self._unhandled_packets()

    def notes(self) -> list[str]:
        counts = self._adapter.counters()
        notes = overflow_notes(counts, self.radio.rate_hz) + clipping_notes(
            counts, self.radio.is_sound_card
        )
        if self._ignored_s:
            notes.append(
                f"ignored the radio for {self._ignored_s:.1f} s, because the output took the "
                "packets too slowly: write to a faster disk or reader"
            )
        return notes
