"""Checks of the optional parts and the radio drivers, and the search for devices."""

from __future__ import annotations

import ctypes
import importlib
import sys
from pathlib import Path
from typing import Any

from .findings import Finding, import_error, one_line, why_not

# For each part: its modules, what needs it, and its Debian packages.
_PARTS = {
    "tqdm": (["tqdm"], "the commands that show progress", "python3-tqdm"),
    "Qt": (
        # PyQt5 comes first, or pyqtgraph would load another binding beside it.
        ["PyQt5.QtWidgets", "gnuradio.qtgui", "pyqtgraph"],
        "--gui and the live views",
        "python3-pyqt5 python3-pyqtgraph",
    ),
    "Matplotlib": (["matplotlib"], "plots", "python3-matplotlib"),
    "ZeroMQ": (["gnuradio.zeromq", "zmq"], "the ZeroMQ blocks", "python3-zmq"),
    "Dask": (["distributed"], "sweeps on a cluster", "python3-distributed"),
    "threadpoolctl": (["threadpoolctl"], "sweeps at full speed", "python3-threadpoolctl"),
}


def _part(name: str) -> Finding:
    modules, use, packages = _PARTS[name]
    for module in modules:
        if error := import_error(module):
            fix = f"for {use}, install it (Debian: apt install {packages})"
            return Finding(name, "absent", f"{module} {why_not(module, error)}", fix)
    version = getattr(sys.modules[modules[-1]], "__version__", "")
    return Finding(name, "ok", f"{modules[-1]} {version}, for {use}")


def check_optional_parts() -> list[Finding]:
    return [_part(name) for name in _PARTS]


class _SoapyArguments(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("keys", ctypes.POINTER(ctypes.c_char_p)),
        ("values", ctypes.POINTER(ctypes.c_char_p)),
    )


def _soapy_library() -> Any:
    """The C interface of the very SoapySDR that gr-soapy uses, which itself can list nothing."""
    return ctypes.CDLL(importlib.import_module("gnuradio.soapy.soapy_python").__file__)


def _soapy_modules() -> list[str]:
    """Lists files. No module is loaded, so none looks for a device."""
    library, count = _soapy_library(), ctypes.c_size_t()
    library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
    paths = library.SoapySDR_listModules(ctypes.byref(count))
    names = [Path(path.decode(errors="replace")).stem for path in paths[: count.value]]
    library.SoapySDRStrings_clear(ctypes.byref(paths), count)
    return sorted({name.removeprefix("lib").removesuffix("Support") for name in names})


def _soapy_devices() -> list[str]:
    library, count = _soapy_library(), ctypes.c_size_t()
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.POINTER(_SoapyArguments)
    found = library.SoapySDRDevice_enumerateStrArgs(b"", ctypes.byref(count))
    devices = [
        b",".join(device.keys[i] + b"=" + device.values[i] for i in range(device.size))
        for device in found[: count.value]
    ]
    library.SoapySDRKwargsList_clear(found, count)
    return [device.decode(errors="replace") for device in devices]


def _uhd_devices() -> list[str]:
    from gnuradio import uhd

    return [address.to_string() for address in uhd.find(uhd.device_addr_t(""))]


def _uhd() -> Finding:
    if error := import_error("gnuradio.uhd"):
        fix = "for a USRP, install a GNU Radio that has gr-uhd"
        return Finding("UHD", "absent", f"gr-uhd {why_not('gnuradio.uhd', error)}", fix)
    return Finding("UHD", "ok", f"{sys.modules['gnuradio.uhd'].get_version_string()}, for USRPs")


def _soapy() -> Finding:
    if error := import_error("gnuradio.soapy"):
        fix = "for a HackRF or another SoapySDR radio, install a GNU Radio that has gr-soapy"
        return Finding("SoapySDR", "absent", f"gr-soapy {why_not('gnuradio.soapy', error)}", fix)
    if modules := _soapy_modules():
        return Finding("SoapySDR", "ok", f"modules: {', '.join(modules)}")
    fix = "install your radio's (Debian: apt install soapysdr-module-hackrf, or -all)"
    return Finding("SoapySDR", "absent", "no module for any radio", fix)


def check_drivers() -> list[Finding]:
    return [_uhd(), _soapy()]


def find_devices() -> list[Finding]:
    """Has each driver search as it does, on USB and on the local network."""
    findings = []
    for kind, search in [("uhd", _uhd_devices), ("soapy", _soapy_devices)]:
        if import_error(f"gnuradio.{kind}"):
            continue
        try:
            findings += [Finding("device", "ok", f"{kind}: {device}") for device in search()]
        except (RuntimeError, AttributeError) as error:
            findings.append(Finding("device", "note", f"{kind} cannot search: {one_line(error)}"))
    fix = "check the cable, the radio's driver above, and your right to use the USB device"
    return findings or [Finding("device", "absent", "no radio was found", fix)]
