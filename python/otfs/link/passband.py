"""A link with a carrier as real samples, such as a loudspeaker plays and a microphone hears.

The real signal is `Re(x(t) * exp(2j*pi*carrier_hz*t))`, so a sine's amplitude is the magnitude of
its complex envelope `x`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray, FloatArray
from ..core.tables import with_prefix
from .description import Link

SOUND_PRESET = "audio"
_USUAL_RATE_HZ = 48e3
# The share of half the rate that a sound card's filters pass.
_USABLE = 0.9
_MOST_OVERSAMPLING = 1000


def band_hz(link: Link) -> tuple[float, float]:
    if checks.instance("link", link, Link).carrier_hz is None:
        raise ValueError(
            f"the link {link.name!r} has no carrier, so it cannot be sound: use the preset "
            f"{SOUND_PRESET}, or give the link a carrier_hz"
        )
    assert link.carrier_hz
    return link.carrier_hz - link.bandwidth_hz / 2, link.carrier_hz + link.bandwidth_hz / 2


def band_text(link: Link) -> str:
    return " to ".join(with_prefix(edge_hz, "Hz", 3) for edge_hz in band_hz(link))


def sound_rate_hz(link: Link, rate_hz: float | None = None) -> float:
    """Checks a rate for real samples. By default it is 48 kHz, doubled until the link fits."""
    needed_hz = 2 * band_hz(link)[1]
    doublings = max(math.ceil(math.log2(needed_hz / _USABLE / _USUAL_RATE_HZ)), 0)
    usual_hz = float(_USUAL_RATE_HZ * 2**doublings)
    rate_hz = usual_hz if rate_hz is None else checks.real("the rate", rate_hz, 1)
    if rate_hz < needed_hz:
        raise ValueError(
            f"a rate of {with_prefix(rate_hz, 'Hz')} cannot hold the link {link.name!r}, which "
            f"lies at {band_text(link)}: use a rate such as {with_prefix(usual_hz, 'Hz')}"
        )
    if rate_hz > _MOST_OVERSAMPLING * link.sample_rate_hz:
        most_hz = _MOST_OVERSAMPLING * link.sample_rate_hz
        raise ValueError(f"the rate is {rate_hz:g} Hz: use at most {most_hz:g} for this link")
    return rate_hz


def _resampled(link: Link, samples: ComplexArray, rate_hz: float, to_sound: bool) -> ComplexArray:
    assert link.carrier_hz
    rates_hz = (link.sample_rate_hz, rate_hz)[:: 1 if to_sound else -1]
    offset_hz = -link.carrier_hz if to_sound else link.carrier_hz
    # The shift is made at the higher rate.
    aside_hz = link.carrier_hz if rate_hz < link.sample_rate_hz else 0
    share = (link.bandwidth_hz + 2 * (link._max_cfo_hz + aside_hz)) / min(rates_hz)
    return _native.resample(samples, rates_hz[0], rates_hz[1], offset_hz, min(share, 0.97))


def to_passband(link: Link, samples: ArrayLike, rate_hz: float | None = None) -> FloatArray:
    """From a link's samples to sound within +-1, by default at 48 kHz or the multiple that fits."""
    rate_hz = sound_rate_hz(link, rate_hz)
    stream = checks.complex_array("samples", checks.sample_stream("samples", samples), finite=True)
    return np.asarray(_resampled(link, stream, rate_hz, to_sound=True).real.clip(-1, 1))


def from_passband(link: Link, sound: ArrayLike, rate_hz: float | None = None) -> ComplexArray:
    """From one channel of sound to the samples that `receive` takes. NaN counts as silence."""
    rate_hz = sound_rate_hz(link, rate_hz)
    stream = checks.sample_stream("sound", sound)
    if stream.imag.any():
        raise ValueError("the sound is complex: give real samples, as a microphone's are")
    usable = np.where(abs(stream) < _native.MAX_AMPLITUDE / 2, stream, 0)
    return _resampled(link, 2 * usable, rate_hz, to_sound=False)
