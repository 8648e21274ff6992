"""Finds every public name, and compares them with the stored list. `tools/public-names` runs this.

An entry is a name and what callers may rely on. Nothing in it comes from the text that Python or
pybind11 makes of a signature, or from GNU Radio's own classes, so every version gives the same.
"""

import argparse
import ast
import importlib
import inspect
import runpy
import sys
import textwrap
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "tests" / "data" / "public_names.txt"
HEADING = "# Every public name of gr-otfs. Each is a promise. tools/public-names adds new ones.\n"

PACKAGES = ["", ".blocks", ".analysis", ".isac", ".sim", ".gui"]
PACKAGES += [f".plots.{name}" for name in ("channel", "curves", "frame", "waveforms")]
MADE_BY_A_FUNCTION = {"Plugins", "Recording", "RecordingWriter"}
PROTOCOLS = {"__call__", "__enter__", "__getitem__", "__iter__", "__len__"}
# What the scheduler and Qt call, and the C++ setters behind the emulator block's own.
PLUMBING = {"forecast", "general_work", "work", "start", "stop", "to_basic_block", "sizeHint"}
PLUMBING |= {"showEvent", "gateway", "set_carrier_offset", "set_dopplers", "set_points_a_sample"}
# What a view is drawn with may change, so of its members only these are promised.
OF_A_VIEW = {"counters", "refresh", "snapshot", "widget", "set_caption", "set_map"}
ONE_OF, REQUIRED = "one of ", "required"


def literal(value):
    if isinstance(value, tuple):
        return "(" + "".join(f"{literal(item)}," for item in value) + ")"
    return repr(value) if isinstance(value, bool | int | float | complex | str | None) else "..."


def signature(function, skip=0):
    words = []
    for one in list(inspect.signature(function).parameters.values())[skip:]:
        if one.kind == one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        default = "" if one.default is one.empty else f"={literal(one.default)}"
        words.append(stars + one.name + default)
    return f"({', '.join(words)})"


def attributes(kind):
    """Those that the class's source declares, or sets on `self`."""
    if kind.__module__.endswith(("._native", "._native_blocks")):
        return
    source = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0]
    yield from (node.target.id for node in source.body if isinstance(node, ast.AnnAssign))
    for node in ast.walk(source):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and ast.unparse(node.value) == "self":
            yield node.attr


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.otfs")]
    names = {name for base in ours for name in [*vars(base), *attributes(base)]}
    if kind.__module__.startswith("gnuradio.otfs.gui"):
        names &= OF_A_VIEW
    for name in names - PLUMBING:
        if not name.startswith("_") or name in PROTOCOLS:
            member = inspect.getattr_static(kind, name, None)
            if isinstance(member, classmethod | staticmethod):
                yield name, signature(getattr(kind, name))
            else:
                yield name, signature(member, 1) if inspect.isfunction(member) else ""


def python_names():
    described = set()
    for package in PACKAGES:
        module = importlib.import_module(f"gnuradio.otfs{package}")
        for name in module.__all__:
            key, thing = f"python otfs{package}.{name}", getattr(module, name)
            if not callable(thing) or thing in described:
                yield key, ""
                continue
            described.add(thing)
            if inspect.isclass(thing):
                is_made = inspect.isfunction(thing.__init__) and name not in MADE_BY_A_FUNCTION
                yield key, signature(thing.__init__, 1) if is_made else ""
                yield from ((f"{key}.{member}", detail) for member, detail in members(thing))
            else:
                yield key, signature(thing)


def one_of(names):
    return ONE_OF + " ".join(sorted(str(name).strip("'\"") for name in names))


def block_names():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text(encoding="utf-8"))
        key = f"block {block['id']}"
        yield key, ""
        for parameter in block.get("parameters", []):
            yield f"{key} {parameter['id']}", f"default {str(parameter.get('default', ''))!r}"
            if isinstance(parameter.get("options"), list):
                yield f"{key} {parameter['id']} options", one_of(parameter["options"])
        for side in ("input", "output"):
            ports = block.get(f"{side}s", [])
            streams = [port for port in ports if port.get("domain", "stream") == "stream"]
            for index, port in enumerate(streams):
                yield f"{key} {side} {index}", port["dtype"]
            for port in ports:
                if port not in streams:
                    yield f"{key} {side} {port.get('id') or port['label']}", "message"


def command_names():
    from gnuradio.otfs.cli import commands as cli

    def arguments(key, parser):
        yield key, ""
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction | argparse._HelpAction):
                continue
            # Versions of argparse differ on whether an optional positional argument is required.
            needed = action.required and action.nargs not in ("?", "*")
            detail = REQUIRED if needed else "switch" if action.nargs == 0 else "value"
            for flag in action.option_strings or [f"argument {positional.index(action)}"]:
                yield f"{key} {flag}", detail
                if action.nargs != 0 and action.default not in (None, []):
                    yield f"{key} {flag} default", literal(action.default)
                if action.choices:
                    yield f"{key} {flag} choices", one_of(action.choices)

    yield from arguments("command otfs", cli._parser(""))
    for name in cli.COMMANDS:
        actions = cli._parser(name)._actions
        commands = next(one for one in actions if isinstance(one, argparse._SubParsersAction))
        yield from arguments(f"command otfs {name}", parser := commands.choices[name])
        for steps in (
            one for one in parser._actions if isinstance(one, argparse._SubParsersAction)
        ):
            for step, inner in steps.choices.items():
                yield from arguments(f"command otfs {name} {step}", inner)


