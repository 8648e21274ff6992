"""tests/transport/test_files.py has the losses at full size."""

import signal
import subprocess

import numpy as np
import pytest
from gnuradio import otfs
from support.command import OTFS, otfs_command, refusal

DATA = np.random.default_rng(4).bytes(100_001)
BURST_BYTES = 2 * 9072


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """A folder with a file, and two recordings of it."""
    folder = tmp_path_factory.mktemp("sent")
    (folder / "photo.jpg").write_bytes(DATA)
    for seed in (1, 2):
        words = ["photo.jpg", "--output", f"{seed}.ci8", "--seed", seed]
        output, log = otfs_command("send-file", *words, cwd=folder)
        assert output == b""
        assert "photo.jpg: 100001 bytes in 337 packets, about 0.38 s on the air" in log
    return folder


def faded(recording, start, share):
    samples = bytearray(recording.read_bytes())
    first, count = (round(part * len(samples)) for part in (start, share))
    samples[first : first + count] = bytes(count)
    return bytes(samples)


def receive(folder, samples, status):
    words = ["--folder", folder, "--input", "-", "--format", "ci8"]
    return otfs_command("receive-file", *words, stdin=samples, status=status)


def test_a_fade_of_a_tenth_is_repaired_and_the_path_is_printed(sent, tmp_path):
    output, log = receive(tmp_path / "new/folder", faded(sent / "1.ci8", 0.2, 0.1), 0)
    assert output.decode() == f"{tmp_path}/new/folder/photo.jpg\n"
    assert "photo.jpg is whole: 100001 bytes, and its hash matches" in log
    assert [path.read_bytes() for path in (tmp_path / "new/folder").iterdir()] == [DATA]


def test_three_tenths_fail_and_a_second_recording_with_the_same_fade_completes_it(sent, tmp_path):
    output, log = receive(tmp_path, faded(sent / "1.ci8", 0.5, 0.3), 1)
    assert output == b""
    assert "photo.jpg is not whole: 3" in log
    assert "receive another transmission into the same folder" in log
    assert not (tmp_path / "photo.jpg").exists()
    receive(tmp_path, faded(sent / "2.ci8", 0.5, 0.3), 0)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [DATA]


def test_a_receiver_joins_a_repeating_sender_after_its_first_pass(sent, tmp_path):
    words = ["send-file", sent / "photo.jpg", "--repeat", "--output", "-", "--format", "ci8"]
    with subprocess.Popen(
        [*OTFS, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as sender:
        assert len(sender.stdout.read(400 * BURST_BYTES + 10)) > 400 * BURST_BYTES
        words = ["receive-file", "--folder", tmp_path, "--input", "-", "--format=ci8", "--files=1"]
        subprocess.run([*OTFS, *words], stdin=sender.stdout, check=True, timeout=60)
        sender.send_signal(signal.SIGINT)
        _, log = sender.communicate(timeout=60)
    assert (sender.returncode, (tmp_path / "photo.jpg").read_bytes()) == (0, DATA)
    assert b"interrupted: sent" in log


def test_a_link_with_small_frames_carries_it_too_and_plain_packets_are_no_file(tmp_path):
    otfs.Link(M=64, N=12, pilot_taps=7).save(tmp_path / "small.yml")
    (tmp_path / "note").write_bytes(DATA[:300])
    words = ["--link", "small.yml", "--output", "a.sigmf"]
    receiving = ["receive-file", "--folder", "in", "--input", "a.sigmf"]
    otfs_command("tx", "--input", "note", *words, cwd=tmp_path)
    _, log = otfs_command(*receiving, cwd=tmp_path, status=1)
    assert "no file was found" in log
    assert "not from otfs send-file" in log
    otfs_command("send-file", "note", *words, cwd=tmp_path)
    otfs_command(*receiving, cwd=tmp_path)
    assert (tmp_path / "in/note").read_bytes() == DATA[:300]


def test_a_file_in_the_place_of_the_unfinished_ones_is_named_and_kept(sent, tmp_path):
    (tmp_path / ".otfs-partial").write_text("mine")
    words = ["receive-file", "--folder", tmp_path, "--input", sent / "1.ci8"]
    assert "unfinished files go there: move it away" in refusal(*words, status=1)
    assert (tmp_path / ".otfs-partial").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "status", "reason"),
    [
        ("send-file . --output x", 2, ". is no regular file: pack it with tar"),
        ("send-file photo.jpg --output photo.jpg", 2, "is the same file as photo.jpg"),
        ("send-file photo.jpg --output x --packet-size 49", 2, "49: use 50 or more"),
        ("receive-file --folder photo.jpg --input 1.ci8", 1, "photo.jpg: it is no folder"),
    ],
)
def test_a_wrong_call_is_refused_and_harms_nothing(sent, words, status, reason):
    assert reason in refusal(*words.split(), status=status, cwd=sent)
    assert sorted(path.name for path in sent.iterdir()) == ["1.ci8", "2.ci8", "photo.jpg"]
    assert (sent / "photo.jpg").read_bytes() == DATA
