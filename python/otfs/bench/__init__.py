"""The cases of `otfs bench`."""

from collections.abc import Callable

from .comparison import Comparison, Effort
from .cross_domain import measure_cross_domain
from .detectors import measure_detectors
from .interference import measure_interference
from .memory import measure_memory
from .receiver import measure_receiver

CASES: dict[str, Callable[[Effort], list[Comparison]]] = {
    "receiver": measure_receiver,
    "cross_domain": measure_cross_domain,
    "detectors": measure_detectors,
    "interference": measure_interference,
    "memory": measure_memory,
}
