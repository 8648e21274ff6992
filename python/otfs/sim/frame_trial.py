"""The trial `frames`: one frame through a new channel, with ideal timing and carrier."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channel.paths import Paths, Taps
from ..channel.random_paths import complex_gaussian
from ..core.checks import BitArray, ComplexArray, DoubleArray, FloatArray
from ..core.forking import cached_property
from ..detection.detector import Detection
from ..detection.matched_filter import matched_filter_bound
from ..receiver.refinement import estimate_and_detect, refine_on_kernels
from ..waveform.frame import Frame
from .frame_setup import FrameSetup
from .trial import Outcomes, Random, register_trial

_MAX_CELLS_IN_A_BATCH = 1 << 24
# A fractional delay reaches this many taps to each side.
_SINC_TAIL = 16


def _energy(values: NDArray[Any]) -> DoubleArray:
    """Of each frame of a batch."""
    parts = np.ascontiguousarray(values, np.complex64).reshape(len(values), -1).view(np.float32)
    return np.einsum("ij,ij->i", parts, parts).astype(np.float64)


@register_trial("frames")
class FrameTrial(FrameSetup):
    @cached_property
    def _body(self) -> NDArray[np.bool_]:
        """(length,): False for the prefixes and the padding."""
        frame = self.frame
        slots = frame.N if frame.prefix in ("cp", "zp") else 1
        body = np.arange(frame.length // slots) >= frame.prefix_len
        return np.tile(body if frame.prefix in ("rcp", "cp") else body[::-1], slots)

    def _add_noise(self, samples: ComplexArray, rng: np.random.Generator) -> None:
        """Outside the guards, the noise is the same for every prefix and waveform."""
        frame, count = self.frame, math.prod(samples.shape[:-1])
        slots = samples.reshape(count, frame.N if frame.prefix in ("cp", "zp") else 1, -1)
        cut = slots.shape[-1] - frame.prefix_len
        padded = frame.prefix in ("rzp", "zp")
        parts = [slots[..., :cut], slots[..., cut:]] if padded else [slots[..., frame.prefix_len :]]
        for part in parts:
            part += complex_gaussian(rng, part.shape) * np.float32(math.sqrt(self.noise_var))

    def _grids(self, bits: BitArray) -> ComplexArray:
        if self.coded:
            return self.coded.encode(bits)
        labels = bits.reshape(len(bits), -1, self.constellation.bits_per_symbol)
        return self.frame.place(self.constellation.map(labels))

    def _data(self, cells: NDArray[Any]) -> NDArray[Any]:
        """The data's cells of (count, M, N, ...), as (count, values)."""
        mask = self.frame.data_mask
        rows = mask[:, 0]
        # Whole rows are copied several times as fast.
        chosen = rows if (mask == rows[:, None]).all() else mask
        return (cells if mask.all() else cells[:, chosen]).reshape(len(cells), -1)

    def _channel_error(self, true: Paths | Taps, found: Paths | Taps) -> tuple[DoubleArray, ...]:
        """The energies of the estimate's error and of the channel, for each frame."""
        first, end = 0, self.frame.prefix_len + 1
        for channel in (true, found):
            if isinstance(channel, Taps):
                first = min(first, channel.first_delay)
                end = max(end, channel.first_delay + channel.gains.shape[-1])
            else:
                tail = _SINC_TAIL if (channel.delays % 1).any() else 0
                first = min(first, -tail)
                end = max(end, math.ceil(channel.delays.max(initial=0)) + 1 + tail)

        def gains(channel: Paths | Taps) -> ComplexArray:
            if isinstance(channel, Paths):
                channel = channel.taps(self.frame, first, end - first)
            own = channel.gains.reshape(-1, *channel.gains.shape[-2:])[:, self._body]
            before = channel.first_delay - first
            return np.pad(own, [(0, 0), (0, 0), (before, end - first - before - own.shape[-1])])

        truth = gains(true)
        errors, energies = _energy(gains(found) - truth), _energy(truth)
        pairs = self.antennas.rx * self.antennas.tx
        return errors.reshape(-1, pairs).sum(axis=1), energies.reshape(-1, pairs).sum(axis=1)

    def _propagate(
        self, sent: ComplexArray, random: Random
    ) -> tuple[ComplexArray, Paths | Taps, float | DoubleArray]:
        """The samples that arrive, their channel, and the power of what that channel leaves out."""
        if self._branches:
            true = self.channel.draw_pairs(self.frame, len(sent), random("channel"), self.antennas)
        else:
            true = self.channel.draw(self.frame, len(sent), random("channel"))
        return self._through(true, sent), true, 0.0

    def _through(self, channel: Paths | Taps, sent: ComplexArray) -> ComplexArray:
        """From (count, [layers,] length) to (count, [receive antennas,] length)."""
        samples = channel.apply(sent[:, None] if self._branches else sent, self.frame)
        return samples.sum(axis=2) if self.antennas.tx > 1 else samples

    def _send(
        self, sent: ComplexArray, random: Random
    ) -> tuple[ComplexArray, Paths | Taps, Paths | Taps, float | DoubleArray]:
        """As `_propagate`, between impaired radios, and with the known channel after the true."""
        if not self.impairments.are_any:
            samples, true, unknown = self._propagate(sent, random)
            return samples, true, true, unknown
        amplified, gains = self.impairments.amplify(sent)
        samples, true, _ = self._propagate(amplified, random)
        samples, true, known = self.impairments.receive(samples, true, gains, random)
        left = (samples - self._through(known, sent))[..., self._body]
        powers = _energy(left.reshape(-1, left.shape[-1])) / left.shape[-1]
        return samples, true, known, powers.reshape(left.shape[:-1])

    def run(self, count: int, random: Random) -> Outcomes:
        each = self.frame.length * self.antennas.rx * self.antennas.tx
        if count * each > max(_MAX_CELLS_IN_A_BATCH, each):
            raise ValueError(f"a batch of {count} such frames is too large: use {self.batch}")
        packed = random("bits").integers(256, size=(count, -(-self.bits // 8)), dtype=np.uint8)
        bits = np.unpackbits(packed, axis=1, count=self.bits)
        sent = self._grids(bits)
        samples, true, known, interference = self._send(self.frame.modulate(sent), random)
        self._add_noise(samples, random("noise"))
        grid = self.frame.demodulate(samples)

        noise_var = self.noise_var + interference
        outcomes: dict[str, Any]
        if self.link_receiver:
            decided, passes, estimate = self.link_receiver.receive(grid, known, noise_var, bits)
            outcomes = {"passes": (passes, 1)}
            if estimate:
                outcomes["nmse"] = self._channel_error(true, estimate.channel)
        else:
            decided, outcomes = self._receive(grid, true, known, noise_var, sent)
        errors = np.count_nonzero(decided != bits, axis=1)
        return {
            "ber": (errors, self.bits),
            "fer": (errors > 0, 1),
            **outcomes,
            "throughput": (errors == 0, self.frame.length / self.bits),
        }

    def _receive(
        self,
        grid: ComplexArray,
        true: Paths | Taps,
        channel: Paths | Taps,
        noise_var: float | DoubleArray,
        sent: ComplexArray,
    ) -> tuple[BitArray, dict[str, Any]]:
        """The bits after a fixed number of refinements and passes, and the further metrics."""
        outcomes: dict[str, Any] = {}
        detection = None
        if self.estimator:
            if self.refinements and self._branches:
                assert self.detector is not None
                estimate, detection = refine_on_kernels(
                    self.estimator, self.detector, grid, 1 + self.refinements, self._branches
                )
            elif self.refinements:
                assert self.detector is not None
                estimate, detection = estimate_and_detect(
                    self.estimator, self.detector, grid, self.refinements
                )
            else:
                estimate = self.estimator.estimate(grid)
            channel, noise_var = estimate.channel, estimate.noise_var + estimate.error_var
            outcomes["nmse"] = self._channel_error(true, channel)

        if self.coded and self.detector:
            decided = self.coded._decode(grid, channel, noise_var, self._branches)
        elif self.coded:
            llrs = self._data(self._detect(grid, channel, noise_var, sent).llrs)
            decided = self.coded.code.decode(llrs[:, np.argsort(self.coded.permutation)])
        else:
            precisions = None
            if self.detector and self._has_subcarriers:
                detection, precisions = self.detector._detect(
                    grid, channel, noise_var, None, True, self._branches
                )
            detection = detection or self._detect(grid, channel, noise_var, sent)
            decided = (self._data(detection.llrs) > 0).view(np.uint8)
            outcomes |= self._symbol_errors(detection, precisions, sent)
        return decided, outcomes

    def _symbol_errors(
        self, detection: Detection, precisions: FloatArray | None, sent: ComplexArray
    ) -> dict[str, Any]:
        symbols, cells = self._data(sent - self.frame.pilot_grid), self.frame.data_cells
        means, equalized = self._data(detection.means), self._data(detection.equalized)
        errors: dict[str, Any] = {"mse": (_energy(means - symbols), cells)}
        # A detector that gives only LLRs has no equalised symbols, and its means stand in.
        if np.array_equal(equalized, means):
            return errors
        if precisions is None or not precisions.any():
            return errors | {"equalized_mse": (_energy(equalized - symbols), cells)}
        # Under Rayleigh fading a subcarrier's error has no finite mean. With the weights of the
        # MMSE estimate, a frame's mean is mmse / (1 - mmse), as it is where all cells are alike.
        snrs = self._data(precisions.reshape(sent.shape))
        weights = snrs / (1 + snrs)
        # A dead subcarrier's term is the limit of the others': the symbol's whole energy.
        terms = np.where(snrs > 1e-5, weights * abs(equalized - symbols) ** 2, 1)
        total = np.maximum(weights.sum(axis=1, dtype=np.float64), 1e-30)
        return errors | {"equalized_mse": (terms.sum(axis=1, dtype=np.float64) / total, 1)}

    def _detect(
        self,
        grid: ComplexArray,
        channel: Paths | Taps,
        noise_var: float | DoubleArray,
        sent: ComplexArray,
    ) -> Detection:
        if self.detector and self._branches:
            return self.detector._detect(grid, channel, noise_var, None, False, self._branches)[0]
        if self.detector:
            return self.detector.detect(grid, channel, noise_var)
        assert isinstance(self.frame, Frame)
        return matched_filter_bound(self.frame, self.constellation, grid, channel, noise_var, sent)
