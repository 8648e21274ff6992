"""Takes a radar's zero of range and speed from the transmitter's leak into the receiver."""

import numpy as np

from ..core.checks import ComplexArray
from ..link.description import Link

_PULSE_HALF_SPAN = 10
_TAIL_SYMBOLS = 20
_NEWTON_STEPS = 3
# A direct path that carries a packet explains far more of a frame's power than this.
_LEAST_SHARE = 0.25


class DirectPath:
    """Fits the strongest path from a known burst to the frame that the synchroniser read."""

    def __init__(self, link: Link) -> None:
        self._link = link
        step, length = link.samples_per_symbol, link.frame.length
        self._cycles = np.fft.fftfreq(link.burst_samples, 1 / step)
        slope = (np.abs(self._cycles) - (1 - link.rolloff) / 2) / max(link.rolloff, 1e-9)
        self._matched_filter = np.cos(np.pi / 2 * np.clip(slope, 0, 1))
        first = link.burst_samples - (length + _TAIL_SYMBOLS + _PULSE_HALF_SPAN) * step
        self._symbol_at = first + step * np.arange(length)
        self._time = np.linspace(-0.5, 0.5, length)

    def align(
        self, burst: ComplexArray, received: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray] | None:
        """The sent frame as it came by the direct path, and the echo, or None if they differ.

        In the pair, the direct path has gain 1, and neither delay nor Doppler.
        """
        step = self._link.samples_per_symbol
        spectrum = np.fft.fft(burst) * self._matched_filter
        spread = np.zeros(burst.size, complex)
        spread[self._symbol_at] = received
        correlation = np.fft.ifft(np.fft.fft(spread) * spectrum.conj())
        delay = float(np.abs(correlation[: self._link.pilot_taps * step]).argmax()) / step
        echo, per_delay = received.astype(complex), -2j * np.pi * self._cycles
        for _ in range(_NEWTON_STEPS):
            delayed = spectrum * np.exp(per_delay * delay)
            sent, slope = np.fft.ifft([delayed, delayed * per_delay])[:, self._symbol_at]
            # To first order, echo = gain * (sent + later * slope + j * turn * time * sent).
            basis = np.array([sent, slope, 1j * self._time * sent])
            # einsum, because threads of BLAS cost more than such small products.
            gram = np.einsum("it,jt->ij", basis.conj(), basis)
            gain, later, turn = np.linalg.solve(gram, np.einsum("it,t->i", basis.conj(), echo))
            if not abs(gain) ** 2 * gram[0, 0].real > _LEAST_SHARE * (np.abs(echo) ** 2).sum():
                return None
            delay += (later / gain).real
            echo *= np.exp(-1j * (turn / gain).real * self._time)
        scale = 1 / np.sqrt(np.mean(np.abs(sent) ** 2))
        return (sent * scale).astype(np.complex64), (echo * scale / gain).astype(np.complex64)
