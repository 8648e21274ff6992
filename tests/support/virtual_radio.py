"""Virtual radios behind the real gr-soapy and gr-uhd. The fixture `air` gives an `Air`.

"driver=hackrf" is the real SoapyHackRF, over a stand-in for libhackrf. The others are one SoapySDR
module: `USRP` and `B210` for gr-uhd, and the drivers "plutosdr", "rtlsdr", "lime", "bladerf" and
"audio". virtual_models.h has their ranges and quirks.

All that is sent is appended to one file, without the pauses between bursts. Each receiver plays
that file from its start, in the same process or another, and then hears noise. It gets the power
that was last sent, less the attenuator, moved by the difference in tuning, with noise and a DC
spike, and clips it. Both ends must use one sample rate. `GAINS` gives a good signal, and the
commands' defaults give none. A radio hears its own timed bursts at their times.

Two full-duplex stations have an `Air` each, and `hears` names the other's folder. Neither then
hears itself, as if its two frequencies were far apart.

The B210 has two channels each way, and is not plugged in at first. Each has its own gain, port,
filter and digital mixer, whose events end in "_1" for the second. That one starts a burst late,
unless the burst has a time.

A radio's clock waits for nobody. A late reader loses samples, a late writer leaves zeros inside its
burst, and a burst whose time has passed is dropped. A Pluto reports none of this, and a HackRF only
an overflow of its driver's ring. `Controls` lists what `air.set()` changes for radios opened later.

`air.events()` holds, after "tx_" or "rx_": rate, RF, BB, filter, agc, antenna_NAME, and each gain
by its name (PGA, or a HackRF's AMP, LNA and VGA). Counts of samples: tx_burst, tx_underflow,
tx_wrapped, rx_lost and rx_clipped. Times on the radio's clock: tx_burst_s, tx_late, and rx_start_s
for the first sample. Also opened_DRIVER and num_recv_frames. What happens in SoapyHackRF's ring is
in no event: an underrun there shows as a transfer of zeros in `air.samples()`.
"""

import collections
import contextlib
import dataclasses
import math
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

USRP = "type=soapy,driver=virtual_usrp"
B210 = "type=soapy,driver=virtual_b210"
TESTS = Path(__file__).resolve().parents[1]
HACKRF_TRANSFER = 131_072
# The manual's starting values for --gain, to transmit and to receive.
GAINS = {"hackrf": ("40", "48"), "uhd": ("75%", "50%")}

# `time_s` is the time for which it asks, or None. `at_s` is when it came, on the radio's clock.
Write = collections.namedtuple("Write", "size ends_burst time_s at_s")


@dataclasses.dataclass(frozen=True)
class Controls:
    """Positions count a stream's samples from its start, lost ones included.

    Attributes:
        pace: The most samples that pass in a second. A radio at this rate or below runs in true
            time, and a faster one's clock is slowed, with its timestamps.
        buffer_s: In true seconds, how late a reader may be and how far ahead a writer can get.
            A HackRF has its driver's ring instead, and this is how late its USB may be.
        stall_at: From this position on, the radio neither gives nor takes samples.
        hold_up: (position, true seconds): there the driver's thread sleeps once.
        drops: Each (position, count) is lost to a receiver, as in an overflow.
        echoes: Each (delay in whole samples, Doppler in Hz, amplitude) is heard too.
        coupling: For each receive channel, the amplitudes of the two transmit channels.
        joins_at: A receiver misses so many samples of those that were sent before it opened.
        hears: The folder of another `Air`, whose file a receiver plays in place of this one's.
        plugged: The drivers that find a device.
        refusal: Opening fails with this reason. A HackRF's driver gives its own.
        warning: Opening logs this first, through UHD's log for a USRP. Not for a HackRF.
    """

    pace: float = 2e6
    buffer_s: float = 1.0
    attenuator_db: float = 40
    stall_at: float = math.inf
    hold_up: tuple = ()
    drops: tuple = ()
    echoes: tuple = ()
    coupling: tuple = ((1, 0.6), (-0.6, 1))
    joins_at: float = 0
    hears: str = ""
    plugged: tuple = ("hackrf", "virtual_usrp", "plutosdr", "rtlsdr", "lime", "bladerf", "audio")
    refusal: str = ""
    warning: str = ""


