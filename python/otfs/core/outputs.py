"""How files are written, and what becomes of older ones. docs/command-line.md has the rules."""

from __future__ import annotations

import filecmp
import io
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, cast

from . import files

# Copying more would hold up a receiver.
_MAX_COPIED_BYTES = 1 << 26
_COMPARED_BYTES = 1 << 20

# Reads an older file and the new one, and says whether the older has what the new one lacks.
Comparison = Callable[[BinaryIO, BinaryIO], bool]


@contextmanager
def blamed_on(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.strerror is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None


class NamedFile(io.FileIO):
    """Its errors say which of several outputs failed, by the name that the user gave."""

    def __init__(self, shown: str, place: str | int, mode: str) -> None:
        self._shown = shown
        with blamed_on(shown):
            super().__init__(place, mode)

    def write(self, data: Any) -> int:
        with blamed_on(self._shown):
            return super().write(data)


def write_all(file: io.FileIO, data: bytes) -> None:
    """Without a buffer, so that after an error the file's position shows what it has taken."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def _stream(path: str) -> BinaryIO:
    """A descriptor is duplicated, since opening its name again would empty the file behind it."""
    descriptor = files.descriptor_of(path)
    with blamed_on(path):
        place = path if descriptor is None else os.dup(descriptor)
    return io.BufferedWriter(NamedFile(path, place, "w"))


def goes_on(older: BinaryIO, new: BinaryIO) -> bool:
    """Whether the new file is only the beginning of the older."""
    pieces = iter(lambda: new.read(_COMPARED_BYTES), b"")
    return all(older.read(len(piece)) == piece for piece in pieces) and bool(older.read(1))


def _size(path: str) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0


def _behind_links(path: str) -> str:
    return os.path.realpath(path) if os.path.islink(path) else path


def _spare_names(paths: Sequence[str], word: str) -> list[str]:
    """Free names such as copy.old1.jpg. All get one number, so that a SigMF pair stays a pair."""

    def numbered(path: str, number: int) -> str:
        folder, name = os.path.split(path)
        stem, ending = (os.fsdecode(os.fsencode(part)[:200]) for part in os.path.splitext(name))
        return os.path.join(folder, f"{stem}.{word}{number}{ending}")

    choices = ([numbered(path, number) for path in paths] for number in itertools.count(1))
    return next(names for names in choices if all(map(files.is_free, names)))


def _copied(path: str, spare: str) -> bool:
    try:
        shutil.copy2(path, spare)
    except OSError:
        with suppress(OSError):
            os.unlink(spare)
        return False
    return True


def set_aside(paths: Sequence[str]) -> dict[str, str]:
    """Keeps what these files hold under other names, and returns the name for each.

    A small file is copied, so that `tail -f` stays with its name. Any other is renamed, and so is
    one with hard links, which would show whatever is written next.
    """
    older = [path for path in paths if _size(path)]
    spares = dict(zip(older, _spare_names(list(map(_behind_links, older)), "old"), strict=True))
    for path, spare in spares.items():
        must_move = _size(path) > _MAX_COPIED_BYTES or os.stat(path).st_nlink > 1
        if must_move or not _copied(path, spare):
            os.rename(_behind_links(path), spare)
        files.say(f"the older {path} is kept as {spare}")
    return spares


def _names_for_interrupted(paths: Sequence[str]) -> list[str]:
    """Where an interrupted result goes: to these names, unless older files have them."""
    if not any(map(_size, paths)):
        return list(paths)
    spares = _spare_names(list(map(_behind_links, paths)), "partial")
    for path, spare in zip(paths, spares, strict=True):
        files.say(f"{path} is left as it was, and the interrupted result is in {spare}")
    return spares


class _Output:
    """A regular file. It is written at `place`, which for a live one is its own name."""

    def __init__(self, path: str, live: bool, keep_if: Comparison | None) -> None:
        self._keep_if = keep_if
        self.path, self.target = path, _behind_links(path)
        folder, name = os.path.split(self.target)
        draft = os.path.join(folder, f".{name[:50]}.{os.urandom(4).hex()}.part")
        self.place = self.target if live else draft
        self.is_new = not os.path.exists(self.place)
        raw = NamedFile(path, self.place, "x+" if self.is_new else "r+")
        self.file = cast(BinaryIO, io.BufferedRandom(raw))

    def holds_less(self, short: bool) -> bool:
        """Whether the older file may have what this one lacks."""
        if short and _size(self.path) > _size(self.place):
            return True
        if self._keep_if and _size(self.path):
            with suppress(OSError), open(self.path, "rb") as older, open(self.place, "rb") as new:
                return self._keep_if(older, new)
        return False

    def empty(self) -> None:
        """Also where the file that was opened has been renamed since."""
        with NamedFile(self.path, self.place, "w+") as emptied:
            os.dup2(emptied.fileno(), self.file.fileno(), inheritable=False)


class OutputFiles:
    """For a `with`: the files of one result. "-" is standard output.

    Unless it is live, they get their names when the block ends without an exception.

    Attributes:
        live: The result cannot be made again. It is written under its own names from `begin` on,
            and stays whatever happens.
        interrupted: Set it if the run was ended early. Older files then keep their names.
        short: Set it if the result lacks something. Longer files that it replaces are then kept.
            It is also set at the end, if a comparison has shown that.
    """

    def __init__(self, live: bool = False) -> None:
        self.live = live
        self.interrupted = False
        self.short = False
        self._regular: list[_Output] = []
        self._opened: list[BinaryIO] = []
        self._standard: list[BinaryIO] = []
        self._older: dict[str, str] | None = None

    def open(self, path: str | os.PathLike[str], keep_if: Comparison | None = None) -> BinaryIO:
        """If `keep_if` holds for this file, all the older files of the result are kept."""
        name = os.fspath(path)
        files.require_writable(name)
        if name in files.STANDARD_OUTPUT:
            self._standard.append(sys.stdout.buffer)
            return sys.stdout.buffer
        if files.is_stream(name):
            self._opened.append(_stream(name))
        else:
            self._regular.append(_Output(name, self.live, keep_if))
            self._opened.append(self._regular[-1].file)
        return self._opened[-1]

    def begin(self) -> None:
        """Call it before writing. Until then a live result has not touched an older one."""
        if self.live and self._older is None:
            self._older = set_aside([output.path for output in self._regular])
            for output in self._regular:
                output.empty()
                if output.path in self._older:
                    # Not every file system has modes.
                    with suppress(PermissionError):
                        shutil.copymode(self._older[output.path], output.place)

    def __enter__(self) -> OutputFiles:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            self._give_up(error)
            return
        try:
            self._finish()
        except BaseException as failure:
            self._give_up(failure)
            raise

    def _finish(self) -> None:
        self.begin()
        # A full disk must show before the first file takes its name.
        for file in self._opened + self._standard:
            file.flush()
        for file in self._opened:
            file.close()
        if not self.live:
            self._give_names()
        elif self._older and all(filecmp.cmp(*pair, shallow=False) for pair in self._older.items()):
            for path, spare in self._older.items():
                os.unlink(spare)
                files.say(f"{path} came out the same again, so {spare} is removed")

    def _give_names(self) -> None:
        names = paths = [output.path for output in self._regular]
        if self.interrupted:
            names = _names_for_interrupted(paths)
        elif any(one.holds_less(self.short) for one in self._regular):
            self.short = True
            set_aside(paths)
        for output, name in zip(self._regular, names, strict=True):
            with blamed_on(output.path):
                if os.path.exists(output.target):
                    shutil.copymode(output.target, output.place)
                os.replace(output.place, output.target if name == output.path else name)

    def _give_up(self, error: BaseException) -> None:
        for file in self._opened:
            with suppress(OSError):
                file.close()
        for output in self._regular:
            if self._older is not None:
                files.say(f"{output.path} keeps the {_size(output.path)} bytes that were written")
            elif output.is_new:
                with suppress(FileNotFoundError):
                    os.unlink(output.place)
                # No message follows a closed pipe.
                if isinstance(error, BrokenPipeError):
                    files.say(f"a pipe was closed early, so {output.path} is not written")


@contextmanager
def output_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Opens a file that gets its name when the block ends without an exception.

    A device or a pipe is written directly, and "-" is standard output.
    """
    with OutputFiles() as outputs:
        yield outputs.open(path)
