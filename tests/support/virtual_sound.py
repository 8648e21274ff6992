"""A virtual sound card behind the real gr-audio and ALSA: a PulseAudio server of the test's own.

Its loudspeaker is a null sink in stereo at 44.1 kHz, and its microphone hears that sink. It runs in
real time and waits for nobody. ALSA gets a configuration that names nothing else, so no program
here can reach a real card.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from . import graphs


@contextlib.contextmanager
def sound_card():
    """Gives the environment of a program that uses the card."""
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    # A socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="otfs-sound-") as folder:
        socket = Path(folder, "socket")
        Path(folder, "alsa.conf").write_text(f'pcm.default {{ type pulse server "unix:{socket}" }}')
        env = os.environ | {
            **dict.fromkeys(["HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"], folder),
            "ALSA_CONFIG_PATH": f"{folder}/alsa.conf",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "GR_CONF_AUDIO_AUDIO_MODULE": "alsa",
            "QT_QPA_PLATFORM": "offscreen",
        }
        modules = [
            "module-null-sink rate=44100 channels=2 norewinds=1",
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
        ]
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no", "--disable-shm"]
        command += ["--use-pid-file=no", *(f"--load={module}" for module in modules)]
        server = subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL)
        try:
            graphs.wait_until(socket.exists)
            yield env
        finally:
            server.kill()
            server.wait()
