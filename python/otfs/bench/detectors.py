"""Every detector's BER and speed on the cases of chapters 4 and 5 of S. Li's thesis (2022)."""

from functools import partial

import numpy as np
from scipy.special import expit

from ..channel.paths import Paths
from ..channel.random_paths import RandomPaths, complex_gaussian
from ..detection.detector import Detection, Detector, detector_names, make_detector
from ..detection.matched_filter import matched_filter_bound
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame
from .comparison import Comparison, Effort, by_turns, rate_of

_TIMED_SYMBOLS = 20_000


class _Case:
    """One received frame for each channel. Every detector meets the same ones."""

    def __init__(
        self, title: str, frame: Frame, constellation: str, paths: Paths, es_n0_db: float
    ) -> None:
        rng = np.random.default_rng(1)
        self.title, self.frame, self.paths = title, frame, paths
        self.constellation = make_constellation(constellation)
        self.noise_var = 10 ** (-es_n0_db / 10)
        shape = (*paths.batch_shape, *frame.shape, self.constellation.bits_per_symbol)
        self.bits = rng.integers(0, 2, shape, np.uint8)
        sent = self.constellation.map(self.bits)
        samples = paths.apply(frame.modulate(sent), frame)
        noise = np.sqrt(self.noise_var) * complex_gaussian(rng, samples.shape)
        self.grids = frame.demodulate(samples + noise)
        self.bound = self.ber(
            matched_filter_bound(frame, constellation, self.grids, paths, self.noise_var, sent)
        )

    def ber(self, detection: Detection) -> float:
        return float(np.mean(detection.bits != self.bits))

    def rate(self, detector: Detector) -> float:
        first = slice(_TIMED_SYMBOLS // self.frame.data_cells)
        grids = self.grids[first]
        paths = Paths(self.paths.gains[first], self.paths.delays[first], self.paths.dopplers[first])
        return rate_of(lambda: detector.detect(grids, paths, self.noise_var), grids.size)

    def measure(self, name: str, effort: Effort) -> Comparison:
        title = f"{name}, {self.title}"
        try:
            detector = make_detector(name, self.frame, self.constellation)
            detection = detector.detect(self.grids, self.paths, self.noise_var)
        except ValueError as refusal:
            return Comparison(title, "lmmse", "symbol/s", 0, 0, 0, f"refused: {refusal}")
        peer = make_detector("lmmse", self.frame, self.constellation)
        rates = by_turns(partial(self.rate, detector), partial(self.rate, peer), effort)
        ber, predicted = self.ber(detection), np.mean(expit(-np.abs(detection.llrs)))
        check = f"BER {ber:.2e}; its LLRs predict {predicted:.2e}; the bound is {self.bound:.2e}"
        return Comparison(title, "lmmse", "symbol/s", *rates, check).counting(
            ber=float(ber), predicted_ber=float(predicted), bound=float(self.bound)
        )


def measure_detectors(effort: Effort) -> list[Comparison]:
    four = RandomPaths(4, 10, 6, profile="exponential").draw(effort.scaled(2000))
    ten = RandomPaths(10, 10, 5, fractional_doppler=True, distinct=False).draw(effort.scaled(150))
    cases = [
        _Case("ch. 4", Frame(30, 20, "rcp", 10), "bpsk", four, 10),
        _Case("ch. 5", Frame(64, 32, "rcp", 10), "qpsk", ten, 12),
    ]
    names = [name for name in detector_names() if name != "ml"]
    return [case.measure(name, effort) for name in names for case in cases]
