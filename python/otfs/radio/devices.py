"""Sets a radio or a sound card to suit a link, and reads back what it has taken."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from gnuradio import blocks, gr

from ..blocks.radio_adapter import LENGTH_TAG
from ..core import checks
from ..link.description import Link
from . import models, sound_card, tuning
from .opening import Device, gnuradio_module, open_device
from .tuning import Spans, choose_rate

KINDS = ("uhd", "hackrf", "soapy", "audio")
_MAX_CHANNELS = 16


@dataclass(frozen=True)
class RadioSettings:
    """What the user asks of a radio. Whatever is None is chosen to suit the link.

    Attributes:
        frequency_hz: The centre of the signal.
        offset_hz: How far that lies above the radio's oscillator.
        gain_percent: In place of `gain_db`, from 0 for the radio's lowest to 100 for its highest.
        channels: Those to use, one for each antenna. They all get the same settings.
    """

    kind: str
    frequency_hz: float
    device_args: str = ""
    gain_db: float | None = None
    rate_hz: float | None = None
    offset_hz: float | None = None
    antenna: str | None = None
    gain_percent: float | None = None
    channels: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Radio:
    """An open source or sink, and what it was really set to.

    Attributes:
        shift_hz: Where the signal lies in the block's samples.
        takes_bursts: Whether the block is a sink that reads length tags.
        filter_hz: The width of the analogue filter, or 0 if the driver knows of none.
        notes: What the user should know about these settings.
        held_s: How long a sink's driver is known to hold a continuous stream.
        converters: For each of a sound card's ports, the block between it and a complex stream.
        ports: The block's port for each antenna. A source's other ports are to be discarded.
    """

    block: Any
    frequency_hz: float
    rate_hz: float
    gain_db: float
    shift_hz: float = 0.0
    takes_bursts: bool = False
    name: str = "the radio"
    antenna: str = ""
    gain_range_db: tuple[float, float] = (0.0, 0.0)
    filter_hz: float = 0.0
    notes: tuple[str, ...] = ()
    held_s: float = 0.0
    converters: tuple[Any, ...] = ()
    ports: tuple[int, ...] = (0,)

    @property
    def is_sound_card(self) -> bool:
        return bool(self.converters)

    def streams(self, graph: gr.top_block, transmit: bool) -> list[tuple[Any, int]]:
        """Connects what the block needs, and gives the port of each antenna's complex stream."""
        ends = [(self.block, port) for port in range(max(self.ports) + 1)]
        for port, converter in enumerate(self.converters):
            graph.connect(*((converter, ends[port]) if transmit else (ends[port], converter)))
            ends[port] = (converter, 0)
        for port in set(range(len(ends))) - set(self.ports):
            graph.connect(ends[port], blocks.null_sink(gr.sizeof_gr_complex))
        return [ends[port] for port in self.ports]


def _within(name: str, value: float, lowest: float, highest: float, unit: str) -> float:
    """Drivers would clip the value without a word."""
    if not lowest <= value <= highest:
        scale = 1e6 if unit.startswith("M") else 1
        raise ValueError(
            f"the {name} is {value / scale:g} {unit}: "
            f"this radio takes {lowest / scale:g} to {highest / scale:g}"
        )
    return value


def _select_antenna(
    wanted: str | None, names: Iterable[str], select: Callable[[str], None]
) -> None:
    if wanted is None:
        return
    if wanted not in names:
        raise ValueError(f"the antenna is {wanted!r}: this radio has {', '.join(names)}")
    select(wanted)


def _gain(settings: RadioSettings, default_db: float, lowest: float, highest: float) -> float:
    if settings.gain_db is not None:
        return _within("gain", settings.gain_db, lowest, highest, "dB")
    if settings.gain_percent is not None:
        share = _within("gain", settings.gain_percent, 0, 100, "%") / 100
        return min(lowest + share * (highest - lowest), highest)
    return min(max(default_db, lowest), highest)


