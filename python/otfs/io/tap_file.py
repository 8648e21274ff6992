"""An HDF5 file of one link's taps, which is whole after every write.

HDF5's own way to grow a dataset rewrites its index, and leaves a file that a kill has locked or
broken. So h5py makes only the header here. Frames are appended behind it, and then the lengths in
the header are set, in one write.
"""

import bisect
import contextlib
import io
import os
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks, files
from ..core.outputs import blamed_on, write_all
from .variables import h5py_module, is_own_dataset

VERSION = 1
DATASET = "frames"
# A length that nothing else in a header equals.
_PLACEHOLDER = 0x1234567
_SCALARS = [("run", "<i8"), ("frame", "<i8"), ("sample", "<i8"), ("time_s", "<f8")]
_SCALARS += [("cfo_hz", "<f8"), ("error_power", "<f8")]


def frame_type(rows: int, taps: int) -> np.dtype[np.void]:
    return np.dtype([*_SCALARS, ("real", "<f4", (rows, taps)), ("imag", "<f4", (rows, taps))])


class _Header(io.BytesIO):
    def truncate(self, size: int | None = None) -> int:
        """HDF5 would extend the file over the placeholder's frames."""
        return size or 0


class TapWriter:
    """Makes the file at once. `attributes` go to its dataset."""

    def __init__(self, path: str, dtype: np.dtype[np.void], attributes: Mapping[str, Any]) -> None:
        with h5py_module().File(image := _Header(), "w", libver="earliest") as file:
            file.attrs["version"] = VERSION
            dataset = file.create_dataset(DATASET, (_PLACEHOLDER,), dtype)
            dataset.attrs.update(attributes)
            dataset[0] = np.zeros((), dtype)
            self._start = dataset.id.get_offset()
        self._path, self.dtype, self._size = path, dtype, dtype.itemsize
        self._header = image.getvalue()[: self._start]
        self._count = 0
        if [self._header.count(value) for value in self._lengths(_PLACEHOLDER)] != [2, 1, 1]:
            raise RuntimeError("this HDF5 library writes an unknown header: measure without taps")
        with blamed_on(path), open(path, "xb") as new:
            new.write(self._header_for(0))

    def _lengths(self, count: int) -> list[bytes]:
        """Of the dataset in frames and in bytes, and of the file."""
        values = (count, count * self._size, self._start + count * self._size)
        return [struct.pack("<Q", value) for value in values]

    def _header_for(self, count: int) -> bytes:
        header = self._header
        for old, new in zip(self._lengths(_PLACEHOLDER), self._lengths(count), strict=True):
            header = header.replace(old, new)
        return header

    def append(self, frames: NDArray[np.void]) -> None:
        """On a full disk, the file keeps the frames that fit."""
        with blamed_on(self._path), io.FileIO(self._path, "r+") as file:
            file.seek(self._start + self._count * self._size)
            try:
                write_all(file, frames.tobytes())
            finally:
                self._count = (file.tell() - self._start) // self._size
                os.pwrite(file.fileno(), self._header_for(self._count), 0)


class TapReader:
    """The frames that the file had when it was opened."""

    def __init__(self, file: Any) -> None:
        if (version := checks.whole("version", file.attrs["version"], 1)) > VERSION:
            raise ValueError(f"version {version} is newer than {VERSION}: update gr-otfs")
        if not is_own_dataset(file, DATASET):
            raise KeyError(DATASET)
        self._frames = frames = file[DATASET]
        self.rows, self.taps = frames.dtype["real"].shape
        if frames.dtype != frame_type(self.rows, self.taps) or frames.ndim != 1 or not self.taps:
            raise KeyError(DATASET)
        self.attributes = dict(frames.attrs)

    def __len__(self) -> int:
        return len(self._frames)

    def time_s(self, index: int) -> float:
        return float(self._frames[index]["time_s"])

    def first_from(self, time_s: float) -> int:
        return bisect.bisect_left(range(len(self)), time_s, key=self.time_s)

    def read(self, first: int, end: int) -> NDArray[np.void]:
        return np.asarray(self._frames[first:end])


@contextlib.contextmanager
def open_taps(path: str) -> Iterator[TapReader]:
    """A fault of the file is a ValueError."""
    files.note_input(path)
    with open(path, "rb") as raw:
        try:
            with h5py_module().File(raw, "r") as file:
                yield TapReader(file)
        except (KeyError, OSError, RuntimeError, TypeError, OverflowError) as error:
            name = os.path.basename(path)
            raise ValueError(f"{name} is cut short or damaged ({error}): copy it again") from None
