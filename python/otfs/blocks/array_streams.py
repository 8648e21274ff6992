"""What the blocks of an antenna array share: their ports, their framing and their messages."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..isac.array import MAX_ANTENNAS
from ._lasting import lasting_block
from .radar_messages import vectors_message

MAX_PORTS = 32
MAX_HELD_SAMPLES = 2**24
_FRAME_TAG = "otfs_frame"


class Signals(NamedTuple):
    """`size` signals side by side: one vector stream, or a port each."""

    size: int
    ports: bool = False

    @classmethod
    def of_array(cls, antennas: object, ports: object = False) -> "Signals":
        size = checks.whole("antennas", antennas, 2, MAX_ANTENNAS)
        if ports and size > MAX_PORTS:
            raise ValueError(f"antennas is {size}: use a vector stream for more than {MAX_PORTS}")
        return cls(size, bool(ports))

    @property
    def widths(self) -> list[int]:
        return [1] * self.size if self.ports else [self.size]


def to_message(frame: int, **arrays: ArrayLike) -> Any:
    return pmt.dict_add(vectors_message(arrays), pmt.intern("frame"), pmt.from_uint64(frame))


def read_field(message: Any, key: str) -> DoubleArray | None:
    """The finite numbers under a dictionary's key, or None if it has no such key."""
    try:
        value = pmt.to_python(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL))
    except Exception as error:  # PMT's errors have no common class
        raise ValueError(f"the message is no dictionary of numbers: {error}") from None
    return None if value is None else checks.real_array(key, value).ravel()


class array_block(lasting_block):
    """Hands `_process` the inputs as rows, `length` samples at a time or, with None, as they come.

    The outputs are as long as the inputs, and carry the first port's tags. Only a block with a
    `length` and no outputs may have several `inputs`.
    """

    def __init__(
        self, name: str, inputs: Sequence[Signals], outputs: Sequence[Signals], length: int | None
    ) -> None:
        widths = [[w for signals in side for w in signals.widths] for side in (inputs, outputs)]
        held = (length or 0) * max(map(sum, widths))
        if held > MAX_HELD_SAMPLES:
            raise ValueError(
                f"the block would hold {held} samples, and the limit is {MAX_HELD_SAMPLES}: "
                "use fewer antennas or a shorter frame"
            )
        counters = ["frames", "cut_frames", "unusable_samples", "bad_messages"]
        super().__init__(name, widths[0], widths[1], counters)
        self._length, self._output_edges = length, np.cumsum([0, *widths[1]])
        self._frame_so_far = np.zeros((length or 0, sum(widths[0])), np.complex64)
        self._parts = np.split(
            self._frame_so_far, np.cumsum([s.size for s in inputs[:-1]], dtype=int), 1
        )
        edges = np.cumsum([0, *(len(signals.widths) for signals in inputs)])
        self._ports = [range(first, end) for first, end in itertools.pairwise(edges)]
        self._held = [0] * len(inputs)
        self._takes_any_input = len(inputs) > 1
        self._waiting: ComplexArray = np.zeros((0, 0), np.complex64)
        # Each with its place in what waits, or in the frame so far.
        self._tags: list[tuple[int, Any]] = []
        self._starts = 0

    def start(self) -> bool:
        self._starts += 1
        return True

    def _process(self, rows: ComplexArray, index: int) -> ComplexArray | None:
        """From (inputs, samples) to (outputs, samples). `index` counts the frames."""
        raise NotImplementedError

    def _run(self, items: ComplexArray) -> None:
        unusable = ~(np.maximum(abs(items.real), abs(items.imag)) <= _native.MAX_AMPLITUDE)
        items[unusable] = 0
        self._counts["unusable_samples"] += int(unusable.sum())
        rows: ComplexArray | None
        errors = self._counts["errors"]
        with self._surviving():
            rows = self._process(items.T, self._counts["frames"])
        if self._counts["errors"] > errors:
            rows = np.zeros((self._output_edges[-1], len(items)), np.complex64)
        self._counts["frames"] += self._length is not None
        if rows is not None and rows.size:
            self._waiting = rows.T

    def _consume(self, index: int, count: int, outputs: int) -> None:
        if outputs and count:
            first = self.nitems_read(0) - self._held[0]
            self._tags += [(t.offset - first, t) for t in self.get_tags_in_window(0, 0, count)]
        for port in self._ports[index]:
            self.consume(port, count)

    def _realigned(self, index: int, count: int) -> int:
        """Lets a frame's tag begin a frame. Returns how many of `count` samples to take now."""
        port = self._ports[index][0]
        tags = self.get_tags_in_window(port, 0, count, pmt.intern(_FRAME_TAG))
        places: set[int] = {tag.offset - self.nitems_read(port) for tag in tags}
        if 0 in places and self._held[index]:
            self._counts["cut_frames"] += 1
            self._held[index] = 0
            self._tags.clear()
        return min(places - {0}, default=count)

    def _take(self, inputs: list[ComplexArray], outputs: int) -> None:
        """Each input fills its part of the frame at its own pace.

        An echo may come a whole frame after what was sent, which no buffer between them holds.
        """
        if self._length is None:
            count = min(map(len, inputs))
            if count:
                self._run(np.column_stack([port[:count] for port in inputs]))
                self._consume(0, count, outputs)
            return
        counts = []
        for index, (ports, part) in enumerate(zip(self._ports, self._parts, strict=True)):
            count = min(len(inputs[port]) for port in ports)
            # unlock() has emptied the buffers before this block, by any number of samples.
            if self._starts > 1:
                count = self._realigned(index, count)
            held = self._held[index]
            count = min(count, self._length - held)
            part[held : held + count] = np.column_stack([inputs[port][:count] for port in ports])
            counts.append(count)
        full = [h + count == self._length for h, count in zip(self._held, counts, strict=True)]
        for index in range(len(self._ports)):
            # An early input keeps its last item: an empty one that is done would end the block.
            count = counts[index] - (full[index] and not all(full))
            self._consume(index, count, outputs)
            self._held[index] = (self._held[index] + count) % self._length
        self._takes_any_input = len(full) > 1 and (all(full) or not any(full))
        if all(full):
            self._run(self._frame_so_far)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._waiting) or self._takes_any_input else 1] * ninputs

    def general_work(
        self, input_items: list[ComplexArray], output_items: list[ComplexArray]
    ) -> int:
        if not len(self._waiting):
            self._take(input_items, len(output_items))
        count = min([len(self._waiting), *map(len, output_items)])
        for index, port in enumerate(output_items if count else ()):
            first, end = self._output_edges[index : index + 2]
            port[:count] = self._waiting[:count, first:end].reshape(port[:count].shape)
            for place, tag in self._tags:
                if place < count:
                    self.add_item_tag(index, self.nitems_written(index) + place, tag.key, tag.value)
        self._tags = [(place - count, tag) for place, tag in self._tags if place >= count]
        self._waiting = self._waiting[count:]
        return count
