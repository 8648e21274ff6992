"""Users' own detectors, estimators and waveforms: how they get a name, and reach workers."""

import functools
import hashlib
import importlib
import importlib.util
import os
import pickle
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, overload

from .. import _native
from ..core import checks
from ..core.forking import ProcessLock
from ..waveform.registry import AXES, set_waveform
from .adapters import DetectorAdapter, EstimatorAdapter, Factory, check_call

_Factory = TypeVar("_Factory", bound=Factory)


@dataclass(frozen=True)
class _Traits:
    """What an algorithm says of itself."""

    any_waveform: bool = False
    starts_with_lmmse: bool = False
    link_options: Mapping[str, float] = field(default_factory=dict)
    needs_modulation: bool = False
    refines: bool = False
    along: str = "column"


_lock = ProcessLock()
_factories: dict[tuple[str, str], Factory] = {}
_traits: dict[tuple[str, str], _Traits] = {}
# What loading a plugin has registered. Another process gets these by loading it too.
_from_plugins: dict[tuple[str, str], Factory] = {}
# A file's path and its text, or a module's name and None.
_loaded: dict[str, bytes | None] = {}


def _set(kind: str, name: str, factory: Factory | None, traits: _Traits | None = None) -> None:
    traits = traits or _Traits()
    domain = None if traits.any_waveform else _native.Domain.delay_doppler
    adapter = DetectorAdapter if kind == "detector" else EstimatorAdapter
    maker = None if factory is None else functools.partial(adapter, name, factory)
    with _lock():
        if kind == "waveform":
            set_waveform(name, factory, traits.along)
        elif kind == "detector":
            declared = _native.DetectorTraits(domain, traits.starts_with_lmmse, traits.link_options)
            _native.register_detector(name, maker, declared)
        else:
            needs = _native.EstimatorTraits(domain, traits.needs_modulation)
            _native.register_estimator(name, maker, needs, traits.refines)
        if factory is None:
            _factories.pop((kind, name), None)
            _traits.pop((kind, name), None)
        else:
            _factories[kind, name], _traits[kind, name] = factory, traits


def _flags(**flags: object) -> dict[str, Any]:
    for name, value in flags.items():
        if not isinstance(value, bool):
            raise ValueError(f"{name} is {checks.shown(value)}: use True or False")
    return flags


def _name(kind: str, name: object) -> str:
    if not isinstance(name, str) or not name.isascii():
        raise ValueError(f"the {kind}'s name is {checks.shown(name)}: give one such as 'mine'")
    return name.strip().lower()


def _register(kind: str, name: str, factory: Factory | None, traits: _Traits) -> Factory:
    key = _name(kind, name)

    def register(given: Factory) -> Factory:
        if not callable(given):
            raise ValueError(f"the {kind} is {checks.shown(given)}: give a class or a function")
        _set(kind, key, given, traits)
        return given

    return register if factory is None else register(factory)


@overload
def register_detector(
    name: str,
    *,
    any_waveform: bool = False,
    starts_with_lmmse: bool = False,
    link_options: Mapping[str, float] | None = None,
) -> Callable[[_Factory], _Factory]: ...
@overload
def register_detector(
    name: str,
    factory: _Factory,
    *,
    any_waveform: bool = False,
    starts_with_lmmse: bool = False,
    link_options: Mapping[str, float] | None = None,
) -> _Factory: ...
def register_detector(
    name: str,
    factory: Factory | None = None,
    *,
    any_waveform: bool = False,
    starts_with_lmmse: bool = False,
    link_options: Mapping[str, float] | None = None,
) -> Factory:
    """Makes `name` work wherever a built-in detector's does. Without `factory` it is a decorator.

    `factory(frame, constellation, **options)` is a class, or a function that returns an object or
    a function. Its `detect(grid, channel, noise_var, priors)` gets one (M, N) grid, its `Taps`, a
    float, and (M, N, bits) LLRs or None. It returns (M, N, bits) posterior LLRs, or a `Detection`.

    To register a name again affects only what is made afterwards.

    Args:
        any_waveform: It needs no delay-Doppler grid, so `frame` may be an `OfdmFrame` too.
        starts_with_lmmse: Its first step is the LMMSE equaliser. A link then decodes the pass that
            read the header, and runs this detector only if that fails.
        link_options: Options that a link sets, so that the detector refuses no channel.
    """
    flags = _flags(any_waveform=any_waveform, starts_with_lmmse=starts_with_lmmse)
    options = checks.numeric_options({} if link_options is None else link_options)
    return _register("detector", name, factory, _Traits(link_options=options, **flags))


@overload
def register_estimator(
    name: str, *, any_waveform: bool = False, refines: bool = False, needs_modulation: bool = False
) -> Callable[[_Factory], _Factory]: ...
@overload
def register_estimator(
    name: str,
    factory: _Factory,
    *,
    any_waveform: bool = False,
    refines: bool = False,
    needs_modulation: bool = False,
) -> _Factory: ...
def register_estimator(
    name: str,
    factory: Factory | None = None,
    *,
    any_waveform: bool = False,
    refines: bool = False,
    needs_modulation: bool = False,
) -> Factory:
    """As `register_detector`, for a `factory(frame, **options)`.

    Its `estimate(grid)` gets one (M, N) grid, and returns an `Estimate`.

    Args:
        refines: It has `refine(grid, means, variances)`, as `Estimator` does. A link then calls
            that with the decoder's soft symbols.
        needs_modulation: It must be told the option `bits_per_symbol`. A sweep gives it, and a link
            refuses such an estimator.
    """
    flags = _flags(any_waveform=any_waveform, refines=refines, needs_modulation=needs_modulation)
    return _register("estimator", name, factory, _Traits(**flags))


