"""Message passing and the hybrid detector on chapter 4's case, beside vectorised NumPy."""

import subprocess
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channel.paths import Paths
from ..detection.detector import make_detector
from ..waveform.frame import Frame
from .comparison import Comparison, Effort, by_turns, rate_of
from .resident import process_bytes

_FRAME = Frame(150, 100, "rcp", 10)
_LARGE_FRAME = Frame(1500, 100, "rcp", 10)
_NOISE_VAR = 0.1
_ITERATIONS = 10
_MAP_PATHS = {"mp": 0, "hybrid": 1}
_SIGNS = np.array([1, -1], np.float32)

_Case = tuple[NDArray[Any], NDArray[Any], Paths]


def _draw(frame: Frame, count: int) -> list[_Case]:
    """Bits, grid and channel: BPSK through four paths in distinct bins, the strongest first."""
    rng, bit_rng = np.random.default_rng(0), np.random.default_rng(1)
    cases = []
    for _ in range(count):
        delays, dopplers = np.divmod(rng.choice(11 * 13, 4, replace=False), 13)
        powers = np.exp(-0.1 * delays)
        gains = rng.normal(size=8).view(complex) * np.sqrt(powers / powers.sum() / 2)
        order = np.argsort(-abs(gains))
        paths = Paths(gains[order], delays[order], dopplers[order] - 6)
        bits = bit_rng.integers(0, 2, frame.shape)
        noise = bit_rng.normal(0, np.sqrt(_NOISE_VAR / 2), 2 * frame.length).view(complex)
        grid = frame.demodulate(paths.apply(frame.modulate(1 - 2 * bits), frame) + noise)
        cases.append((bits, grid, paths))
    return cases


def numpy_hybrid(grid: NDArray[Any], paths: Paths, noise_var: float, L: int) -> NDArray[Any]:
    """The (M, N) LLRs for L = 0 (damped by 0.7) or 1, with all edges at once in float32.

    It is written for BPSK alone, with one number to a message and circular interference. All that
    is cheaper than the kernel's general form, and so favours this peer. It stops by the same rule.
    """
    M, N = grid.shape
    delays, dopplers = (x.astype(int)[:, None, None] for x in (paths.delays, paths.dopplers))
    rows, columns = np.arange(M)[:, None] - delays, (np.arange(N) - dopplers) % N
    row_gains = paths.gains[:, None, None] * np.exp(2j * np.pi * dopplers * rows / (M * N))
    wraps = np.exp(-2j * np.pi * columns / N).astype(np.complex64)
    h = (row_gains.astype(np.complex64) * np.where(rows < 0, wraps, 1)).reshape(-1, M * N)
    sources = (rows % M * N + columns).reshape(h.shape)
    cells = (np.arange(M)[:, None] + delays) % M * N + (np.arange(N) + dopplers) % N
    edges = cells.reshape(h.shape) + M * N * np.arange(len(h))[:, None]
    powers = (abs(paths.gains) ** 2).astype(np.float32)[:, None]
    partner = (np.arange(len(h)) == 0).astype(int)
    conjugates = h.conj()
    couplings = (conjugates * h[partner]).real.copy() if L else powers
    # Messages are half of log P(+1)/P(-1).
    messages, means = np.zeros((2, *h.shape), np.float32)
    beliefs, previous = np.zeros(M * N, np.float32), -1.0
    for _ in range(_ITERATIONS):
        priors = beliefs[sources] - messages
        means = np.tanh(priors) if L else 0.7 * np.tanh(priors) + 0.3 * means
        terms, variances = h * means, powers * (1 - means**2)
        total = variances.sum(0)
        errors, rest = grid.ravel() - terms.sum(0) + terms, total + noise_var - variances
        if L:
            errors += terms[partner]
            weights = 2 / (rest - variances[partner])
            pull = (conjugates[partner] * errors).real * weights + priors[partner]
            pair = abs(pull - _SIGNS[:, None, None] * (couplings * weights))
            log_cosh = pair + np.log(1 + np.exp(-2 * np.minimum(pair, 20)))
            messages = (conjugates * errors).real * weights + (log_cosh[0] - log_cosh[1]) / 2
        else:
            messages = (conjugates * errors).real * (2 / rest)
        beliefs = messages.ravel()[edges].sum(0)
        variance = float(total.mean())
        if abs(variance - previous) < 0.01 * (variance + noise_var):
            break
        previous = variance
    return -2 * beliefs.reshape(M, N)


