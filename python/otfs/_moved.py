"""Keeps the module paths of released versions working, for imports and for pickles."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

# Each old path, and the modules that hold its names now.
MOVED: dict[str, list[str]] = {
    "_checks": ["core.checks"],
    "_convolutional": ["coding.convolutional"],
    "_frozen": ["core.frozen"],
    "_json_files": ["core.json_files"],
    "_picture_scales": ["plots._scales"],
    "_plugin_adapters": ["receiver.adapters"],
    "_preflight": ["installation.preflight"],
    "_profile_files": ["channel.profile_files"],
    "_settings_files": ["core.settings_files"],
    "_slots": ["analysis._slots"],
    "_stdout": ["cli.stdout"],
    "_tables": ["core.tables"],
    "channel": ["channel.paths"],
    "channel_views": ["channel.views"],
    "cli": ["cli.commands"],
    "coding": ["coding.codes", "format.modes"],
    "constellation": ["waveform.constellation"],
    "detection": ["detection.detector"],
    "diagnosis": [],
    "diagnosis.command": ["installation.command"],
    "diagnosis.companion": ["installation.companion"],
    "diagnosis.essentials": ["installation.essentials", "installation.gnuradio_checks"],
    "diagnosis.extras": ["installation.extras"],
    "diagnosis.findings": ["installation.findings"],
    "emulator": ["channel.emulator"],
    "estimation": ["estimation.estimator", "receiver.refinement"],
    "fading": ["channel.fading", "channel.model"],
    "front_end": ["channel.front_end"],
    "graphs": [],
    "graphs.links": ["radio.links"],
    "graphs.radios": ["radio.on_air"],
    "graphs.running": ["radio.running"],
    "io.diagnosis": ["io.troubleshooting"],
    "io.output_file": ["core.outputs"],
    "link": ["link.description"],
    "matched_filter": ["detection.matched_filter"],
    "modem": ["link.modem"],
    "ofdm": ["waveform.ofdm", "detection.ofdm"],
    "ofdm_estimation": ["estimation.ofdm"],
    "planning": ["link.planning", "link.doppler_limits"],
    "plugins": ["receiver.plugins"],
    "profiles": ["channel.profiles"],
    "radios": ["radio.devices"],
    "random_paths": ["channel.random_paths"],
    "response": ["channel.response"],
    "simd": ["core.simd"],
    "snapshot": ["blocks.snapshot"],
    "turbo_equalizer": ["receiver.turbo_equalizer"],
    "waveform": ["waveform.frame"],
}

_PREFIX = __name__.rpartition(".")[0] + "."


def _homes(path: str) -> list[str]:
    return [_PREFIX + home for home in MOVED[path[len(_PREFIX) :]]]


def submodule(package: str, name: str) -> ModuleType | None:
    """Imports a module of a package, old or new, if there is one."""
    path = f"{package}.{name}"
    if name.startswith("__") or not name.isidentifier():
        return None
    if path not in sys.modules and importlib.util.find_spec(path) is None:
        return None
    return importlib.import_module(path)


def released_names(path: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module that was split, or that has become a package."""

    def find(name: str) -> Any:
        homes = map(importlib.import_module, _homes(path))
        if name == "__all__":
            return [own for home in homes for own in vars(home) if not own.startswith("_")]
        if "__path__" in vars(sys.modules[path]) and (module := submodule(path, name)):
            return module
        for home in () if name.startswith("__") else homes:
            if hasattr(home, name):
                return getattr(home, name)
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    return find


class _Finder:
    """Finds and loads the old paths at which nothing lies today."""

    def find_spec(self, path: str, *_: object) -> ModuleSpec | None:
        own = path[len(_PREFIX) :]
        if not path.startswith(_PREFIX) or own not in MOVED:
            return None
        if Path(__file__).parent.joinpath(*own.split("."), "__init__.py").exists():
            return None
        return ModuleSpec(path, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = _homes(module.__name__)
        if len(homes) == 1:
            sys.modules[module.__name__] = importlib.import_module(homes[0])
        else:
            vars(module)["__getattr__"] = released_names(module.__name__)


def keep_released_paths(public_names: list[str]) -> None:
    if any(isinstance(finder, _Finder) for finder in sys.meta_path):
        return  # the package is being reloaded
    sys.meta_path.insert(0, _Finder())
    # A module's first import sets its name in the package, which must not hide a function.
    for name in MOVED.keys() & public_names:
        module = sys.modules[_PREFIX + name] = ModuleType(_PREFIX + name)
        vars(module)["__getattr__"] = released_names(module.__name__)
