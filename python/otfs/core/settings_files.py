"""Reads the YAML files that users write, and finds those that come with the module."""

import codecs
import itertools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from .._build import DATA_DIR
from . import checks, files
from .outputs import output_file

MAX_BYTES = 1 << 18
MAX_NESTING = 16

# What follows these keys is read as typed, though YAML would make 1.10 a number and off False.
_TEXT_KEYS = {"title", "label", "name", "what", "curve", "over"}
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class _Loader(yaml.SafeLoader):
    """Safe YAML with YAML 1.2's decimal numbers, no repeated keys, no aliases and little depth."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        if isinstance(event, yaml.AliasEvent):
            raise _problem("aliases are not read: write the value out", event.start_mark)
        if self.depth == MAX_NESTING:
            raise _problem(
                f"it nests deeper than {MAX_NESTING} levels: flatten it", event.start_mark
            )
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        if number := _split_number(node.value):
            self.doubt(ambiguous_comma(number), node.start_mark)
        return super().construct_sequence(node, deep)

    def doubt(self, problem: str, mark: Any) -> None:
        """Careless spacing in a sweep's list is common, and its results show how it was read."""
        files.say(f"line {mark.line + 1}: {problem}. It is read as two")

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            name = str(key.value).lower()
            if name in seen:
                raise _problem(f"the key {key.value!r} is repeated: keep one", key.start_mark)
            seen.add(name)
            if name in _TEXT_KEYS and value.tag in (_BOOL, _INT, _FLOAT):
                value.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)


class _StrictLoader(_Loader):
    def doubt(self, problem: str, mark: Any) -> None:
        raise _problem(problem, mark)


def ambiguous_comma(number: str) -> str:
    return (
        f"{number} may be one number or two: use a point for decimals, "
        "no mark for thousands, and a space after each comma between numbers"
    )


def _split_number(items: list[yaml.Node]) -> str | None:
    """Two items of a list that look like one number, as in [0, 0,31] or [1,090]."""
    pairs = list(itertools.pairwise(items))
    touch = [second.start_mark.index == first.end_mark.index + 1 for first, second in pairs]
    # Commas without spaces throughout, or three such numbers in a row, are only a style.
    is_style = all(touch) or any(map(all, itertools.pairwise(touch)))
    for (first, second), touches in zip(pairs, touch, strict=True):
        if touches and first.tag == _INT and second.tag in (_INT, _FLOAT):
            fraction = re.fullmatch(r"(0(?=\d))?\d+([eE][-+]?\d+)?", second.value)
            if fraction and (fraction[1] or not is_style):
                return f"{first.value},{second.value}"
    return None


class _Dumper(yaml.SafeDumper):
    """Quotes text that `_Loader` or a reader of YAML 1.1 would take for a number."""


def _problem(text: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)


# YAML 1.1 takes 2.4e9 for text, 010 for eight, 1:30 for ninety and 2024-05-01 for a date.
_BOOL, _INT, _FLOAT, _DATE = (
    f"tag:yaml.org,2002:{kind}" for kind in ("bool", "int", "float", "timestamp")
)
_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in resolvers if entry[0] not in (_INT, _FLOAT, _DATE)]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern in [
    (_INT, r"[-+]?\d[\d_]{0,30}$"),
    (_FLOAT, r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d+)([eE][-+]?\d+)?$"),
]:
    for _side in (_Loader, _Dumper):
        _side.add_implicit_resolver(_tag, re.compile(_pattern, re.ASCII), list("-+.0123456789"))
_Loader.add_constructor(_INT, lambda _, node: int(node.value.replace("_", "")))


def read_text(path: str | os.PathLike[str]) -> str:
    """A small text file, in UTF-8 or in the encoding that its byte-order mark names."""
    files.note_input(path)
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is larger than {MAX_BYTES} bytes: is it the right file?")
    marked = (encoding for mark, encoding in _MARKED_ENCODINGS if data.startswith(mark))
    try:
        text = data.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: this is not UTF-8 text: save it as UTF-8") from None
    if "\0" in text:
        raise ValueError(f"{path} is binary, or UTF-16 without a byte-order mark: save it as UTF-8")
    return text


def _refuse_mixed_indents(path: str | os.PathLike[str], text: str) -> None:
    """How deep a tab lies among spaces depends on the editor that showed it."""
    indents = [re.match(r"[ \t]*(?=[^#\s])|", line) for line in text.splitlines()]
    tabbed = [number for number, found in enumerate(indents, 1) if found and "\t" in found[0]]
    if tabbed and any(found and found[0].startswith(" ") for found in indents):
        raise ValueError(
            f"{path}, line {tabbed[0]}: a tab indents this line: use spaces throughout"
        )


def read_yaml(path: str | os.PathLike[str], strict: bool = False) -> dict[Any, Any]:
    """The keys and values of a YAML file. If `strict`, a comma that may be decimal is refused."""
    # Tabs and no-break spaces come in with pasted text, and YAML takes neither for a space.
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    _refuse_mixed_indents(path, text)
    try:
        entries = yaml.load(text.expandtabs(4), _StrictLoader if strict else _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ValueError(f"{path}{line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(entries, dict):
        raise ValueError(f"{path} holds no settings: write lines of 'key: value'")
    return entries


def parse_value(text: str) -> Any:
    """One value from the command line, read as it would be in a file."""
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, TypeError) as error:
        # Such a problem is one of `_Loader`'s own, which names its remedy.
        remedy = error.problem if type(error) is yaml.MarkedYAMLError else "check its brackets"
        raise ValueError(f"{checks.shown(text)} is not valid YAML: {remedy}") from None


def write_yaml(path: str | os.PathLike[str], entries: dict[str, Any]) -> None:
    text = yaml.dump(entries, Dumper=_Dumper, sort_keys=False)
    with output_file(path) as file:
        file.write(text.encode())


def check_version(entries: Mapping[Any, Any], newest: int) -> None:
    """Comes before any other check, since a newer file may hold anything. No version means 1."""
    version = checks.whole("version", respelled(entries, ["version"]).get("version", 1), 1)
    if version > newest:
        raise ValueError(f"version {version} is newer than {newest}: update gr-otfs")


def respelled(entries: Mapping[Any, Any], keys: Iterable[Any]) -> dict[Any, Any]:
    """The entries, with those that are one of `keys` in another letter case spelt as it is."""
    spelling = {str(key).lower(): key for key in keys}
    result = {}
    for typed, value in entries.items():
        key = spelling.get(str(typed).strip().lower(), typed)
        if key in result:
            raise ValueError(f"the key {checks.shown(typed)} is repeated: keep one")
        result[key] = value
    return result


def with_known_keys(entries: Mapping[Any, Any], keys: Iterable[str]) -> dict[str, Any]:
    """The entries under the keys' own spelling. An unknown key is an error."""
    names = list(keys)
    known = respelled(entries, names)
    return {checks.choice("key", key, names): value for key, value in known.items()}


def shipped_names(folder: str) -> list[str]:
    return sorted(path.stem for path in (DATA_DIR / folder).glob("*.yml"))


def shipped(folder: str, kind: str, name: object) -> Path:
    return DATA_DIR / folder / f"{checks.choice(kind, name, shipped_names(folder))}.yml"
