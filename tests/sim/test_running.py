"""Stopping, workers, resuming and Dask."""

import os
import re
import signal
import subprocess
import sys
from typing import ClassVar

import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from support.command import OTFS, otfs_command
from support.processes import running, wait_until

EXPERIMENT = """
frame: {M: 16, N: 8}
batch: 10
sweep: {es_n0_db: [8, 14, 18], detector: [lmmse, gated]}
stop: {frame_errors: 25, min_frames: 20, max_frames: 205}
"""

# After 40 frames in a process, this detector waits for as long as the gate is shut.
PLUGIN = """
import os, pathlib, time
from gnuradio import otfs
folder, seen = pathlib.Path({folder!r}), []

@otfs.register_detector("gated")
def gated(frame, constellation):
    inner = otfs.make_detector("cross_domain", frame, constellation)
    def detect(*arguments):
        seen.append(1)
        while len(seen) > 40 and (folder / "shut").exists():
            (folder / f"waiting-{{os.getpid()}}").touch()
            time.sleep(0.02)
        return inner.detect(*arguments)
    return detect
"""


@sim.register_trial("counted")
class Counted(sim.Trial):
    """Every tenth frame loses `bits` bits."""

    defaults: ClassVar = {"bits": 3, "other": 0}
    batch = 20
    runs: ClassVar = []

    def run(self, count, random):
        self.runs.append(count)
        errors = [self.settings["bits"] * (i % 10 == 0) for i in range(count)]
        draws = random("draw").random(count)
        return {"ber": (errors, 100), "fer": ([e > 0 for e in errors], 1), "draw": (draws, 1)}


def counted(state=None, fresh=False, **entries):
    """The point, and the frames that were simulated for it."""
    Counted.runs.clear()
    entries = {"kind": "counted", "sweep": {"bits": [3]}} | entries
    result = sim.sweep(entries, workers=1, state=state, fresh=fresh)
    return result.curves[0].points[0], sum(Counted.runs)


@pytest.mark.parametrize(
    ("stop", "frames"),
    [
        ({"frame_errors": 15}, 160),
        ({"frame_errors": 1, "min_frames": 50}, 60),
        ({"frame_errors": 1, "bit_errors": 90}, 300),
        ({"frame_errors": None, "bit_errors": 90}, 300),
        ({"frame_errors": 0}, 100),
        ({"max_frames": 55}, 55),
        ({"frame_errors": None, "max_frames": 2000}, 2000),
    ],
)
def test_a_point_stops_with_the_first_batch_that_meets_the_rule(stop, frames):
    point, simulated = counted(stop=stop)
    assert point.frames == simulated == frames


def test_a_higher_limit_goes_on_from_the_stored_batches(tmp_path):
    counted(tmp_path, stop={"max_frames": 50})
    assert counted(tmp_path) == (counted()[0], 960)
    assert counted(tmp_path)[1] == 0
    assert counted(tmp_path, stop={"max_frames": 50}) == (counted(stop={"max_frames": 50})[0], 0)
    assert counted(tmp_path, fresh=True)[1] == 1000


@pytest.mark.parametrize("change", [{"other": 1}, {"seed": 1}, {"batch": 10}])
def test_changed_settings_start_again(tmp_path, change):
    counted(tmp_path)
    assert counted(tmp_path, **change) == counted(**change)


def test_a_changed_plugin_starts_again(tmp_path):
    entries = {"frame": {"M": 16, "N": 4}, "channel": "awgn", "detector": "signed"}
    entries |= {"sweep": {"es_n0_db": [30]}, "stop": {"max_frames": 2}}
    for sign, ber in [(1, 0), (-1, 1)]:
        (tmp_path / "signed.py").write_text(
            "from gnuradio import otfs\n@otfs.register_detector('signed')\n"
            f"def signed(frame, points): return lambda grid, *_: {sign} * points.demap(grid, 1)\n"
        )
        otfs.load_plugin(tmp_path / "signed.py")
        try:
            assert sim.sweep(entries, workers=1, state=tmp_path).curves[0].values("ber") == ber
        finally:
            otfs.unregister_detector("signed")


SCRIPT = '''
import sys
sys.modules["cloudpickle"] = None
from gnuradio import otfs
from gnuradio.otfs import sim

def run(cell, entries):
    exec(cell, globals())
    entries = entries | {"stop": {"max_frames": 2}}
    (curve,) = sim.sweep(entries, workers=1, state=sys.argv[1], progress=True).curves
    print(curve.values("ber")[0])

DETECTOR = """
SIGN = {}
def turned(llrs):
    return {} * SIGN * llrs
@otfs.register_detector("mine")
class Mine:
    def __init__(self, frame, points):
        self.points = points
    def detect(self, grid, *_):
        return turned({} * self.points.demap(grid, 1))
"""
frames = {"frame": {"M": 16, "N": 4}, "channel": "awgn", "detector": "mine"}
for signs in [(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)]:
    run(DETECTOR.format(*signs), frames | {"sweep": {"es_n0_db": [30]}})

TRIAL = """
class Base(sim.Trial):
    defaults = {{"x": 0}}
    def run(self, count, random):
        return {{"ber": ({}, 4)}}
@sim.register_trial("mine")
class Mine(Base):
    pass
"""
for errors in (1, 2):
    run(TRIAL.format(errors), {"kind": "mine", "sweep": {"x": [0]}})
'''


