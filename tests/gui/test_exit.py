import os
import subprocess
import sys

# As GRC writes it: the window is also held by a signal handler, and outlives main().
PROGRAM = """
import atexit, signal, weakref
seen = {}

@atexit.register
def after_qt_has_ended():
    print("deleted:", [name for name, widget in seen.items() if sip.isdeleted(widget)])
    window = seen["view"].parent()
    sink = weakref.ref(window.stock)
    del window.stock
    print("the sink is kept:", sink() is not None)

from PyQt5 import Qt, sip
from gnuradio import qtgui
from gnuradio.otfs import gui

def main():
    application, window = Qt.QApplication([]), Qt.QWidget()
    window.stock = qtgui.freq_sink_c(1024, 0, 0, 1.0, "", 1, None)
    seen["stock"] = sip.wrapinstance(window.stock.qwidget(), Qt.QWidget)
    seen["view"] = gui.HeatMap("", "", "")
    layout = Qt.QVBoxLayout(window)
    for widget in seen.values():
        layout.addWidget(widget)
    window.show()
    window.settings = Qt.QSettings("kept.ini", Qt.QSettings.IniFormat)
    window.settings.setValue("geometry", 7)
    signal.signal(signal.SIGINT, lambda *_: window)

main()
"""


def test_a_view_beside_a_stock_sink_exits_cleanly(tmp_path):
    # Freed memory is overwritten, so that its use shows.
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "MALLOC_PERTURB_": "255"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "deleted: []" in done.stdout
    assert "the sink is kept: True" in done.stdout
    assert "geometry=7" in (tmp_path / "kept.ini").read_text()
