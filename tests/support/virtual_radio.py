"""Virtual radios behind the real gr-soapy and gr-uhd. The fixture `air` gives an `Air`.

"driver=hackrf" is half duplex with 8 bits that wrap, and takes whole megahertz only. It sends whole
buffers of 131,072 samples, ignores the end of a burst, sends zeros after an underrun, and drops the
19 buffers and the partial one that it holds when it stops.

`USRP` is full duplex with 16 bits. It sends each burst at once, shifts digitally by the offset of
its oscillator, and silently rounds a rate to 200 MHz over a whole number.

What any of them sends is appended to one file. Each receiver plays that file from its start, in the
same process or another, at half the amplitude, moved by the difference in tuning, with noise and a
DC spike. It hears noise alone while nothing is sent. Both ends must use one sample rate.
"""

import collections
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

USRP = "type=soapy,driver=virtual_usrp"
TESTS = Path(__file__).resolve().parents[1]


def empty_namespace():
    """The words that run a command without a network, where UHD's discovery reaches nobody."""
    for words in (["unshare", "-n"], ["unshare", "-rn"]):
        try:
            if subprocess.run([*words, "true"], capture_output=True).returncode == 0:
                return words
        except FileNotFoundError:
            break
    pytest.skip("this machine allows no network namespace")


def build_module(folder):
    """Fills a folder with the virtual radios."""
    flags = subprocess.run(
        ["pkg-config", "--cflags", "--libs", "SoapySDR"], capture_output=True, text=True, check=True
    ).stdout.split()
    source = Path(__file__).with_suffix(".cc")
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O1", "-shared", "-fPIC"]
    subprocess.run([*compiler, source, "-o", folder / "libvirtual.so", *flags], check=True)
    return folder


class Air:
    """Runs programs that see the virtual radios, and neither real drivers nor a network."""

    def __init__(self, modules, folder):
        self.folder = folder
        (folder / "empty").mkdir()
        # UHD has its USB drivers built in, so the bus is hidden too.
        hide_usb = '[ ! -d /dev/bus/usb ] || mount -t tmpfs none /dev/bus/usb || exit; exec "$@"'
        mounts = ["-m"] if Path("/dev/bus/usb").is_dir() else []
        self.prefix = [*empty_namespace(), *mounts, "sh", "-c", hide_usb, "sh"]
        self.env = os.environ | {
            "SOAPY_SDR_ROOT": str(folder / "empty"),
            "SOAPY_SDR_PLUGIN_PATH": str(modules),
            "OTFS_VIRTUAL_AIR": str(folder),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_CONFIG_HOME": str(folder / "config"),
            "PYTHONPATH": os.pathsep.join([str(TESTS), *filter(None, sys.path)]),
        }

    @property
    def settings(self):
        """Keywords for the functions of `support.command`."""
        return {"prefix": self.prefix, "env": self.env}

    def python(self, *words):
        """Runs Python to its end, and returns the lines of its standard output."""
        command = [*self.prefix, sys.executable, *map(str, words)]
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=90)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.splitlines()

    @contextlib.contextmanager
    def running(self, *words):
        """Runs Python for the body of a `with`, and then requires a clean end at Ctrl-C.

        Gives a function that returns the output so far, and fails if the program has failed.
        """
        command = [*self.prefix, "stdbuf", "-oL", sys.executable, *map(str, words)]
        with tempfile.NamedTemporaryFile(dir=self.folder) as log:
            process = subprocess.Popen(command, env=self.env, stdout=log, stderr=log)

            def output():
                text = Path(log.name).read_text(errors="replace")
                assert not process.poll(), text
                return text

            try:
                yield output
                process.send_signal(signal.SIGINT)
                process.wait(30)
                assert "Traceback" not in output(), output()
            finally:
                process.kill()
                process.wait()

    def reflect(self, echoes):
        """Radios opened later also hear each (delay in whole samples, Doppler in Hz, amplitude)."""
        (self.folder / "echoes").write_text("\n".join(" ".join(map(str, one)) for one in echoes))

    def sample_count(self):
        path = self.folder / "air.cf32"
        return path.stat().st_size // 8 if path.exists() else 0

    def samples(self):
        """All that has left an antenna."""
        return np.fromfile(self.folder / "air.cf32", np.complex64)

    def events(self):
        """The values of each setting and event in order, such as "tx_rate" or "tx_burst"."""
        found = collections.defaultdict(list)
        path = self.folder / "events"
        for line in path.read_text().splitlines() if path.exists() else []:
            name, value = line.split()
            found[name].append(float(value))
        return found
