"""What stands between a transmitter or a receiver and a radio."""

import functools
import math
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import analog, blocks, gr

from ..core import checks
from ..core.checks import ComplexArray
from ..link.description import Link
from ._lasting import Lasting
from .rate_adapter import rate_adapter

LENGTH_TAG = "packet_len"

_PEAK = 0.99
_MAX_PHASES = 4096
_RATE_TOLERANCE = 2e-6


class _burst_resampler(Lasting, gr.basic_block):
    """Resamples each tagged burst on its own. A stream's filter would hold back the burst's end."""

    def __init__(self, link: Link, rate_hz: float) -> None:
        super().__init__("otfs_burst_resampler", [np.complex64], [np.complex64])
        # Imported here because it is slow to load, and few flowgraphs need it.
        from scipy import signal

        ratio = rate_hz / link.sample_rate_hz
        exact = Fraction(ratio).limit_denominator(_MAX_PHASES)
        if not math.isclose(exact, ratio, rel_tol=_RATE_TOLERANCE):
            raise ValueError(
                f"bursts cannot be resampled from {link.sample_rate_hz:.0f} to {rate_hz:.0f} Hz: "
                "choose another rate, or the continuous mode"
            )
        up, down = exact.numerator, exact.denominator
        longer = max(up, down)
        taps = np.ones(1)
        if longer > 1:
            taps = signal.firwin(16 * longer + 1, 1 / longer, window=("kaiser", 6.5))
        taps = taps.astype(np.float32)
        self._resample = functools.partial(signal.resample_poly, up=up, down=down, window=taps)
        self._burst = np.zeros(link.burst_samples, np.complex64)
        self._held: int | None = None
        self._waiting: ComplexArray = np.zeros(0, np.complex64)
        self._key = pmt.intern(LENGTH_TAG)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting.size else 1]

    def _collect(self, samples: ComplexArray) -> int:
        """Returns how many samples it took. Those outside a burst are dropped."""
        if self._held is None:
            tags = self.get_tags_in_window(0, 0, len(samples), self._key)
            before = min((tag.offset - self.nitems_read(0) for tag in tags), default=len(samples))
            if before > 0 or not tags:
                return int(before)
            self._held = 0
        count = min(len(samples), self._burst.size - self._held)
        self._burst[self._held : self._held + count] = samples[:count]
        self._held += count
        if self._held == self._burst.size:
            self._held = None
            self._waiting = self._resample(self._burst)
            self.add_item_tag(
                0, self.nitems_written(0), self._key, pmt.from_long(self._waiting.size)
            )
        return count

    def general_work(
        self, input_items: list[ComplexArray], output_items: list[ComplexArray]
    ) -> int:
        if not self._waiting.size:
            self.consume(0, self._collect(input_items[0]))
        count = min(len(output_items[0]), len(self._waiting))
        output_items[0][:count] = self._waiting[:count]
        self._waiting = self._waiting[count:]
        return count


def _limiter() -> list[gr.basic_block]:
    """Limits I and Q again, because interpolation and rotation make new peaks."""
    return [
        blocks.vector_to_stream(gr.sizeof_float, 2),
        analog.rail_ff(-_PEAK, _PEAK),
        blocks.stream_to_vector(gr.sizeof_float, 2),
    ]


class radio_adapter(gr.hier_block2):
    """Joins a link to a radio that has another rate, or is tuned beside the signal.

    Args:
        link: The link.
        direction: "rx" after a radio's source. Before its sink, "tx" for a continuous stream, or
            "tx_bursts" for bursts, whose length tags then fit the new rate. I and Q stay within
            +-1 on the way to a sink.
        rate_hz: The rate at which the radio really runs.
        offset_hz: How far the signal lies above the radio's frequency. Bursts take no offset: a
            USRP shifts them itself.

    Attributes:
        tail_samples: How many further input samples push the last one out of a stream's filter.
    """

    def __init__(self, link: Link, direction: str, rate_hz: float, offset_hz: float = 0) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("otfs_radio_adapter", stream, stream)
        link_rate_hz = checks.instance("link", link, Link).sample_rate_hz
        direction = checks.choice("direction", direction, ["rx", "tx", "tx_bursts"])
        self.rate_hz = checks.real("the radio's rate", rate_hz, 1)
        offset_hz = checks.real("offset_hz", offset_hz)
        needed_hz = link.bandwidth_hz + 2 * abs(offset_hz)
        if self.rate_hz < needed_hz:
            raise ValueError(
                f"the radio runs at {rate_hz / 1e6:g} MS/s, but a signal "
                f"{link.bandwidth_hz / 1e6:g} MHz wide at an offset of {offset_hz / 1e6:g} MHz "
                f"needs {needed_hz / 1e6:g}: "
                "raise the rate, lower the offset, or use a narrower link"
            )
        if direction == "tx_bursts" and offset_hz:
            raise ValueError(f"offset_hz is {offset_hz:g}: with bursts, tune the USRP's LO instead")
        self.tail_samples = 0
        self._chain: list[gr.basic_block]
        if math.isclose(self.rate_hz, link_rate_hz, rel_tol=1e-7) and not offset_hz:
            self._chain = [blocks.copy(gr.sizeof_gr_complex)]
        elif direction == "tx_bursts":
            self._chain = [_burst_resampler(link, self.rate_hz), *_limiter()]
        elif direction == "tx":
            adapter = rate_adapter(
                link_rate_hz, self.rate_hz, -offset_hz, bandwidth_hz=link.bandwidth_hz
            )
            self.tail_samples = adapter.tail_samples
            self._chain = [adapter, *_limiter()]
        else:
            self._chain = [
                rate_adapter(self.rate_hz, link_rate_hz, offset_hz, bandwidth_hz=link.bandwidth_hz)
            ]
        self.connect(self, *self._chain, self)
