"""Which files may be written: none that is read-only, or that the running command has a use for.

Whatever reads a user's file calls `note_input`, so no command has to list its inputs.
"""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
_PRINTED = "the result on standard output"


def descriptor_of(path: str) -> int | None:
    """The open descriptor that a name such as /dev/fd/3 stands for."""
    found = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(found[1]) if found else 2 if path == "/dev/stderr" else None


def is_stream(path: str) -> bool:
    """Whether this is a device, a pipe or an open descriptor, which can only be written to."""
    if path in STANDARD_OUTPUT or descriptor_of(path) is not None:
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _identity(file: str | int) -> object:
    """What all names of a file share, or None for a device or a pipe."""
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, str) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _output_identity(path: str) -> object:
    if path not in STANDARD_OUTPUT:
        return _identity(path)
    try:
        return _identity(sys.stdout.fileno()) or "-"
    except (OSError, AttributeError):
        return "-"


def _clash(output: str, other: str) -> ValueError:
    return ValueError(f"{output} is the same file as {other}: name different files")


@dataclass
class Ledger:
    """The files of one command, each with the words by which a message names it."""

    say: Callable[[str], object] = lambda _: None
    inputs: dict[object, str] = field(default_factory=dict)
    outputs: dict[object, str] = field(default_factory=dict)
    said: set[str] = field(default_factory=set)

    def add_input(self, file: str | int, name: str) -> None:
        if (identity := _identity(file)) is not None:
            words = self.inputs.setdefault(identity, f"{name}, which this command reads")
            if identity in self.outputs:
                raise _clash(self.outputs[identity], words)

    def refuse_input(self, path: str, words: str) -> None:
        if other := self.inputs.get(_output_identity(path)):
            raise _clash(words, other)

    def add_output(self, path: str, words: str) -> None:
        self.refuse_input(path, words)
        identity = _output_identity(path)
        other = words if identity is None else self.outputs.setdefault(identity, words)
        # After 2>&1 both streams write at one position, so neither loses anything.
        if other != words and not (other == _PRINTED and descriptor_of(path) == 2):
            raise _clash(words, other)


_running: list[Ledger] = []


def _ledger() -> Ledger:
    # A program may well load a file and save it again, so nothing is noted outside a command.
    return _running[-1] if _running else Ledger()


@contextmanager
def command(say: Callable[[str], object]) -> Iterator[None]:
    """Keeps the files of the block apart. `say` gets what the user must know of them."""
    _running.append(Ledger(say))
    try:
        yield
    finally:
        _running.pop()


def say(note: str) -> None:
    """Once for each note, since a sweep opens the same file at every point."""
    ledger = _ledger()
    if note not in ledger.said:
        ledger.said.add(note)
        ledger.say(note)


def note_input(path: str | os.PathLike[str], descriptor: int | None = None) -> None:
    name = os.fspath(path)
    _ledger().add_input(
        name if descriptor is None else descriptor, "standard input" if name == "-" else name
    )


def release_input(path: str) -> None:
    """Allows an output in the place of this input, all of which it will hold."""
    _ledger().inputs.pop(_identity(path), None)


def is_free(path: str) -> bool:
    return not os.path.lexists(path) and _identity(path) not in _ledger().outputs


def require_writable(path: str) -> None:
    _ledger().refuse_input(path, path)
    if os.path.isdir(path) and path not in STANDARD_OUTPUT:
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if is_stream(path):
        return
    # The system lets root write to any file, and anyone replace one in a folder of their own.
    if os.path.exists(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only: name another file, or use chmod u+w", path)
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    if not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, "its folder is read-only: name a file in another", path)


def reserve_for_printing() -> None:
    """For a command that prints its result: the shell may have sent that to one of its files."""
    _ledger().add_output("-", _PRINTED)


def reserve(flag: str, *paths: str | os.PathLike[str] | None) -> None:
    """Refuses, before the work is done, outputs that must not or cannot be written."""
    for path in (os.fspath(one) for one in paths if one):
        if path in STANDARD_OUTPUT and sys.__stdout__ is None:
            raise OSError(errno.EBADF, f"standard output is closed: give {flag} a file", path)
        _ledger().add_output(path, f"{flag} {path}")
        require_writable(path)