@overload
def register_waveform(name: str, *, along: str = "column") -> Callable[[_Factory], _Factory]: ...
@overload
def register_waveform(name: str, factory: _Factory, *, along: str = "column") -> _Factory: ...
def register_waveform(
    name: str, factory: Factory | None = None, *, along: str = "column"
) -> Factory:
    """Makes `name` a waveform of `make_frame` and of sweeps. Without `factory` it is a decorator.

    `factory(size, **options)` returns a unitary matrix of (size, size), whose column i holds the
    samples that cell i sends. It raises `ValueError` to refuse a size.

    Args:
        along: "column": it makes each slot from the M cells of one column, as OFDM does. "row": it
            makes one sample of every slot from the N cells of one row, as OTFS does.
    """
    traits = _Traits(along=checks.choice("along", along, AXES))
    return _register("waveform", name, factory, traits)


def unregister_waveform(name: str) -> None:
    """Forgets a registered name. Frames that were made already go on working."""
    _set("waveform", _name("waveform", name), None)


def unregister_detector(name: str) -> None:
    """Forgets a registered name. Detectors that were made already go on working."""
    _set("detector", _name("detector", name), None)


def unregister_estimator(name: str) -> None:
    """Forgets a registered name. Estimators that were made already go on working."""
    _set("estimator", _name("estimator", name), None)


def is_plugin(kind: str, name: str) -> bool:
    """Whether the "detector" or "estimator" of this name is written in Python."""
    return (kind, name) in _factories


def check_plugin_options(kind: str, name: str, options: Mapping[str, float]) -> None:
    """Refuses options that a plug-in of this name does not take, without making it."""
    if factory := _factories.get((kind, name)):
        check_call(f"the {kind} {name}", factory, 2 if kind == "detector" else 1, options)


def _run_file(path: str, text: bytes) -> None:
    # The name is the same in every process, for pickle, and hides no other module.
    module = types.ModuleType(f"otfs_plugin_{hashlib.sha256(os.fsencode(path)).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    exec(compile(text, path, "exec"), module.__dict__)


def _load(source: str, text: bytes | None) -> None:
    with _lock():
        if source in _loaded and _loaded[source] == text:
            return
        before = dict(_factories)
        try:
            if text is None:
                importlib.import_module(source)
            else:
                _run_file(source, text)
        except Exception as error:
            places = traceback.extract_tb(error.__traceback__)
            lines = [f" at line {place.lineno}" for place in places if place.filename == source]
            raise ValueError(
                f"cannot load the plugin {source}: {type(error).__name__}{''.join(lines[-1:])}: "
                f"{error}"
            ) from error
        _loaded.pop(source, None)
        _loaded[source] = text
        _from_plugins.update({k: f for k, f in _factories.items() if before.get(k) is not f})


def load_plugin(source: str | os.PathLike[str]) -> None:
    """Runs a Python file, or imports a module, so that it registers its algorithms.

    A file is run again only if its text has changed.
    """
    if not isinstance(source, str | os.PathLike) or not source:
        raise ValueError(f"the plugin is {checks.shown(source)}: give a .py file or a module")
    path = Path(os.path.expanduser(source))
    if isinstance(source, str) and path.suffix.lower() != ".py" and os.sep not in source:
        _load(source, None)
        return
    try:
        text = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read the plugin {path}: {error.strerror}") from None
    _load(str(path.resolve()), text)


@dataclass(frozen=True)
class Plugins:
    """What a process has registered, in a form that pickles. Make one with `registered_plugins`.

    It holds code, so take one only from a process that you trust.
    """

    _sources: tuple[tuple[str, bytes | None], ...]
    _pickles: tuple[tuple[str, str, bytes], ...]
    _declared: tuple[tuple[tuple[str, str], _Traits], ...] = ()

    def install(self) -> None:
        """Registers the same names here. Call it before a `Link` that uses one is unpickled."""
        for source, text in self._sources:
            _load(source, text)
        for kind, name, pickled in self._pickles:
            _set(kind, name, pickle.loads(pickled), dict(self._declared).get((kind, name)))


def _pickled(kind: str, name: str, factory: Factory) -> bytes:
    # cloudpickle comes with Dask, and also carries what a script or a notebook defines.
    pickler = "cloudpickle" if importlib.util.find_spec("cloudpickle") else "pickle"
    try:
        return bytes(importlib.import_module(pickler).dumps(factory))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"the {kind} {name} cannot be sent to another process ({error}): "
            "put it in a file, and load that with otfs.load_plugin or --plugin"
        ) from None


def registered_plugins() -> Plugins:
    """A record for worker processes. It carries the text of plugin files, so they need no copy."""
    with _lock():
        pickles = [
            (*key, _pickled(*key, factory))
            for key, factory in _factories.items()
            if _from_plugins.get(key) is not factory
        ]
        return Plugins(tuple(_loaded.items()), tuple(pickles), tuple(_traits.items()))
