"""Between a link's sample rate and that of a radio or a recording."""

import math
from fractions import Fraction

import numpy as np
from gnuradio import blocks, filter, gr

from ..core import checks

MAX_RATIO = 1000

_STOPBAND_DB = 70
_MAX_EXACT_PHASES = 1024
_INTERPOLATED_PHASES = 64


def _low_pass(phases: int, ratio: float, passband: float) -> tuple[list[float], int]:
    """Kaiser-window taps at `phases` times the input rate, and their delay in input samples."""
    lower = min(1.0, ratio)
    delay = math.ceil((_STOPBAND_DB - 7.95) / (14.36 * (1 - passband) * lower) / 2)
    time = np.arange(-delay * phases, delay * phases + 1) / phases
    taps = np.sinc(lower * time) * np.kaiser(time.size, 0.1102 * (_STOPBAND_DB - 8.7))
    return (taps * phases / taps.sum()).tolist(), delay


class rate_adapter(gr.hier_block2):
    """Moves what lies at `offset_hz` to 0 Hz, and changes the sample rate by any ratio.

    The shift is made at the higher of the two rates. So a transmitter that wants its signal 3 MHz
    above the radio's frequency gives `offset_hz=-3e6`. Output sample n belongs to the same instant
    as input sample n * in_rate_hz / out_rate_hz. Burst tags do not survive a change of rate.

    Args:
        bandwidth_hz: The band about 0 Hz that passes unchanged and free of aliases. By default it
            is 0.8 of the lower rate, and at most 0.97.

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
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("otfs_rate_adapter", stream, stream)
        self.in_rate_hz = checks.real("the input rate", in_rate_hz, 1e-3)
        self.out_rate_hz = checks.real("the output rate", out_rate_hz, 1e-3)
        lower, self._higher = sorted([self.in_rate_hz, self.out_rate_hz])
        if self._higher > MAX_RATIO * lower:
            raise ValueError(
                f"the rates are {in_rate_hz:g} and {out_rate_hz:g} Hz: "
                f"keep them within a factor of {MAX_RATIO}"
            )
        passband = 0.8
        if bandwidth_hz is not None:
            passband = min(0.97, checks.real("bandwidth_hz", bandwidth_hz, 0) / lower)
        self.tail_samples = 0
        self._rotator = blocks.rotator_cc(0.0)
        self.set_offset_hz(offset_hz)
        self._resampler = [] if lower == self._higher else self._resampling_blocks(passband)
        if self.in_rate_hz > self.out_rate_hz:
            self.connect(self, self._rotator, *self._resampler, self)
        else:
            self.connect(self, *self._resampler, self._rotator, self)

    def _resampling_blocks(self, passband: float) -> list[gr.basic_block]:
        ratio = self.out_rate_hz / self.in_rate_hz
        exact = Fraction(ratio).limit_denominator(_MAX_EXACT_PHASES)
        is_exact = exact.numerator <= _MAX_EXACT_PHASES and math.isclose(
            exact, ratio, rel_tol=1e-12
        )
        phases = exact.numerator if is_exact else _INTERPOLATED_PHASES
        taps, delay = _low_pass(phases, ratio, passband)
        self.tail_samples = 2 * delay + 4 * math.ceil(1 / ratio)
        if is_exact:
            # This block starts with a full filter, so it runs early by the filter's delay.
            return [
                blocks.delay(gr.sizeof_gr_complex, delay),
                filter.rational_resampler_ccf(phases, exact.denominator, taps),
            ]
        # This one starts with an empty filter, so it runs late: by whole samples, once padded.
        late = math.ceil(delay * ratio)
        padding = round((late / ratio - delay) * phases)
        resampler = filter.pfb_arb_resampler_ccf(ratio, [0.0] * padding + taps, phases)
        resampler.set_phase(0.0)
        # It rounds this down, and then stalls on less room than one input's outputs need.
        resampler.set_output_multiple(max(resampler.output_multiple(), math.ceil(ratio)))
        # When it raises the rate, it also holds outputs back until it has one for each phase.
        self.tail_samples += math.ceil((resampler.output_multiple() - 1) / ratio)
        return [resampler, blocks.skiphead(gr.sizeof_gr_complex, late)]

    def set_offset_hz(self, offset_hz: float) -> None:
        limit = self._higher / 2
        self.offset_hz = checks.real("the offset in Hz", offset_hz, -limit, limit)
        self._rotator.set_phase_inc(-2 * math.pi * self.offset_hz / self._higher)

    def input_sample(self, output_sample: int) -> int:
        """The input sample that belongs to the same instant."""
        return round(
            checks.real("output_sample", output_sample) * self.in_rate_hz / self.out_rate_hz
        )
