"""Opens a radio through gr-uhd or gr-soapy, with a rate, an offset and a gain that suit a link."""

import importlib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..blocks.radio_adapter import LENGTH_TAG
from ..link.description import Link

KINDS = ("uhd", "hackrf", "soapy")

# In bandwidths: the oscillator's spike then lies an eighth of one outside the signal.
_OFFSET = 0.625
# The part of its rate that a HackRF's baseband filter passes. Other radios pass about as much.
_USABLE = 0.75
# The maker advises against lower rates, where the filter lets aliases through.
_HACKRF_LOWEST_RATE_HZ = 8e6


@dataclass(frozen=True)
class RadioSettings:
    """What the user asks of a radio. Whatever is None is chosen to suit the link.

    Attributes:
        frequency_hz: The centre of the signal.
        offset_hz: How far that lies above the radio's oscillator.
    """

    kind: str
    frequency_hz: float
    device_args: str = ""
    gain_db: float | None = None
    rate_hz: float | None = None
    offset_hz: float | None = None
    antenna: str | None = None


@dataclass(frozen=True)
class Radio:
    """An open source or sink, and what it was really set to.

    Attributes:
        shift_hz: Where the signal lies in the block's samples.
        takes_bursts: Whether the block is a sink that reads length tags.
    """

    block: Any
    frequency_hz: float
    rate_hz: float
    gain_db: float
    shift_hz: float = 0.0
    takes_bursts: bool = False


