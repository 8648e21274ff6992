"""Blocks that take samples from a function and hand them to one.

Each keeps the first exception in `error` and ends its stream, so that its owner can report it.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr

from .. import _native_blocks
from ..core.checks import ComplexArray
from ._lasting import Lasting

_WORK_DONE = -1


class _ThreadStateHolder:
    """Keeps Python's state for the block's thread, which would be made afresh for each call."""

    def start(self) -> bool:
        _native_blocks.hold_thread_state(True)
        return True

    def stop(self) -> bool:
        _native_blocks.hold_thread_state(False)
        return True


class sample_source(_ThreadStateHolder, Lasting, gr.sync_block):
    """Streams what `read_into` gives, until that returns 0, and then `tail` zeros.

    `read_into` gets an array for each of the `ports`, of `piece` samples or more. It waits while
    `should_wait` holds.
    """

    def __init__(
        self,
        read_into: Callable[[Sequence[ComplexArray]], int],
        should_wait: Callable[[], bool] = lambda: False,
        tail: int = 0,
        ports: int = 1,
        piece: int = 1 << 16,
    ) -> None:
        super().__init__("otfs_sample_source", None, [np.complex64] * ports)
        # Few, large calls keep Python off the path of each sample.
        for port in range(ports):
            self.set_min_output_buffer(port, 4 * piece)
        self.set_output_multiple(piece)
        self.error: Exception | None = None
        self._read_into = read_into
        self._should_wait = should_wait
        self._ended = False
        self._tail = tail

    def end(self) -> None:
        """Ends the stream early. What has been read still passes through the flowgraph."""
        self._ended = True

    def work(self, inputs: Sequence[ComplexArray], outputs: Sequence[ComplexArray]) -> int:
        while self._should_wait() and not self._ended:
            time.sleep(0.005)
        try:
            if not self._ended and (count := self._read_into(outputs)):
                return count
        except Exception as error:
            self.error = error
            return _WORK_DONE
        self._ended = True
        count = min(self._tail, len(outputs[0]))
        for output in outputs:
            output[:count] = 0
        self._tail -= count
        return count or _WORK_DONE


class sample_sink(_ThreadStateHolder, Lasting, gr.sync_block):
    """Hands every sample to `write`, with a row for each port if there are several.

    With `limit`, I and Q are first clipped to +-1.
    """

    def __init__(
        self, write: Callable[[ComplexArray], object], limit: bool = False, ports: int = 1
    ) -> None:
        super().__init__("otfs_sample_sink", [np.complex64] * ports, None)
        self.error: Exception | None = None
        self.samples = 0
        self._write = write
        self._limit = limit

    def work(self, inputs: Sequence[ComplexArray], outputs: Sequence[ComplexArray]) -> int:
        samples = inputs[0] if len(inputs) == 1 else np.stack(inputs)
        if self._limit:
            samples = samples.view(np.float32).clip(-1, 1).view(np.complex64)
        try:
            self._write(samples)
        except Exception as error:
            self.error = error
            return _WORK_DONE
        self.samples += len(inputs[0])
        return len(inputs[0])
