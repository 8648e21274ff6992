import os
import subprocess
import sys

from support import grc

RUN = """
import runpy, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
window = runpy.run_path(sys.argv[1])["first_flowgraph"]()
window.start()
while min(window.receiver.counters()[name] for name in ("packets", "snapshots")) < 3:
    application.processEvents()
    time.sleep(0.01)
window.stop()
window.wait()
"""


def test_prints_its_packets_and_feeds_its_view(tmp_path):
    script = grc.compile_flowgraph(grc.FLOWGRAPHS / "first_flowgraph.grc", tmp_path)
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    command = [sys.executable, "-c", RUN, script]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert "(seq . 0)" in done.stdout
    assert "(seq . 1)" in done.stdout
