"""Opens Qt, and compiles a shipped flowgraph as GNU Radio Companion does."""

import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from PyQt5 import QtWidgets

from .._build import DATA_DIR, GRC_DIR

# Qt aborts when it cannot open the display, so another process tries first, and leaves at Qt's
# last words.
_DISPLAY_PROBE = """
import os
from PyQt5 import QtCore, QtWidgets
QtCore.qInstallMessageHandler(lambda kind, *_: os._exit(1) if kind == QtCore.QtFatalMsg else None)
QtWidgets.QApplication([])
os._exit(0)
"""
_COMPILER = "from gnuradio.grc.compiler import main; main()"


def application() -> Any:
    """The QApplication, or a RuntimeError if there is no display."""
    if (running := QtWidgets.QApplication.instance()) is not None:
        return running
    if subprocess.run([sys.executable, "-c", _DISPLAY_PROBE], capture_output=True).returncode:
        raise RuntimeError(
            "there is no display to open a window on: set DISPLAY (or use ssh -X), "
            "or leave out --gui"
        )
    return QtWidgets.QApplication(["otfs"])


def compile_flowgraph(
    name: str,
    changes: Mapping[str, Mapping[str, str]],
    edit: Callable[[dict[str, Any]], object] = lambda _: None,
) -> dict[str, Any]:
    """The names in the Python that GRC writes for a flowgraph, with {block: {parameter: value}}.

    `edit` may change the rest of what its file holds.
    """
    graph = yaml.safe_load((DATA_DIR / "flowgraphs" / f"{name}.grc").read_text(encoding="utf-8"))
    for block in graph["blocks"]:
        block["parameters"].update(changes.get(block["name"], {}))
    edit(graph)
    blocks_path = os.pathsep.join([str(GRC_DIR), os.environ.get("GRC_BLOCKS_PATH", "")])
    with tempfile.TemporaryDirectory(prefix="otfs-") as folder:
        source = Path(folder, f"{name}.grc")
        source.write_text(yaml.safe_dump(graph, sort_keys=False), encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "-c", _COMPILER, "-o", folder, str(source)],
            capture_output=True,
            text=True,
            cwd=folder,
            env=os.environ | {"GRC_BLOCKS_PATH": blocks_path},
        )
        script = Path(folder, f"{graph['options']['parameters']['id']}.py")
        if done.returncode or not script.exists():
            said = (done.stdout + done.stderr).strip()[-300:]
            raise RuntimeError(f"GNU Radio Companion could not compile {name}.grc: {said}")
        return runpy.run_path(str(script))
