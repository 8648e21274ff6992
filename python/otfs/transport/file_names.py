"""Where a file from the air goes: into the folder, and never in the place of another."""

import errno
import itertools
import os
import stat
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from .file_format import Description
from .file_sender import sha256_of

# Room is left for a number.
_LONGEST_STEM_BYTES = 215
_LONGEST_ENDING_BYTES = 32
_UNNAMED = "unnamed"


def _cut(text: str, most_bytes: int) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore")


def safe_name(name: bytes) -> str:
    """The last part of a path, which is neither hidden nor a flag, and holds no control codes."""
    last = name.decode(errors="replace").replace("\\", "/").rpartition("/")[2]
    text = "".join(
        "_" if unicodedata.category(one) in ("Cc", "Cf", "Zl", "Zp") else one for one in last
    )
    if not text.strip(". "):
        return _UNNAMED
    text = "_" * text.startswith((".", "-", "~", " ")) + text
    stem, ending = os.path.splitext(text)
    if len(text.encode()) <= _LONGEST_STEM_BYTES + _LONGEST_ENDING_BYTES:
        return text
    return _cut(stem, _LONGEST_STEM_BYTES) + _cut(ending, _LONGEST_ENDING_BYTES)


def _choices(folder: Path, name: str) -> Iterator[Path]:
    # Whatever the locale is, the name is stored as UTF-8.
    stem, ending = os.path.splitext(os.fsdecode(name.encode()))
    yield folder / (stem + ending)
    for number in itertools.count(1):
        yield folder / f"{stem}.{number}{ending}"


def copy_in(folder: Path, description: Description) -> Path | None:
    """The file, if it was received before."""
    choices = _choices(folder, safe_name(description.name))
    for path in itertools.takewhile(os.path.lexists, choices):
        status = path.lstat()
        is_alike = stat.S_ISREG(status.st_mode) and status.st_size == description.layout.length
        if is_alike and os.access(path, os.R_OK):
            with path.open("rb") as file:
                if sha256_of(file) == description.sha256:
                    return path
    return None


def move_in(draft: Path, folder: Path, name: str) -> Path:
    """Gives the draft the first free name. Only creating a file can claim one without a race."""
    choices = _choices(folder, name)
    while True:
        path = next(choices)
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError as error:
            # FAT takes no colon, for one.
            is_the_names_fault = error.errno in (errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG)
            if name == _UNNAMED or not is_the_names_fault:
                raise
            return move_in(draft, folder, _UNNAMED)
        return draft.replace(path)
