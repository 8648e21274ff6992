"""The base of Python blocks that a flowgraph may own alone."""

import contextlib
from collections.abc import Iterator

import numpy as np
from gnuradio import gr

# The scheduler calls a Python block without holding a reference to it, and nothing tells the block
# when its last flowgraph has gone. So these blocks last as long as the process.
_ALIVE: list[gr.basic_block] = []


class lasting_block(gr.basic_block):
    """A block with complex ports, which stays alive, keeps counters and survives exceptions."""

    def __init__(self, name: str, inputs: int, outputs: int, counters: list[str]) -> None:
        super().__init__(name, [np.complex64] * inputs, [np.complex64] * outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._counts = dict.fromkeys([*counters, "errors"], 0)
        self._log = gr.logger(name)
        _ALIVE.append(self)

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
                self._log.error(str(error))
            self._counts["errors"] += 1