def _beside_numpy(name: str, cases: list[_Case], effort: Effort) -> Comparison:
    damping = 0.7 if name == "mp" else 1
    detector = make_detector(name, _FRAME, "bpsk", iterations=_ITERATIONS, damping=damping)

    def ours() -> list[NDArray[Any]]:
        return [detector.detect(grid, paths, _NOISE_VAR).llrs[..., 0] for _, grid, paths in cases]

    def peer() -> list[NDArray[Any]]:
        return [numpy_hybrid(grid, paths, _NOISE_VAR, _MAP_PATHS[name]) for _, grid, paths in cases]

    bits = np.array([case[0] for case in cases])
    errors = [int(np.sum((np.array(detect()) > 0) != bits)) for detect in (ours, peer)]
    rates = by_turns(lambda: rate_of(ours, bits.size), lambda: rate_of(peer, bits.size), effort)
    check = f"made {errors[0]} errors in {bits.size} bits, and the peer {errors[1]}"
    result = Comparison(name, "vectorised NumPy", "symbol/s", *rates, check)
    result = result.counting(errors=errors[0], peer_errors=errors[1], bits=bits.size)
    return result.aimed_at(8, errors[0] <= 1.1 * errors[1])


def measure_graph(effort: Effort) -> list[Comparison]:
    cases = _draw(_FRAME, effort.scaled(40))
    return [_beside_numpy(name, cases, effort) for name in _MAP_PATHS]


def _print_memory(name: str, M: int) -> None:
    """The resident bytes that a detector adds to a fresh process."""

    frame = Frame(M, _FRAME.N, "rcp", 10)
    paths = Paths([0.7, 0.5, 0.4, 0.3], [0, 3, 7, 10], [0, -6, 2, 5])
    grid = np.ones(frame.shape, np.complex64)
    make_detector(name, Frame(16, frame.N, "rcp", 10), "bpsk").detect(grid[:16], paths, _NOISE_VAR)
    before = process_bytes("VmRSS")
    detector = make_detector(name, frame, "bpsk")
    detector.detect(grid, paths, _NOISE_VAR)
    print(process_bytes("VmRSS") - before)


def _memory(name: str, frame: Frame) -> int:
    script = f"from {__name__} import _print_memory; _print_memory({name!r}, {frame.M})"
    return int(subprocess.check_output([sys.executable, "-c", script]))


def _growth(name: str, effort: Effort) -> list[Comparison]:
    def rate(frame: Frame) -> float:
        detector, cases = make_detector(name, frame, "bpsk"), _draw(frame, effort.scaled(10))

        def work() -> None:
            for _, grid, paths in cases:
                detector.detect(grid, paths, _NOISE_VAR)

        work()
        return rate_of(work, len(cases) * frame.data_cells)

    rates = by_turns(lambda: rate(_LARGE_FRAME), lambda: rate(_FRAME), effort)
    large, small = _memory(name, _LARGE_FRAME), _memory(name, _FRAME)
    peer, check = "a tenth of the cells", "ran on 1500 x 100 cells, and the peer on 150 x 100"
    return [
        Comparison(f"{name}_growth", peer, "symbol/s", *rates, check),
        Comparison(f"{name}_memory", peer, "B", large, small, large / small, check),
    ]


def measure_graph_growth(effort: Effort) -> list[Comparison]:
    return [comparison for name in _MAP_PATHS for comparison in _growth(name, effort)]
