"""Each row of docs/limits.md: one step past it is refused clearly, and with little memory.

The calls run in a child process, which is this file as a script.
"""

import json
import re
import resource
import struct
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import analysis, isac, sim
from gnuradio.otfs.transport.file_sender import FileSender

SPARE_BYTES = 400 << 20
HUGE = 1 << 36
LARGEST = {"M": 16384, "N": 64, "pilot_taps": 8}


def written(name, text=b"", size=None):
    with open(name, "wb") as file:
        file.write(text if isinstance(text, bytes) else text.encode())
        file.truncate(size)
    return name


def recording(text="", size=None):
    written("x.sigmf-data")
    return otfs.open_recording(written("x.sigmf-meta", text, size))


def archive(members, name=""):
    with tarfile.open("x.sigmf", "w") as file:
        for number in range(members):
            file.addfile(tarfile.TarInfo(f"{name}{number}"))
    return otfs.open_recording("x.sigmf")


def registered_frame(M):
    otfs.register_waveform("plain", np.eye)
    return otfs.make_frame("plain", M, 1)


def wav(header_bytes):
    start = b"RIFF\0\0\0\0WAVEjunk" + struct.pack("<I", header_bytes)
    return otfs.open_recording(written("x.wav", start, HUGE))


def variables(count):
    scalar = struct.pack("<5I2sd", 0, 1, 1, 0, 2, b"a", 1)
    return otfs.open_recording(written("x.mat", scalar * count))


def long_mat(samples):
    with otfs.create_recording("x.mat", 8e6) as writer:
        writer.length = samples - 1
        writer.write([0])


