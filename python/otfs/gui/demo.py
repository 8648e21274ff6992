"""Runs demo.grc in its window, and checks the packets that arrive."""

import time
from typing import Any

from PyQt5 import QtCore

from ..blocks.pdus import packet_callback
from ..core.interrupts import counted_interrupts
from ..link.modem import Packet
from . import launch

_TICK_MS = 50


class _ending_callback(packet_callback):
    """Knows when the receiver has given its last packet."""

    ended = False

    def stop(self) -> bool:
        super().stop()
        self.ended = True
        return True


def _connect_further_antennas(graph: dict[str, Any], layers: int, antennas: int) -> None:
    head = next(block for block in graph["blocks"] if block["name"] == "head")
    for port in map(str, range(1, layers)):
        graph["blocks"].append(head | {"name": (name := f"head_{port}")})
        graph["connections"] += [["transmitter", port, name, "0"], [name, "0", "emulator", port]]
    for port in map(str, range(1, antennas)):
        graph["connections"].append(["emulator", port, "receiver", port])


class Demo:
    """The flowgraph, over a fading profile or "awgn", with values for its Parameter blocks.

    `emulator` holds further settings of the emulator block, as they are typed in GRC.
    `antennas` are those of the transmitter and of the receiver.

    Attributes:
        window: The compiled flowgraph, which is a top block and a QWidget.
    """

    def __init__(
        self,
        profile: str = "eva",
        emulator: dict[str, str] | None = None,
        threads: int = 0,
        antennas: tuple[int, int] = (1, 1),
        **parameters: Any,
    ) -> None:
        self._application = launch.application()
        channel = {"channel": "wire"} if profile == "awgn" else {"profile": profile}
        channel |= emulator or {}
        changes = {
            "emulator": channel | {"rx_antennas": str(antennas[1])},
            "receiver": {"threads": str(threads), "antennas": str(antennas[1])},
        }
        if antennas[0] > 1:
            # GRC counts the ports from the default link, which `parameters` then replace.
            changes["preset"] = {"value": "mimo"}
        compiled = launch.compile_flowgraph(
            "demo", changes, lambda graph: _connect_further_antennas(graph, *antennas)
        )
        self.window = compiled["otfs_demo"](**parameters)
        compiled["snippets_main_after_init"](self.window)
        self.window._speed_kmh_win.setEnabled(
            channel.get("channel") in (None, "train") and "propagation_speed_m_s" not in channel
        )
        self.receiver = self.window.receiver
        self.delivered = 0
        self.wrong = 0
        self.snr_sum = 0.0
        self.elapsed_s = 0.0
        self._payload = bytes(self.window.payload)
        self._sink = _ending_callback(self._check)
        self.window.msg_connect(self.receiver, "out", self._sink, "in")

    @property
    def sent(self) -> int:
        """The transmitter may run ahead of the flowgraph's limit."""
        return min(self.window.packets, self.window.transmitter.counters()["sent"])

    def _check(self, packet: Packet) -> None:
        if packet.payload == self._payload:
            self.delivered += 1
            self.snr_sum += 10 ** (packet.snr_db / 10)
        else:
            self.wrong += 1

    def run(self) -> None:
        """Returns after the last packet, when the window is closed, or at Ctrl-C."""
        window, loop, timer = self.window, QtCore.QEventLoop(), QtCore.QTimer()
        # The window would stop at once, and the packets on their way would count as lost.
        window.closeEvent = lambda event: event.accept()
        self._application.setQuitOnLastWindowClosed(False)

        def watch() -> None:
            if self._sink.ended or len(interrupts) > 1:
                loop.quit()
            elif interrupts or not window.isVisible():
                window.transmitter.finish()

        timer.timeout.connect(watch)
        with counted_interrupts() as interrupts:
            window.show()
            started = time.perf_counter()
            window.start()
            try:
                timer.start(_TICK_MS)
                loop.exec_()
                self.elapsed_s = time.perf_counter() - started
            finally:
                timer.stop()
                window.stop()
                window.wait()
                window.hide()
