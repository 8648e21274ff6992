"""The rules for files in docs/command-line.md, for each command that they concern."""

import contextlib
import errno
import importlib
import json
import os
import resource
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.cli import main
from gnuradio.otfs.core import outputs
from gnuradio.otfs.io.annotations import Annotations
from gnuradio.otfs.io.writing import recording_in
from gnuradio.otfs.radio.running import Graph
from scipy.io import loadmat, wavfile
from support.command import OTFS, otfs_command, packet_lines
from support.graphs import wait_until

DATA = np.random.default_rng(0).bytes(8000)
PLAN = "plan --carrier-hz 4G --bandwidth-hz 5M --speed-kmh 100"
SWEEP = "sweep --max-frames 1 --es-n0-db 9 --workers 1 --state state"
STUDY = "method: beam_matrix\nsettings: {antennas: 16, angle_deg: 0}"
KINDS = ["x.cf32", "x.wav", "x.sigmf", "x.sigmf-meta", "x.sdriq", "x.npy", "x.mat"]


@pytest.fixture(scope="module")
def sent(link):
    return otfs.transmit(link, [DATA[start : start + 400] for start in range(0, len(DATA), 400)])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, sent):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(DATA)
    sent.tofile("sent.cf32")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        found = main(line.split())
        log = capsys.readouterr().err
        assert found == status, log
        return log

    return run


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def record(name, samples, **settings):
    with otfs.create_recording(name, 8e6, **settings) as writer:
        writer.write(samples)


