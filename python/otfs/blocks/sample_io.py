"""Blocks that take samples from a function and hand them to one.

Each keeps the first exception in `error` and ends its stream, so that its owner can report it.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr

from .._checks import ComplexArray

_WORK_DONE = -1


class sample_source(gr.sync_block):
    """Streams what `read_into` gives, until that returns 0. It waits while `should_wait` holds."""

    def __init__(
        self,
        read_into: Callable[[ComplexArray], int],
        should_wait: Callable[[], bool] = lambda: False,
    ) -> None:
        super().__init__("otfs_sample_source", None, [np.complex64])
        # Few, large calls keep Python off the path of each sample.
        self.set_min_output_buffer(0, 1 << 18)
        self.set_output_multiple(1 << 14)
        self.error: Exception | None = None
        self._read_into = read_into
        self._should_wait = should_wait
        self._ended = False

    def end(self) -> None:
        """Ends the stream early. What has been read still passes through the flowgraph."""
        self._ended = True

    def work(self, inputs: Sequence[ComplexArray], outputs: Sequence[ComplexArray]) -> int:
        while self._should_wait() and not self._ended:
            time.sleep(0.005)
        try:
            return _WORK_DONE if self._ended else self._read_into(outputs[0]) or _WORK_DONE
        except Exception as error:
            self.error = error
            return _WORK_DONE


class sample_sink(gr.sync_block):
    """Hands every sample to `write`."""

    def __init__(self, write: Callable[[ComplexArray], object]) -> None:
        super().__init__("otfs_sample_sink", [np.complex64], None)
        self.error: Exception | None = None
        self.samples = 0
        self._write = write

    def work(self, inputs: Sequence[ComplexArray], outputs: Sequence[ComplexArray]) -> int:
        try:
            self._write(inputs[0])
        except Exception as error:
            self.error = error
            return _WORK_DONE
        self.samples += len(inputs[0])
        return len(inputs[0])
