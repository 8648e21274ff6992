"""Loads, changes, compiles and runs flowgraphs as GNU Radio Companion does."""

import functools
import importlib.util
import os
import subprocess
import threading
from pathlib import Path
from unittest import mock

import pmt
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).resolve().parents[2]
DEFINITIONS = ROOT / "grc"
FLOWGRAPHS = ROOT / "gr-otfs" / "flowgraphs"


@functools.cache
def platform():
    """GRC with the stock blocks and this checkout's."""
    grc = Platform(name="tests", prefs=gr.prefs(), version=gr.version(), version_parts=(3, 10, 0))
    with mock.patch.dict(os.environ, GRC_BLOCKS_PATH=str(DEFINITIONS)):
        grc.build_library()
    return grc


def new_flowgraph():
    graph = platform().make_flow_graph()
    graph.options_block.params["id"].set_value("trial")
    graph.options_block.params["generate_options"].set_value("no_gui")
    return graph


def add_block(graph, key, name, /, **parameters):
    """Adds a block, and evaluates the flowgraph again."""
    block = graph.new_block(key)
    for parameter, value in {"id": name, **parameters}.items():
        block.params[parameter].set_value(str(value))
    graph.rewrite()
    return block


def errors_of(block):
    """What GRC holds against a block and its parameters, leaving out unconnected ports."""
    block.validate()
    return [text for _, text in block.iter_error_messages() if text != "Port is not connected."]


def compile_flowgraph(path, folder, changes=None):
    """Runs grcc on a copy with `changes`, {block: {parameter: value}}. Returns the script."""
    graph = yaml.safe_load(Path(path).read_text())
    by_name = {block["name"]: block for block in graph["blocks"]}
    for name, parameters in (changes or {}).items():
        by_name[name]["parameters"].update({key: str(value) for key, value in parameters.items()})
    copy = folder / Path(path).name
    copy.write_text(yaml.safe_dump(graph, sort_keys=False))
    done = subprocess.run(
        ["grcc", "-o", str(folder), str(copy)], capture_output=True, text=True, timeout=120
    )
    script = folder / f"{graph['options']['parameters']['id']}.py"
    assert done.returncode == 0, done.stdout + done.stderr
    assert script.exists(), done.stdout + done.stderr
    return script


def import_flowgraph(script):
    """The top block's class in a compiled script. It takes the Parameter blocks as arguments."""
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, script.stem)


def run_to_completion(top_block, timeout_s=60):
    """Runs a flowgraph, and fails if it does not end by itself."""
    top_block.start()
    waiter = threading.Thread(target=top_block.wait, daemon=True)
    waiter.start()
    waiter.join(timeout_s)
    if waiter.is_alive():
        top_block.stop()
        raise AssertionError(f"the flowgraph still ran after {timeout_s} s")


def stored_payloads(message_debug):
    pdus = map(message_debug.get_message, range(message_debug.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]