def long_replay(*shape):
    with open("x.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + 8 * shape[0] * shape[1])
    return otfs.Replay.load("x.npy", time_rate_hz=1, delay_rate_hz=10)


def file_to_send(size):
    with open(written("x.bin", size=size), "rb") as file:
        return FileSender(file, "x.bin", 401, 25, None)


def detect(M, N, delay):
    detector = otfs.make_detector("lmmse", otfs.Frame(M, N, "rcp", delay), "qpsk")
    return detector.detect(
        np.zeros((M, N), np.complex64), otfs.Paths([1, 1], [0, delay], [0, 0]), 1
    )


def experiment(**entries):
    return sim.Experiment({"sweep": {"es_n0_db": [0]}} | entries)


def many_paths(count):
    return np.ones(count), np.zeros(count), np.zeros(count)


# The start of a row, and calls past its limit, each with the words that name the value.
ROWS = {
    "Delay bins": {"M is 16385": lambda: otfs.Frame(16385, 1)},
    "Doppler bins": {"N is 1025": lambda: otfs.Frame(1, 1025)},
    "Cells": {
        "1025 x 1024": lambda: otfs.Frame(1025, 1024),
        "16384 x 1024": lambda: otfs.Link(M=16384, N=1024),
    },
    "Paths": {
        "1025 paths": lambda: otfs.Paths(*many_paths(1025)),
        "1025 taps": lambda: otfs.Profile.load(
            written("x.csv", "delay_s,power_db" + "\n0,0" * 1025)
        ),
        "paths is 1000000000": lambda: otfs.RandomPaths(10**9),
    },
    "Delay taps": {
        "513 taps": lambda: otfs.Link(M=4096, pilot_taps=513),
        "spans 513": lambda: detect(1024, 4, 512),
    },
    "A channel's taps x cells": {"65 taps on a grid of 16384 x 64": lambda: detect(16384, 64, 64)},
    "A path's delay": {
        "8e\\+06 samples": lambda: otfs.Emulator(otfs.PhysicalPaths(1, 1, 0), sample_rate_hz=8e6)
    },
    "Random paths": {"count is 134217729": lambda: otfs.RandomPaths(1).draw(2**27 + 1)},
    "Values of a replay": {"134234112 values": lambda: long_replay(8193, 16384)},
    "Delays of a replay": {"16385 delays": lambda: long_replay(20000, 16385)},
    "Links of a measurement": {"9 links": lambda: otfs.pattern_source(["vehicular"] * 9)},
    "Frames of each link": {"frames is 33554432": lambda: otfs.pattern_source("vehicular", 2**25)},
    "Interferers": {
        "65 interferers": lambda: otfs.Emulator(interferers=[otfs.Interferer(0)] * 65),
    },
    "Frequencies of a hopper": {"4097": lambda: otfs.Interferer(0, hops_hz=range(4097))},
    "Samples of an interferer": {
        "has 8589934592": lambda: otfs.Interferer(0, recording=written("x.cf32", size=HUGE)),
        "has 17000000": lambda: otfs.Emulator(
            sample_rate_hz=1000,
            interferers=[otfs.Interferer(0, recording=np.ones(17_000), sample_rate_hz=1)],
        ),
    },
    "Size of a registered": {"has 4097 cells": lambda: registered_frame(4097)},
    "Bits of a codeword": {
        f"n = {n}": lambda name=name, n=n: otfs.make_code(name, k=2**23, n=n)
        for n, name in enumerate(["conv", "ldpc", "turbo"], 2**24 + 1)
    },
    "Bytes of a packet": {"size is 4097": lambda: otfs.transmit(otfs.Link(), [bytes(4097)])},
    "Frames for": {"holds only 11 bytes": lambda: otfs.Link(M=61)},
    "A link's pilot taps": {"9 pilot taps": lambda: otfs.Link(**LARGEST | {"pilot_taps": 9})},
    "Samples a symbol": {"is 33": lambda: otfs.Link(samples_per_symbol=33)},
    "Samples of a burst": {"takes 8392056": lambda: otfs.Link(**LARGEST, samples_per_symbol=8)},
    "Receive antennas": {
        "antennas is 5": lambda: otfs.Emulator(rx_antennas=5),
        "antennas is 6": lambda: otfs.receiver(otfs.Link(), antennas=6),
    },
    "Layers": {"layers is 3": lambda: otfs.Link(layers=3)},
    "Passes": {"iterations is 51": lambda: otfs.Link(iterations=51)},
    "Packets in a queue": {
        "queue_limit is 1048577": lambda: otfs.transmitter(otfs.Link(), queue_limit=2**20 + 1),
        "queue_limit is 1048578": lambda: otfs.zmq_packet_sink(queue_limit=2**20 + 2),
    },
    "A receiver's threads |": {"threads is 65": lambda: otfs.receiver(otfs.Link(), threads=65)},
    "A receiver's threads x": {
        "threads is 33": lambda: otfs.receiver(otfs.Link(M=2048, N=64), threads=33)
    },
    "Ratio of two": {"1 and 1001": lambda: otfs.rate_adapter(1, 1001)},
    "Bytes of a link file": {
        r"a\.yml": lambda: otfs.Link.load(written("a.yml", size=HUGE)),
        r"b\.csv": lambda: otfs.Profile.load(written("b.csv", size=HUGE)),
        r"c\.yml": lambda: sim.Experiment.load(written("c.yml", size=2**18 + 1)),
        "/dev/zero": lambda: otfs.Link.load("/dev/zero"),
    },
    "Levels of nesting in a link": {
        "line 1": lambda: otfs.Link.load(written("a.yml", "M: " + "[" * 200_000))
    },
    "Bytes of SigMF": {
        "sigmf-meta": lambda: recording(size=HUGE),
        r"r\.json": lambda: sim.load_result(written("r.json", size=HUGE)),
    },
    "Levels of nesting in metadata": {
        "sigmf-meta": lambda: recording("[" * 33 + "]" * 33),
        r"r\.json": lambda: sim.load_result(written("r.json", "[" * 10**6)),
    },
    "Lists and objects": {"sigmf-meta": lambda: recording("[" + "[]," * 10**7 + "0]")},
    "Members": {r"x\.sigmf": lambda: archive(1001)},
    "Bytes of one header": {r"x\.sigmf": lambda: archive(1, "long" * 5000)},
    "Channels of a": {
        "is 257": lambda: recording('{"global":{"core:datatype":"ci8","core:num_channels":257}}')
    },
    "Bytes of a file for": {"has 4294967296 bytes": lambda: file_to_send(2**32)},
    "Bytes of a WAV": {r"x\.wav": lambda: wav(2**31)},
    "Variables of a": {r"x\.mat": lambda: variables(1001)},
    "Bytes of samples in": {"take 2147483648 bytes": lambda: long_mat(2**28)},
    "Points": {
        "steps of 1e-12": lambda: experiment(
            sweep={"es_n0_db": {"from": 0, "to": 9, "step": 1e-12}}
        ),
        "points": lambda: experiment(
            sweep={key: {"from": 1, "to": 999} for key in ("es_n0_db", "frame.M", "frame.N")}
        ),
    },
    "Frames in a batch": {"batch is 100001": lambda: experiment(batch=100_001)},
    "Workers": {"workers is 1025": lambda: sim.sweep(experiment(), workers=1025)},
    "Entries of an explicit": {
        "takes \\d+ entries": lambda: analysis.channel_matrix(
            otfs.Paths(1, 16, 0), otfs.Frame(16384, 64, "rcp", 16)
        )
    },
    "Antennas |": {"antennas is 1025": lambda: isac.steering(0.0, 1025)},
    "Antennas with a port": {"antennas is 33": lambda: otfs.spatial_spreader(33, ports=True)},
    "Angles or targets": {
        "count is 65": lambda: isac.estimate_angles(np.ones((256, 256)), 65),
        "not 65": lambda: isac.estimate_targets(otfs.Frame(256, 16), *np.ones((2, 4096)), 65),
    },
    "Samples of a radar": {"length is 4194305": lambda: isac.Radar(2**22 + 1, 8e6, 5e9)},
    "A radar map's largest delay": {"is 4097": lambda: isac.Radar(2**16, 8e6, 5e9, max_delay=4097)},
    "A radar map's largest Doppler": {
        "is 257": lambda: isac.Radar(2**16, 8e6, 5e9, max_doppler=257)
    },
}


def stated_limits():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.* \|) ([\d,]+) \|.*\|$", page.partition("\n## ")[0], re.MULTILINE)
    return {name: limit.replace(",", "") for name, limit in rows}


