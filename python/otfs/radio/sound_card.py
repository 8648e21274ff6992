"""A loudspeaker or a microphone in the place of a radio, through gr-audio."""

from typing import Any

from gnuradio import blocks

from ..link.description import Link
from ..link.passband import sound_rate_hz
from .opening import gnuradio_module

# gr-audio asks ALSA for 32 periods of 10 ms, and a sound server adds its own.
HELD_S = 0.5
# A source stops reading while its buffer is full, and the card holds only a few periods.
_SOURCE_BUFFER_S = 2.0


def open_sound_card(
    link: Link, device: str, rate_hz: float | None, transmit: bool, channels: int
) -> tuple[Any, list[Any], float]:
    """The card's block, the block that joins each channel to a complex stream, and its rate."""
    rate = round(sound_rate_hz(link, rate_hz))
    audio = gnuradio_module("audio")
    try:
        block = (audio.sink if transmit else audio.source)(rate, device, True)
    except RuntimeError:
        what, lister = ("loudspeaker", "aplay") if transmit else ("microphone", "arecord")
        which = f"the {what} {device!r}" if device else f"the default {what}"
        raise RuntimeError(
            f"cannot open {which}: check that it is plugged in and not in use, or give "
            f"--device-args one of the names that {lister} -L lists"
        ) from None
    if transmit:
        return block, [blocks.complex_to_real() for _ in range(channels)], rate
    for port in range(channels):
        block.set_min_output_buffer(port, round(_SOURCE_BUFFER_S * rate))
    return block, [blocks.float_to_complex() for _ in range(channels)], rate
