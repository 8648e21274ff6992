"""Files and pipes, read so that a silent pipe never keeps a program from ending."""

import errno
import os
import select
import stat
import sys
from collections.abc import Iterator

from ..core import files

_POLL_S = 0.02
_START_BYTES = 128


class InputFile:
    """A file, a device or a pipe. The name "-" is standard input.

    Attributes:
        size: In bytes. None for standard input and whatever else is no regular file.
        start: The first bytes that have come from a pipe.
        ended: Whether `end` was called.
    """

    def __init__(self, path: str) -> None:
        if path == "-" and sys.__stdin__ is None:
            raise OSError(errno.EBADF, "standard input is closed: pipe or redirect to it", path)
        if path == "-" and os.isatty(0):
            raise OSError(
                errno.EINVAL, "standard input is a terminal: pipe or redirect to it", path
            )
        files.note_input(path, 0 if path == "-" else None)
        self.raw = open(0 if path == "-" else path, "rb", 0, closefd=path != "-")  # noqa: SIM115
        status = os.fstat(self.raw.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) and path != "-" else None
        self.ended = False
        self.start = b""
        self._unfinished = b""
        self._ahead = b""

    def close(self) -> None:
        self.raw.close()

    def end(self) -> None:
        """From any thread: makes every read, also one that waits, find the end of the file."""
        self.ended = True

    def _poll(self, count: int) -> bytes | None:
        if self.ended:
            return b""
        if self.size is not None:
            return self.raw.read(count)
        if self._ahead:
            data, self._ahead = self._ahead[:count], self._ahead[count:]
            return data
        if not select.select([self.raw], [], [], _POLL_S)[0]:
            return None
        more = self.raw.read(count)
        self.start += (more or b"")[: _START_BYTES - len(self.start)]
        return more

    def has_more_than(self, count: int) -> bool:
        """For a pipe: looks ahead, and leaves what it saw to be read."""
        self._ahead = self.read(count + 1)
        return len(self._ahead) > count

    def read(self, count: int, unit: int | None = None) -> bytes:
        """`count` bytes, and fewer at the end or as soon as they make whole units."""
        data = b""
        while len(data) < count and not (unit and data and len(data) % unit == 0):
            wanted = -len(data) % unit if unit and data else count - len(data)
            more = self._poll(wanted)
            if more == b"":
                break
            data += more or b""
        return data

    def read_into(self, buffer: memoryview) -> int:
        """For a regular file: fills the start of `buffer`, and returns how many bytes that was."""
        return 0 if self.ended else self.raw.readinto(buffer) or 0

    def packets(self, size: int) -> Iterator[bytes | None]:
        """The file in pieces of `size` bytes, with a None whenever a pipe has nothing to give."""
        while (more := self._poll(size - len(self._unfinished))) != b"":
            self._unfinished += more or b""
            yield self.take_unfinished() if len(self._unfinished) == size else None
        if self._unfinished:
            yield self.take_unfinished()

    def take_unfinished(self) -> bytes:
        """What `packets` has read and not yet given."""
        data, self._unfinished = self._unfinished, b""
        return data
