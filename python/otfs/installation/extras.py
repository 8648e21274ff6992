"""Checks of the optional parts and the radio drivers, and the search for devices."""

from __future__ import annotations

import sys

from .device_search import address_text, soapy_devices, soapy_modules, uhd_devices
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
    "h5py": (["h5py"], "otfs measure, and channels in HDF5 files", "python3-h5py"),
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


def _uhd() -> Finding:
    if error := import_error("gnuradio.uhd"):
        fix = "for a USRP, install a GNU Radio that has gr-uhd"
        return Finding("UHD", "absent", f"gr-uhd {why_not('gnuradio.uhd', error)}", fix)
    return Finding("UHD", "ok", f"{sys.modules['gnuradio.uhd'].get_version_string()}, for USRPs")


def _soapy() -> Finding:
    if error := import_error("gnuradio.soapy"):
        fix = "for a HackRF or another SoapySDR radio, install a GNU Radio that has gr-soapy"
        return Finding("SoapySDR", "absent", f"gr-soapy {why_not('gnuradio.soapy', error)}", fix)
    if modules := soapy_modules():
        return Finding("SoapySDR", "ok", f"modules: {', '.join(modules)}")
    fix = "install your radio's (Debian: apt install soapysdr-module-hackrf, or -all)"
    return Finding("SoapySDR", "absent", "no module for any radio", fix)


def check_drivers() -> list[Finding]:
    return [_uhd(), _soapy()]


def find_devices() -> list[Finding]:
    """Has each driver search as it does, on USB and on the local network."""
    findings = []
    for kind, search in [("uhd", uhd_devices), ("soapy", soapy_devices)]:
        if import_error(f"gnuradio.{kind}"):
            continue
        try:
            findings += [
                Finding("device", "ok", f"{kind}: {address_text(one)}") for one in search()
            ]
        except (RuntimeError, AttributeError) as error:
            findings.append(Finding("device", "note", f"{kind} cannot search: {one_line(error)}"))
    fix = "check the cable, the radio's driver above, and your right to use the USB device"
    return findings or [Finding("device", "absent", "no radio was found", fix)]
