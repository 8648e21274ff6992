"""The options and the free distance of convolutional codes."""

import heapq
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..core import checks

_MAX_OUTPUTS = 8
_MAX_GENERATOR = 0o3777
# With its leading 1, a pattern must fit a double's mantissa.
_MAX_PATTERN = 52


def numeric_options(options: Mapping[str, object]) -> dict[str, float]:
    """A code's options as the kernels take them, with generators and pattern as plain numbers."""
    flat = {name.lower(): value for name, value in options.items() if value is not None}
    if "generators" in flat:
        given = flat.pop("generators")
        generators = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(generators, list | tuple) or not 1 <= len(generators) <= _MAX_OUTPUTS:
            raise ValueError(
                f"generators is {checks.shown(given)}: "
                f"give 1 to {_MAX_OUTPUTS} numbers, such as (0o5, 0o7)"
            )
        for place, generator in enumerate(generators, 1):
            flat[f"generator{place}"] = checks.whole("a generator", generator, 1, _MAX_GENERATOR)
        # Books and MATLAB write this pair without a mark of its base.
        if 133 in generators and 171 in generators:
            raise ValueError(
                f"generators is {checks.shown(given)}, in decimal: write 0o133 and 0o171, "
                "which are 91 and 121"
            )
    if "puncture" in flat:
        pattern = flat["puncture"]
        if not (isinstance(pattern, str) and re.fullmatch(f"[01]{{1,{_MAX_PATTERN}}}", pattern)):
            raise ValueError(
                f"puncture is {checks.shown(pattern)}: "
                f"give a string of up to {_MAX_PATTERN} zeros and ones, such as '1110'"
            )
        flat["puncture"] = int("1" + pattern, 2)
    return checks.numeric_options(flat)


def free_distance(generators: Sequence[int], memory: int, puncture: str) -> int:
    """Dijkstra's search over the state and the place in the pattern, from every starting step.

    Feedback changes which input makes a codeword, but not the set of codewords.
    """
    period = len(puncture)

    def follow(distance: int, branch: int, place: int) -> tuple[int, int, int]:
        for j, generator in enumerate(generators):
            if puncture[(place + j) % period] == "1":
                distance += (branch & generator).bit_count() % 2
        return distance, branch >> 1, (place + len(generators)) % period

    queue = sorted(follow(0, 1 << memory, step * len(generators)) for step in range(period))
    seen = set()
    while True:
        distance, state, place = heapq.heappop(queue)
        if state == 0:
            return distance
        if (state, place) not in seen:
            seen.add((state, place))
            for newest in (0, 1 << memory):
                heapq.heappush(queue, follow(distance, state | newest, place))
