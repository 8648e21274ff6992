"""Finds the radio that the device arguments mean, and says why if it will not open."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..installation import device_search
from ..installation.device_search import Address
from . import models

# A B200's own 16 frames hold 4 ms at 8 MS/s, which any pause of the computer outlasts. These take
# 4 of the 16 MB that Linux allows for USB. A sink gets them too: a source would share its device.
_UHD_DEFAULTS = {"num_recv_frames": "512"}
_NAMES_AND_CHECKS = {
    "uhd": ("USRP", "that uhd_find_devices lists it"),
    "hackrf": ("HackRF", "that SoapySDR's HackRF module is installed"),
    "soapy": ("SoapySDR device", "that SoapySDRUtil --find lists it"),
}


@dataclass(frozen=True)
class Device:
    """A source or a sink that is not yet set."""

    block: Any
    name: str
    model: models.Model


def gnuradio_module(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise RuntimeError(f"GNU Radio's gr-{name} does not load ({error}): install it") from None


def _driver(address: Address) -> str:
    return address.get("remote:driver", address.get("driver", ""))


def _model(address: Address, is_uhd: bool) -> models.Model:
    """UHD opens SoapySDR's devices too, if its bridge is installed."""
    unknown = models.USRP if is_uhd else models.Model()
    return models.soapy_model(_driver(address), _name(address)) or unknown


def _first_radio(asked: Address, found: list[Address], is_uhd: bool) -> tuple[Address, Address]:
    """What the driver says of it, and the arguments to add so that it is the one that opens.

    SoapySDR opens the first device that it finds, also behind UHD, and that is often a sound card.
    """
    radios = [one for one in found if _driver(one) != "audio" or _driver(asked) == "audio"]
    if not found:
        # Some devices open without being found, such as a HackRF by the end of its serial number.
        return asked, {}
    if not radios:
        raise LookupError(f"only a sound card was found: {_name(found[0])}")
    if is_uhd:
        radios.sort(key=lambda one: _model(one, is_uhd) is not models.USRP)
    if radios[0] is found[0]:
        return radios[0], {}
    keys = ("type", "driver", "remote:driver")
    return radios[0], {key: radios[0][key] for key in keys if key in radios[0]}


def _name(address: Address) -> str:
    kind = address.get("product") or address.get("type") or _driver(address) or "the radio"
    return address.get("label") or f"{kind} {address.get('serial', '')}".strip()


def open_device(kind: str, args: str, make: Callable[[str, models.Model], Any]) -> Device:
    """`make` gets the device's arguments and model. Raises RuntimeError with a driver's reason."""
    given = device_search.parse_address(args)
    defaults = {"uhd": _UHD_DEFAULTS, "hackrf": {"driver": "hackrf"}}.get(kind, {})
    is_uhd = kind == "uhd"
    search = device_search.uhd_devices if is_uhd else device_search.soapy_devices

    def with_more(more: Address) -> str:
        added = {key: value for key, value in more.items() if key not in given}
        return ",".join(filter(None, [device_search.address_text(added), args]))

    try:
        address, identity = _first_radio(defaults | given, search(with_more(defaults)), is_uhd)
        model = _model(address, is_uhd)
        block = make(with_more(defaults | identity), model)
    except (RuntimeError, ValueError, LookupError) as error:
        name, check = _NAMES_AND_CHECKS[kind]
        which = f" with {args!r}" if args else ""
        reason = re.sub(r"^(\w+Error: )+| for -+>.*", "", " ".join(str(error).split()))
        if re.match("sink: .* Only 0 channels", reason):
            raise RuntimeError(f"the {name}{which} only receives: send with another") from None
        if re.search(r"Only \d+ channels|channel \d+ out of range", reason):
            raise RuntimeError(
                f"the {name}{which} has too few channels: use a radio with more, such as a B210, "
                f"or one antenna and a link of one layer ({reason})"
            ) from None
        raise RuntimeError(
            f"cannot open a {name}{which}: check that it is plugged in and not in use, "
            f"and {check} ({reason})"
        ) from None
    return Device(block, _name(address), model)
