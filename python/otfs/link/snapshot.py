"""What a receiver saw of one frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.checks import ComplexArray, DoubleArray

_NOTABLE_SHARE = 0.02
_STATUS_WORDS = {
    "ok": "decoded",
    "bad_header": "header failed",
    "unsupported_header": "unsupported header",
    "bad_payload": "payload failed",
}


def snr_text(snr_db: float, antenna_snr_db: Sequence[float]) -> str:
    """Such as "12.0 dB (antennas 9.8, 8.0)"."""
    each = ", ".join(f"{one:.1f}" for one in antenna_snr_db)
    return f"{snr_db:.1f} dB" + (f" (antennas {each})" if each else "")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame, good or bad. A message on a receiver's port "frames" has the same names.

    Attributes:
        response: The estimated channel, (delays, Dopplers), as from `delay_doppler_response`. Of
            several antennas, it is that of the one with the highest SNR.
        delays_s: Counted from the timing that the synchroniser chose.
        dopplers_hz: Counted from the carrier that the synchroniser chose.
        symbols: The equalised payload cells.
        status: "ok", "bad_header", "unsupported_header" or "bad_payload".
        mirrored: Whether the frame was read from the conjugate of the input.
        sample: The input sample at which the burst began.
        packets: Packets delivered so far. The other counts run from the start too.
        lost_packets: Packets that failed, or were seen only as a gap in `seq`. It falls when
            a gap turns out to be another sender.
        seq: None if the header was not read, as is `modulation`.
        jammed_time: The share of the frame's samples that bursts and pulses have hit.
        jammed_band: The share of its band that narrowband signals take, as a mean over the frame.
        payload_bytes: The bytes of the packets delivered so far.
        antenna_snr_db: The terms of `snr_db`, if there are several receive antennas.
        is_rank_one: Whether the frame failed on a channel that cannot carry its two layers.
    """

    response: ComplexArray
    delays_s: DoubleArray
    dopplers_hz: DoubleArray
    symbols: ComplexArray
    snr_db: float
    cfo_hz: float
    status: str
    mirrored: bool
    sample: int
    packets: int
    lost_packets: int
    good_frames: int
    bad_frames: int
    seq: int | None = None
    modulation: str | None = None
    jammed_time: float = 0.0
    jammed_band: float = 0.0
    payload_bytes: int = 0
    antenna_snr_db: tuple[float, ...] = ()
    is_rank_one: bool = False

    @property
    def _snr_text(self) -> str:
        return snr_text(self.snr_db, self.antenna_snr_db)

    @property
    def response_db(self) -> DoubleArray:
        """The response's power relative to its peak, and no lower than -120 dB."""
        size = np.nan_to_num(np.abs(self.response).astype(np.float64))
        return 20 * np.log10(np.maximum(size / (size.max(initial=0) or 1), 1e-6))

    @property
    def outcome(self) -> str:
        """The modulation and the status in a few words, such as "QPSK, decoded"."""
        words = [
            (self.modulation or "").upper(),
            _STATUS_WORDS.get(self.status, self.status),
            "channel of rank one" if self.is_rank_one else "",
            "mirrored spectrum" if self.mirrored else "",
            "interference" if self.jammed_time + self.jammed_band >= _NOTABLE_SHARE else "",
        ]
        return ", ".join(filter(None, words))
