"""Warnings of settings that are valid, but whose results are hardly what the user meant."""

import math
import sys
import warnings

_PACKAGE = __name__.rpartition(".core.")[0]
# The widest Doppler spectrum that the estimators follow, in cycles from one pilot to the next.
PILOT_RANGE = 0.44
_MOST_GAIN_DB = 4


class DoubtfulSetting(UserWarning):
    pass


def warn(message: str) -> None:
    """Points at the user's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DoubtfulSetting, stacklevel=level)


def check_channel_power(power: float) -> None:
    if power > 0 and abs(gain_db := 10 * math.log10(power)) > _MOST_GAIN_DB:
        warn(
            f"the paths have a power of {gain_db:+.1f} dB, and the SNR is set for 0 dB: "
            f"divide their gains by {math.sqrt(power):.3g}, or add that to the SNR"
        )


def check_doppler(cycles: float) -> None:
    """`cycles` is the largest Doppler shift over the rate at which the pilot measures."""
    if cycles > PILOT_RANGE:
        warn(
            f"the Doppler shift reaches {cycles:.2f} of the pilot's rate, and an estimator follows "
            f"{PILOT_RANGE} at most: use a smaller M or a lower speed"
        )
