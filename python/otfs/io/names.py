"""What recorders say of a recording in its file's name.

A bare number such as the 100k of test_100k.cf32 may mean anything, so whole patterns are matched.
"""

import os
import re
from dataclasses import dataclass

_NUMBER = r"\d{1,12}(?:\.\d{1,9})?"
_RATE = rf"(?P<rate>{_NUMBER}[kMG]?)"
_FREQUENCY = rf"(?P<frequency>{_NUMBER}[kMG]?)"
# Not the decimals of 2,4M or 2_4M. A name is searched with a space before it.
_APART = r"(?<![^\W_])(?<!\d[.,])(?<![-_ ]\d_)(?<![-_ ]\d\d_)(?<![-_ ]\d{3}_)"
# Without a prefix, a small number of "sps" counts the samples of a symbol.
_SPS = rf"(?P<rate>{_NUMBER}[kMG]|\d{{4,12}})sps(?![^\W_])"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in [
        # Gqrx
        rf"gqrx_\d{{8}}_\d{{6}}_{_FREQUENCY}_{_RATE}_fc",
        # SigDigger
        rf"sigdigger_(?:\d{{8}}_\d{{6}}Z_)?{_RATE}_{_FREQUENCY}_float32_iq",
        # rtl_433
        rf"_(?P<frequency>{_NUMBER}M)_(?P<rate>{_NUMBER}k)\.",
        # SatDump
        rf"_{_RATE}SPS_{_FREQUENCY}Hz",
        # SDR#, HDSDR and hackrf_transfer
        rf"_\d{{8}}_\d{{6}}Z_{_FREQUENCY}Hz",
        # SDR++
        rf"baseband_{_FREQUENCY}Hz_",
        # Whoever names the units
        rf"{_APART}{_FREQUENCY}Hz[-_ ]{_SPS}",
        rf"{_APART}{_SPS}",
    ]
]


@dataclass(frozen=True)
class Stated:
    rate_hz: float | None = None
    frequency_hz: float | None = None


def _hertz(text: str | None) -> float | None:
    if text is None:
        return None
    exponent = {"k": "e3", "m": "e6", "g": "e9"}.get(text[-1].lower())
    return float(text[:-1] + exponent if exponent else text) or None


def stated_in(path: str) -> Stated:
    for pattern in _PATTERNS:
        if found := pattern.search(f" {os.path.basename(path)}"):
            parts = found.groupdict()
            return Stated(_hertz(parts.get("rate")), _hertz(parts.get("frequency")))
    return Stated()
