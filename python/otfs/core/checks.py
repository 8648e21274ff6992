"""Turns what users pass into what the kernels take, or says why it cannot be done."""

import difflib
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native

ComplexArray = NDArray[np.complex64]
FloatArray = NDArray[np.float32]
DoubleArray = NDArray[np.float64]
BitArray = NDArray[np.uint8]

_Kind = TypeVar("_Kind")
_INT_MAX = 2**31 - 1


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    huge = isinstance(value, int) and value.bit_length() > 200
    text = "a huge number" if huge else " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def _spelling_hint(value: object) -> str:
    """Why text that looks like a number is none."""
    if not (isinstance(value, str) and re.fullmatch(r"[-+]?[\d.,]{1,40}([eE][-+]?\d+)?", value)):
        return ""
    if "," in value or value.count(".") > 1:
        return ", with a point for decimals and no mark for thousands"
    return ", without quotes"


def whole(name: str, value: object, lowest: int = -_INT_MAX, highest: int = _INT_MAX) -> int:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} is {shown(value)}: use a whole number{_spelling_hint(value)}")
    if not lowest <= int(value) <= highest:
        raise ValueError(f"{name} is {shown(value)}: use {lowest} to {highest}")
    return int(value)


def real(name: str, value: object, lowest: float = -math.inf, highest: float = math.inf) -> float:
    """A finite number within the bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} is {shown(value)}: use a number{_spelling_hint(value)}")
    if value.bit_length() > 1000 if isinstance(value, int) else not math.isfinite(value):
        raise ValueError(f"{name} is {shown(value)}: use a finite number")
    if not lowest <= float(value) <= highest:
        allowed = f"{lowest:g} or more" if highest == math.inf else f"{lowest:g} to {highest:g}"
        raise ValueError(f"{name} is {float(value):g}: use {allowed}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {shown(value)}: use True or False")
    return bool(value)


def seed_of(value: object) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def choice(kind: str, value: object, names: Iterable[str]) -> str:
    """The one of `names` that `value` spells, in any letter case."""
    by_lower_case = {name.lower(): name for name in names}
    typed = str(value).strip().lower() if isinstance(value, str) else ""
    if typed in by_lower_case:
        return by_lower_case[typed]
    # By its longest match alone, qam16 is as close to 64qam as to 16qam.
    letters = sorted(filter(str.isalnum, typed[:100]))
    near = [name for name in by_lower_case if sorted(filter(str.isalnum, name)) == letters]
    near = near or difflib.get_close_matches(typed[:100], by_lower_case, n=1)
    hint = f"did you mean {by_lower_case[near[0]]!r}? Choose" if near else "choose"
    choices = ", ".join(by_lower_case.values())
    raise ValueError(f"unknown {kind} {shown(value)}: {hint} from {choices}")


def instance(name: str, value: object, kind: type[_Kind]) -> _Kind:
    if not isinstance(value, kind):
        raise ValueError(f"{name} is {shown(value)}: give an otfs.{kind.__name__}")
    return value


def numeric_options(options: object) -> dict[str, float]:
    if not isinstance(options, Mapping):
        raise ValueError(f"the options are {shown(options)}: give names with numbers")
    return {
        str(name).lower(): real(f"the option {name}", int(v) if isinstance(v, bool) else v)
        for name, v in options.items()
    }


def _numbers(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is not an array: {error}") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} holds {array.dtype.name} values: give an array of {wanted}")
    return array


def _check_shape(name: str, array: NDArray[Any], last_axes: tuple[int, ...]) -> None:
    if last_axes and array.shape[-len(last_axes) :] != last_axes:
        wanted = ", ".join(map(str, last_axes))
        raise ValueError(f"{name} has shape {array.shape}: give (..., {wanted})")


def complex_array(
    name: str, values: ArrayLike, last_axes: tuple[int, ...] = (), *, finite: bool = False
) -> ComplexArray:
    array = _numbers(name, values, "biufc")
    _check_shape(name, array, last_axes)
    if array.dtype != np.complex64 or not array.flags.c_contiguous:
        with np.errstate(over="ignore", invalid="ignore"):
            array = array.astype(np.complex64, order="C")
    if finite and not _native.are_usable(array):
        raise ValueError(
            f"{name} holds NaN, infinity or a value beyond {_native.MAX_AMPLITUDE:.0e}: "
            "give finite values"
        )
    return array


def sample_stream(name: str, values: ArrayLike) -> ComplexArray:
    samples = complex_array(name, values)
    if samples.ndim != 1:
        raise ValueError(f"{name} has shape {samples.shape}: give a one-dimensional stream")
    return samples


def antenna_count(name: str, value: object) -> int:
    return whole(name, value, 1, _native.MAX_ANTENNAS)


def antenna_streams(name: str, values: ArrayLike) -> ComplexArray:
    """(samples,) or (antennas, samples)."""
    samples = complex_array(name, values)
    if not (samples.ndim == 1 or (samples.ndim == 2 and 1 <= len(samples) <= _native.MAX_ANTENNAS)):
        raise ValueError(
            f"{name} has shape {samples.shape}: give a one-dimensional stream, "
            f"or (antennas, samples) with 1 to {_native.MAX_ANTENNAS} antennas"
        )
    return samples


def real_array(name: str, values: ArrayLike, lowest: float = -math.inf) -> DoubleArray:
    """Finite numbers of at least `lowest`."""
    array = _numbers(name, values, "biuf").astype(np.float64)
    valid = np.isfinite(array) & (array >= lowest)
    if not valid.all():
        bound = f" of {lowest:g} or more" if lowest > -math.inf else ""
        verb = "holds" if array.ndim else "is"
        raise ValueError(f"{name} {verb} {array[~valid].flat[0]:g}: use a finite number{bound}")
    return array


_LARGEST_VARIANCE_BITS = int(np.float32(1e36).view(np.uint32))


def variances(name: str, values: ArrayLike) -> FloatArray:
    if isinstance(values, np.ndarray) and values.dtype == np.float32 and values.size > 1:
        # As whole numbers, floats from 0 up keep their order, and all others lie above them.
        array = np.array(values)
        if array.view(np.uint32).max() <= _LARGEST_VARIANCE_BITS:
            return array
    return np.asarray(np.minimum(real_array(name, values, 0), 1e36), dtype=np.float32)


def llr_array(
    name: str, values: ArrayLike, last_axes: tuple[int, ...], largest: float = _native.MAX_LLR
) -> FloatArray:
    """LLRs, of which infinite ones become the `largest`."""
    array = _numbers(name, values, "iuf")
    _check_shape(name, array, last_axes)
    # Copies would take longer than decoding does. NaN fails both comparisons.
    if not -largest <= array.min(initial=0) <= array.max(initial=0) <= largest:
        if np.isnan(array).any():
            raise ValueError(f"{name} holds NaN: give 0 for a bit of which nothing is known")
        array = np.clip(array, -largest, largest)
    return np.require(array, np.float32, ["C", "A"])


def bit_array(name: str, values: ArrayLike, last_axes: tuple[int, ...] = ()) -> BitArray:
    array = _numbers(name, values, "biuf")
    _check_shape(name, array, last_axes)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise ValueError(f"{name} holds {array[wrong].flat[0]}: give zeros and ones")
    return array.astype(np.uint8, order="C")


def common_batch(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The leading shape to which the named arguments broadcast."""
    if not any(shapes.values()):
        return ()
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading shapes differ ({listed}): make them broadcast") from None


def stretched(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that cannot be changed, for an immutable object to hold."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy
