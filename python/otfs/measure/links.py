"""The links that take turns in a measurement."""

import os
from collections.abc import Iterable, Sequence

from .. import _native
from ..core import checks
from ..link.description import Link
from .totals import printable

LinkSources = Link | str | os.PathLike[str] | Iterable[Link | str | os.PathLike[str]]
_OF_THE_TRANSMITTER = ("name", "level", "modulation", "code", "code_rate")


def measured_links(sources: LinkSources) -> list[Link]:
    """From links, presets' names or files."""
    is_one = isinstance(sources, Link | str | os.PathLike) or not isinstance(sources, Iterable)
    given = [sources] if is_one else list(sources)  # type: ignore[arg-type]
    if not 0 < len(given) <= _native.MAX_PATTERN_LINKS:
        raise ValueError(f"there are {len(given)} links: give 1 to {_native.MAX_PATTERN_LINKS}")
    links = [one if isinstance(one, Link) else Link.load(one) for one in given]  # type: ignore[arg-type]
    for key in ("sample_rate_hz", "carrier_hz"):
        for link in links:
            if (value := getattr(link, key)) != (first := getattr(links[0], key)):
                raise ValueError(
                    f"{key} is {first} in {checks.shown(links[0].name)} and {value} in "
                    f"{checks.shown(link.name)}: links that take turns need the same"
                )
    return links


def widest(links: Sequence[Link]) -> Link:
    """What a radio or a resampler must suit: the widest link, with the most layers of any."""
    link = max(links, key=lambda one: (one.bandwidth_hz + 2 * one._max_cfo_hz, one.layers))
    return link if link.layers == most_layers(links) else link.replace(layers=most_layers(links))


def readers_of(links: Sequence[Link]) -> list[int]:
    """For each link, the first that one receiver serves along with it."""
    keys = [
        {name: value for name, value in link._fields().items() if name not in _OF_THE_TRANSMITTER}
        for link in links
    ]
    return [keys.index(key) for key in keys]


def distinct_names(links: Sequence[Link]) -> list[str]:
    """Links of one name are told apart by their places, from 1."""
    names = [printable(link.name)[:200] for link in links]
    return [
        name if names.count(name) == 1 else f"{name} #{place}"
        for place, name in enumerate(names, 1)
    ]


def most_layers(links: Sequence[Link]) -> int:
    """The antennas that the transmitter needs, and the fewest for the receiver."""
    return max(link.layers for link in links)