@contextlib.contextmanager
def fed(line, data):
    """The command, with the data in a pipe that stays open."""
    with subprocess.Popen([*OTFS, *line.split()], stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(data)
            process.stdin.flush()
            yield process
        finally:
            process.kill()


def test_a_kill_keeps_the_packets_and_their_marks_and_an_open_reader_sees_them(sent):
    Path("copy").write_text("an earlier capture")
    Path("copy.old1").write_text("a still earlier one")
    line = "rx --input - --output copy --packets lines --annotate x.sigmf-meta"
    with open("copy", "rb") as follower, fed(line, sent.tobytes() + bytes(80_000)):
        marks = Path("x.sigmf-meta")
        wait_until(lambda: marks.exists() and marks.read_text().count("otfs:seq") == 20)
        wait_until(lambda: Path("lines").read_text().count("\n") == 20)
        assert follower.read() == DATA
    assert Path("copy").read_bytes() == DATA
    assert Path("copy.old1").read_text() == "a still earlier one"
    assert Path("copy.old2").read_text() == "an earlier capture"


def test_a_kill_keeps_what_tx_has_made_of_a_pipe(link):
    def received():
        with contextlib.suppress(OSError, ValueError), otfs.open_recording("x.sigmf") as recording:
            return b"".join(one.payload for one in otfs.receive(link, recording.read()))

    with fed("tx --input - --output x.sigmf", DATA):
        wait_until(lambda: received() == DATA)
    assert received() == DATA


@pytest.mark.parametrize("name", KINDS)
def test_a_live_recording_is_whole_after_every_write_and_after_a_failure(name, sent):
    def stored():
        with otfs.open_recording(name) as recording:
            return recording.read()

    record(name, sent[:7])
    with contextlib.suppress(EOFError), recording_in(outputs.OutputFiles(True), name, 8e6) as out:
        assert stored().size == 7
        for end in (1001, 2002):
            out.write(sent[end - 1001 : end])
            np.testing.assert_allclose(stored(), sent[:end], atol=1e-4)
        raise EOFError
    assert stored().size == 2002
    with otfs.open_recording(name.replace("x.", "x.old1.")) as older:
        assert older.length == 7


def test_a_live_mat_file_ends_as_any_other(sent):
    with recording_in(outputs.OutputFiles(True), "x.mat", 8e6) as writer:
        writer.write(sent)
        np.testing.assert_array_equal([1, 1j] @ loadmat("x.mat")["iq"], sent)
    np.testing.assert_array_equal(loadmat("x.mat")["x"][:, 0], sent)


def test_a_large_older_file_is_renamed_and_an_equal_one_is_not_kept(monkeypatch):
    monkeypatch.setattr(outputs, "_MAX_COPIED_BYTES", 10)
    os.chmod("data", 0o600)
    for _ in range(2):
        with outputs.OutputFiles(live=True) as live:
            file = live.open("data")
            live.begin()
            file.write(b"a new capture")
    assert {name: text for name, text in contents().items() if "data" in name} == {
        "data": b"a new capture",
        "data.old1": DATA,
    }
    assert os.stat("data").st_mode & 0o777 == 0o600


def test_a_full_disk_keeps_a_capture_and_the_older_file():
    unshare = ["unshare", "-m" if os.geteuid() == 0 else "-rm", "sh", "-c"]
    os.mkdir("small")
    mount = "mount -t tmpfs -o size=8k tmpfs small"
    if subprocess.run([*unshare, mount], capture_output=True).returncode:
        pytest.skip("this machine allows no mount namespace")
    receive = f"{shlex.join(OTFS)} rx --input - --output small/copy"
    script = f"{mount}; echo old > small/copy; cat sent.cf32 | {receive}; echo $?; cp small/* ."
    done = subprocess.run([*unshare, script], capture_output=True, text=True, timeout=60)
    assert done.stdout == "1\n"
    assert "small/copy keeps the 4096 bytes" in done.stderr
    assert "small/copy: No space left" in done.stderr
    assert (contents()["copy"], contents()["copy.old1"]) == (DATA[:4096], b"old\n")


def test_a_closed_pipe_keeps_a_capture_and_says_what_else_it_cost():
    def log_of(source):
        reader, writer = os.pipe()
        os.close(reader)
        words = [*OTFS, "rx", "--input", source, "--output", "copy", "--packets", "-"]
        with open("sent.cf32", "rb") as samples, open(writer, "wb") as pipe:
            done = subprocess.run(words, stdin=samples, stdout=pipe, stderr=subprocess.PIPE)
        assert done.returncode == 1
        return done.stderr.decode()

    assert "copy is not written" in log_of("sent.cf32")
    assert "copy keeps the 400 bytes" in log_of("-")
    assert Path("copy").read_bytes() == DATA[:400]


@pytest.fixture
def terminated(monkeypatch):
    """SIGTERM comes as soon as a flowgraph runs."""

    def start(graph):
        signal.raise_signal(signal.SIGTERM)
        super(Graph, graph).start()

    monkeypatch.setattr(Graph, "start", start, raising=False)


@pytest.mark.parametrize(
    ("line", "older", "partial"),
    [
        ("rx --input long --output data", "data", "data.partial1"),
        ("tx --input long --output sent.cf32", "sent.cf32", "sent.partial1.cf32"),
    ],
)
def test_an_interrupted_result_leaves_the_older_one(run, terminated, line, older, partial):
    before = Path(older).read_bytes()
    with open("long", "wb") as file:
        file.truncate(2**30)
    log = run(line)
    os.unlink("long")
    assert "interrupted: " in log
    assert f"{older} is left as it was, and the interrupted result is in {partial}" in log
    assert Path(older).read_bytes() == before
    assert Path(partial).exists()


@pytest.mark.parametrize("line", ["tx --input data", "rx --input sent.cf32"])
def test_a_flowgraphs_notes_follow_the_summary_and_precede_an_error(run, monkeypatch, line):
    monkeypatch.setattr(Graph, "notes", lambda _: ["a note"])
    assert run(f"{line} --output out").splitlines()[1:] == ["a note"]
    note, error = run(f"{line} --output /dev/full", status=1).splitlines()[-2:]
    assert (note, error[-23:]) == ("a note", "No space left on device")


def test_an_interrupted_annotation_keeps_the_earlier_marks_behind_it(run, link, sent):
    run("rx --input sent.cf32 --annotate")
    with otfs.open_recording("sent.cf32") as recording:
        marks = Annotations(recording, "sent.sigmf-meta", link, 8e6, 0)
    marks.add(otfs.receive(link, sent)[2])
    for interrupted, expected in ((True, range(2, 20)), (False, [2])):
        found = json.loads(marks.serialize(interrupted))["annotations"]
        assert [mark["otfs:seq"] for mark in found] == list(expected)


def test_an_interrupted_loopback_says_so(terminated, capsys):
    assert main(["loopback", "--json"]) == 0
    output, log = capsys.readouterr()
    assert json.loads(output)["interrupted"]
    assert "interrupted: sent" in log


@pytest.mark.parametrize("by", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_sense_with_what_it_has(sent, by, request):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    echo = np.tile(sent, 30)
    echo.tofile("long.cf32")
    Path("map.png").write_text("earlier")
    line = "sense --sent long.cf32 --received - --rate 8M --carrier-hz 5G --json --plot map.png"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*OTFS, *line.split()], **pipes) as process:
        process.stdin.write(echo[:-100_000].tobytes())
        process.send_signal(by)
        output, log = process.stdout.read(), process.stderr.read()
    assert process.returncode == -by
    assert json.loads(output)["interrupted"]
    assert b"interrupted: " in log
    assert Path("map.png").read_text() == "earlier"
    assert Path("map.partial1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("share", [0.15, 0.5, 0.8, 0.9])
@pytest.mark.parametrize("tuning", ["", "--rate 12.3M --offset-hz 2M"])
def test_a_cut_frame_is_noted_and_the_whole_copy_kept(run, tuning, share):
    run(f"tx --input data --output x.cf32 {tuning}")
    assert len(run(f"rx --input x.cf32 --output copy {tuning}").splitlines()) == 1
    os.truncate("x.cf32", round(os.path.getsize("x.cf32") * (19 + share) / 20))
    log = run(f"rx --input x.cf32 --output copy {tuning}")
    if Path("copy").read_bytes() == DATA:
        assert share > 7 / 8
    else:
        assert "ends within a frame" in log or "may lack its end" in log
        assert "the older copy is kept as copy.old1" in log
        assert Path("copy.old1").read_bytes() == DATA


@pytest.mark.parametrize("lost", [[], [4], [3, 4, 5]])
def test_an_unfinished_last_packet_is_noted_with_holes_too(run, link, lost):
    bursts = otfs.transmit(link, [DATA[:1000]] * 4).reshape(12, link.burst_samples)
    np.delete(bursts, lost, axis=0).tofile("x.cf32")
    assert "lack its end" not in run("rx --input x.cf32")
    np.delete(bursts, [*lost, 11], axis=0).tofile("x.cf32")
    log = run("rx --input x.cf32")
    assert "may lack its end" in log
    assert ("has holes" in log) == bool(lost)


def test_a_dataset_shorter_than_its_metadata_is_noted(run, link, sent):
    record("x.sigmf-meta", sent)
    run("rx --input x.sigmf-meta --annotate")
    os.truncate("x.sigmf-data", 8 * 10 * link.burst_samples)
    assert f"its metadata has {10 * link.burst_samples} samples more" in run("rx --input x")


def test_every_hole_is_listed(run, link, sent):
    sent.reshape(20, -1)[::2].tofile("x.cf32")
    assert "and 4 more: --holes FILE lists them all" in run("rx --input x.cf32 --output copy")
    run("rx --input x.cf32 --output copy --holes holes")
    assert packet_lines(Path("holes")) == [
        {"seq": 2 * n - 1, "count": 1, "byte": 400 * n, "sample": n * link.burst_samples}
        | {"version": 1}
        for n in range(1, 10)
    ]


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("tx --input data --link link.yml --output {}.bin", "link.yml"),
        ("tx --input data --output {}.sigmf-data", "data"),
        ("tx --input data --plugin plugin.py --output {}.bin", "plugin.py"),
        ("rx --input sent.cf32 --link link.yml --packets {}.jsonl", "link.yml"),
        ("rx --input pair.sigmf-meta --output {}.bin", "pair.sigmf-data"),
        ("rx --input pair.sigmf-data --annotate --holes {}.jsonl", "pair.sigmf-meta"),
        ("rx --input pair.sigmf-meta --annotate {}.sigmf-meta", "pair.sigmf-data"),
        ("rx --input sent.cf32 --output data --plot {}.png", "data"),
        ("rx --radio hackrf --freq 1G --link link.yml --output {}.bin", "link.yml"),
        ("sense --sent sent.cf32 --received pair --plot {}.png", "pair.sigmf-meta"),
        (f"{PLAN} --profile taps.csv --output link2.yml", "taps.csv"),
        (f"{SWEEP} --channel fading --set channel.profile=taps.csv --output {{}}.csv", "taps.csv"),
        (f"{SWEEP} --link link.yml --output {{}}.json", "link.yml"),
        (f"{SWEEP} jammed.yml --output {{}}.json", "sent.cf32"),
        (f"{SWEEP} jammed.yml --output {{}}.json", "jammed.yml"),
        (f"{SWEEP} --output data.csv {{}}.json", "data.csv"),
        ("reproduce out.yml --output . --format svg # {}.svg", "out.yml"),
    ],
)
@pytest.mark.parametrize("make_link", [os.symlink, os.link])
def test_no_output_replaces_an_input_or_another_output(
    run, monkeypatch, link, sent, line, victim, make_link
):
    monkeypatch.setattr("gnuradio.otfs.cli.radio.receiving_graph", lambda *_: pytest.fail("opened"))
    monkeypatch.setattr(importlib.import_module("gnuradio.otfs.receiver.plugins"), "_loaded", {})
    link.save("link.yml")
    record("pair.sigmf-meta", sent[:2000])
    texts = {
        "taps.csv": "delay_ns,power_db\n0,0\n300,-3\n",
        "data.csv": "earlier",
        "plugin.py": "# nothing",
        "out.yml": STUDY,
        "jammed.yml": "kind: link\ninterferers: {a: {level_db: 0, recording: sent.cf32}}",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    line = line.format("out")
    make_link(victim, line.split()[-1])
    before = contents()
    assert "name different files" in run(line.partition("#")[0], status=2)
    assert contents() == before


def test_two_experiments_of_one_name_do_not_share_their_results(run):
    for name in ("a", "b"):
        os.mkdir(name)
        Path(name, "x.yml").write_text(STUDY)
    assert "name different files" in run("reproduce a/x.yml b/x.yml --output out", status=2)


@pytest.mark.parametrize(
    "line",
    [
        "tx --input data --output x.wav",
        "tx --input data --output x.sigmf-meta # x.sigmf-data",
        "rx --input sent.cf32 --output copy",
        "rx --input sent.cf32 --annotate x.sigmf-meta",
        "sense --plot x.png",
        f"{PLAN} --profile eva --output x.yml",
        f"{SWEEP} --output x.csv",
        "reproduce ch7_beam_matrix --output . # ch7_beam_matrix.json",
        "examples loopback --force # loopback.grc",
    ],
)
def test_no_output_replaces_a_read_only_file(run, line):
    kept = Path(line.split()[-1])
    kept.write_text("mine")
    kept.chmod(0o444)
    before = contents()
    assert f"{kept}: it is read-only" in run(line.partition("#")[0], status=1)
    assert contents() == before


@pytest.mark.parametrize("streams", ["<&- >&- 2>&-", ">&- 2>/dev/full"])
def test_closed_streams_do_not_fail_a_good_run(streams):
    shell_command("rx --input sent.cf32 --output copy", streams)
    assert Path("copy").read_bytes() == DATA
    shell_command(f"{SWEEP} --workers 2 --output r.json", streams)
    assert json.loads(Path("r.json").read_text())["curves"]


@pytest.mark.parametrize(("stream", "files"), [("<&-", "- x"), (">&-", "data -")])
def test_a_closed_stream_that_is_named_is_an_error(stream, files):
    source, target = files.split()
    log = shell_command(f"tx --input {source} --output {target}", stream, status=1)
    assert "is closed" in log


@pytest.mark.parametrize(
    ("name", "path"),
    [(name, "") for name in [*KINDS, "24.wav"]] + [("x.sigmf-meta", "notes/y.sigmf-meta")],
)
def test_a_second_annotation_keeps_the_users_notes(run, sent, name, path):
    os.mkdir("notes")
    if name == "24.wav":
        wavfile.write(name, 8_000_000, (sent.view("f4") * 2**30).astype("<i4").reshape(-1, 2))
        whole = Path(name).read_bytes()
        head = whole[:34] + b"\x18\0data" + bytes(4)
        Path(name).write_bytes(
            head + np.frombuffer(whole[44:], "u1").reshape(-1, 4)[:, 1:].tobytes()
        )
    else:
        record(name, sent)
    line, meta = f"rx --input {name} --annotate {path}", Path(path or name)
    meta = meta.with_suffix(".sigmf-meta")
    run(line)
    edited = json.loads(meta.read_text())
    edited["global"]["core:description"] = "mine"
    edited["captures"][0]["core:datetime"] = "2024-05-01T12:00:00Z"
    edited["annotations"][3] |= {"core:comment": "mine", "core:label": "renamed"}
    edited["annotations"].insert(1, {"core:sample_start": 5, "core:label": "mine"})
    meta.write_text(json.dumps(edited))
    assert len(run(line).splitlines()) == 1
    assert json.loads(meta.read_text()) == edited
    # Wrong settings find nothing, and so replace nothing.
    run(f"{line} --offset-hz 3M")
    assert json.loads(meta.read_text()) == edited


def test_metadata_of_another_recording_is_kept(run, sent):
    sent.tofile("other.cf32")
    run("rx --input other.cf32 --annotate")
    before = Path("other.sigmf-meta").read_bytes()
    assert "is kept as" in run("rx --input sent.cf32 --annotate other.sigmf-meta")
    assert Path("other.old1.sigmf-meta").read_bytes() == before


def test_metadata_of_another_pair_is_refused(run, sent):
    record("sent.sigmf-meta", sent[:9])
    before = contents()
    log = run("rx --input sent.cf32 --output copy --annotate sent.sigmf-meta", status=2)
    assert "is the metadata of sent.sigmf-data" in log
    assert contents() == before


def shell_command(line, redirection, status=0):
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh"]
    return otfs_command(*line.split(), status=status, prefix=shell)[1]


@contextlib.contextmanager
def piped(name):
    """A name under which the file comes through a pipe."""
    with subprocess.Popen(["cat", name], stdout=subprocess.PIPE) as process:
        yield f"/dev/fd/{process.stdout.fileno()}"


@contextlib.contextmanager
def files_up_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_failed_live_run_counts_its_packets_names_its_holes_and_draws(run, monkeypatch, sent):
    def write(file, data):
        if file._shown == "copy" and file.tell() == 4000:
            raise OSError(errno.ENOSPC, "full", "copy")
        return plain_write(file, data)

    plain_write = outputs.NamedFile.write
    monkeypatch.setattr(outputs.NamedFile, "write", write)
    np.delete(sent.reshape(20, -1), 2, axis=0).tofile("x.cf32")
    Path("x.png").write_text("earlier")
    with piped("x.cf32") as pipe:
        log = run(f"rx --input {pipe} --output copy --plot x.png", status=1)
    assert "received 10 packets before it failed" in log
    assert "copy has holes, 1 packet missing: seq 2 at byte 800" in log
    assert log.endswith("copy: full\n")
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")
    assert Path("x.old1.png").read_text() == "earlier"


def test_marks_that_cannot_be_saved_cost_no_packet(sent):
    os.symlink("/dev/full", "x.sigmf-meta")
    words = [*OTFS, "rx", "--input", "-", "--output", "copy", "--annotate", "x.sigmf-meta"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        first, second = np.split(sent, 2)
        process.stdin.write(first.tobytes())
        assert b"x.sigmf-meta cannot be saved" in process.stderr.readline()
        log = process.communicate(second.tobytes(), timeout=60)[1].decode()
    assert (process.returncode, Path("copy").read_bytes()) == (1, DATA)
    assert "cannot be saved" not in log
    assert log.endswith("x.sigmf-meta: No space left on device\n")


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("limit", [50_001, 70_001])
def test_a_live_recording_shows_all_that_a_full_disk_has_taken(name, limit, sent):
    def capture():
        with recording_in(outputs.OutputFiles(True), name, 8e6) as writer:
            for piece in np.split(sent[:30_000], 10):
                writer.write(piece)

    with files_up_to(limit), pytest.raises(OSError, match="too large"):
        capture()
    with otfs.open_recording(name) as recording:
        found = recording.read()
        # An archive's headers, metadata and end take the most.
        assert limit - 6000 < found.size * recording.sample_format.sample_bytes
    np.testing.assert_allclose(found, sent[: found.size], atol=1e-4)


@pytest.mark.parametrize("name", ["x.sigmf-data", "x.cf32"])
@pytest.mark.parametrize("extra", [0, 3])
def test_the_beginning_of_an_older_result_does_not_replace_it(run, link, sent, name, extra):
    record(name, sent)
    os.truncate(name, 8 * 10 * link.burst_samples + extra)
    log = run(f"rx --input {name} --output data")
    assert "the older data is kept as data.old1" in log
    assert ("ends within a sample" in log) == bool(extra)
    assert (contents()["data"], contents()["data.old1"]) == (DATA[:4000], DATA)


def test_a_pipe_that_ends_within_a_sample_is_noted(run):
    Path("x").write_bytes(bytes(803))
    with piped("x") as pipe:
        assert "ends within a sample" in run(f"rx --input {pipe}")


def test_a_whole_result_replaces_a_longer_one_and_its_holes(run):
    Path("copy").write_bytes(bytes(9000))
    Path("holes").write_text("earlier")
    assert "is kept" not in run("rx --input sent.cf32 --output copy --holes holes")


@pytest.mark.parametrize("name", ["x.cf32", "x.wav"])
def test_an_empty_input_does_not_cost_a_recording(run, sent, name):
    record(name, sent)
    before = Path(name).read_bytes()
    Path("empty").touch()
    assert "is kept as" in run(f"tx --input empty --output {name}")
    assert Path(name.replace("x.", "x.old1.")).read_bytes() == before


@pytest.mark.parametrize("line", ["rx --input sent.cf32", f"{PLAN} --profile eva", "--help"])
def test_a_full_standard_output_is_named_in_one_line(line, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    (message,) = shell_command(line, ">/dev/full", status=1).splitlines()
    assert message.endswith(": standard output: No space left on device")


def test_a_full_folder_of_batches_is_named(run):
    with files_up_to(10):
        assert ".batches: File too large" in run(SWEEP, status=1)


def test_a_descriptor_is_written_where_it_stands():
    for name in ("log", "copy"):
        Path(name).write_text("precious\n")
    shell_command("rx --input sent.cf32 --output /dev/fd/3 --packets /dev/stderr", "2>>log 3>>copy")
    assert Path("copy").read_bytes() == b"precious\n" + DATA
    lines = Path("log").read_text().splitlines()
    assert (lines[0], len(lines)) == ("precious", 22)


@pytest.mark.parametrize(("mode", "kept"), [("wb", b""), ("ab", b"precious")])
def test_a_header_does_not_go_over_what_a_descriptor_holds(sent, mode, kept):
    Path("x").write_bytes(kept)
    with open("x", mode) as file:
        record(f"/dev/fd/{file.fileno()}", sent[:100], format="wav")
    stored = Path("x").read_bytes()
    assert stored.startswith(kept + b"RIFF")
    assert len(stored) == len(kept) + 44 + 400


def test_standard_output_has_several_names(run):
    assert "same file" in run("rx --input sent.cf32 --output - --packets /dev/fd/1", status=2)


def test_an_interrupted_picture_leaves_the_older_one(run, monkeypatch):
    def run_to_end(graph, show):
        plain_run(graph, show)
        graph.interrupts = 2

    plain_run = Graph.run_to_end
    monkeypatch.setattr(Graph, "run_to_end", run_to_end)
    Path("x.png").write_text("earlier")
    assert "x.png is left as it was" in run("rx --input sent.cf32 --plot x.png")
    assert Path("x.png").read_text() == "earlier"
    assert Path("x.partial1.png").read_bytes().startswith(b"\x89PNG")


def test_a_live_result_leaves_the_older_files_other_names():
    os.link("data", "backup")
    with outputs.OutputFiles(live=True) as live:
        file = live.open("data")
        live.begin()
        file.write(b"new")
    assert [contents()[name] for name in ("data", "data.old1", "backup")] == [b"new", DATA, DATA]


@pytest.mark.parametrize("lacking", [0, 300])
def test_lines_that_end_early_keep_the_older_ones_whatever_was_measured(run, link, sent, lacking):
    noisy = otfs.Emulator("eva", link, es_n0_db=22).process(sent, last=True)
    noisy.tofile("x.cf32")
    run("rx --input x.cf32 --packets lines")
    whole = Path("lines").read_bytes()
    noisy[: 10 * link.burst_samples - lacking].tofile("x.cf32")
    assert "is kept as lines.old1" in run("rx --input x.cf32 --packets lines")
    assert (len(packet_lines(Path("lines"))), Path("lines.old1").read_bytes()) == (10, whole)
    # Neither the same packets nor other ones are a beginning.
    assert "is kept" not in run("rx --input x.cf32 --packets lines")
    otfs.transmit(link, [b"other"]).tofile("x.cf32")
    assert "is kept" not in run("rx --input x.cf32 --packets lines")


def test_a_short_run_keeps_an_older_picture_that_differs(run, link, sent):
    sent[: 3 * link.burst_samples // 2].tofile("x.cf32")
    Path("x.png").write_text("earlier")
    assert "is kept as x.old1.png" in run("rx --input x.cf32 --plot x.png")
    assert Path("x.old1.png").read_text() == "earlier"
    assert "is kept" not in run("rx --input x.cf32 --plot x.png")


@pytest.mark.parametrize(
    ("name", "marked"),
    [("x.sigmf-data", [20]), ("x.wav", [20]), ("x.cf32", [20, 10])],
)
def test_annotating_a_cut_recording_loses_no_mark(run, sent, name, marked):
    record(name, sent)
    run(f"rx --input {name} --annotate")
    os.truncate(name, os.path.getsize(name) // 2 + 22 * (name == "x.wav"))
    log = run(f"rx --input {name} --annotate")
    assert "is cut short" in log or "is kept as x.old1.sigmf-meta" in log
    found = [path.read_text().count("otfs:seq") for path in sorted(Path().glob("*.sigmf-meta"))]
    assert found == marked


@pytest.mark.parametrize("name", ["x.sigmf-data", "x.sigmf-meta"])
def test_a_new_pair_keeps_the_metadata_of_another_recording(run, sent, name):
    record("x.wav", sent)
    run("rx --input x.wav --annotate")
    marks = Path("x.sigmf-meta").read_bytes()
    assert "is kept as x.old1.sigmf-meta" in run(f"tx --input data --output {name}")
    assert Path("x.old1.sigmf-meta").read_bytes() == marks
    assert "is kept" not in run(f"tx --input data --output {name}")


@pytest.mark.parametrize(
    ("line", "target"),
    [
        ("rx --input sent.cf32", "sent.cf32"),
        ("rx --input sent.cf32 --holes data", "data"),
        ("rx --input sent.cf32 --holes /dev/stdout", "data"),
        ("rx --input sent.cf32 --holes -", "data"),
        ("sense --sent sent.cf32 --received data --json", "sent.cf32"),
        ("loopback --interferer level_db=0 recording=sent.cf32", "sent.cf32"),
        (f"{PLAN} --profile taps.csv", "taps.csv"),
        (f"{PLAN} --profile eva --output x.yml", "x.yml"),
        (f"{SWEEP} --output taps.csv", "taps.csv"),
        ("examples loopback --force", "loopback.grc"),
    ],
)
def test_printed_results_go_into_no_other_file_of_the_command(run, monkeypatch, line, target):
    Path("taps.csv").write_text("delay_ns,power_db\n0,0\n300,-3\n")
    with open(target, "a") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        before = contents()
        assert "the result on standard output" in run(line, status=2)
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "target"),
    [
        ("rx --input sent.cf32 --output copy", "copy"),
        ("tx --input data --output x.cf32", "data"),
        ("rx --input /dev/null --holes /dev/null", "/dev/null"),
    ],
)
def test_a_harmless_standard_output_is_not_refused(run, monkeypatch, line, target):
    with open(target, "a") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        run(line)


def test_both_standard_streams_may_share_a_file(sent):
    sent.reshape(20, -1)[1:].tofile("x.cf32")
    shell_command("rx --input x.cf32 --holes /dev/stderr", ">log 2>&1")
    assert [Path("log").read_text().count(key) for key in ('"payload"', '"count"')] == [19, 1]


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("x.npz", "raw cf32, and is no archive of arrays: end its name in .npy"),
        ("x.sigmf.gz", "raw cf32, and is not compressed"),
        ("x.ZIP --format ci8", "raw ci8, and is not compressed"),
        ("x.gz --format wav", "a .wav file, and is not compressed"),
        ("x.mat:rx", "raw cf32, and is no variable of a file: end its name in .mat"),
    ],
)
def test_a_name_that_promises_something_else_gets_a_note(run, name, note):
    assert f"{name.split()[0]} is written as {note}" in run(f"tx --input data --output {name}")
    assert os.path.getsize(name.split()[0])


@pytest.mark.parametrize(
    "line",
    ["loopback --packets 1 --interferer level_db=-20 recording=x.wav", f"{SWEEP} jammed.yml"],
)
def test_a_cut_interferer_is_noted_once(run, sent, line):
    record("x.wav", sent[:2000])
    os.truncate("x.wav", 4044)
    Path("jammed.yml").write_text("kind: link\ninterferers: {a: {level_db: 0, recording: x.wav}}")
    assert run(line).count("x.wav is cut short: its header has 1000 samples more") == 1


def test_a_mat_file_that_does_not_fit_is_named(run):
    with files_up_to(50_000):
        assert "x.mat: File too large" in run("tx --input data --output x.mat", status=1)


def test_a_failed_run_counts_the_packet_that_only_the_payloads_have(run):
    with piped("sent.cf32") as pipe:
        log = run(f"rx --input {pipe} --output copy --packets /dev/full", status=1)
    assert "received 1 packet before it failed" in log
    assert Path("copy").read_bytes() == DATA[:400]


def test_the_list_of_holes_agrees_with_the_summary_when_packets_are_swapped(run, sent):
    sent.reshape(20, -1)[[0, 2, 1, 3, 5]].tofile("x.cf32")
    log = run("rx --input x.cf32 --output copy --holes holes")
    assert "2 packets missing or late: seq 1 at byte 400, seq 4 at byte 1600" in log
    assert "copy is out of order: 1 packet came late" in log
    assert [hole["seq"] for hole in packet_lines(Path("holes"))] == [1, 4]


def test_a_list_of_holes_between_senders_says_what_it_is(run, link):
    np.concatenate([otfs.transmit(link, [b"x"], seq) for seq in (0, 900, 1, 901)]).tofile("x.cf32")
    assert "holes lists every jump in seq" in run("rx --input x.cf32 --holes holes")
