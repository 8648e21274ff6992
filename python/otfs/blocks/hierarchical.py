"""The whole transmitter and the whole receiver."""

import time
import weakref

import pmt
from gnuradio import gr

from .. import _native_blocks
from ..core import checks
from ..link.description import Link
from ..link.modem import payload_bytes
from . import stages
from ._ports import connect_antennas, stream_ports

# How much longer than its own length a drain may take, since a radio can hang.
_DRAIN_PATIENCE_S = 5.0
# For the blocks between the transmitter and the radio to pass on what they hold.
_SETTLING_S = 0.2


class transmitter(gr.hier_block2):
    """From PDUs on the port "in" to bursts of samples, with an output for each layer.

    Args:
        link: The link.
        gap: Zeros after each burst.
        queue_limit: How many packets may wait for their turn. Later ones are dropped and counted.
        mode: "burst" gives samples only while there are packets, as a USRP takes them.
            "continuous" fills every pause with zeros, as a HackRF needs, so a radio or a throttle
            must follow. A new packet waits behind at most 8,704 of those zeros.
        lead_in: Zeros at the start of a continuous stream.
        drain: Zeros at its end, which push the last frame through the driver's buffers.
        modulation, code, code_rate: In place of the link's. `set_mcs` changes them, and so do a
            PDU's keys "tx_modulation", "tx_code" and "tx_code_rate" for that packet.
    """

    def __init__(
        self,
        link: Link,
        *,
        gap: int = 0,
        queue_limit: int = _native_blocks.DEFAULT_QUEUE_LIMIT,
        mode: str = "burst",
        lead_in: int = _native_blocks.DEFAULT_LEAD_IN,
        drain: int = _native_blocks.DEFAULT_DRAIN,
        modulation: str | None = None,
        code: str | None = None,
        code_rate: str | float | None = None,
    ) -> None:
        layers = checks.instance("link", link, Link).layers
        super().__init__("otfs_transmitter", stream_ports(0), stream_ports(layers))
        self.link = link
        self._encoder = stages.packet_encoder(
            link, queue_limit=queue_limit, modulation=modulation, code=code, code_rate=code_rate
        )
        layout = stages.stream_layout(gap, mode, lead_in, drain)
        self._stages = [self._encoder, _native_blocks.frame_transmitter(link._kernel, *layout)]
        self._drain_s = layout[-1] / link.sample_rate_hz if mode == "continuous" else 0.0
        self.message_port_register_hier_in("in")
        _native_blocks.forward_port(self._impl, "in", self._encoder)
        self.connect(*self._stages)
        connect_antennas(self, layers, self._stages[-1], self)

    def send(self, payload: bytes) -> None:
        """Queues a packet, as a PDU on the port "in" does."""
        self._encoder._post_bytes(payload_bytes(payload))

    def set_mcs(
        self,
        modulation: str | None = None,
        code: str | None = None,
        code_rate: str | float | None = None,
    ) -> bool:
        """Sets the MCS of the packets that come from now on, as `packet_encoder.set_mcs` does."""
        return self._encoder.set_mcs(modulation, code, code_rate)

    def finish(self) -> None:
        """Ends the stream once every queued packet has been sent."""
        self._encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def drain_at_stop(self, flowgraph: gr.hier_block2) -> None:
        """Makes a top block's `stop()` first send the queued packets and the drain.

        GRC calls this. It does nothing without a drain, or for a hierarchical block.
        """
        if not isinstance(flowgraph, gr.hier_block2):
            raise ValueError(f"flowgraph is {checks.shown(flowgraph)}: give a gr.top_block")
        if not (self._drain_s and isinstance(flowgraph, gr.top_block)):
            return
        # A reference to itself would keep the flowgraph, and with it the radio, open.
        earlier, owner = vars(flowgraph).get("stop"), weakref.ref(flowgraph)

        def stop() -> None:
            self._drain()
            if earlier:
                earlier()
            elif (top_block := owner()) is not None:
                type(top_block).stop(top_block)

        flowgraph.stop = stop

    def _drain(self) -> None:
        running = self._stages[-1].detail()
        if running is None or running.done():
            return
        self.finish()
        deadline = time.monotonic() + self._drain_s + _DRAIN_PATIENCE_S
        while not running.done() and time.monotonic() < deadline:
            time.sleep(0.01)
        time.sleep(_SETTLING_S)

    def counters(self) -> dict[str, int]:
        """Counts for which offered = sent + queued + dropped + bad_pdus, and frames and errors."""
        counts, later = (stage.counters() for stage in self._stages)
        return counts | {name: counts[name] + later[name] for name in ("errors", "bad_tx_times")}


class receiver(gr.hier_block2):
    """From samples to PDUs on the port "out", for every packet that passes its CRC.

    A PDU's dictionary holds the fields of `Packet`. The optional port "frames" gives up to
    `snapshot_rate_hz` messages a second for the live views, which `Snapshot.from_message` reads.

    Up to `threads` frames are worked on at once, with the same packets in the same order for any
    number. The default, 0, is one for each processor up to 8, and one if the link's detector or
    estimator is written in Python.

    A `live` source does not wait, so the receiver sheds work whenever it falls behind one. By
    default a radio, a sound card and a UDP socket are live. On any other source the result does not
    depend on the computer's speed.

    It has an input for each of 1 to 4 `antennas`, which must share a clock, and combines them.
    By default they are as many as the link has layers, which is the fewest that it needs.
    """

    def __init__(
        self,
        link: Link,
        *,
        snapshot_rate_hz: float = _native_blocks.DEFAULT_SNAPSHOT_RATE_HZ,
        threads: int = 0,
        live: bool | None = None,
        antennas: int | None = None,
    ) -> None:
        antennas = checks.instance("link", link, Link)._checked_antennas(antennas)
        super().__init__("otfs_receiver", stream_ports(antennas), stream_ports(0))
        self.link, self.antennas = link, antennas
        self._synchronizer = stages.synchronizer(link, suppress=False, live=live, antennas=antennas)
        self._synchronizer._hand_over_by_reference()
        self._frame_receiver = stages.frame_receiver(
            link, snapshot_rate_hz=snapshot_rate_hz, threads=threads
        )
        self.threads = self._frame_receiver.threads
        connect_antennas(self, antennas, self, self._synchronizer)
        self.connect(self._synchronizer, self._frame_receiver)
        for port in ("out", "frames"):
            self.message_port_register_hier_out(port)
            _native_blocks.forward_port(self._impl, port, self._frame_receiver)

    def counters(self) -> dict[str, int]:
        """Counts of samples, preambles and packets, and of lost frames by cause."""
        front, back = self._synchronizer.counters(), self._frame_receiver.counters()
        return front | back | {name: front[name] + back[name] for name in front if name in back}

    def stage_seconds(self) -> dict[str, float]:
        """The processor time that each stage has taken, in the order of the stages."""
        back = self._frame_receiver.stage_seconds()
        stages = ("demodulate", "estimate", "detect", "decode")
        synchronize = self.serial_seconds() + self._frame_receiver._filtering_seconds()
        return {"synchronize": synchronize} | {name: back[name] for name in stages}

    def serial_seconds(self) -> float:
        """The part of the synchronisation that has only one thread, and so caps the rate."""
        return self._synchronizer.seconds()
