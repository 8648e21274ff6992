"""The named arrays of .npz, MAT and HDF5 files, with their axes as their author wrote them."""

import contextlib
import functools
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import forking
from . import matlab, npy
from .arrays import Array, Numbers, reader_at
from .input_file import InputFile

# Of a variable that can only be read whole.
MAX_BYTES = 1 << 32
_HDF5 = b"\x89HDF"

Index = tuple[slice | int, ...]


@dataclass(frozen=True)
class Variable:
    """`read` gives the part that an index picks. A struct's field is named like "params.fc"."""

    shape: tuple[int, ...]
    read: Callable[[Index], NDArray[Any]]


def _require_small(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{name} has {size} bytes, and the most is {MAX_BYTES}: save a part of it")


def _numpy_variable(name: str, opened: Callable[[], Any]) -> Variable | None:
    with opened() as file:
        shape, _, dtype = npy.read_header(file)

    def read(index: Index) -> NDArray[Any]:
        _require_small(name, math.prod(shape) * dtype.itemsize)
        with opened() as file:
            return np.asarray(npy.npy_format.read_array(file, allow_pickle=False)[index])

    return Variable(tuple(shape), read) if dtype.kind in "iufc" else None


def _in_npz(archive: zipfile.ZipFile) -> Iterator[tuple[str, Variable]]:
    for member in archive.namelist()[: matlab.MAX_VARIABLES]:
        name = member.removesuffix(".npy")
        opened = functools.partial(archive.open, member)
        if name != member and (variable := _numpy_variable(name, opened)):
            yield name, variable


def _matlab_variable(name: str, array: Array) -> Variable:
    def values(numbers: Numbers) -> NDArray[Any]:
        size = array.size * numbers.dtype.itemsize
        _require_small(name, size)
        read, data = numbers.open(numbers.start), bytearray()
        while len(data) < size and (piece := read(min(size - len(data), 1 << 22))):
            data += piece
        if len(data) < size:
            raise ValueError(f"it ends within {name}: copy or save it again")
        return np.frombuffer(data, numbers.dtype).reshape(array.shape).T

    def read(index: Index) -> NDArray[Any]:
        real = values(array.real)[index]
        return np.asarray(real + 1j * values(array.imaginary)[index] if array.imaginary else real)

    return Variable(tuple(array.shape[::-1]), read)


def _hdf5_variable(dataset: Any, is_matlabs: bool) -> Variable | None:
    """MATLAB stores its axes reversed, and a complex number as a pair of `real` and `imag`."""
    is_pair = dataset.dtype.names == ("real", "imag")
    if dataset.shape is None or not (is_pair or dataset.dtype.kind in "iufc"):
        return None
    order = -1 if is_matlabs or is_pair else 1

    def read(index: Index) -> NDArray[Any]:
        whole = (*index, *[slice(None)] * (dataset.ndim - len(index)))
        stored = np.asarray(dataset[whole[::order]])
        values = stored["real"] + 1j * stored["imag"] if is_pair else stored
        return np.asarray(values.T if order < 0 else values)

    return Variable(dataset.shape[::order], read)


def h5py_module() -> Any:
    with forking.importing():
        import h5py
    return h5py


def is_own_dataset(group: Any, name: str) -> bool:
    """A link or an external dataset would read some other file."""
    h5py = h5py_module()
    item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    return isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)


def _in_hdf5(group: Any, is_matlabs: bool, prefix: str = "") -> Iterator[tuple[str, Variable]]:
    h5py = h5py_module()
    for name in list(group)[: matlab.MAX_VARIABLES]:
        if is_own_dataset(group, name):
            item = group[name]
            variable = _hdf5_variable(item, is_matlabs or "MATLAB_class" in item.attrs)
            yield from [(prefix + name, variable)] if variable else []
            continue
        is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if is_here and not prefix and isinstance(group[name], h5py.Group):
            yield from _in_hdf5(group[name], is_matlabs, f"{name}.")


@contextlib.contextmanager
def variables_in(path: str) -> Iterator[dict[str, Variable]]:
    """The one array of a .npy file has the name "". A fault of the file is a ValueError."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(contextlib.closing(InputFile(path)))
        if file.size is None:
            raise ValueError("it is no regular file: give one")
        start = reader_at(file, 0)(516)
        try:
            if npy.is_npy(start):
                array = _numpy_variable("its array", lambda: open(path, "rb"))  # noqa: SIM115
                yield {"": array} if array else {}
            elif start.startswith(b"PK"):
                yield dict(_in_npz(stack.enter_context(zipfile.ZipFile(path))))
            elif _HDF5 in (start[:4], start[512:]):
                opened = stack.enter_context(h5py_module().File(path, "r"))
                yield dict(_in_hdf5(opened, start.startswith(b"MATLAB")))
            elif matlab.is_mat(start):
                arrays = matlab.variables(file, with_fields=True)
                yield {name: _matlab_variable(name, array) for name, array in arrays.items()}
            else:
                raise ValueError("it is no .npz, .npy, MAT or HDF5 file: save it as one")
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError) as error:
            raise ValueError(f"it is cut short or damaged ({error}): copy it again") from None
