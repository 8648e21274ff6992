"""The trial `link`: one packet through the transmitter, the emulator and the whole receiver."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..channel.emulator import Emulator
from ..channel.model import ChannelModel
from ..channel.random_paths import RandomPaths
from ..core import checks
from ..core.checks import ComplexArray
from ..link.description import DEFAULT_PRESET, Link
from ..link.modem import _receive, synchronize, transmit
from .antennas import ANTENNA_DEFAULTS, antennas_of
from .channels import ChannelSetting
from .impairments import amplifier_of, front_end_of
from .interferers import labelled_interferers
from .settings import named, optional_flag, within
from .trial import Outcomes, Random, Trial, register_trial

# The symbols of noise on each side of a packet, which keep its echoes from the next one.
_GAP_SYMBOLS = 256


def _delayed(samples: ComplexArray, fraction: float) -> ComplexArray:
    length = samples.shape[-1]
    size = 1 << (length - 1).bit_length()
    angles = (2 * np.pi * fraction * fft.fftfreq(size)).astype(np.float32)
    ramp = np.cos(angles) - 1j * np.sin(angles)
    return np.asarray(fft.ifft(fft.fft(samples, size) * ramp)[..., :length], np.complex64)


@register_trial("link")
class LinkTrial(Trial):
    """Each packet has its own channel and sampling instant, so that trials are independent."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "es_n0_db": None,
        "link": {"name": DEFAULT_PRESET},
        "channel": {"name": "fading"},
        "packet_bytes": None,
        "cfo_hz": 0.0,
        "clock_offset_ppm": 0.0,
        "interferers": None,
        "charge_overhead": None,
        "front_end": None,
        "amplifier": None,
        **ANTENNA_DEFAULTS,
    }
    batch = 20
    metric = "fer"

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        own = self.settings
        with within("link"):
            name, changes = named(own["link"], DEFAULT_PRESET)
            # Completed settings hold every field, and need no file.
            base = Link() if changes.pop("version", None) else Link.load(name)
            self.link = base.replace(**changes)
        with within("channel"):
            self.channel = ChannelSetting(own["channel"], for_link=True)
        own["channel"] = self.channel.settings
        self._antennas = antennas_of(own, self.channel, self.link.layers)
        if self._antennas.tx != self.link.layers:
            with within("tx_antennas"):
                self.link = self.link.replace(layers=self._antennas.tx)
        self.link._checked_antennas(self._antennas.rx)
        own["link"] = self.link.to_dict() | {"name": "custom"}
        with within("interferers"):
            self._interferers, completed = labelled_interferers(own.pop("interferers"))
        # Without any, the settings are those that earlier results hold.
        if completed:
            own["interferers"] = completed
        if own["es_n0_db"] is None:
            raise ValueError("give es_n0_db, as a setting or under sweep")
        for key in ("es_n0_db", "cfo_hz", "clock_offset_ppm"):
            own[key] = checks.real(key, own[key])
        size = own["packet_bytes"]
        if size is None:
            size = self.link._usual_packet_bytes
        own["packet_bytes"] = checks.whole("packet_bytes", size, 1, Link.MAX_PACKET_BYTES)
        self._amplifier = amplifier_of(own)
        self._front_end = front_end_of(own, has_converter=True)
        self._burst_symbols = self.link.burst_samples / self.link.samples_per_symbol
        self._es_n0_db = own["es_n0_db"]
        if optional_flag(own, "charge_overhead"):
            self._es_n0_db -= 10 * math.log10(
                self._burst_symbols * self.link.layers / self.link._kernel.payload_cells
            )
        self._emulator(0, 0)  # checks the channel against the link
        self._places_s = 0.0
        if isinstance(self.channel.model, ChannelModel):
            symbols = self.link.frames_for(own["packet_bytes"]) * self._burst_symbols
            with within("channel"):
                self._places_s = self.channel.model._places_s(
                    (symbols + _GAP_SYMBOLS) / self.link.symbol_rate_hz
                )

    def _emulator(self, seed: int, start_s: float) -> Emulator:
        assert not isinstance(self.channel.model, RandomPaths)
        offsets = {key: self.settings[key] for key in ("cfo_hz", "clock_offset_ppm")}
        return Emulator(
            self.channel.model,
            self.link,
            es_n0_db=self._es_n0_db,
            seed=seed,
            interferers=self._interferers,
            front_end=self._front_end,
            amplifier=self._amplifier,
            start_s=start_s,
            rx_antennas=self._antennas.rx,
            correlation=self._antennas.correlation,
            **offsets,
        )

    def run(self, count: int, random: Random) -> Outcomes:
        source, per_symbol = random("bits"), self.link.samples_per_symbol
        payloads = [source.bytes(self.settings["packet_bytes"]) for _ in range(count)]
        seeds = random("channel").integers(2**63, size=count)
        instants = random("timing").uniform(0, per_symbol, count)
        starts_s = random("place").uniform(0, self._places_s, count)
        heard = []
        for seq, payload in enumerate(payloads):
            bursts = np.atleast_2d(transmit(self.link, [payload], seq))
            sent = np.pad(bursts, [(0, 0), (_GAP_SYMBOLS * per_symbol,) * 2])
            emulator = self._emulator(int(seeds[seq]), starts_s[seq])
            heard.append(emulator.process(_delayed(sent, instants[seq]), last=True))
        lost, wrong = np.ones(count), np.zeros(count)
        stream = np.concatenate(heard, axis=1)
        for packet in _receive(self.link, stream)[0]:
            seq = min(packet.seq, count - 1)
            if (packet.seq, packet.payload) == (seq, payloads[seq]):
                lost[seq] = 0
            else:
                wrong[seq] = 1
        missed = lost * self._missed(stream, heard) if lost.any() else lost
        size = self.settings["packet_bytes"]
        return {
            "fer": (lost, 1),
            "lost_sync": (missed, 1),
            "lost_decoding": (lost - missed, 1),
            "wrong": (wrong, 1),
            "throughput": (1 - lost, self.link.frames_for(size) * self._burst_symbols / (8 * size)),
        }

    def _missed(self, stream: ComplexArray, pieces: list[ComplexArray]) -> NDArray[np.bool_]:
        """For each packet, whether a frame of it was not found within the pilot's window."""
        link = self.link
        found = np.array([frame.sample for frame in synchronize(link, stream)])
        firsts = np.cumsum(
            [_GAP_SYMBOLS * link.samples_per_symbol, *(one.shape[1] for one in pieces[:-1])]
        )
        offsets = link.burst_samples * np.arange(link.frames_for(self.settings["packet_bytes"]))
        speed = 1 + 1e-6 * self.settings["clock_offset_ppm"]
        if isinstance(self.channel.model, ChannelModel):
            speed *= 1 + self.channel.model._common_motion.stretch
        starts = firsts[:, None] + offsets / speed
        near = abs(starts[..., None] - found) <= link.pilot_taps * link.samples_per_symbol
        return np.asarray(~near.any(axis=-1).all(axis=-1))
