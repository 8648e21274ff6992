"""What a run says of its radio: a stall, overflows, underruns and clipping."""

import time
from collections.abc import Mapping

from ..core.tables import counted
from ..link.description import Link

# Drivers hand over half a second of samples at a time at most.
_PATIENCE_S = 3.0
# A longer time between two looks means that this process was held up, and not the radio.
_LONGEST_STEP_S = 0.5
# Of I and Q values. Pulses of interference may clip so few without harm.
_NOTABLE_CLIPPING = 1e-4
_LESS_WORK = "close other programs, or use the link's own rate or a narrower preset"


class StallWatch:
    """Sets `error` once a radio's count of samples has stood still for some seconds.

    Args:
        verb: What the radio does with samples, in the past tense.
    """

    def __init__(self, verb: str, link: Link) -> None:
        self.error: RuntimeError | None = None
        self._verb = verb
        self._patience_s = _PATIENCE_S + 2 * link.burst_samples / link.sample_rate_hz
        self._samples = 0
        self._still_s = 0.0
        self._looked_s: float | None = None

    def note(self, samples: int, is_due: bool = True) -> None:
        """`is_due` is whether the count should be rising."""
        now_s = time.monotonic()
        step_s = min(now_s - (self._looked_s or now_s), _LONGEST_STEP_S)
        self._still_s = self._still_s + step_s if is_due and samples == self._samples else 0.0
        self._samples, self._looked_s = samples, now_s
        if self._still_s > self._patience_s:
            self.error = RuntimeError(
                f"the radio has stalled: it {self._verb} no samples for {self._still_s:.0f} s. "
                "Check its cable and its power, and plug it in again"
            )


def overflow_notes(counts: Mapping[str, int], rate_hz: float) -> list[str]:
    if not counts["overflows"]:
        return []
    lost_s = counts["lost_samples"] / rate_hz
    return [
        f"{counted(counts['overflows'], 'overflow')} lost {lost_s:.3f} s of samples, "
        f"because this computer fell behind the radio: {_LESS_WORK}"
    ]


def underrun_notes(counts: Mapping[str, int], rate_hz: float) -> list[str]:
    if not counts["underruns"]:
        return []
    length = f" for {counts['lost_samples'] / rate_hz:.3f} s" if counts["lost_samples"] else ""
    return [
        f"{counted(counts['underruns'], 'underrun')} left the radio without samples{length}, "
        f"which spoils the frames on the air: {_LESS_WORK}"
    ]


def clipping_notes(counts: Mapping[str, int], is_sound: bool) -> list[str]:
    share = counts["clipped"] / max(1, 2 * counts["samples"])
    if share < _NOTABLE_CLIPPING:
        return []
    if is_sound:
        return [f"{200 * share:.2g} % of the samples clipped: turn the volume down"]
    return [f"{100 * share:.2g} % of the I and Q values clipped: lower --gain"]
