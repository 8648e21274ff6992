"""What stands between a transmitter or a receiver and a radio."""

import math

from gnuradio import blocks, gr

from .. import _native_blocks
from ..core import checks
from ..link.description import Link
from ._ports import stream_ports
from .rate_adapter import band_to_pass_hz, check_rates, resampler_settings

LENGTH_TAG = "packet_len"


class radio_adapter(gr.hier_block2):
    """Joins a link to a radio that has another rate, or is tuned beside the signal.

    It also gives a source the large buffer that it needs, and counts overflows and underruns. The
    optional port "status" reports those and the level ten times a second. On the way to a USRP,
    join the sink's port "async_msgs" to the one here.

    Args:
        link: The link.
        direction: "rx" after a radio's source. Before its sink, "tx" for a continuous stream, or
            "tx_bursts" for bursts, whose length tags then fit the new rate. I and Q stay within
            +-1 on the way to a sink.
        rate_hz: The rate at which the radio really runs.
        offset_hz: How far the signal lies above the radio's frequency. Bursts take no offset: a
            USRP shifts them itself. For a sound card it is the link's carrier, and the stream's
            real part is the sound.
        live: Whether the samples keep to a clock, so that a stream that falls behind has lost some.
            By default they do if a radio or a sound card is connected.
        antennas: The number of the radio's channels, by default the link's layers. Whatever the
            adapter drops, it drops from all.

    Attributes:
        tail_samples: How many further input samples push the last one out of a stream's filter.
    """

    def __init__(
        self,
        link: Link,
        direction: str,
        rate_hz: float,
        offset_hz: float = 0,
        *,
        live: bool | None = None,
        antennas: int | None = None,
    ) -> None:
        antennas = checks.instance("link", link, Link)._antenna_count(antennas)
        stream = stream_ports(antennas)
        super().__init__("otfs_radio_adapter", stream, stream)
        link_rate_hz = link.sample_rate_hz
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
        live = None if live is None else checks.flag("live", live)
        if direction != "tx_bursts":
            check_rates(self.rate_hz, link_rate_hz)
        if math.isclose(self.rate_hz, link_rate_hz, rel_tol=1e-7):
            link_rate_hz = self.rate_hz
        band_hz = band_to_pass_hz(link, self.rate_hz, offset_hz, direction == "rx")
        self._block: _native_blocks.resampler
        if direction == "rx":
            settings = resampler_settings(self.rate_hz, link_rate_hz, offset_hz, band_hz)
            self._block = _native_blocks.radio_input(settings, live, antennas)
        else:
            settings = resampler_settings(link_rate_hz, self.rate_hz, -offset_hz, band_hz)
            burst_samples = link.burst_samples if direction == "tx_bursts" else 0
            self._block = _native_blocks.radio_output(settings, live, burst_samples, antennas)
            self.message_port_register_hier_in("async_msgs")
            _native_blocks.forward_port(self._impl, "async_msgs", self._block)
        self.tail_samples = self._block.tail_samples if direction == "tx" else 0
        self.message_port_register_hier_out("status")
        _native_blocks.forward_port(self._impl, "status", self._block)
        # Half of a real signal lies at negative frequencies.
        is_sound = direction == "rx" and offset_hz == link.carrier_hz
        for port in range(antennas):
            doubling = [blocks.multiply_const_cc(2)] if is_sound else []
            self.connect((self, port), (self._block, port), *doubling, (self, port))

    def counters(self) -> dict[str, int]:
        """Counts of the radio's samples, and of its overflows or underruns."""
        return self._block.counters()
