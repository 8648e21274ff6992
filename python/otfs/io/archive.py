"""SigMF archives: tar files, read in place and written in one pass."""

import itertools
import posixpath
import re
import tarfile
import time
from collections.abc import Iterator
from typing import BinaryIO, cast

from . import sigmf
from .input_file import InputFile
from .raw import Span

MAX_MEMBERS = 1000
END = bytes(2 * tarfile.BLOCKSIZE)

# Far more than names and attributes need. Python takes quadratic time over some extended headers.
_MAX_HEADER_BYTES = 1 << 14
_MAX_BYTES_OF_ALL_HEADERS = 1 << 21
# tarfile copies these into every member.
_MAX_GLOBAL_FIELDS = 64


class _HeaderReader:
    """The file as tarfile sees it, which would otherwise read as much as a header claims."""

    def __init__(self, file: InputFile) -> None:
        self.tell = file.raw.tell
        self._file = file
        self._left = _MAX_BYTES_OF_ALL_HEADERS

    def seek(self, position: int) -> int:
        if not 0 <= position <= (self._file.size or 0):
            raise ValueError("a member reaches beyond the file")
        return self._file.raw.seek(position)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_HEADER_BYTES:
            raise ValueError(f"a header claims {size} bytes, and {_MAX_HEADER_BYTES} are allowed")
        self._left -= size
        if self._left < 0:
            raise ValueError(f"its headers take more than {_MAX_BYTES_OF_ALL_HEADERS} bytes")
        return self._file.read(size)


def _members(file: InputFile) -> Iterator[tarfile.TarInfo]:
    try:
        with tarfile.open(fileobj=cast(BinaryIO, _HeaderReader(file)), mode="r:") as archive:
            for member in archive:
                if len(archive.pax_headers) > _MAX_GLOBAL_FIELDS:
                    raise ValueError(f"it has more than {_MAX_GLOBAL_FIELDS} global fields")
                yield member
    except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"this is no whole, uncompressed tar file ({error}): unpack it, and give its metadata"
        ) from None


def read(file: InputFile) -> tuple[sigmf.Metadata, Span]:
    """The metadata of the archive's one recording, and where its dataset lies in the archive."""
    if file.size is None:
        raise ValueError("an archive cannot be read from a pipe: save it first")
    members = list(itertools.islice(_members(file), MAX_MEMBERS + 1))
    if len(members) > MAX_MEMBERS:
        raise ValueError(f"the archive has more than {MAX_MEMBERS} members: unpack it")
    spans = {
        member.name: Span(member.offset_data, member.offset_data + member.size)
        for member in members
        # macOS adds a "._" file beside each real one.
        if member.isreg() and not member.issparse() and "/._" not in f"/{member.name}"
    }
    names = [name for name in spans if name.endswith(sigmf.META)]
    if len(names) != 1:
        raise ValueError(f"the archive has {len(names)} {sigmf.META} files, not one: unpack it")
    where = spans[names[0]]
    file.raw.seek(where.start)
    metadata = sigmf.parse(file.read(min((where.stop or 0) - where.start, sigmf.MAX_BYTES + 1)))
    wanted = names[0].removesuffix(sigmf.META) + sigmf.DATA
    if wanted not in spans and (named := sigmf.dataset_name(metadata)):
        wanted = posixpath.join(posixpath.dirname(names[0]), named)
    if wanted not in spans:
        raise ValueError(f"the archive has no plain file {wanted!r}: pack it with its data")
    return metadata, spans[wanted]


def member_header(base: str, ending: str, size: int) -> bytes:
    """A header whose length does not depend on `size`, so that it can be written over later."""
    # Whoever unpacks it must find no ".." and no separator of their system in the folder's name.
    name = re.sub(r"[\\:]", "_", sigmf.name_as_text(base)).strip(". ") or "recording"
    member = tarfile.TarInfo(f"{name}/{name}{ending}")
    member.size, member.mtime = size, int(time.time())
    member.pax_headers = {"size": f"{size:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT, "utf-8")


def padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)
