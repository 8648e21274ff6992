"""The radios' faults in a trial: their settings, and what they do to frames at the symbol rate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channel.amplifier import Amplifier
from ..channel.emulator import Emulator
from ..channel.front_end import FrontEnd
from ..channel.paths import Paths, Taps
from ..core import checks
from ..core.checks import ComplexArray, DoubleArray
from ..waveform.base import BaseFrame
from .channels import ChannelSetting
from .settings import field_names, section, within
from .trial import Random

_OSCILLATOR_AND_MIXER = ["phase_noise_rad", "image_db", "image_phase_deg"]
_CONVERTER = ["full_scale", "bits"]
# The amplifier must see the peaks between the symbols, and its products must not alias.
_OVERSAMPLING = 4
_USUAL_ROLLOFF = 0.2
_PULSE_TAIL = 32


def _is_off(entry: object) -> bool:
    return entry is None or str(entry).strip().lower() == "none"


def amplifier_of(settings: dict[str, Any]) -> Amplifier | None:
    """Completes the setting, or removes it: results from before it existed have none."""
    entry = settings.pop("amplifier")
    if _is_off(entry):
        return None
    with within("amplifier"):
        fields = section(entry, field_names(Amplifier))
        if "backoff_db" not in fields:
            raise ValueError("give its backoff_db, such as 6")
        if _is_off(fields["backoff_db"]):
            return None
        amplifier = Amplifier(**fields)
    settings["amplifier"] = amplifier._fields()
    return amplifier


def front_end_of(settings: dict[str, Any], *, has_converter: bool) -> FrontEnd | None:
    """As `amplifier_of`."""
    entry = settings.pop("front_end")
    if _is_off(entry):
        return None
    keys = _OSCILLATOR_AND_MIXER + (_CONVERTER if has_converter else [])
    with within("front_end"):
        front_end = FrontEnd(**section(entry, keys))
    settings["front_end"] = {key: getattr(front_end, key) for key in keys}
    return front_end


def _cfo_cycles(settings: dict[str, Any], frame: BaseFrame, channel: ChannelSetting) -> float:
    """In cycles a symbol."""
    rates = {"cfo_hz": channel.settings.get("symbol_rate_hz"), "cfo_subcarriers": frame.M}
    given = {key: value for key in rates if (value := settings.pop(key)) is not None}
    if len(given) > 1:
        raise ValueError("both cfo_hz and cfo_subcarriers are given: give one")
    for key, value in given.items():
        rate = rates[key]
        if rate is None:
            raise ValueError("only a fading channel has a rate for cfo_hz: give cfo_subcarriers")
        settings[key] = checks.real(key, value, -rate / 2, rate / 2)
        return float(settings[key] / rate)
    return 0.0


def _through(emulator: Emulator, samples: NDArray[Any]) -> ComplexArray:
    return emulator.process(samples.ravel(), last=True).reshape(samples.shape)


def _scaled(channel: Paths | Taps, gains: NDArray[Any], frame: BaseFrame) -> Paths | Taps:
    """`gains` is (count, [layers,] 1), or has `length` in place of the 1, for each sample."""
    if len(channel.batch_shape) >= gains.ndim:
        gains = gains[:, None]  # the same at each receive antenna
    if isinstance(channel, Paths):
        if gains.shape[-1] == 1:
            return Paths(channel.gains * gains, channel.delays, channel.dopplers, batch=True)
        channel = channel.taps(frame)
    return Taps(channel.gains * gains[..., None].astype(np.complex64), channel.first_delay)


def _shared(phasors: NDArray[Any], by: NDArray[Any]) -> NDArray[Any]:
    """An oscillator's (count, length), for an array that may have an axis of antennas."""
    return phasors[:, None] if by.ndim > 2 else phasors


