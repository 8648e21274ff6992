"""Between a link's sample rate and that of a radio or a recording."""

from gnuradio import gr

from .. import _native_blocks
from ..core import checks
from ..link.description import Link
from ._ports import connect_antennas, stream_ports

MAX_RATIO = 1000


def check_rates(in_rate_hz: float, out_rate_hz: float) -> None:
    if max(in_rate_hz, out_rate_hz) > MAX_RATIO * min(in_rate_hz, out_rate_hz):
        raise ValueError(
            f"the rates are {in_rate_hz:g} and {out_rate_hz:g} Hz: "
            f"keep them within a factor of {MAX_RATIO}"
        )


def resampler_settings(
    in_rate_hz: float, out_rate_hz: float, offset_hz: float, bandwidth_hz: float | None
) -> _native_blocks.ResamplerSettings:
    lower_hz = min(in_rate_hz, out_rate_hz)
    passband = 0.8 if bandwidth_hz is None else min(0.97, bandwidth_hz / lower_hz)
    return _native_blocks.ResamplerSettings(in_rate_hz, out_rate_hz, offset_hz, passband)


def band_to_pass_hz(link: Link, rate_hz: float, offset_hz: float, receives: bool) -> float:
    """What a resampler between a link and samples at `rate_hz` must leave unchanged."""
    # The shift is made at the higher rate. If that is the link's, the filter sees the offset.
    aside_hz = abs(offset_hz) if rate_hz < link.sample_rate_hz else 0.0
    return link.bandwidth_hz + 2 * (aside_hz + (link._max_cfo_hz if receives else 0.0))


class rate_adapter(gr.hier_block2):
    """Moves what lies at `offset_hz` to 0 Hz, and changes the sample rate by any ratio.

    The shift is made at the higher of the two rates. So a transmitter that wants its signal 3 MHz
    above the radio's frequency gives `offset_hz=-3e6`. Output sample n belongs to the same instant
    as input sample n * in_rate_hz / out_rate_hz. Each tag goes to the output that is nearest to its
    instant, and `rx_time`, `tx_time`, `rx_rate`, `rx_freq` and `packet_len` describe the output.

    Args:
        bandwidth_hz: The band about 0 Hz that passes unchanged and free of aliases. By default it
            is 0.8 of the lower rate, and at most 0.97.
        antennas: The number of streams, which stay in step. All get the first one's tags.

    Attributes:
        tail_samples: How many further input samples push the last one out of the filter.
    """

    def __init__(
        self,
        in_rate_hz: float,
        out_rate_hz: float,
        offset_hz: float = 0,
        *,
        bandwidth_hz: float | None = None,
        antennas: int = 1,
    ) -> None:
        antennas = checks.antenna_count("antennas", antennas)
        stream = stream_ports(antennas)
        super().__init__("otfs_rate_adapter", stream, stream)
        self.in_rate_hz = checks.real("the input rate", in_rate_hz, 1e-3)
        self.out_rate_hz = checks.real("the output rate", out_rate_hz, 1e-3)
        check_rates(self.in_rate_hz, self.out_rate_hz)
        if bandwidth_hz is not None:
            bandwidth_hz = checks.real("bandwidth_hz", bandwidth_hz, 0)
        self._resampler = _native_blocks.resampler(
            resampler_settings(self.in_rate_hz, self.out_rate_hz, 0, bandwidth_hz), antennas
        )
        self.set_offset_hz(offset_hz)
        self.tail_samples = self._resampler.tail_samples
        connect_antennas(self, antennas, self, self._resampler, self)

    def set_offset_hz(self, offset_hz: float) -> None:
        limit = max(self.in_rate_hz, self.out_rate_hz) / 2
        self.offset_hz = checks.real("the offset in Hz", offset_hz, -limit, limit)
        self._resampler.set_offset_hz(self.offset_hz)

    def input_sample(self, output_sample: int) -> int:
        """The input sample that belongs to the same instant."""
        return round(
            checks.real("output_sample", output_sample) * self.in_rate_hz / self.out_rate_hz
        )