def refusal_of(call):
    try:
        call()
    except Exception as error:
        return [isinstance(error, ValueError), str(error) or repr(error)]
    return [False, "it was taken"]


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    done = subprocess.run([sys.executable, __file__], cwd=folder, capture_output=True, timeout=240)
    assert done.returncode == 0, done.stderr.decode()
    found = json.loads((folder / "refusals.json").read_text())
    for file in folder.iterdir():
        file.unlink()  # Some are sparse, and huge to whatever copies them.
    return found


def test_every_row_of_the_table_is_tested():
    assert [sum(map(name.startswith, ROWS)) for name in stated_limits()] == [1] * len(ROWS)


@pytest.mark.parametrize("row", ROWS)
def test_past_a_limit_the_message_names_the_value_the_limit_and_a_remedy(refusals, row):
    (limit,) = (limit for name, limit in stated_limits().items() if name.startswith(row))
    if row == "A receiver's threads x":
        limit = int(limit) // (2048 * 64)  # The message gives the threads that this grid allows.
    for value, (is_value_error, message) in zip(ROWS[row], refusals[row], strict=True):
        assert is_value_error, message
        assert re.search(value, message)
        assert re.search(rf"\b{limit}\b", message)
        assert re.search(r": (use|keep|give|is it|flatten|unpack|change|sweep) [^\n]*$", message)


if __name__ == "__main__":
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + SPARE_BYTES,) * 2)
    outcomes = {row: list(map(refusal_of, calls.values())) for row, calls in ROWS.items()}
    Path("refusals.json").write_text(json.dumps(outcomes))
