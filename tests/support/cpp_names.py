"""The public names of the C++ headers, as entries for `public_names`. libclang reads them.

A function's entry lists each way to call it, so a new default argument or overload only adds one.
"""

import re
from collections import defaultdict

from clang import cindex

Kind = cindex.CursorKind
CLASSES = (Kind.CLASS_DECL, Kind.STRUCT_DECL)
FUNCTIONS = (Kind.FUNCTION_DECL, Kind.CXX_METHOD, Kind.FUNCTION_TEMPLATE, Kind.CONSTRUCTOR)
# Installed because public headers need them. docs/architecture.md says that they may change.
NOT_PROMISED = {"queued_block.h", "frame_block.h", "packet_block.h", "slot_array.h", "pack.h"}
CURVES = {"curve_nodes", "set_curves", "node_row", "lagrange_weights", "max_nodes"}
OF_A_BLOCK = re.compile(r"make|sptr|set_.*|default_.*|counters|threads|(stage_)?seconds")


def plain(text):
    """Without spaces and namespaces, which versions of clang write differently."""
    return re.sub(r"\w+::|\s", "", re.sub(r"\bconst\b", "const.", text))


def default_of(cursor):
    words = [token.spelling for token in cursor.get_tokens()]
    return "".join(words[words.index("=") :]) if "=" in words else ""


def declarations(cursor):
    """Those at the level of the module's namespaces."""
    for child in cursor.get_children():
        if child.kind == Kind.NAMESPACE and child.spelling in ("gr", "otfs", "kernel"):
            yield from declarations(child)
        elif cursor.spelling in ("otfs", "kernel"):
            if child.kind == Kind.NAMESPACE:
                yield from child.get_children()
            elif child.kind not in CLASSES or child.is_definition():
                yield child


def members(kind):
    """The public ones, with those that it inherits."""
    for child in kind.get_children():
        if child.access_specifier != cindex.AccessSpecifier.PUBLIC:
            continue
        if child.kind == Kind.CXX_BASE_SPECIFIER:
            yield from (one for one in members(child.referenced) if one.kind != Kind.CONSTRUCTOR)
        elif child.spelling and child.kind not in (Kind.DESTRUCTOR, Kind.FRIEND_DECL):
            yield child


def calls(function, derived):
    """Each list of arguments that it takes, with the defaults of those left out."""
    parameters = [one for one in function.get_children() if one.kind == Kind.PARM_DECL]
    types = [plain(one.type.spelling) for one in parameters]
    result = "" if function.kind == Kind.CONSTRUCTOR else plain(function.result_type.spelling)
    for count in range(len(types), -1, -1):
        call = f"{result}({','.join(types[:count])})"
        yield call
        yield from (re.sub(rf"\b{base}\b", kind, call) for base, kind in derived if base in call)
        if not count or not (default := default_of(parameters[count - 1])):
            return
        yield f"{count}{plain(default)}"


def describe(name, cursor, derived, entries):
    if cursor.kind == Kind.TYPE_ALIAS_DECL:
        aliased = cursor.underlying_typedef_type.get_declaration()
        if aliased.kind in CLASSES and aliased.semantic_parent.spelling == "kernel":
            cursor = aliased
    entries[name]
    if cursor.kind in FUNCTIONS:
        entries[name].update(calls(cursor, derived))
    elif cursor.kind == Kind.ENUM_DECL:
        entries[name].update(f"{one.spelling}={one.enum_value}" for one in cursor.get_children())
    elif cursor.kind in CLASSES:
        is_block = cursor.semantic_parent.spelling == "otfs"
        fields = 0
        for member in members(cursor):
            own = "new" if member.kind == Kind.CONSTRUCTOR else member.spelling
            tokens = [token.spelling for token in member.get_tokens()]
            if is_block and not (OF_A_BLOCK.fullmatch(own) and is_ours(member)):
                continue
            if own in CURVES or "SlotArray" in tokens or tokens[-1:] == ["delete"]:
                continue
            if member.kind == Kind.FIELD_DECL:
                # A structure is initialised by the order of its fields.
                place = f"{fields}:{plain(member.type.spelling + default_of(member))}"
                entries[f"{name}::{own}"].add(place)
                fields += 1
            elif own != "operator=":
                describe(f"{name}::{own}", member, derived, entries)


def is_ours(cursor):
    return "gnuradio/otfs/" in cursor.location.file.name


def cpp_entries(include, private=()):
    """For each name the ways to use it, and for each header the names that it gives."""
    folder = include / "gnuradio" / "otfs"
    hidden = NOT_PROMISED.union(private)
    headers = sorted(path for path in folder.rglob("*.h") if path.name not in hidden)
    source = "".join(f'#include "{path}"\n' for path in headers)
    flags = ["-std=c++17", f"-I{include}"]
    unit = cindex.Index.create().parse("all.cc", flags, [("all.cc", source)])
    errors = [str(one) for one in unit.diagnostics if one.severity >= one.Error]
    assert not errors, errors

    found = [one for one in declarations(unit.cursor) if is_ours(one)]
    found = [one for one in found if one.location.file.name.rpartition("/")[2] not in hidden]
    derived = [
        (base.referenced.spelling, kind.spelling)
        for kind in found
        for base in kind.get_children()
        if base.kind == Kind.CXX_BASE_SPECIFIER and kind.semantic_parent.spelling == "kernel"
    ]
    entries, declared = defaultdict(set), defaultdict(set)
    for cursor in found:
        name = f"{cursor.semantic_parent.spelling}::{cursor.spelling}"
        describe(f"c++ {name}", cursor, derived, entries)
        declared[cursor.location.file.name].add(cursor.spelling)

    def given_by(path):
        included = re.findall(r"#include <(gnuradio/otfs/.*)>", path.read_text(encoding="utf-8"))
        return declared[str(path)].union(*(given_by(include / name) for name in included))

    for path in headers:
        is_released_path = path.parent in (folder, folder / "kernel")
        names = given_by(path) if is_released_path else declared[str(path)]
        entries[f"c++ header {path.relative_to(folder)}"] = names
    return entries