def empty_namespace():
    """The words that run a command without a network, where UHD's discovery reaches nobody."""
    for words in (["unshare", "-n"], ["unshare", "-rn"]):
        try:
            if subprocess.run([*words, "true"], capture_output=True).returncode == 0:
                return words
        except FileNotFoundError:
            break
    pytest.skip("this machine allows no network namespace")


def _pkg_config(*words):
    done = subprocess.run(["pkg-config", *words], capture_output=True, text=True, check=True)
    return done.stdout.split()


def build_module(folder):
    """Fills a folder with SoapySDR's modules in `soapy`, and the stand-in for libhackrf."""
    (folder / "soapy").mkdir()
    (libraries,) = _pkg_config("--variable=libdir", "SoapySDR")
    drivers = sorted(Path(libraries).glob("SoapySDR/modules*/libHackRFSupport.so"))
    assert drivers, "SoapySDR's HackRF module is missing: install soapysdr-module-hackrf"
    (folder / "soapy" / drivers[-1].name).symlink_to(drivers[-1])
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O1", "-shared", "-fPIC", "-pthread"]
    builds = [
        subprocess.Popen([*compiler, Path(__file__).with_name(source), "-o", folder / name, *flags])
        for source, name, flags in [
            ("virtual_radio.cc", "soapy/virtual.so", _pkg_config("--cflags", "--libs", "SoapySDR")),
            ("virtual_libhackrf.cc", "libhackrf.so.0", ["-Wl,-soname,libhackrf.so.0"]),
        ]
    ]
    assert [build.wait() for build in builds] == [0, 0]
    return folder


class Air:
    """Runs programs that see the virtual radios, and neither real ones nor a network.

    Each has a network namespace of its own, or shares the one that the words `inside` enter.
    """

    def __init__(self, modules, folder, inside=None):
        self.folder = folder
        (folder / "empty").mkdir()
        (folder / "controls").mkdir()
        self._controls = Controls()
        self.set()
        # UHD has its USB drivers built in, so the bus is hidden too.
        hide_usb = '[ ! -d /dev/bus/usb ] || mount -t tmpfs none /dev/bus/usb || exit; exec "$@"'
        mounts = ["unshare", "-m"] if Path("/dev/bus/usb").is_dir() else []
        self.prefix = [*(inside or empty_namespace()), *mounts, "sh", "-c", hide_usb, "sh"]
        self.env = os.environ | {
            "SOAPY_SDR_ROOT": str(folder / "empty"),
            "SOAPY_SDR_PLUGIN_PATH": str(modules / "soapy"),
            "LD_LIBRARY_PATH": os.pathsep.join(
                filter(None, [str(modules), os.environ.get("LD_LIBRARY_PATH")])
            ),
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
    def running(self, *words, kill=False):
        """Runs Python for the body of a `with`, and then kills it or requires a clean Ctrl-C.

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
                if not kill:
                    process.send_signal(signal.SIGINT)
                    process.wait(30)
                assert "Traceback" not in output(), output()
            finally:
                process.kill()
                process.wait()

    def set(self, **changes):
        """Changes some of the `Controls`."""
        self._controls = dataclasses.replace(self._controls, **changes)
        for name, value in dataclasses.asdict(self._controls).items():
            (self.folder / "controls" / name).write_text(" ".join(map(str, np.ravel(value))))

    def broadcast(self, samples, centre_hz, full_scale_dbm=0):
        """Replaces what is on the air. Any receiver hears the default level at its default gain."""
        np.asarray(samples, np.complex64).tofile(self.folder / "air.cf32")
        (self.folder / "controls" / "carrier").write_text(f"{centre_hz} {full_scale_dbm}")

    def sample_count(self):
        path = self.folder / "air.cf32"
        return path.stat().st_size // 8 if path.exists() else 0

    def samples(self):
        """All that has left an antenna."""
        return np.fromfile(self.folder / "air.cf32", np.complex64)

    def _lines(self, name):
        path = self.folder / name
        return [line.split() for line in path.read_text().split("\n")[:-1]] if path.exists() else []

    def events(self):
        """The values of each setting and event in order, such as "tx_rate" or "tx_burst"."""
        found = collections.defaultdict(list)
        for name, value in self._lines("events"):
            found[name].append(float(value))
        return found

    def writes(self):
        """Each `Write` that a radio other than a HackRF has taken. UHD also makes empty ones."""
        return [
            Write(int(size), ends == "1", None if time_s == "nan" else float(time_s), float(at_s))
            for size, ends, time_s, at_s in self._lines("writes")
        ]
