"""--radio audio and the flowgraph audio_text, on a virtual sound card. No real one was tried."""

import contextlib
import subprocess
import sys

import pytest
from support import graphs, grc
from support.command import OTFS, otfs_command, refusal
from support.measuring import report, rows
from support.virtual_sound import sound_card


@pytest.fixture(scope="module")
def env():
    with sound_card() as variables:
        yield variables


@contextlib.contextmanager
def listening(env, *words):
    """The command must end well by itself."""
    command = [*OTFS, *map(str, words), "--radio", "audio"]
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "listening at 3.4 kHz to 10.6 kHz" in process.stderr.readline()
            yield process
            assert process.wait(60) == 0, process.stderr.read()
        finally:
            process.kill()


def test_a_file_goes_from_the_loudspeaker_to_the_microphone(env, tmp_path):
    (tmp_path / "note.txt").write_text("Through the air.")
    heard = ["--packets", tmp_path / "packets.jsonl", "--record", tmp_path / "heard.wav"]
    sending = [*OTFS, "send-file", tmp_path / "note.txt", "--repeat", "--radio", "audio"]
    with subprocess.Popen(sending, env=env) as sender:
        try:
            with (
                listening(env, "receive-file", "--folder", tmp_path / "in", "--duration", 50),
                listening(env, "rx", "--count", 2, "--duration", 50, *heard),
            ):
                pass
        finally:
            sender.kill()
    assert (tmp_path / "in" / "note.txt").read_text() == "Through the air."
    lines, _ = otfs_command("rx", "--preset", "audio", "--input", tmp_path / "heard.wav")
    assert len(lines.splitlines()) >= 2


def test_a_measurement(env, tmp_path):
    links = ["--links", "audio"]
    with listening(env, "measure", "receive", *links, "--log", tmp_path, "--record") as receiver:
        otfs_command("measure", "send", *links, "--frames", 4, "--radio", "audio", env=env)
        graphs.wait_until(lambda: len(rows(tmp_path)) >= 4)
        receiver.terminate()
    (found,) = report(tmp_path)["links"]
    assert found["sent"] == 4
    # A busy computer may let the card run dry within a frame.
    assert found["delivered"] >= 2
    assert found["power_dbfs"] == pytest.approx(-12, abs=1)
    assert "preambles" in otfs_command("rx", "--input", tmp_path / "samples.sigmf-meta")[1]


WAIT_FOR_THE_TEXT = """
import sys, time
from PyQt5 import Qt
from audio_text import audio_text
application = Qt.QApplication([])
window = audio_text()
window.set_text("<b>Größe</b>")
window.start()
deadline, box = time.monotonic() + 50, window._received_win.findChild(Qt.QLineEdit)
while not (box.text() and window.delay_doppler.counters()["pictures"]):
    assert time.monotonic() < deadline
    application.processEvents()
    time.sleep(0.02)
print(ascii(box.text()), window.delay_doppler.widget.plot.getAxis("bottom").labelText)
window.stop()
window.wait()
"""


def test_the_flowgraph_shows_its_text_and_the_room(env, tmp_path):
    grc.compile_flowgraph(grc.FLOWGRAPHS / "audio_text.grc", tmp_path)
    command = [sys.executable, "-c", WAIT_FOR_THE_TEXT]
    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, timeout=90)
    assert done.returncode == 0, done.stderr
    assert rb"'<b>Gr\xf6\xdfe</b>' Delay (ms)" in done.stdout


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--device-args", "absent"], 1, "cannot open the microphone 'absent'"),
        (["--rate", "500k"], 1, "the sound card runs at 384000 Hz, not 500000"),
        (["--preset", "vehicular"], 2, "has no carrier"),
        (["--freq", "7k"], 2, "--freq is not for a sound card"),
    ],
)
def test_refusals(env, words, status, message):
    assert message in refusal("rx", "--radio", "audio", *words, status=status, env=env)
