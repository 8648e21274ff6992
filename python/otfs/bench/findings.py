"""What a case may find besides comparisons. The fields are the keys of the JSON."""

from dataclasses import dataclass

from .comparison import Comparison


@dataclass(frozen=True)
class StageShares:
    """Each stage's part of the processor time of the whole process. They add up to 1.

    Attributes:
        serial: The part of "synchronize" that has only one thread, as a share of the whole too.
    """

    name: str
    shares: dict[str, float]
    serial: float


@dataclass(frozen=True)
class Delay:
    """From the instant of a frame's last sample to its packet's arrival in a Python function.

    Attributes:
        stolen_s: The processor time that a virtual machine's host withheld meanwhile, if the system
            tells.
    """

    sample_rate_hz: float
    chunk_samples: int
    median_s: float
    percentile_99_s: float
    longest_s: float
    sent: int
    delivered: int
    stolen_s: float | None


@dataclass(frozen=True)
class SustainedRate:
    """The rate of the receiver's slower case, less the fraction `margin`."""

    sample_rate_hz: float
    measured_hz: float
    margin: float
    preset: str
    case: str


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: str


Finding = Comparison | StageShares | Delay | SustainedRate | Skipped