def test_code_that_is_edited_in_a_script_starts_again_and_the_same_code_resumes(tmp_path):
    """As in a notebook, each cell defines its names anew. One edits a helper, and one a global."""
    (tmp_path / "script.py").write_text(SCRIPT)
    for resumed in (0, 6):
        command = [sys.executable, tmp_path / "script.py", tmp_path / "state"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert list(map(float, done.stdout.split())) == [0, 1, 1, 1, 0.25, 0.5], done.stderr
        assert done.stderr.count("resuming") == resumed


def test_torn_damaged_repeated_and_shuffled_records_cost_only_themselves(tmp_path):
    whole, _ = counted(tmp_path)
    (file,) = tmp_path.iterdir()
    data = file.read_bytes()
    for cut in (1, 9, len(data) - data.rindex(b"\n") - 1):
        file.write_bytes(data[:-cut])
        assert counted(tmp_path) == (whole, 20)
        assert counted(tmp_path) == (whole, 0)
    lines = data.split(b"\n")
    lines[7] = lines[7].replace(b"[20,2,", b"[20,3,")
    file.write_bytes(b"\n".join(lines[::-1] + lines) + b"\0" * 99)
    assert counted(tmp_path) == (whole, 20)


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    """A folder, a command that uses it, and that command's output with one worker."""
    folder = tmp_path_factory.mktemp("gated")
    (folder / "e.yml").write_text(EXPERIMENT)
    (folder / "gated.py").write_text(PLUGIN.format(folder=str(folder)))
    words = ["sweep", str(folder / "e.yml"), "--plugin", str(folder / "gated.py"), "--json"]
    return folder, words, otfs_command(*words, "--workers", 1, "--state", folder / "state")[0]


def shut_gate(folder):
    for mark in folder.glob("waiting-*"):
        mark.unlink()
    (folder / "shut").touch()


def waiting(folder):
    return [int(mark.name.partition("-")[2]) for mark in folder.glob("waiting-*")]


def has_ended(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize(
    ("how", "status", "workers"), [(signal.SIGINT, 1, 1), (signal.SIGKILL, -9, 3)]
)
def test_a_stopped_sweep_resumes_to_the_same_result(gated, tmp_path, how, status, workers):
    folder, words, expected = gated
    words, log = [*words, "--state", str(tmp_path / "state")], tmp_path / "log"
    shut_gate(folder)
    try:
        with running([*OTFS, *words, "--workers", "2"], log) as process:
            wait_until(lambda: len(waiting(folder)) == 2)
            process.send_signal(how)
            assert process.wait(20) == status
    finally:
        (folder / "shut").unlink()
    wait_until(lambda: all(map(has_ended, waiting(folder))))
    assert "Traceback" not in log.read_text()
    output, notes = otfs_command(*words, "--workers", workers)
    assert output == expected
    assert int(re.search(r"resuming with (\d+) frames", notes)[1]) >= 80


def test_a_worker_that_dies_is_reported(gated, tmp_path):
    folder, words, _ = gated
    shut_gate(folder)
    command = [*OTFS, *words, "--state", str(tmp_path), "--workers", "2"]
    with running(command, tmp_path / "log") as process:
        os.kill(wait_until(lambda: waiting(folder))[0], signal.SIGKILL)
        (folder / "shut").unlink()
        assert process.wait(20) == 1
    assert "a worker ended with status -9" in (tmp_path / "log").read_text()


def test_a_script_needs_no_guard_and_its_workers_have_one_blas_thread(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\nfrom gnuradio.otfs import sim\nprint('started')\n"
        "@sim.register_trial('threads')\nclass Threads(sim.Trial):\n"
        "    defaults = {'x': 0}\n    def run(self, count, random):\n"
        "        return {'threads': (int(os.environ['OPENBLAS_NUM_THREADS']), 1)}\n"
        "entries = {'kind': 'threads', 'sweep': {'x': [1, 2]}, 'stop': {'max_frames': 1}}\n"
        "print(sim.sweep(entries, workers=2).curves[0].values('threads'))\n"
    )
    pytest.importorskip("cloudpickle")
    output = subprocess.check_output([sys.executable, tmp_path / "script.py"], timeout=60)
    assert output.decode().splitlines() == ["started", "[1. 1.]"]


def test_a_dask_cluster_gives_the_same_result_though_a_worker_is_killed(gated, tmp_path):
    pytest.importorskip("distributed")
    folder, words, expected = gated
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = [sys.executable, "-m", "distributed.cli.dask_scheduler", *local, "--port", "0"]
    log = tmp_path / "scheduler.log"
    with running(scheduler, log):
        found = wait_until(lambda: re.search(r"Scheduler at:\s*(\S+)\n", log.read_text()))
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", found[1], *local]
        worker += ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
        command = [*OTFS, *words, "--scheduler", found[1], "--state", str(tmp_path / "state")]
        shut_gate(folder)
        with (
            running(worker, tmp_path / "first.log") as first,
            running(worker, tmp_path / "second.log") as second,
            running([*command, "--output", str(tmp_path / "r.json")], tmp_path / "log") as process,
        ):
            victim = {first.pid: first, second.pid: second}[wait_until(lambda: waiting(folder))[0]]
            victim.kill()
            (folder / "shut").unlink()
            assert process.wait(60) == 0, (tmp_path / "log").read_text()
    assert (tmp_path / "r.json").read_bytes() == expected
