"""The cases of `otfs bench`."""

from collections.abc import Callable

from .comparison import Comparison, Effort
from .cross_domain import measure_cross_domain
from .detectors import measure_detectors
from .graph import measure_graph, measure_graph_growth
from .interference import measure_interference
from .ldpc import measure_ldpc
from .memory import measure_memory
from .radar import measure_radar
from .receiver import measure_receiver
from .sweep import measure_sweep, measure_sweep_memory, measure_sweep_workers

CASES: dict[str, Callable[[Effort], list[Comparison]]] = {
    "receiver": measure_receiver,
    "cross_domain": measure_cross_domain,
    "detectors": measure_detectors,
    "graph": measure_graph,
    "graph_growth": measure_graph_growth,
    "interference": measure_interference,
    "ldpc": measure_ldpc,
    "memory": measure_memory,
    "radar": measure_radar,
    "sweep": measure_sweep,
    "sweep_workers": measure_sweep_workers,
    "sweep_memory": measure_sweep_memory,
}