def _driver(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise RuntimeError(f"GNU Radio's gr-{name} does not load ({error}): install it") from None


def _opened(make: Callable[[], Any], settings: RadioSettings) -> Any:
    try:
        return make()
    except (RuntimeError, ValueError, LookupError) as error:
        name, remedy = {
            "uhd": ("USRP", "that uhd_find_devices lists it"),
            "hackrf": ("HackRF", "that SoapySDR's HackRF module is installed"),
            "soapy": ("SoapySDR device", "that SoapySDRUtil --find lists it"),
        }[settings.kind]
        which = f" with {settings.device_args!r}" if settings.device_args else ""
        cause = re.sub(r"^(\w+Error: )+| for -+>$", "", str(error).partition("\n")[0])
        raise RuntimeError(
            f"cannot open a {name}{which}: check that it is plugged in and not in use, "
            f"and {remedy} ({cause})"
        ) from None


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
    if settings.gain_db is None:
        return min(max(default_db, lowest), highest)
    return _within("gain", settings.gain_db, lowest, highest, "dB")


def _open_uhd(link: Link, settings: RadioSettings, transmit: bool, bursts: bool) -> Radio:
    uhd = _driver("uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    block = _opened(
        lambda: (
            uhd.usrp_sink(settings.device_args, stream, LENGTH_TAG if bursts else "")
            if transmit
            else uhd.usrp_source(settings.device_args, stream)
        ),
        settings,
    )
    block.set_samp_rate(settings.rate_hz or link.sample_rate_hz)
    _select_antenna(
        settings.antenna, block.get_antennas(0), lambda name: block.set_antenna(name, 0)
    )
    band, gains = block.get_freq_range(0), block.get_gain_range(0)
    _within("frequency", settings.frequency_hz, band.start(), band.stop(), "MHz")
    offset_hz = _OFFSET * link.bandwidth_hz if settings.offset_hz is None else settings.offset_hz
    block.set_center_freq(uhd.tune_request(settings.frequency_hz, -offset_hz), 0)
    reached_hz = block.get_center_freq(0)
    if abs(reached_hz - settings.frequency_hz) > 1e-3 * link.bandwidth_hz:
        raise ValueError(
            f"the radio tuned to {reached_hz / 1e6:g} MHz, not {settings.frequency_hz / 1e6:g}: "
            "use a smaller offset or another frequency"
        )
    gain_db = _gain(settings, 10 if transmit else 20, gains.start(), gains.stop())
    block.set_gain(gain_db, 0)
    rate_hz = block.get_samp_rate()
    return Radio(block, settings.frequency_hz, rate_hz, gain_db, takes_bursts=transmit and bursts)


def choose_rate(link: Link, spans: list[tuple[float, float]], offset_hz: float) -> float:
    """The rate for a radio that takes any within the (lowest, highest) `spans`.

    It is the lowest that has room for the offset, and if possible a multiple of the link's rate,
    which is the cheapest to resample. Without such room it is the nearest to the link's rate.
    """
    needed_hz = max(link.sample_rate_hz, (link.bandwidth_hz + 2 * abs(offset_hz)) / _USABLE)
    multiples, others = [], []
    for lowest, highest in spans:
        first = max(lowest, needed_hz)
        multiple = math.ceil(first / link.sample_rate_hz) * link.sample_rate_hz
        multiples += [multiple] if multiple <= highest else []
        others += [first] if first <= highest else []
    nearest = (min(max(link.sample_rate_hz, lowest), highest) for lowest, highest in spans)
    if multiples or others:
        return min(multiples or others)
    return min(nearest, key=lambda rate: abs(rate - link.sample_rate_hz))


def _soapy_rate(block: Any, link: Link, settings: RadioSettings, is_hackrf: bool) -> float:
    spans = [(span.minimum(), span.maximum()) for span in block.get_sample_rate_range(0)]
    if not spans:
        return settings.rate_hz or link.sample_rate_hz
    if settings.rate_hz is None:
        advised = [span for span in spans if not is_hackrf or span[1] >= _HACKRF_LOWEST_RATE_HZ]
        offset_hz = (
            _OFFSET * link.bandwidth_hz if settings.offset_hz is None else settings.offset_hz
        )
        return choose_rate(link, advised or spans, offset_hz)
    if not any(lowest <= settings.rate_hz <= highest for lowest, highest in spans):
        listed = (f"{a / 1e6:g}" if a == b else f"{a / 1e6:g} to {b / 1e6:g}" for a, b in spans)
        raise ValueError(
            f"the rate is {settings.rate_hz / 1e6:g} MS/s: this radio takes {', '.join(listed)}"
        )
    return settings.rate_hz


def _set_hackrf_gain(block: Any, settings: RadioSettings, transmit: bool) -> float:
    """Leaves the amplifier off, because it is the part that a strong signal destroys."""
    if transmit:
        stages = {"VGA": round(_gain(settings, 16, 0, 47))}
    else:
        total = _gain(settings, 32, 0, 102)
        lna = min(40, 8 * int(total / 16))
        stages = {"LNA": lna, "VGA": 2 * int((total - lna) / 2)}
    for name, gain_db in {"AMP": 0, **stages}.items():
        block.set_gain(0, name, gain_db)
    return sum(stages.values())


def _open_soapy(link: Link, settings: RadioSettings, transmit: bool) -> Radio:
    soapy = _driver("soapy")
    make = soapy.sink if transmit else soapy.source
    driver = ["driver=hackrf"] if settings.kind == "hackrf" else []
    device = ",".join([*driver, *filter(None, [settings.device_args])])
    block = _opened(lambda: make(device, "fc32", 1, "", "", [""], [""]), settings)
    # gr-soapy 3.10.5 does not tell Python the driver's name, so a HackRF is known by its gains.
    is_hackrf = {"AMP", "VGA"} <= set(block.list_gains(0))
    block.set_sample_rate(0, _soapy_rate(block, link, settings, is_hackrf))
    rate_hz = block.get_sample_rate(0)
    offset_hz = settings.offset_hz
    if offset_hz is None:
        # A spike at the signal's centre is removed as DC; anywhere else inside it would stay.
        has_room = (1 + 2 * _OFFSET) * link.bandwidth_hz <= _USABLE * rate_hz
        offset_hz = _OFFSET * link.bandwidth_hz if has_room else 0.0
    if bands := block.get_frequency_range(0):
        lowest, highest = bands[0].minimum() + offset_hz, bands[-1].maximum() + offset_hz
        _within("frequency", settings.frequency_hz, lowest, highest, "MHz")
    block.set_frequency(0, settings.frequency_hz - offset_hz)
    _select_antenna(
        settings.antenna, block.list_antennas(0), lambda name: block.set_antenna(0, name)
    )
    if is_hackrf:
        gain_db = _set_hackrf_gain(block, settings, transmit)
    else:
        gains = block.get_gain_range(0)
        lowest, highest = gains.minimum(), gains.maximum()
        gain_db = _gain(settings, lowest if transmit else (lowest + highest) / 2, lowest, highest)
        block.set_gain(0, gain_db)
    return Radio(block, settings.frequency_hz, rate_hz, gain_db, offset_hz)


def open_source(link: Link, settings: RadioSettings) -> Radio:
    """Raises RuntimeError without a device, and ValueError for a setting that it cannot take."""
    if settings.kind == "uhd":
        return _open_uhd(link, settings, transmit=False, bursts=False)
    return _open_soapy(link, settings, transmit=False)


def open_sink(link: Link, settings: RadioSettings, bursts: bool = True) -> Radio:
    """As `open_source`. With `bursts`, a radio that can send tagged bursts is set to do so."""
    if settings.kind == "uhd":
        return _open_uhd(link, settings, transmit=True, bursts=bursts)
    return _open_soapy(link, settings, transmit=True)