def _check_link_fits(link: Link, device: Device, settings: RadioSettings, rate_hz: float) -> None:
    if rate_hz >= link.bandwidth_hz:
        return
    preset = tuning.fitting_preset(min(rate_hz, device.model.usb_limit_hz))
    remedy = f"use --preset {preset}" if preset else "use a narrower link from otfs plan"
    limit = f"runs at {rate_hz / 1e6:.9g} MS/s"
    if device.model.usb_limit_hz < link.bandwidth_hz:
        limit = f"carries {device.model.usb_limit_hz / 1e6:g} MS/s over its USB"
    elif settings.rate_hz is not None:
        remedy = f"raise --rate, or {remedy}"
    raise ValueError(
        f"{device.name} {limit}, but the link {link.name!r} is "
        f"{link.bandwidth_hz / 1e6:g} MHz wide: {remedy} at both ends"
    )


def _with_notes(
    radio: Radio,
    model: models.Model,
    settings: RadioSettings,
    transmit: bool,
    link: Link,
    offset_hz: float,
) -> Radio:
    notes = []
    if (settings.rate_hz or 0) > model.usb_limit_hz:
        notes.append(
            f"above {model.usb_limit_hz / 1e6:g} MS/s this radio's USB may lose samples: "
            "if packets are missing, lower --rate"
        )
    for limit, has_hz, needs_hz in [
        ("rate", radio.rate_hz, tuning.width_hz(link, radio.shift_hz)),
        ("filter", radio.filter_hz, tuning.width_hz(link, offset_hz)),
    ]:
        # Drivers round what they are given.
        if 0 < has_hz < 0.99 * needs_hz:
            notes.append(
                f"with its offset and the largest CFO the signal takes {needs_hz / 1e6:.3g} MHz, "
                f"so this {limit} may cut its edge"
            )
    starting = model.starting_gain(transmit)
    if starting and settings.gain_db is None and settings.gain_percent is None:
        notes.append(f"this gain is the default: behind a 40 dB attenuator, try --gain {starting}")
    return replace(radio, notes=tuple(notes))


def _tune_uhd(block: Any, port: int, link: Link, settings: RadioSettings, offset_hz: float) -> None:
    _select_antenna(
        settings.antenna, block.get_antennas(port), lambda name: block.set_antenna(name, port)
    )
    band = block.get_freq_range(port)
    _within("frequency", settings.frequency_hz, band.start(), band.stop(), "MHz")
    request = gnuradio_module("uhd").tune_request(settings.frequency_hz, -offset_hz)
    block.set_center_freq(request, port)
    reached_hz = block.get_center_freq(port)
    if abs(reached_hz - settings.frequency_hz) > 1e-3 * link.bandwidth_hz:
        raise ValueError(
            f"the radio tuned to {reached_hz / 1e6:g} MHz, not {settings.frequency_hz / 1e6:g}: "
            "use a smaller offset or another frequency"
        )
    filters = block.get_bandwidth_range(port)
    if filters.start() < filters.stop():
        spans = [(filters.start(), filters.stop())]
        block.set_bandwidth(
            tuning.choose_filter(link, block.get_samp_rate(), offset_hz, spans), port
        )


