"""The shipped flowgraphs, compiled as they are and run as programs on virtual radios."""

import ast
import contextlib
import re
import subprocess

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _native
from support import graphs, grc
from support.virtual_radio import B210, USRP

NAMES = ["hackrf_tx", "hackrf_rx", "usrp_tx", "usrp_rx", "usrp_duplex", "usrp_udp"]
NAMES += ["usrp_mimo_tx", "usrp_mimo_rx"]
TEXT = "Sixteen letters!"
BEACON = ["--text", TEXT, "--period-ms", 20]


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radios")
    paths = [grc.FLOWGRAPHS / f"{name}.grc" for name in NAMES]
    done = subprocess.run(["grcc", "-o", folder, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {path.stem: folder / f"{path.stem}.py" for path in paths}


MARK_THE_EVENT_LOOP = """
import pathlib, runpy, sys
from PyQt5 import Qt
_, mark, *sys.argv = sys.argv
event_loop = Qt.QApplication.exec_
def marked_event_loop(_):
    Qt.QTimer.singleShot(0, lambda: pathlib.Path(mark).touch())
    return event_loop()
Qt.QApplication.exec_ = marked_event_loop
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@contextlib.contextmanager
def window_open(air, script, *words):
    """As `air.running`, but the body begins once Qt's event loop runs.

    grcc's main() starts the flowgraph first, so packets flow before it can handle Ctrl-C.
    """
    mark = air.folder / f"{script.stem}.open"
    with air.running("-c", MARK_THE_EVENT_LOOP, mark, script, *words) as output:
        graphs.wait_until(lambda: (output(), mark.exists())[1])
        yield output


def receive(air, script, *words, count=5):
    """Requires the first `count` beacons, in order, among the PDUs that the flowgraph prints."""
    with window_open(air, script, *words) as output:
        graphs.wait_until(lambda: output().count(TEXT.encode().hex(" ")) >= count)
        numbers = re.findall(r"\(seq \. (\d+)\)", output())
    assert list(map(int, numbers[:count])) == list(range(count))


def share_of_power(samples, rate_hz, lowest_hz, highest_hz):
    power = np.abs(np.fft.fft(samples)) ** 2
    hz = np.fft.fftfreq(len(samples), 1 / rate_hz)
    return power[(hz > lowest_hz) & (hz < highest_hz)].sum() / power.sum()


def test_two_hackrfs(air, scripts):
    with window_open(air, scripts["hackrf_tx"], *BEACON) as output:
        graphs.wait_until(lambda: (output(), air.sample_count() > 3e6)[1])
    # The second crystal is 40 ppm off.
    receive(air, scripts["hackrf_rx"], "--frequency-hz", 2.45e9 + 98e3)
    events = air.events()
    assert events["tx_rate"] == events["rx_rate"] == [16e6]
    assert events["tx_RF"][-1] == 2.447e9
    assert events["tx_filter"] == events["rx_filter"] == [12e6]
    # The driver's ring is full of zeros before the first packet is there.
    assert share_of_power(air.samples()[1 << 21 :][: 1 << 21], 16e6, 0.55e6, 5.45e6) > 0.995
    assert abs(air.samples().view("f4")).max() <= 0.99
    gains = [events[name][-1] for name in ["tx_AMP", "tx_VGA", "rx_AMP", "rx_LNA", "rx_VGA"]]
    assert gains == [0, 40, 0, 24, 24]


def test_a_hackrfs_filter_passes_the_signal_at_a_lower_rate_too(air, scripts, link):
    with window_open(air, scripts["hackrf_rx"], "--samp-rate", 12e6):
        assert air.events()["rx_filter"][-1] >= link.bandwidth_hz + 2 * 3e6


CLOSE_THE_WINDOW = """
import runpy, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
script = runpy.run_path(sys.argv[1])
window = script["hackrf_tx"](samp_rate=8e6, offset_hz=0, period_ms=20)
window.start()
while window.transmitter.counters()["sent"] < 3:
    time.sleep(0.01)
offered = window.transmitter.counters()["offered"]
window.closeEvent(Qt.QCloseEvent())
print(offered, window.transmitter.counters()["sent"])
"""


def test_closing_the_window_loses_no_packet_in_a_hackrf(air, scripts, link):
    counts = air.python("-c", CLOSE_THE_WINDOW, scripts["hackrf_tx"])[-1]
    offered, sent = map(int, counts.split())
    assert sent >= offered >= 3
    assert [packet.seq for packet in otfs.receive(link, air.samples())] == list(range(sent))


def test_two_usrps_that_round_a_rate_above_the_links(air, scripts, link):
    device = ["--device-args", USRP, "--samp-rate", 12e6]
    with window_open(air, scripts["usrp_tx"], *device, *BEACON) as output:
        graphs.wait_until(lambda: (output(), len(air.events()["tx_burst"]) > 5)[1])
    receive(air, scripts["usrp_rx"], *device)
    events = air.events()
    assert events["tx_rate"][-1] == pytest.approx(200e6 / 17)
    assert events["tx_burst"][:5] == [np.ceil(link.burst_samples * 25 / 17)] * 5
    assert events["tx_RF"][-1] == events["rx_RF"][-1] == 2.447e9


def test_one_usrp_hears_its_own_bursts(air, scripts, link):
    receive(air, scripts["usrp_duplex"], "--device-args", USRP, *BEACON)
    events = air.events()
    assert events["tx_rate"][-1] == events["rx_rate"][-1] == link.sample_rate_hz
    assert events["tx_burst"][:5] == [link.burst_samples] * 5
    assert events["tx_antenna_TX/RX"]
    assert events["rx_antenna_RX2"]


def test_one_usrp_carries_datagrams(shared_air, scripts):
    words = ["--device-args", USRP, "--preset", "narrow", "--max-age-ms", 20_000]
    words += ["--udp-in", 7000, "--udp-out", 7001, "--repair-percent", 25]
    with window_open(shared_air, scripts["usrp_udp"], *words):
        shared_air.python("-m", "support.datagrams", 7000, 7001)
    assert shared_air.events()["tx_rate"][-1] == 2e6


CHOOSE_AN_MCS = """
import runpy, sys
from PyQt5 import Qt
from gnuradio.otfs.blocks.pdus import packet_callback
from support import graphs
application = Qt.QApplication([])
window = runpy.run_path(sys.argv[1])["usrp_duplex"](device_args=sys.argv[2], period_ms=20)
heard = []
sink = packet_callback(lambda packet: heard.append((packet.modulation, packet.code_rate)))
window.msg_connect(window.receiver, "out", sink, "in")
def hear(*mcs):
    graphs.wait_until(lambda: (application.processEvents(), heard[-1:] == [mcs])[1])
window.start()
try:
    hear("qpsk", "1/2")
    window.set_modulation("16qam")
    hear("16qam", "1/2")
    window._code_rate_combo_box.setCurrentText("3/4")
    hear("16qam", "3/4")
    window._modulation_combo_box.setCurrentText("default")
    hear("qpsk", "3/4")
finally:
    window.stop()
    window.wait()
"""


def test_the_choosers_change_the_mcs_while_it_runs(air, scripts):
    air.python("-c", CHOOSE_AN_MCS, scripts["usrp_duplex"], USRP)


@pytest.mark.parametrize("name", ["hackrf_tx", "usrp_tx", "usrp_duplex", "usrp_udp"])
def test_the_choosers_offer_every_mcs_to_the_transmitter(scripts, name):
    code = scripts[name].read_text()
    assert code.count("transmitter.set_mcs(self.modulation, 'default', self.code_rate)") == 2
    for chooser, names in [
        ("modulation", otfs.constellation_names()),
        ("code_rate", _native.Mode.code_rate_names()),
    ]:
        options = ast.literal_eval(re.search(f"_{chooser}_options = (.*)", code)[1])
        assert set(options) == {"default", *names}
        assert f"self.{chooser} = {chooser} = 'default'" in code


OPEN_AND_RETUNE = """
import runpy, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
_, script, name, device = sys.argv
window = runpy.run_path(script)[name](device_args=device)
window.start()
window.show()
for _ in range(10):
    application.processEvents()
    time.sleep(0.01)
for box in window.findChildren(Qt.QDoubleSpinBox):
    if box.value() == 2450:
        box.setValue(915.5)
bars = window.top_scroll.horizontalScrollBar(), window.top_scroll.verticalScrollBar()
print("\\nhidden pixels:", sum(bar.maximum() for bar in bars), flush=True)
type(window).stop(window)
window.wait()
"""


@pytest.mark.parametrize("name", NAMES)
def test_a_window_opens_whole_and_tunes_its_radio(request, scripts, name):
    # Sockets need a loopback.
    air = request.getfixturevalue("shared_air" if name == "usrp_udp" else "air")
    device = USRP if "usrp" in name else ""
    if "mimo" in name:
        air.set(plugged=("virtual_b210",))
        device = B210
    assert "hidden pixels: 0" in air.python("-c", OPEN_AND_RETUNE, scripts[name], name, device)
    sides = ["tx", "rx"] if name in ("usrp_duplex", "usrp_udp") else [name[-2:]]
    assert [air.events()[f"{side}_RF"][-1] for side in sides] == [912.5e6] * len(sides)


def test_two_layers_between_two_b210s(air, scripts):
    air.set(plugged=("virtual_b210",))
    with window_open(air, scripts["usrp_mimo_tx"], *BEACON, "--device-args", B210) as output:
        graphs.wait_until(lambda: (output(), air.sample_count() > 1.5e6)[1])
    # A busy computer may shed later frames.
    receive(air, scripts["usrp_mimo_rx"], "--device-args", B210, count=2)
