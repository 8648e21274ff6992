"""Writes docs/python.md from the public names and their docstrings."""

import importlib
import inspect
import re
import runpy
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
# The packages whose names are promised. Those of otfs.blocks are in otfs too.
PROMISED = runpy.run_path(str(ROOT / "tests/support/public_names.py"))["PACKAGES"]
PACKAGES = [f"otfs{package}" for package in PROMISED if package != ".blocks"]
INTRODUCTION = """# Python reference

`from gnuradio import otfs` gives the names of the first part, and `otfs.isac`. The other packages
are imported by name, as in `from gnuradio.otfs import sim`. `help(name)` has the whole text, with
shapes and equations, and [the conventions](architecture.md#conventions) hold throughout. What is
not on this page is private, and may change.

`tools/python tools/python_reference.py` writes this page from the code.
"""


def _default(value: object) -> str:
    plain = value is None or isinstance(value, bool | int | float | str | tuple)
    return repr(value).replace("'", '"') if plain else "..."


def _parameters(function: Any) -> str:
    words, keywords_only = [], False
    for name, parameter in inspect.signature(function).parameters.items():
        if name in ("self", "cls") or name.startswith("_"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not keywords_only:
            words.append("*")
        keywords_only |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f"={_default(parameter.default)}"
        words.append(stars + name + default)
    return f"({', '.join(words)})"


def _summary(thing: Any) -> str:
    text = " ".join(inspect.cleandoc(thing.__doc__ or "").split("\n\n")[0].split())
    # Outside code, Markdown would take these for emphasis and for tags.
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", text)


def _members(kind: type) -> Iterator[str]:
    """What this project's Python classes add, without GNU Radio's and Qt's own members."""
    own: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("gnuradio.otfs") and "_native" not in base.__module__:
            own |= vars(base)
    for_the_scheduler = {"work", "general_work", "forecast", "start", "stop"}
    for name, member in own.items():
        if name.startswith("_") or name in for_the_scheduler:
            continue
        if isinstance(member, property | cached_property):
            yield f"`{name}`"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield f"`{name}{_parameters(getattr(kind, name))}`"


def _entry(name: str, thing: Any) -> str:
    if not callable(thing):
        return f"- **`{name}`**"
    is_class = inspect.isclass(thing)
    call = thing.__init__ if is_class else thing
    parameters = _parameters(call) if inspect.isfunction(call) else ""
    lines = [f"- **`{name}`**" + (f"`{parameters}`" if parameters else ""), _summary(thing)]
    if is_class and (members := ", ".join(_members(thing))):
        lines.append(f"Has {members}.")
    return "\\\n  ".join(line for line in lines if line)


def page() -> str:
    parts = [INTRODUCTION]
    for package in PACKAGES:
        module = importlib.import_module(f"gnuradio.{package}")
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
        # As in GNU Radio, a block is a class with a name in lower case.
        blocks = [n for n, thing in things.items() if inspect.isclass(thing) and n.islower()]
        classes = [n for n, thing in things.items() if inspect.isclass(thing) and n not in blocks]
        rest = [name for name in things if name not in blocks + classes]
        parts.append(f"## {package}\n")
        for title, names in (("Classes", classes), ("Functions", rest), ("Blocks", blocks)):
            if names:
                entries = "\n".join(_entry(name, things[name]) for name in names)
                parts.append(f"### {title}\n\n{entries}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    (ROOT / "docs/python.md").write_text(page(), encoding="utf-8")
