"""The ways in which `otfs reproduce` runs an experiment file.

Each module here is one value of the file's `method`, and has the function
`run(title: str, settings: Mapping[str, Any], options: Options) -> Outcome`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core import checks, settings_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Options:
    """`max_frames` caps the frames or draws of each point. The rest is as in `sweep`."""

    max_frames: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    state: str | Path | None = None
    progress: bool = False
    fresh: bool = False

    def capped(self, frames: int) -> int:
        return frames if self.max_frames is None else min(frames, self.max_frames)


@dataclass(frozen=True)
class Reading:
    """Our value for one of the thesis's figures, or NaN if the run did not reach it.

    Attributes:
        frames: The frames or draws of the points that gave it, or None if it is computed.
        margin: Half the width of its 95 % interval, where that is known.
    """

    value: float
    frames: int | None = None
    margin: float | None = None


@dataclass(frozen=True)
class Outcome:
    """What a method found.

    Attributes:
        table: The results as text.
        data: The same for JSON.
        read: Gives our value from the `read` mapping of one of the file's `figures`.
        figure: Draws the plot. A table has none.
    """

    table: str
    data: Mapping[str, Any]
    read: Callable[[Mapping[str, Any]], Reading]
    figure: "Callable[[], Figure] | None" = None


def mapping(name: str, value: object, *keys: str) -> dict[str, Any]:
    """A copy of a mapping, in which `keys` have that spelling whatever their letter case."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} is {checks.shown(value)}: give keys with values")
    return settings_files.respelled(value, keys)
