"""Prints as JSON where GRC's canvas draws the blocks and wires of the flowgraphs that are named.

It needs no display. It is a program because Gtk and Qt do not share a process well.
"""

import json
import sys
from pathlib import Path
from unittest import mock

import cairo
import gi

gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})

from gi.repository import Gtk, Pango, PangoCairo  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.core.FlowGraph import FlowGraph  # noqa: E402
from gnuradio.grc.core.platform import Platform as CorePlatform  # noqa: E402

with mock.patch.object(Gtk.StyleContext, "add_provider_for_screen"):
    from gnuradio.grc.gui.Platform import Platform


class TextArea:
    """Lays text out as a widget on a screen of 96 dots an inch does."""

    def create_pango_layout(self, text):
        context = PangoCairo.FontMap.get_default().create_context()
        PangoCairo.context_set_resolution(context, 96)
        return Pango.Layout(context)


class WindowlessPlatform(Platform):
    """The canvas's blocks and wires, in a flowgraph that has no window."""

    FlowGraph = FlowGraph
    Config = CorePlatform.Config
    __init__ = CorePlatform.__init__


def points_of(wire):
    wire.create_shapes()
    context = cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None))
    wire._make_path(context)
    left, top = wire.coordinate
    return [(left + x, top + y) for _, (x, y) in context.copy_path_flat()]


def drawing_of(platform, path):
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    boxes = {}
    for block in graph.blocks:
        block.create_labels()
        block.create_shapes()
        boxes[block.name] = block.get_extents()
        if block.comment:
            boxes[f"the comment of {block.name}"] = block.get_extents_comment()
    wires = [
        {"ends": [wire.source_block.name, wire.sink_block.name], "points": points_of(wire)}
        for wire in graph.connections
    ]
    missing = [f"no block {block.key}" for block in graph.blocks if block.is_dummy_block]
    return {"boxes": boxes, "wires": wires, "errors": missing + graph.get_error_messages()}


def main():
    from gnuradio.grc.gui import Actions  # It can be imported only after the platform.

    for name in dir(Actions):
        toggle = getattr(Actions, name)
        if name.startswith("TOGGLE_") and toggle.get_state() is not None:
            toggle.set_active(bool(toggle.default))
    platform = WindowlessPlatform(version=gr.version(), version_parts=(3, 10, 0), prefs=gr.prefs())
    platform.build_library()
    with mock.patch.object(Gtk, "DrawingArea", TextArea):
        drawings = {path.stem: drawing_of(platform, path) for path in map(Path, sys.argv[1:])}
    print(json.dumps(drawings))


if __name__ == "__main__":
    main()
