"""The channel behind a name, as the commands, the sweeps and GRC take it."""

import os
from typing import Any

from .fading import Fading
from .profiles import Profile, profile_names
from .train import Train, is_train, train_names


def channel_names() -> list[str]:
    return sorted([*profile_names(), *train_names()])


def standard_channel(source: Profile | str | os.PathLike[str], **settings: Any) -> Fading | Train:
    """A train, or a profile's fading. A setting that is None keeps the channel's own."""
    given = {name: value for name, value in settings.items() if value is not None}
    if not is_train(source):
        return Fading(source, **given)
    if refused := [name for name in given if name not in Train.__dataclass_fields__]:
        raise ValueError(f"the paths of {source} follow from its geometry: give no {refused[0]}")
    return Train(str(source), **given)
