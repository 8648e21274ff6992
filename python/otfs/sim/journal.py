"""Finished batches on disk, from which a sweep resumes.

Each point has a file, named by a hash of all that decides its numbers. A record is one line with
a checksum, appended in one write. So a torn record costs only itself, and sweeps can share files.
"""

import contextlib
import functools
import hashlib
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import _native
from .._build import VERSION
from ..core.outputs import blamed_on
from ..receiver import plugins
from .fingerprints import fingerprint
from .jobs import Tallies
from .statistics import Tally
from .trial import Trial

FORMAT_VERSION = 1
_SIMULATING = (
    "core",
    "waveform",
    "channel",
    "coding",
    "estimation",
    "detection",
    "receiver",
    "format",
    "link",
    "isac",
    "sim",
)


def default_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gr-otfs" / "sweeps"


@functools.cache
def _own_code() -> bytes:
    """A hash of the simulator and the kernels, which people edit without a change of version."""
    package = Path(__file__).parent.parent
    files = [file for part in _SIMULATING for file in sorted((package / part).glob("*.py"))]
    files.append(Path(str(_native.__file__)))
    with contextlib.suppress(OSError):
        mapped = os.fsdecode(Path("/proc/self/maps").read_bytes()).splitlines()
        files += {
            Path(line[line.index("/") :]) for line in mapped if "libgnuradio-otfs-kernels" in line
        }
    digest = hashlib.sha256(f"{FORMAT_VERSION} {VERSION} {np.__version__}".encode())
    for file in files:
        with contextlib.suppress(OSError):
            digest.update(file.read_bytes())
    return digest.digest()


def point_key(kind: type[Trial], settings: str, seed: int, batch: int) -> str:
    digest = hashlib.sha256(_own_code())
    digest.update(f"{kind.__qualname__} {settings} {seed} {batch}".encode())
    digest.update(fingerprint(kind))
    for key, factory in sorted(plugins._factories.items()):
        if json.dumps(key[1]) in settings:
            digest.update(fingerprint(factory) + repr(plugins._traits[key]).encode())
    return digest.hexdigest()[:32]


class Journal:
    def __init__(self, folder: str | os.PathLike[str], key: str) -> None:
        os.makedirs(folder, exist_ok=True)
        self._path = Path(folder) / f"{key}.batches"

    def records(self) -> Iterator[tuple[int, int, Tallies]]:
        """The index, the size and the sums of each whole record."""
        with contextlib.suppress(FileNotFoundError), open(self._path, "rb") as file:
            for line in file:
                checksum, _, text = line.rstrip(b"\n").partition(b" ")
                if text and checksum == b"%08x" % zlib.crc32(text):
                    index, count, sums = json.loads(text)
                    yield index, count, {name: Tally(*numbers) for name, numbers in sums.items()}

    def append(self, index: int, count: int, tallies: Tallies) -> None:
        sums = {name: tally.numbers() for name, tally in tallies.items()}
        text = json.dumps([index, count, sums], separators=(",", ":")).encode()
        with blamed_on(str(self._path)), open(self._path, "ab") as file:
            # The line break comes first, to end a torn record.
            file.write(b"\n%08x %s" % (zlib.crc32(text), text))

    def clear(self) -> None:
        self._path.unlink(missing_ok=True)
