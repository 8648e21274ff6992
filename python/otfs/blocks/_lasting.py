"""The base of the Python blocks, which a flowgraph may own alone."""

import contextlib
import gc
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native_blocks

_OLDEST_GENERATION = 2
_connected: set["Lasting"] = set()


class Lasting:
    """Keeps a Python block alive for as long as a flowgraph holds it. It goes before the gr base.

    A flowgraph owns only the block's C++ half, which calls the Python half through a bare pointer.
    """

    gateway: Any
    _own_holders = 0

    def to_basic_block(self) -> Any:
        """GNU Radio calls this whenever it connects the block."""
        self._own_holders = self._own_holders or _native_blocks.count_holders(self.gateway)
        handle = self.gateway.to_basic_block()
        _connected.add(self)
        _release_unheld()
        return handle


def _release_unheld() -> None:
    """Nothing tells a block that its last flowgraph has gone, so this looks for such blocks."""
    for block in _connected.copy():
        # In this order, a block that another thread connects meanwhile is not lost.
        _connected.discard(block)
        if _native_blocks.count_holders(block.gateway) > block._own_holders:
            _connected.add(block)


def _on_collection(phase: str, details: dict[str, int]) -> None:
    if details["generation"] == _OLDEST_GENERATION:
        _release_unheld()


gc.callbacks.append(_on_collection)


def _port_types(ports: int | Sequence[int]) -> list[object]:
    widths = [1] * ports if isinstance(ports, int) else ports
    return [(np.complex64, width) if width > 1 else np.complex64 for width in widths]


class lasting_block(Lasting, gr.basic_block):
    """A block that keeps counters and survives exceptions.

    `inputs` and `outputs` are numbers of complex streams, or the vector length of each.
    """

    def __init__(
        self,
        name: str,
        inputs: int | Sequence[int],
        outputs: int | Sequence[int],
        counters: list[str],
    ) -> None:
        super().__init__(name, _port_types(inputs), _port_types(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._counts = dict.fromkeys([*counters, "errors"], 0)
        self._log = gr.logger(name)

    def counters(self) -> dict[str, int]:
        return dict(self._counts)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @contextlib.contextmanager
    def _surviving(self) -> Iterator[None]:
        """Counts an exception, which would otherwise end the block's thread, and logs the first."""
        try:
            yield
        except Exception as error:
            if not self._counts["errors"]:
                self._log.error(f"{error} (further errors are only counted)")
            self._counts["errors"] += 1
