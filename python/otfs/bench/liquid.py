"""`otfs.receive` beside liquid-dsp's OFDM receiver, in processor time. Both work on one thread."""

import ctypes
import ctypes.util
import time
from collections.abc import Callable

import numpy as np

from ..channel.emulator import Emulator
from ..core.checks import ComplexArray
from ..link.modem import receive
from .comparison import Comparison, Effort, by_turns
from .findings import Finding, Skipped
from .workloads import LINK, PACKET_BYTES, frames_off_the_air, intact_packets, payloads

_NAME, _PEER = "otfs.receive", "liquid-dsp"
_SUBCARRIERS, _PREFIX, _TAPER = 64, 16, 4
_TARGET = 2


class _Properties(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_uint) for name in ("check", "fec0", "fec1", "mod_scheme"))


class _Counts(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint) for name in ("frames", "headers", "payloads")),
        ("bytes", ctypes.c_ulong),
    )


def _address(array: ComplexArray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class _LiquidReception:
    """`ofdmflexframesync` on uncoded QPSK back to back, in white noise at 30 dB."""

    def __init__(self, path: str, packets: int) -> None:
        self._library = library = ctypes.CDLL(path)
        library.ofdmflexframegen_create.restype = ctypes.c_void_p
        library.ofdmflexframesync_create.restype = ctypes.c_void_p
        library.ofdmflexframesync_get_framedatastats.restype = _Counts
        sent = self._transmit(packets)
        self._samples = Emulator(es_n0_db=30).process(np.pad(sent / sent.std(), 1000), last=True)
        self.delivered = 0

    def _transmit(self, packets: int) -> ComplexArray:
        library = self._library
        no_code = library.liquid_getopt_str2fec(b"none")
        crc, qpsk = library.liquid_getopt_str2crc(b"crc32"), library.liquid_getopt_str2mod(b"qpsk")
        properties = ctypes.byref(_Properties(crc, no_code, no_code, qpsk))
        generator = ctypes.c_void_p(
            library.ofdmflexframegen_create(_SUBCARRIERS, _PREFIX, _TAPER, None, properties)
        )
        symbols = []
        for payload in payloads(range(packets)):
            library.ofdmflexframegen_assemble(generator, bytes(8), payload, PACKET_BYTES)
            is_last = False
            while not is_last:
                symbols.append(symbol := np.zeros(_SUBCARRIERS + _PREFIX, np.complex64))
                is_last = library.ofdmflexframegen_write(generator, _address(symbol), symbol.size)
        library.ofdmflexframegen_destroy(generator)
        return np.concatenate(symbols)

    def run(self) -> int:
        """Without a callback, so that Python costs it nothing. Returns the number of samples."""
        library = self._library
        receiver = ctypes.c_void_p(
            library.ofdmflexframesync_create(_SUBCARRIERS, _PREFIX, _TAPER, None, None, None)
        )
        library.ofdmflexframesync_execute(receiver, _address(self._samples), self._samples.size)
        self.delivered = library.ofdmflexframesync_get_framedatastats(receiver).payloads
        library.ofdmflexframesync_destroy(receiver)
        return self._samples.size


def _per_processor_second(work: Callable[[], int]) -> float:
    started = time.process_time()
    return work() / (time.process_time() - started)


def measure_liquid(effort: Effort) -> list[Finding]:
    if (path := ctypes.util.find_library("liquid")) is None:
        return [Skipped(_NAME, "liquid-dsp is not installed. Debian has it as libliquid-dev")]
    packets = effort.scaled(2000)
    samples = np.concatenate(list(frames_off_the_air(packets, 16)))
    peer = _LiquidReception(path, packets)

    def ours() -> int:
        receive(LINK, samples)
        return samples.size

    rates = by_turns(
        lambda: _per_processor_second(ours), lambda: _per_processor_second(peer.run), effort
    )
    delivered = intact_packets(samples)
    check = (
        f"delivered {delivered} of {packets} packets, and the peer {peer.delivered}; "
        "in processor time"
    )
    result = Comparison(_NAME, _PEER, "S/s", *rates, check)
    result = result.counting(delivered=delivered, sent=packets, peer_delivered=peer.delivered)
    return [result.aimed_at(_TARGET, delivered >= 0.99 * packets)]
