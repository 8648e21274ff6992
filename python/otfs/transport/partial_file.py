"""The symbols that have come of one file. They are in an SQLite database, which outlasts a kill."""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .. import _native
from ..core.outputs import blamed_on
from . import file_format
from .file_format import Description, Symbol, Transfer

_VERSION = 1
# A sender gives one index for every block in turn, so in this order the writes lie close together.
_SCHEMA = f"""
BEGIN;
CREATE TABLE description (packet BLOB NOT NULL);
CREATE TABLE symbols (number INTEGER, block INTEGER, data BLOB NOT NULL, UNIQUE (number, block));
CREATE TABLE numbers (number INTEGER PRIMARY KEY);
CREATE TRIGGER note_number AFTER INSERT ON symbols
    BEGIN INSERT OR IGNORE INTO numbers VALUES (new.number); END;
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_OF_BLOCK = "FROM symbols WHERE number IN numbers AND block = ?"


class PartialFile:
    """One thread at a time may use it.

    Attributes:
        missing: How many more symbols it needs at least.
        needed: How many that was before the first.
    """

    def __init__(self, folder: Path, transfer: Transfer) -> None:
        self._layout = layout = transfer.layout
        self._k = layout.k
        self.path = folder / f"{transfer.id.hex()}-{layout.length}-{layout.symbol_bytes}.sqlite"
        self.description: Description | None = None
        self.needed = self.missing = self._k * layout.blocks
        self._lacking = np.full(layout.blocks, self._k, np.uint8)
        folder.mkdir(exist_ok=True)
        with self._explained():
            self._database = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
            try:
                self._load(transfer)
            except BaseException:
                self._database.close()
                raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            is_shared = "locked" in str(error)
            remedy = "another receiver has this folder" if is_shared else "check the disk"
            raise RuntimeError(f"cannot keep packets in {self.path} ({error}): {remedy}") from None
        except (sqlite3.DatabaseError, TypeError, ValueError, IndexError) as error:
            raise RuntimeError(
                f"{self.path} is damaged ({error}): delete it to begin the file again"
            ) from None

    def _load(self, transfer: Transfer) -> None:
        run = self._database.execute
        self._database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        (version,) = run("PRAGMA user_version").fetchone()
        if version == 0:
            self._database.executescript(_SCHEMA)
        elif version != _VERSION:
            raise RuntimeError(f"{self.path} has version {version}: use a newer gr-otfs")
        for (packet,) in run("SELECT packet FROM description"):
            stored = file_format.parse(bytes(packet))
            if isinstance(stored, Description) and stored.transfer == transfer:
                self.description = stored
        for (block,) in run("SELECT block FROM symbols"):
            if self._lacking[block]:
                self._count(block)

    def _count(self, block: int) -> None:
        if self._lacking[block] == 1:
            numbers = self._database.execute(f"SELECT number {_OF_BLOCK}", (block,))
            # Past the Reed-Solomon symbols, k of them are not always enough.
            if _native.erasure_decode(self._k, 0, {one: b"" for (one,) in numbers}) is None:
                return
        self._lacking[block] -= 1
        self.missing -= 1

    def add(self, symbol: Symbol) -> None:
        if self._lacking[symbol.block]:
            row = symbol.index_in_block, symbol.block, symbol.data
            with self._explained():
                insert = "INSERT OR IGNORE INTO symbols VALUES (?, ?, ?)"
                if self._database.execute(insert, row).rowcount:
                    self._count(symbol.block)

    def describe(self, description: Description) -> None:
        self.description = description
        with self._explained():
            self._database.execute("INSERT INTO description VALUES (?)", (description.packet(),))

    def save(self) -> None:
        with self._explained():
            self._database.commit()

    def decode_into(self, path: Path) -> bytes:
        """Writes the file, which must lack nothing, and returns its SHA-256."""
        self.save()
        digest, left = hashlib.sha256(), self._layout.length
        with self._explained(), blamed_on(str(path)), path.open("wb") as file:
            for block in range(self._layout.blocks):
                rows = self._database.execute(f"SELECT number, data {_OF_BLOCK}", (block,))
                data = _native.erasure_decode(self._k, self._layout.symbol_bytes, dict(rows))
                piece = (data or b"")[:left]
                digest.update(piece)
                left -= file.write(piece)
            # The symbols are deleted next.
            file.flush()
            os.fsync(file.fileno())
        return digest.digest()

    def close(self) -> None:
        try:
            self.save()
        finally:
            self._database.close()

    def delete(self) -> None:
        self._database.close()
        self.path.unlink(missing_ok=True)
