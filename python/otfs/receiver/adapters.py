"""Stands between the kernels and a user's algorithm: gives it objects, and checks its results."""

import contextlib
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .. import _native
from ..channel.paths import Paths, Taps, frame_channel
from ..core import checks
from ..core.checks import ComplexArray, FloatArray
from ..core.forking import ProcessLock
from ..detection.detector import Detection
from ..estimation.estimator import Estimate
from ..waveform.base import BaseFrame
from ..waveform.constellation import Constellation, constellation_names, make_constellation
from ..waveform.frame import Frame
from ..waveform.frames import frame_like

Factory = Callable[..., Any]


class _PayloadFrame(Frame):
    """A link's frame, in which the header's rows carry no data."""


def _frame(kernel: _native.Frame) -> BaseFrame:
    frame = frame_like(kernel, kernel.pilot)
    if isinstance(frame, Frame) and frame.data_cells != kernel.data_cells:
        frame = _PayloadFrame(**frame._fields())
    frame._set(_kernel=kernel)
    return frame


def _constellation(points: ComplexArray) -> Constellation:
    for named in map(make_constellation, constellation_names()):
        if named.points.size == points.size and np.allclose(named.points, points, atol=1e-6):
            return named
    return Constellation(points)


def check_call(owner: str, factory: Factory, arguments: int, options: Mapping[str, float]) -> None:
    """Refuses options that a factory does not take, without calling it."""
    try:
        inspect.signature(factory).bind(*[None] * arguments, **options)
    except TypeError as error:
        raise ValueError(f"{owner} cannot be made: {error}") from None


class _Adapter:
    """One instance of a user's algorithm."""

    def __init__(
        self, owner: str, method: str, factory: Factory, *arguments: object, options: Any
    ) -> None:
        self._owner = owner
        # A call that a stopped flowgraph left behind may still run when it starts again.
        self._lock = ProcessLock()
        given = {name: int(v) if v.is_integer() else v for name, v in options.items()}
        check_call(owner, factory, len(arguments), given)
        try:
            made = factory(*arguments, **given)
        except ValueError as error:
            raise ValueError(f"{owner}: {error}") from error
        except (Exception, SystemExit) as error:
            raise self._failure(error) from error
        self._made = made
        self._method: Any = getattr(made, method, made)
        if not callable(self._method):
            raise ValueError(f"{owner} is {checks.shown(made)}: give it a method {method}()")

    def _failure(self, error: BaseException) -> RuntimeError:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return RuntimeError(
            f"{self._owner} raised {type(error).__name__} "
            f"at {place.filename}:{place.lineno}: {error}"
        )

    def _run(self, method: Any, *arguments: object) -> Any:
        try:
            with self._lock():
                return method(*arguments)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from error

    @contextlib.contextmanager
    def _checking(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise RuntimeError(f"{self._owner} gave a wrong result: {error}") from None


def _require_shape(name: str, values: Any, shape: tuple[int, ...]) -> None:
    if values is None or np.shape(values) != shape:
        found = "is None" if values is None else f"has shape {np.shape(values)}"
        raise ValueError(f"{name} {found}: give an array of shape {shape}")


class DetectorAdapter(_Adapter):
    def __init__(
        self, name: str, factory: Factory, frame: _native.Frame, points: ComplexArray, options: Any
    ) -> None:
        self._frame, self._constellation = _frame(frame), _constellation(points)
        self._shape = (*self._frame.shape, self._constellation.bits_per_symbol)
        arguments = (self._frame, self._constellation)
        super().__init__(f"the detector {name}", "detect", factory, *arguments, options=options)

    def __call__(
        self,
        grid: ComplexArray,
        known: ComplexArray,
        gains: ComplexArray,
        first_delay: int,
        noise_var: float,
        priors: FloatArray,
    ) -> tuple[Any, ...]:
        """Gives the LLRs, the decisions, the means and the equalised symbols."""
        frame = self._frame
        channel = Taps(gains.reshape(frame.length, -1), first_delay)
        grid = grid.reshape(frame.shape)
        header = (known.reshape(frame.shape) - frame.pilot_grid) * ~frame.data_mask
        if header.any():
            grid = grid - frame.demodulate(channel.apply(frame.modulate(header), frame))
        found = self._run(
            self._method,
            grid,
            channel,
            noise_var,
            priors.reshape(self._shape) if priors.size else None,
        )
        with self._checking():
            given = found.llrs if isinstance(found, Detection) else found
            _require_shape("llrs", given, self._shape)
            llrs = checks.llr_array("llrs", given, self._shape)
            if not isinstance(found, Detection):
                return llrs, *self._symbols_of(llrs)
            symbols = {name: getattr(found, name) for name in ("symbols", "means", "equalized")}
            for name, values in symbols.items():
                _require_shape(name, values, frame.shape)
            return llrs, *(checks.complex_array(n, v, finite=True) for n, v in symbols.items())

    def _symbols_of(self, llrs: FloatArray) -> tuple[Any, ...]:
        """Takes a symbol's bits as independent. The means stand in for the equalised symbols."""
        points = self._constellation.points
        labels = np.arange(points.size) >> np.arange(self._shape[-1])[::-1, None] & 1
        scores = llrs @ labels.astype(np.float32)
        weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
        means = weights @ points / weights.sum(axis=-1)
        return points[scores.argmax(axis=-1)], means, means


class EstimatorAdapter(_Adapter):
    def __init__(self, name: str, factory: Factory, frame: _native.Frame, options: Any) -> None:
        self._frame = _frame(frame)
        if not frame.pilot.taps:
            raise ValueError(f"the estimator {name} needs a frame with a pilot: give it one")
        self._pilot = frame.pilot
        self._form: type | None = None
        super().__init__(f"the estimator {name}", "estimate", factory, self._frame, options=options)

    def __call__(self, grid: ComplexArray, *symbols: Any) -> tuple[Any, ...]:
        """Gives the channel's kernel, its paths or None, and the three numbers of an `Estimate`.

        With the symbols' means and variances, it refines.
        """
        method = (lambda *given: self._made.refine(*given)) if symbols else self._method
        found = self._run(method, *(flat.reshape(self._frame.shape) for flat in (grid, *symbols)))
        with self._checking():
            channel = frame_channel(checks.instance("it", found, Estimate).channel)
            if channel.batch_shape:
                raise ValueError(f"the channel is a batch {channel.batch_shape}: give one")
            self._form = self._form or type(channel)
            if not isinstance(channel, self._form):
                raise ValueError("it gave both Paths and Taps: keep to one form")
            channel._kernel.taps(0, self._frame._kernel)  # checks that it fits the frame
            paths = None
            if isinstance(channel, Paths):
                columns = (channel.gains, channel.delays, channel.dopplers)
                paths = list(zip(*(column.tolist() for column in columns), strict=True))
            elif isinstance(channel, Taps):
                self._check_window(channel)
            return (
                channel._kernel,
                paths,
                checks.real("noise_var", found.noise_var, 0, 1e35),
                checks.real("error_var", found.error_var, 0, 1e35),
                checks.real("mean_doppler", found.mean_doppler),
            )

    def _check_window(self, channel: Taps) -> None:
        first, last = channel.first_delay, channel.first_delay + channel.gains.shape[-1] - 1
        lowest, highest = self._pilot.first_delay, self._pilot.first_delay + self._pilot.taps - 1
        if first < lowest or last > highest:
            raise ValueError(
                f"the taps have the delays {first} to {last}: "
                f"keep to those that the pilot measures, {lowest} to {highest}"
            )