def choice_names():
    from gnuradio import otfs
    from gnuradio.otfs import bench
    from gnuradio.otfs.sim import reproduce, trial

    choices = {
        "presets": otfs.preset_names(),
        "profiles": otfs.profile_names(),
        "trains": otfs.train_names(),
        "experiments": reproduce.experiment_names(),
        "flowgraphs": [path.stem for path in (ROOT / "gr-otfs" / "flowgraphs").glob("*.grc")],
        "detectors": otfs.detector_names(),
        "OFDM detectors": otfs.OfdmDetector.NAMES,
        "waveforms": otfs.waveform_names(),
        "estimators": otfs.estimator_names(),
        "codes": otfs.code_names(),
        "codes of a link": otfs.link_code_names(),
        "constellations": otfs.constellation_names(),
        "prefixes": otfs._native.Prefix.__members__,
        "pilots": otfs._native.PilotKind.__members__,
        "benchmarks": bench.CASES,
        **{f"settings of the trial {name}": kind.defaults for name, kind in trial._kinds.items()},
    }
    return [(f"names of {kind}", one_of(names)) for kind, names in choices.items()]


def cpp_names():
    entries = runpy.run_path(str(Path(__file__).with_name("cpp_names.py")))["cpp_entries"]
    for key, uses in entries(ROOT / "include").items():
        yield key, ONE_OF + " ".join(sorted(uses)) if uses else ""


def current():
    return dict([*python_names(), *cpp_names(), *block_names(), *command_names(), *choice_names()])


def as_text(entries):
    lines = (f"{key}: {detail}" if detail else key for key, detail in sorted(entries.items()))
    return HEADING + "".join(f"{line}\n" for line in lines)


def parse(text):
    return dict(line.partition(": ")[::2] for line in text.splitlines() if not line.startswith("#"))


def parameters(text):
    """A signature's positional names, each name's default or None, and its starred names."""
    found = ast.parse(f"def f{text}: pass").body[0].args
    defaults = [None] * (len(found.args) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = [one.arg for one in found.args + found.kwonlyargs]
    # As text, but 0 and 0.0 are the same default.
    texts = [default and ast.unparse(default).removesuffix(".0") for default in defaults]
    starred = {kind for kind in ("vararg", "kwarg") if getattr(found, kind)}
    return names[: len(found.args)], dict(zip(names, texts, strict=True)), starred


def takes_the_same_calls(old, new):
    old_order, old_defaults, old_starred = parameters(old)
    order, defaults, starred = parameters(new)
    return (
        order[: len(old_order)] == old_order
        and old_starred <= starred
        and all(
            name in defaults and was in (None, defaults[name]) for name, was in old_defaults.items()
        )
        and all(default or name in old_defaults for name, default in defaults.items())
    )


def is_compatible(old, new):
    if old.startswith("(") and new.startswith("("):
        return takes_the_same_calls(old, new)
    if old.startswith(ONE_OF):
        return set(old.split()) <= set(new.split())
    return new == old or (old, new) == (REQUIRED, "value")


def broken(old, new):
    """A sentence for each promise in `old` that `new` does not keep."""
    for key, detail in old.items():
        if key not in new:
            yield f"{key} is gone"
        elif not is_compatible(detail, new[key]):
            yield f"{key} was '{detail}', and is '{new[key]}'"
    for key in sorted(new.keys() - old.keys()):
        if new[key] == REQUIRED and " ".join(key.split()[:3]) in old:
            yield f"{key} is new, and required"


def main():
    parser = argparse.ArgumentParser(
        prog="tools/public-names", description=f"Adds new names to {STORED.relative_to(ROOT)}."
    )
    parser.add_argument("--print", action="store_true", help="print the list, and store nothing")
    parser.add_argument(
        "--break-promises", action="store_true", help="store it even so, for a new major version"
    )
    args, new = parser.parse_args(), current()
    if args.print:
        sys.stdout.write(as_text(new))
        return
    old = parse(STORED.read_text(encoding="utf-8"))
    if (faults := list(broken(old, new))) and not args.break_promises:
        sys.exit("\n".join([*faults, "Nothing was stored: keep these, or give --break-promises."]))
    STORED.write_text(as_text(new), encoding="utf-8")
    print(f"{len(new)} entries, of which {len(new.items() - old.items())} are new or changed")


if __name__ == "__main__":
    main()
