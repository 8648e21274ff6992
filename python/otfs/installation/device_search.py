"""Asks SoapySDR and UHD what they have, without opening a device."""

import ctypes
import importlib
from pathlib import Path
from typing import Any

# What a driver says of a device, as the keys and values of its device arguments.
Address = dict[str, str]


class _SoapyArguments(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("keys", ctypes.POINTER(ctypes.c_char_p)),
        ("values", ctypes.POINTER(ctypes.c_char_p)),
    )


def parse_address(args: str) -> Address:
    pairs = (pair.partition("=") for pair in args.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip()}


def address_text(address: Address) -> str:
    return ",".join(f"{key}={value}" for key, value in address.items())


def _soapy_library() -> Any:
    """The C interface of the very SoapySDR that gr-soapy uses, which itself can list nothing."""
    return ctypes.CDLL(importlib.import_module("gnuradio.soapy.soapy_python").__file__)


def soapy_modules() -> list[str]:
    """Lists files. No module is loaded, so none looks for a device."""
    library, count = _soapy_library(), ctypes.c_size_t()
    library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    names = [Path(path.decode(errors="replace")).stem for path in paths[: count.value]]
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return sorted({name.removeprefix("lib").removesuffix("Support") for name in names})


def soapy_devices(args: str = "") -> list[Address]:
    library, count = _soapy_library(), ctypes.c_size_t()
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.POINTER(_SoapyArguments)
    found = library.SoapySDRDevice_enumerateStrArgs(args.encode(), ctypes.byref(count))
    devices = [
        {
            device.keys[i].decode(errors="replace"): device.values[i].decode(errors="replace")
            for i in range(device.size)
        }
        for device in found[: count.value]
    ]
    library.SoapySDRKwargsList_clear(found, count)
    return devices


def uhd_devices(args: str = "") -> list[Address]:
    from gnuradio import uhd

    return [parse_address(found.to_string()) for found in uhd.find(uhd.device_addr_t(args))]