class FrameImpairments:
    """An amplifier before the channel, and a CFO, phase noise and IQ imbalance after it."""

    def __init__(self, settings: dict[str, Any], frame: BaseFrame, channel: ChannelSetting) -> None:
        self._frame = frame
        self._rolloff = channel.settings.get("rolloff", _USUAL_ROLLOFF)
        self._amplifier = amplifier_of(settings)
        self._front_end = front_end_of(settings, has_converter=False) or FrontEnd()
        self.cfo_cycles = _cfo_cycles(settings, frame, channel)

    @property
    def are_any(self) -> bool:
        return bool(self._amplifier or self.cfo_cycles or self._front_end != FrontEnd())

    def _pulse_spectrum(self, size: int) -> DoubleArray:
        """The root-raised cosine's, in the bins of `size` oversampled symbols."""
        beyond = abs(np.fft.fftfreq(_OVERSAMPLING * size) * _OVERSAMPLING) - 0.5
        slope = np.clip(beyond / max(self._rolloff, 1e-9), -0.5, 0.5)
        return np.asarray(np.cos(np.pi / 2 * (slope + 0.5)))

    def amplify(self, sent: ComplexArray) -> tuple[ComplexArray, NDArray[Any]]:
        """What a matched filter makes of the amplifier's output, and each frame's linear gain.

        Each layer has an amplifier of its own.
        """
        frame, (*batch, length) = self._frame, sent.shape
        if self._amplifier is None:
            return sent, np.ones((*batch, 1))
        size = 1 << (length + _PULSE_TAIL).bit_length()
        pulse = self._pulse_spectrum(size)
        on_air = frame.length if frame.prefix in ("rcp", "cp") else frame.M * frame.N
        rms = np.sqrt(frame._energy / frame._layers / on_air)
        shaped = np.fft.ifft(np.tile(np.fft.fft(sent, size), _OVERSAMPLING) * pulse)
        output = _through(Emulator(amplifier=self._amplifier), shaped * (_OVERSAMPLING / rms))
        folded = (np.fft.fft(output) * pulse).reshape(*batch, _OVERSAMPLING, size).mean(axis=-2)
        heard = (rms * np.fft.ifft(folded)[..., :length]).astype(np.complex64)
        # Bussgang's gain: what is left is uncorrelated with the signal.
        gains = (heard * sent.conj()).real.sum(axis=-1) / (abs(sent) ** 2).sum(axis=-1)
        return heard, gains[..., None]

    def _oscillator(self, count: int, random: Random) -> NDArray[Any]:
        """(count, length), which starts each frame at a phase of 0, or (count, 1) of ones."""
        step, length = self._front_end.phase_noise_rad, self._frame.length
        if not (step or self.cfo_cycles):
            return np.ones((count, 1))
        seed = int(random("phase_noise").integers(2**63))
        drifting = Emulator(front_end=FrontEnd(phase_noise_rad=step), seed=seed)
        walk = _through(drifting, np.ones((count, length), np.complex64))
        offset = np.exp(2j * np.pi * self.cfo_cycles * np.arange(length))
        return np.asarray(walk * walk[:, :1].conj() * offset)

    def _common_to_slots(self, phasors: NDArray[Any]) -> NDArray[Any]:
        """Gives each sample the mean over its slot."""
        frame, times = self._frame, np.arange(self._frame.length)
        if phasors.shape[1] == 1:
            return phasors
        period = frame.M + (frame.prefix_len if frame.prefix in ("cp", "zp") else 0)
        starts = frame._kernel.lead + period * np.arange(frame.N)
        means = phasors[:, starts[:, None] + np.arange(frame.M)].mean(axis=-1)
        slots = (times - (frame.prefix_len if frame.prefix == "rcp" else 0)) // period
        return np.asarray(means[:, np.clip(slots, 0, frame.N - 1)])

    def receive(
        self, samples: ComplexArray, channel: Paths | Taps, gains: NDArray[Any], random: Random
    ) -> tuple[ComplexArray, Paths | Taps, Paths | Taps]:
        """The samples after the receiver's faults, their whole channel, and the known channel.

        Both channels hold the amplifier's `gains`. Of the oscillator's phase, the known one holds
        only what is common to each slot.
        """
        phasors = self._oscillator(len(samples), random)
        front = self._front_end
        mixer = FrontEnd(image_db=front.image_db, image_phase_deg=front.image_phase_deg)
        return (
            _through(Emulator(front_end=mixer), samples * _shared(phasors, samples)),
            _scaled(channel, gains * _shared(phasors, gains), self._frame),
            _scaled(channel, gains * _shared(self._common_to_slots(phasors), gains), self._frame),
        )
