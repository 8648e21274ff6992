"""Keeps a program with a view from crashing as it exits.

At exit PyQt walks its objects and deletes them, and deleting a plot can free one that the walk has
yet to visit. Later still, when Qt is gone, the destructors of GNU Radio's own sinks use their
widgets. So the widgets and those sinks are left to the operating system.
"""

import atexit
import ctypes
import functools
import gc

from PyQt5 import QtCore, sip


def _leave_stock_sinks(window: QtCore.QObject) -> None:
    """GRC makes each block an attribute of its flowgraph, which is also the window."""
    for block in vars(window).values():
        if type(block).__module__ == "gnuradio.qtgui.qtgui_python":
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(block))


def _leave_widgets() -> None:
    for thing in gc.get_objects():
        kind = type(thing)
        # These write what they hold when they are deleted.
        saves = issubclass(kind, QtCore.QSettings | QtCore.QIODevice)
        if issubclass(kind, QtCore.QObject) and not saves:
            _leave_stock_sinks(thing)
            if sip.ispyowned(thing):
                sip.transferto(thing, None)


@functools.cache
def leave_widgets_at_exit(application: QtCore.QCoreApplication) -> None:
    """The cache also keeps the application, whose deletion would start the same walk sooner."""
    atexit.register(_leave_widgets)  # The last to be registered runs first.
