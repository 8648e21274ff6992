"""Imports point down only, in the order of the table in docs/architecture.md."""

import ast
import importlib.util
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "python" / "otfs"
UPWARDS = ["analysis", "isac", "io", "blocks", "plots", "sim", "radios", "graphs", "gui", "bench"]
HEIGHTS = {name: height for height, name in enumerate([*UPWARDS, "cli"], 1)}


def imported_by(path):
    """The parts of the package that a file imports, inside functions too."""
    package = ".".join(["otfs", *path.relative_to(PACKAGE).parts[:-1]])
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
            continue
        for node in ast.walk(statement):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                yield from (f"{module}.{alias.name}".split(".")[1] for alias in node.names)


def test_no_layer_imports_a_higher_one():
    entrances = [PACKAGE / "__init__.py", PACKAGE / "__main__.py"]
    imports = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), part, path.name)
        for path in PACKAGE.rglob("*.py")
        if path not in entrances
        for part in imported_by(path)
    }
    assert ("cli", "graphs", "rx.py") in imports
    assert not [one for one in imports if HEIGHTS.get(one[1], 0) > HEIGHTS.get(one[0], 0)]
