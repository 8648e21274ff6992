"""The cases of `otfs bench`."""

from collections.abc import Callable, Sequence

from .adapter import measure_adapter
from .antennas import measure_antennas
from .comparison import Effort
from .cross_domain import measure_cross_domain
from .crowded import measure_crowded
from .delay import measure_delay
from .detectors import measure_detectors
from .findings import Finding
from .graph import measure_graph, measure_graph_growth
from .growth import measure_growth
from .interference import measure_interference
from .ldpc import measure_ldpc
from .liquid import measure_liquid
from .measuring import measure_measuring
from .memory import measure_memory
from .overload import measure_overload
from .radar import measure_radar
from .receiver import measure_receiver
from .sweep import measure_sweep, measure_sweep_memory, measure_sweep_workers
from .transport import measure_transport
from .waveforms import measure_waveforms

CASES: dict[str, Callable[[Effort], Sequence[Finding]]] = {
    "receiver": measure_receiver,
    "liquid": measure_liquid,
    "waveforms": measure_waveforms,
    "antennas": measure_antennas,
    "measure": measure_measuring,
    "adapter": measure_adapter,
    "transport": measure_transport,
    "cross_domain": measure_cross_domain,
    "delay": measure_delay,
    "growth": measure_growth,
    "memory": measure_memory,
    "detectors": measure_detectors,
    "graph": measure_graph,
    "graph_growth": measure_graph_growth,
    "interference": measure_interference,
    "crowded": measure_crowded,
    "overload": measure_overload,
    "ldpc": measure_ldpc,
    "radar": measure_radar,
    "sweep": measure_sweep,
    "sweep_workers": measure_sweep_workers,
    "sweep_memory": measure_sweep_memory,
}
DEFAULT_CASES = ("receiver", "liquid", "waveforms", "measure", "cross_domain", "delay")
