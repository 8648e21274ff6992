"""Precoding by virtual delay and Doppler indices (S. Li's thesis, 2022, chapter 7)."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channel.paths import Paths
from ..channel.random_paths import Seed, generator
from ..core import checks, forking
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.frame import Frame

MAX_PRECODED_SAMPLES = 2**25


def _indices(
    name: str, given: ArrayLike | None, bins: int, shape: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.int64]:
    """The given virtual indices, or random ones that differ from path to path."""
    count = shape[-1]
    if given is None:
        if count > bins:
            raise ValueError(
                f"{count} paths cannot have different {name} in {bins} bins: "
                f"use a larger grid or fewer paths, or give {name}"
            )
        return rng.random((*shape[:-1], bins)).argsort(-1)[..., :count].astype(np.int64)
    values = checks.real_array(name, given, 0)
    if values.shape not in (shape, (count,)):
        raise ValueError(f"{name} has shape {values.shape}: give one for each of {count} paths")
    wrong = (values >= bins) | (values % 1 != 0)
    if wrong.any():
        raise ValueError(f"{name} holds {values[wrong][0]:g}: use whole bins from 0 to {bins - 1}")
    return np.broadcast_to(values.astype(np.int64), shape)


class Precoder:
    """Undoes each path's delay and Doppler on that path's beam, and puts virtual ones instead.

    This is `W = Delta^-k Pi^-l Pi^l' Delta^k'`: one cyclic shift and one phase for each sample.

    Args:
        frame: With the prefix "rcp".
        paths: (..., P): the estimated one-way paths of a user. Their gains do not count. Delays
            are rounded to whole bins, and Dopplers may be fractional.
        virtual_delays, virtual_dopplers: (P,) or (..., P): whole bins below M and below N. By
            default they are drawn from `seed`, and no two paths share either.
    """

    def __init__(
        self,
        frame: Frame,
        paths: Paths,
        virtual_delays: ArrayLike | None = None,
        virtual_dopplers: ArrayLike | None = None,
        *,
        seed: Seed = 0,
    ) -> None:
        self.frame = checks.instance("frame", frame, Frame)
        self.paths = checks.instance("paths", paths, Paths)
        if frame.prefix != "rcp":
            raise ValueError(f"the prefix is {frame.prefix!r}: precoding needs 'rcp'")
        shape, rng = paths.gains.shape, generator(seed)
        self._check_size(shape)
        self._delays = np.round(paths.delays)
        outside = (self._delays < 0) | (self._delays > frame.prefix_len)
        if outside.any():
            raise ValueError(
                f"a path has the delay {paths.delays[outside][0]:g}: "
                f"keep to the prefix, 0 to {frame.prefix_len}, or use a longer one"
            )
        self.virtual_delays = checks.read_only(
            _indices("virtual_delays", virtual_delays, frame.M, shape, rng)
        )
        self.virtual_dopplers = checks.read_only(
            _indices("virtual_dopplers", virtual_dopplers, frame.N, shape, rng)
        )

    def _check_size(self, shape: tuple[int, ...]) -> None:
        size = math.prod(shape) * self.frame.length
        if size > MAX_PRECODED_SAMPLES:
            raise ValueError(
                f"the beams would hold {size} samples, and the limit is {MAX_PRECODED_SAMPLES}: "
                "split the batch"
            )

    @property
    def receiver_frame(self) -> Frame:
        """The frame for the user's detector: its prefix covers every virtual delay."""
        frame = self.frame
        return Frame(frame.M, frame.N, "rcp", max(frame.prefix_len, frame.M - 1), frame.pilot)

    def apply(self, samples: ArrayLike) -> ComplexArray:
        """From modulated frames, (..., length), to each path's beam, (..., P, length)."""
        frame, cells = self.frame, self.frame.M * self.frame.N
        sent = checks.complex_array("samples", samples, (frame.length,))
        batch = checks.common_batch(samples=sent.shape[:-1], paths=self.paths.batch_shape)
        shape = (*batch, self.virtual_delays.shape[-1])
        self._check_size(shape)
        # The phase runs on through the prefix, so that a fractional Doppler cancels there too.
        times = np.arange(-frame.prefix_len, cells)
        sources = (times + (self._delays.astype(np.int64) - self.virtual_delays)[..., None]) % cells
        turns = self.virtual_dopplers[..., None] * sources - self.paths.dopplers[..., None] * times
        angles = (2 * np.pi * (turns / cells % 1)).astype(np.float32)
        shifted = np.take_along_axis(
            np.broadcast_to(sent[..., None, frame.prefix_len :], (*shape, cells)),
            np.broadcast_to(sources, (*shape, frame.length)),
            axis=-1,
        )
        return np.asarray(shifted * (np.cos(angles) + 1j * np.sin(angles)), np.complex64)

    def effective(self, paths: Paths | None = None) -> Paths:
        """The channel that the user sees when each beam travels along its own path alone.

        Args:
            paths: The true paths, by default the estimated ones. An estimate's error stays, as
                an offset from the virtual index.
        """
        true = self.paths if paths is None else checks.instance("paths", paths, Paths)
        count = self.virtual_delays.shape[-1]
        if true.gains.shape[-1] != count:
            raise ValueError(f"there are {true.gains.shape[-1]} paths: give the precoder's {count}")
        checks.common_batch(paths=true.batch_shape, precoder=self.paths.batch_shape)
        shift, error = self.virtual_delays - self._delays, true.dopplers - self.paths.dopplers
        phases = np.exp(2j * np.pi * error * shift / (self.frame.M * self.frame.N))
        return Paths(
            true.gains * phases, true.delays + shift, self.virtual_dopplers + error, batch=True
        )


def determinant_bound(squared_distance: ArrayLike, path_count: int) -> DoubleArray:
    """`(d^2)^P`, which the codeword difference matrix's determinant never exceeds (Theorem 7-1)."""
    count = checks.whole("path_count", path_count, 1, 64)
    return np.asarray(checks.real_array("squared_distance", squared_distance, 0) ** count)


def precoded_difference_matrix(
    error: ArrayLike, precoder: Precoder, powers: ArrayLike | None = None
) -> NDArray[np.complex128]:
    """(..., P, P): the codeword difference matrix after precoding, weighted by the beams' powers.

    Every pairwise error function of `otfs.analysis` takes it.

    Args:
        error: (..., M, N): the difference of two codewords' grids.
        powers: (..., P): of each path's beam, 1 by default.
    """
    with forking.importing():
        from ..analysis.pairwise import codeword_difference_matrix  # the package loads SciPy

    paths = checks.instance("precoder", precoder, Precoder).effective()
    omega = codeword_difference_matrix(error, paths, precoder.receiver_frame)
    if powers is None:
        return omega
    weights = np.sqrt(checks.real_array("powers", powers, 0))
    if weights.shape[-1:] != omega.shape[-1:]:
        raise ValueError(f"powers has shape {weights.shape}: give (..., {omega.shape[-1]})")
    checks.common_batch(powers=weights.shape[:-1], error=omega.shape[:-2])
    return np.asarray(weights[..., :, None] * omega * weights[..., None, :])
