"""From packets to whole files in a folder."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ..core.tables import counted
from . import file_format, file_names
from .file_format import Description, Symbol, Transfer
from .partial_file import PartialFile

PARTIAL_FOLDER = ".otfs-partial"
_MOST_OPEN = 16
_MOST_REMEMBERED = 4096
_SAVING_S = 1.0


def _name_of(partial: PartialFile) -> str:
    if partial.description is None:
        return "a file whose name has not come"
    return file_names.safe_name(partial.description.name)


def _shortfall(partial: PartialFile, transfer: Transfer) -> str:
    length, symbol_bytes = transfer.layout
    if not partial.missing:
        return f"a file of {counted(length, 'byte')} lacks only the packet with its name and hash"
    return (
        f"{_name_of(partial)} is not whole: {counted(partial.missing, 'packet')} "
        f"({100 * partial.missing / partial.needed:.3g} %) missing, which is about "
        f"{min(partial.missing * symbol_bytes, length)} of its {counted(length, 'byte')}"
    )


class FileReceiver:
    """For a `with`. Any thread may call it.

    Args:
        on_whole: Gets a file's path, and whether it is new, once its hash has matched.

    Attributes:
        whole: How many files went to `on_whole`.
        foreign_packets: How many were no part of a file.
    """

    def __init__(self, folder: Path, on_whole: Callable[[Path, bool], object]) -> None:
        self.whole = 0
        self.foreign_packets = 0
        self._finished_packets = 0
        self._folder = folder
        self._on_whole = on_whole
        self._lock = threading.Lock()
        self._saved_s = time.monotonic()
        # In each, the one that was heard last comes last.
        self._open: dict[Transfer, PartialFile] = {}
        self._set_aside: dict[Transfer, str] = {}
        self._finished: deque[Transfer] = deque(maxlen=_MOST_REMEMBERED)
        self._damaged: dict[Transfer, str] = {}

    def __enter__(self) -> FileReceiver:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock, ExitStack() as closing:
            for partial in self._open.values():
                closing.callback(partial.close)
        with suppress(OSError):
            (self._folder / PARTIAL_FOLDER).rmdir()

    def add(self, packet: bytes) -> None:
        part = file_format.parse(packet)
        if part is None:
            self.foreign_packets += 1
            return
        with self._lock:
            if part.transfer in self._open or part.transfer not in self._finished:
                self._add(part)

    def _add(self, part: Symbol | Description) -> None:
        transfer = part.transfer
        partial = self._open.pop(transfer) if transfer in self._open else self._opened(transfer)
        self._open[transfer] = partial
        if isinstance(part, Symbol):
            partial.add(part)
        elif partial.description is None:
            if path := file_names.copy_in(self._folder, part):
                self._finish(transfer, path, is_new=False)
                return
            partial.describe(part)
        if partial.description and not partial.missing:
            self._decode(partial, partial.description)

    def _opened(self, transfer: Transfer) -> PartialFile:
        if len(self._open) == _MOST_OPEN:
            oldest = next(iter(self._open))
            _remember(self._set_aside, oldest, _shortfall(self._open[oldest], oldest))
            self._open.pop(oldest).close()
        self._set_aside.pop(transfer, None)
        return PartialFile(self._folder / PARTIAL_FOLDER, transfer)

    def _decode(self, partial: PartialFile, description: Description) -> None:
        draft, name = partial.path.with_suffix(".draft"), _name_of(partial)
        try:
            if partial.decode_into(draft) == description.sha256:
                older = file_names.copy_in(self._folder, description)
                path = older or file_names.move_in(draft, self._folder, name)
                self._finish(description.transfer, path, is_new=not older)
                return
            # Nothing shows which symbol is wrong, so a later transmission must start afresh.
            kept = draft.replace(draft.with_suffix(".damaged"))
        finally:
            draft.unlink(missing_ok=True)
        note = f"{name} does not match its hash, and is kept as {kept}"
        _remember(self._damaged, description.transfer, note)
        self._open.pop(description.transfer).delete()

    def _finish(self, transfer: Transfer, path: Path, is_new: bool) -> None:
        partial = self._open.pop(transfer)
        partial.delete()
        partial.path.with_suffix(".damaged").unlink(missing_ok=True)
        self._damaged.pop(transfer, None)
        self._finished.appendleft(transfer)
        self._finished_packets += partial.needed
        self.whole += 1
        self._on_whole(path, is_new)

    def save_now_and_then(self) -> None:
        """Never waits, so that a thread which shows progress can call it."""
        if time.monotonic() - self._saved_s >= _SAVING_S and self._lock.acquire(blocking=False):
            try:
                for partial in self._open.values():
                    partial.save()
                self._saved_s = time.monotonic()
            finally:
                self._lock.release()

    def progress(self) -> tuple[int, int]:
        """The packets that the files have, and those that they need in all."""
        partials = list(self._open.copy().values())
        needed = self._finished_packets + sum(partial.needed for partial in partials)
        return needed - sum(partial.missing for partial in partials), needed

    def shortfalls(self) -> list[str]:
        """A sentence for each file that was heard and is not whole."""
        with self._lock:
            notes = [_shortfall(partial, transfer) for transfer, partial in self._open.items()]
            return [*self._damaged.values(), *notes, *self._set_aside.values()]


def _remember(notes: dict[Transfer, str], transfer: Transfer, note: str) -> None:
    notes[transfer] = note
    if len(notes) > _MOST_REMEMBERED:
        del notes[next(iter(notes))]
