"""The receiver's speed on DC and on a tone, each 20 dB over the noise, beside noise alone."""

from functools import partial

import numpy as np

from ..channel.emulator import Emulator
from ..channel.front_end import FrontEnd
from ..core.checks import ComplexArray
from ..link.description import Link
from ..link.modem import receive, synchronize
from .comparison import Comparison, Effort, by_turns, rate_of

_INTERFERERS = {
    "search under DC": FrontEnd(dc=10),
    "search under a tone": FrontEnd(spurs=[(1.234e6, 10)]),
}


def measure_interference(effort: Effort) -> list[Comparison]:
    link = Link.preset("vehicular")
    silence = np.zeros(effort.scaled(10_000_000), np.complex64)

    def heard(front_end: FrontEnd | None) -> ComplexArray:
        return Emulator(link=link, noise_var=1, front_end=front_end).process(silence, last=True)

    def speed(samples: ComplexArray) -> float:
        return rate_of(partial(receive, link, samples), samples.size)

    noise = heard(None)
    results = []
    for name, front_end in _INTERFERERS.items():
        samples = heard(front_end)
        rates = by_turns(partial(speed, samples), partial(speed, noise), effort)
        check = f"{len(synchronize(link, samples))} false frames in {samples.size} samples"
        results.append(Comparison(name, "noise alone", "S/s", *rates, check))
    return results
