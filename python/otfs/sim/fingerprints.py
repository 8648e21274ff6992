"""What tells one version of a user's algorithm or trial from another."""

import contextlib
import functools
import inspect
import io
import os
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_PACKAGE = __name__.rpartition(".sim.")[0]
# What Python itself puts into a class.
_BOOKKEEPING = ("__dict__", "__weakref__", "_abc_impl", "__firstlineno__", "__slotnames__")


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(folder, "") for folder in folders)


def _file_of(module_name: str) -> str | None:
    return getattr(sys.modules.get(module_name), "__file__", None)


def _is_users(module_name: object) -> bool:
    name = str(module_name)
    if name.startswith(_PACKAGE) or name in sys.builtin_module_names:
        return False
    return not (_file_of(name) or "").startswith(_library_folders())


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _text_of(module_name: str) -> bytes:
    """A script also holds its sweep, whose changes must not count. So its text is left out."""
    with contextlib.suppress(OSError, TypeError):
        if module_name != "__main__":
            return Path(_file_of(module_name)).read_bytes()  # type: ignore[arg-type]
    return b""


def _parts_of(thing: Any) -> Any:
    """What stands for a thing that pickle would only name, or None."""
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
    if inspect.ismodule(thing):
        return thing.__name__, _text_of(thing.__name__) if _is_users(thing.__name__) else b""
    if isinstance(thing, staticmethod | classmethod) or hasattr(type(thing), "cache_info"):
        return (thing.__wrapped__,)
    if isinstance(thing, property):
        return thing.fget, thing.fset
    if isinstance(thing, functools.cached_property):
        return (thing.func,)
    if isinstance(thing, types.MappingProxyType):
        return (dict(thing),)
    # A decorator's wrapper has the name of what it wraps, and the globals of its own module.
    if inspect.isfunction(thing) and _is_users(thing.__module__):
        scope = thing.__globals__ if _is_users(thing.__globals__.get("__name__")) else {}
        used = {name: scope[name] for name in _names_in(thing.__code__) if name in scope}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used
    if inspect.isclass(thing) and _is_users(thing.__module__):
        members = {name: item for name, item in vars(thing).items() if name not in _BOOKKEEPING}
        return thing.__qualname__, thing.__bases__, members
    return None


class _ByValue(pickle.Pickler):
    """Writes users' functions and classes as their code, with all of theirs that they use."""

    def reducer_override(self, thing: Any) -> Any:
        parts = _parts_of(thing)
        # As a state, which may refer to the thing again.
        return NotImplemented if parts is None else (object, (), parts)


def fingerprint(thing: object) -> bytes:
    """Of a class or a function as it is in memory, and of the file that defines it."""
    text, output = _text_of(str(getattr(thing, "__module__", "__main__"))), io.BytesIO()
    try:
        _ByValue(output).dump(thing)
    except Exception:  # An object may refuse to be pickled in any way.
        # What cannot be recognised is never resumed.
        return text or os.urandom(16)
    return text + output.getvalue()
