"""SigMF archives: tar files, read in place and written in one pass."""

import itertools
import posixpath
import re
import tarfile
import time

from . import sigmf
from .input_file import InputFile
from .raw import Span

MAX_MEMBERS = 1000
END = bytes(2 * tarfile.BLOCKSIZE)


def read(file: InputFile) -> tuple[sigmf.Metadata, Span]:
    """The metadata of the archive's one recording, and where its dataset lies in the archive."""
    if file.size is None:
        raise ValueError("an archive cannot be read from a pipe: save it first")
    try:
        with tarfile.open(fileobj=file.raw, mode="r:") as archive:
            members = list(itertools.islice(archive, MAX_MEMBERS + 1))
    except (tarfile.TarError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        raise ValueError(f"this is no whole, uncompressed tar file ({error})") from None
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