def _open_uhd(link: Link, settings: RadioSettings, transmit: bool, bursts: bool) -> Radio:
    uhd = gnuradio_module("uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=list(settings.channels))

    def takes_bursts(model: models.Model) -> bool:
        return transmit and bursts and model is not models.HACKRF

    def make(args: str, model: models.Model) -> Any:
        if transmit:
            block = uhd.usrp_sink(args, stream, LENGTH_TAG if takes_bursts(model) else "")
        else:
            block = uhd.usrp_source(args, stream)
        # UHD refuses a channel that the radio lacks only when it is first used.
        block.get_antennas(settings.channels.index(max(settings.channels)))
        return block

    device = open_device(settings.kind, settings.device_args, make)
    block = device.block
    block.set_samp_rate(settings.rate_hz or choose_rate(link, [(0, math.inf)], 0))
    rate_hz = block.get_samp_rate()
    _check_link_fits(link, device, settings, rate_hz)
    offset_hz = tuning.usual_offset_hz(link) if settings.offset_hz is None else settings.offset_hz
    ports = tuple(range(len(settings.channels)))
    for port in ports:
        _tune_uhd(block, port, link, settings, offset_hz)
        if not transmit:
            # Most USRPs have no AGC, and some refuse to be asked.
            with contextlib.suppress(RuntimeError):
                block.set_rx_agc(False, port)
        gains = block.get_gain_range(port)
        gain_range_db = (gains.start(), gains.stop())
        block.set_gain(_gain(settings, 10 if transmit else 20, *gain_range_db), port)
    radio = Radio(
        block,
        settings.frequency_hz,
        rate_hz,
        block.get_gain(0),
        takes_bursts=takes_bursts(device.model),
        name=device.name,
        antenna=block.get_antenna(0),
        gain_range_db=gain_range_db,
        filter_hz=block.get_bandwidth(0),
        ports=ports,
    )
    if device.model is not models.USRP:
        kind = "hackrf" if device.model is models.HACKRF else "soapy"
        note = f"this is no USRP, and UHD does not know its limits: use --radio {kind}"
        return replace(radio, notes=(note,))
    return _with_notes(radio, device.model, settings, transmit, link, offset_hz)


def _spans(ranges: Iterable[Any]) -> Spans:
    return [(span.minimum(), span.maximum()) for span in ranges]


def _soapy_rate(device: Device, link: Link, settings: RadioSettings) -> float:
    spans = _spans(device.block.get_sample_rate_range(0))
    if not spans:
        return settings.rate_hz or link.sample_rate_hz
    if settings.rate_hz is None:
        floor, limit = device.model.lowest_rate_hz, device.model.usb_limit_hz
        advised = [(max(a, floor), min(b, limit)) for a, b in spans if a <= limit and b >= floor]
        offset_hz = settings.offset_hz
        offset_hz = tuning.usual_offset_hz(link) if offset_hz is None else offset_hz
        return choose_rate(link, advised or spans, offset_hz)
    if not any(lowest <= settings.rate_hz <= highest for lowest, highest in spans):
        listed = (f"{a / 1e6:g}" if a == b else f"{a / 1e6:g} to {b / 1e6:g}" for a, b in spans)
        raise ValueError(
            f"the rate is {settings.rate_hz / 1e6:g} MS/s: this radio takes {', '.join(listed)}"
        )
    return settings.rate_hz


def _set_hackrf_gain(
    block: Any, port: int, settings: RadioSettings, transmit: bool
) -> tuple[float, tuple[float, float]]:
    """Leaves the amplifier off, because it is the part that a strong signal destroys."""
    range_db = (0, 47 if transmit else 102)
    total = round(_gain(settings, 16 if transmit else 32, *range_db))
    lna = min(40, 8 * (total // 16))
    stages = {"VGA": total} if transmit else {"LNA": lna, "VGA": 2 * ((total - lna) // 2)}
    for name, gain_db in {"AMP": 0, **stages}.items():
        block.set_gain(port, name, gain_db)
    return sum(block.get_gain(port, name) for name in stages), range_db


def _set_soapy_gain(
    block: Any, port: int, settings: RadioSettings, transmit: bool
) -> tuple[float, tuple[float, float]]:
    """Returns the gain that the radio has taken, and its range."""
    # An AGC rises in the silence between bursts, and then changes the gain inside each.
    if not transmit and block.has_gain_mode(port):
        block.set_gain_mode(port, False)
    ((lowest, highest),) = _spans([block.get_gain_range(port)])
    default_db = lowest if transmit else (lowest + highest) / 2
    block.set_gain(port, _gain(settings, default_db, lowest, highest))
    return block.get_gain(port), (lowest, highest)


def _open_soapy(link: Link, settings: RadioSettings, transmit: bool) -> Radio:
    soapy = gnuradio_module("soapy")
    make = soapy.sink if transmit else soapy.source
    # gr-soapy always opens the first channels.
    count = max(settings.channels) + 1
    device = open_device(
        settings.kind,
        settings.device_args,
        lambda args, _: make(args, "fc32", count, "", "", [""] * count, [""] * count),
    )
    block = device.block
    for port in range(count):
        block.set_sample_rate(port, _soapy_rate(device, link, settings))
    rate_hz = block.get_sample_rate(0)
    _check_link_fits(link, device, settings, rate_hz)
    offset_hz = settings.offset_hz
    if offset_hz is None:
        # A spike at the signal's centre is removed as DC; anywhere else inside it would stay.
        offset_hz = tuning.usual_offset_hz(link)
        offset_hz = offset_hz if tuning.has_room(link, rate_hz, offset_hz) else 0.0
    if bands := block.get_frequency_range(0):
        lowest, highest = bands[0].minimum() + offset_hz, bands[-1].maximum() + offset_hz
        _within("frequency", settings.frequency_hz, lowest, highest, "MHz")
    antenna = settings.antenna or device.model.port(transmit, settings.frequency_hz - offset_hz)
    filters = _spans(block.get_bandwidth_range(0))
    set_gain = _set_hackrf_gain if device.model is models.HACKRF else _set_soapy_gain
    for port in range(count):
        block.set_frequency(port, settings.frequency_hz - offset_hz)
        _select_antenna(
            antenna, block.list_antennas(port), functools.partial(block.set_antenna, port)
        )
        if filters:
            block.set_bandwidth(port, tuning.choose_filter(link, rate_hz, offset_hz, filters))
        gain_db, gain_range_db = set_gain(block, port, settings, transmit)
    radio = Radio(
        block,
        settings.frequency_hz,
        rate_hz,
        gain_db,
        offset_hz,
        name=device.name,
        antenna=block.get_antenna(0),
        gain_range_db=gain_range_db,
        filter_hz=block.get_bandwidth(0) if filters else 0.0,
        held_s=device.model.held_samples / rate_hz,
        ports=settings.channels,
    )
    return _with_notes(radio, device.model, settings, transmit, link, offset_hz)


def _open_audio(link: Link, settings: RadioSettings, transmit: bool) -> Radio:
    count = max(settings.channels) + 1
    block, converters, rate_hz = sound_card.open_sound_card(
        link, settings.device_args, settings.rate_hz, transmit, count
    )
    carrier_hz = link.carrier_hz or 0.0
    return Radio(
        block,
        carrier_hz,
        rate_hz,
        0.0,
        carrier_hz,
        name=f"the sound card {settings.device_args or 'default'!r}",
        held_s=sound_card.HELD_S,
        converters=tuple(converters),
        ports=settings.channels,
    )


def _open(link: Link, settings: RadioSettings, transmit: bool, bursts: bool) -> Radio:
    checks.whole("the channel", max(settings.channels), 0, _MAX_CHANNELS - 1)
    if settings.kind == "audio":
        return _open_audio(link, settings, transmit)
    if link.carrier_hz:
        raise ValueError(
            f"the link {link.name!r} has a carrier of its own, so it is for sound: "
            "use --radio audio, or another link"
        )
    if settings.kind == "uhd":
        return _open_uhd(link, settings, transmit, bursts)
    return _open_soapy(link, settings, transmit)


def open_source(link: Link, settings: RadioSettings) -> Radio:
    """Raises RuntimeError without a device, and ValueError for a setting that it cannot take."""
    return _open(link, settings, transmit=False, bursts=False)


def open_sink(link: Link, settings: RadioSettings, bursts: bool = True) -> Radio:
    """As `open_source`. With `bursts`, a radio that can send tagged bursts is set to do so."""
    return _open(link, settings, transmit=True, bursts=bursts)
