"""tx and rx on every kind of recording, on pipes, and when they are interrupted."""

import contextlib
import fcntl
import json
import os
import re
import signal
import subprocess
import termios

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.cli import main
from scipy.io import wavfile
from scipy.signal import resample
from support.command import OTFS, otfs_command, packet_lines, refusal
from support.graphs import wait_until

DATA = bytes(range(256)) * 3 + b"\r\n\x1a\x00" * 8


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").write_bytes(DATA)


@pytest.fixture(scope="module")
def sent(link):
    return otfs.transmit(link, [DATA[:400], DATA[400:]])


def test_binary_payloads_through_pipes_padded_for_hackrf():
    samples, _ = otfs_command("tx", "--input", "-", "--output", "-", "--pad-for-hackrf", stdin=DATA)
    assert len(samples) == 2 * 2 * 131_072
    assert not any(samples[2 * 131_072 :])
    receiving = ["rx", "--input", "-", "--format", "ci8", "--output", "-"]
    assert otfs_command(*receiving, stdin=samples[:-1])[0] == DATA


def test_rate_offset_and_link_are_stored_under_any_locale(tmp_path, link):
    link.replace(M=128, name="Köln").save("other.yml")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    sending = ["tx", "--input", "data", "--link", "other.yml", "--rate", "20M", "--offset-hz", 5e6]
    otfs_command(*sending, "--output", "größe.sigmf", env=ascii_only)
    with otfs.open_recording("größe.sigmf") as recording:
        samples = recording.read()
    power = abs(np.fft.fft(samples)) ** 2
    assert (
        power[abs(np.fft.fftfreq(power.size, 1 / 20e6) - 5e6) < 2.4e6].sum() > 0.999 * power.sum()
    )

    otfs_command("rx", "--input", "größe.sigmf", "--annotate", env=ascii_only)
    written = json.loads((tmp_path / "größe.sigmf-meta").read_text())
    assert written["global"]["core:dataset"] == "größe.sigmf"
    again = otfs_command("rx", "--input", "größe.sigmf-meta", "--output", "-", env=ascii_only)
    assert again[0] == DATA


@pytest.mark.parametrize("rate", [6_000_000, 12_345_678])
def test_a_mirrored_wav_at_another_rate_that_ends_with_its_frame(tmp_path, sent, rate):
    samples = resample(sent, round(sent.size * rate / 8e6))
    samples = samples * np.exp(2j * np.pi * 4e5 / rate * np.arange(samples.size))
    wavfile.write("x.wav", rate, (np.c_[samples.imag, samples.real] * 2e4).astype("<i2"))
    outputs = ["--output", "-", "--packets", "p", "--annotate"]
    payloads, log = otfs_command("rx", "--input", "x.wav", "--offset-hz", -4e5, *outputs)
    assert payloads == DATA
    assert "mirrored" in log
    starts = [packet["sample"] for packet in packet_lines(tmp_path / "p")]
    assert starts == pytest.approx([0, samples.size / 2], abs=2)
    with otfs.open_recording("x.sigmf-meta") as marked, otfs.open_recording("x.wav") as plain:
        np.testing.assert_array_equal(marked.read(), plain.read())


def test_annotations_keep_the_users_own_and_replace_earlier_ones(tmp_path, link, sent):
    sigmf = pytest.importorskip("sigmf")
    with otfs.create_recording("x.sigmf-meta", 8e6, "ci16_be", frequency_hz=1e9) as writer:
        writer.write(np.r_[np.zeros(100), sent])
        writer.metadata["annotations"] = [
            {"core:sample_start": 500, "core:label": "mine"},
            {"core:sample_start": 9, "otfs:seq": 77},
        ]
    otfs_command("rx", "--input", "x.sigmf-data", "--annotate", "--plot", "frame.png")
    assert (tmp_path / "frame.png").read_bytes().startswith(b"\x89PNG")
    theirs = sigmf.fromfile("x.sigmf-meta")
    theirs.validate()
    first, mine, second = theirs.get_annotations()
    assert mine["core:label"] == "mine"
    assert (first["core:sample_start"], first["core:sample_count"]) == (100, link.burst_samples)
    assert (second["otfs:seq"], second["core:freq_upper_edge"]) == (1, 1e9 + 2.4e6)


def test_holes_are_named(link):
    bursts = otfs.transmit(link, [DATA[:100]] * 6).reshape(6, -1)
    bursts[[0, 3, 5]].tofile("x.cf32")
    _, log = otfs_command("rx", "--input", "x.cf32", "--output", "copy")
    assert "copy has holes, 3 packets missing: seq 1 to 2 at byte 100, seq 4 at byte 200" in log


def test_a_failed_run_keeps_every_file(tmp_path, sent):
    sent.tofile("x.sigmf-data")
    (tmp_path / "x.sigmf-meta").write_text('{"global": ')
    assert "line 1" in refusal("rx", "--input", "x.sigmf-data", "--output", "data", status=1)
    assert "different" in refusal("tx", "--input", "x.sigmf-data", "--output", "x.sigmf-meta")
    sent.tofile("x.cf32")
    receiving = ["rx", "--input", "x.cf32", "--output", "data"]
    assert "another recording" in refusal(*receiving, "--annotate")
    assert "/dev/full" in refusal(*receiving, "--packets", "/dev/full", status=1)
    assert (tmp_path / "data").read_bytes() == DATA
    assert len(list(tmp_path.iterdir())) == 4


def interrupted_on_a_silent_pipe(data, *words, by=signal.SIGINT):
    reader, writer = os.pipe()
    with subprocess.Popen([*OTFS, *words], stdin=reader) as process, open(writer, "wb") as pipe:
        try:
            pipe.write(data)
            pipe.flush()
            wait_until(lambda: not any(fcntl.ioctl(reader, termios.FIONREAD, bytes(4))))
            process.send_signal(by)
            assert process.wait(20) == 0
        finally:
            process.kill()
            os.close(reader)


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf"])
def test_tx_leaves_a_whole_recording_after_ctrl_c(link, name):
    interrupted_on_a_silent_pipe(DATA[:500], "tx", "--input", "-", "--output", name)
    with otfs.open_recording(name) as recording:
        assert recording.length == 2 * link.burst_samples
        packets = otfs.receive(recording.link, recording.read())
    assert b"".join(packet.payload for packet in packets) == DATA[:500]


@pytest.mark.parametrize("by", [signal.SIGINT, signal.SIGHUP], ids=["Ctrl-C", "a closed terminal"])
def test_rx_leaves_whole_files_when_interrupted(tmp_path, sent, request, by):
    # Under nohup the command would inherit, and keep, a deaf ear for SIGHUP.
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    outputs = ["--output", "copy", "--annotate", "x.sigmf-meta"]
    interrupted_on_a_silent_pipe(sent.tobytes() + b"cut", "rx", "--input", "-", *outputs, by=by)
    assert (tmp_path / "copy").read_bytes() == DATA
    marks = json.loads((tmp_path / "x.sigmf-meta").read_text())["annotations"]
    assert sum(mark["otfs:bytes"] for mark in marks) == len(DATA)


@contextlib.contextmanager
def sending_a_long_file(tmp_path):
    """`otfs tx`, once it writes to a pipe."""
    (tmp_path / "long").write_bytes(bytes(100_000))
    words = [*OTFS, "tx", "--input", "long", "--packet-size", "1", "--output", "-"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.read(8)
            yield process
        finally:
            process.kill()


def test_tx_says_that_it_was_cut_short(tmp_path):
    with sending_a_long_file(tmp_path) as process:
        process.send_signal(signal.SIGINT)
        while process.stdout.read(1 << 20):
            pass
        assert re.search(rb"sent only \d+ of 100000 packets", process.stderr.read())


def test_ctrl_c_ends_a_command_whose_output_nobody_reads(tmp_path):
    with sending_a_long_file(tmp_path) as process:
        wait_until(lambda: process.send_signal(signal.SIGINT) or process.poll() is not None)
        assert process.returncode == -signal.SIGINT


def test_the_rate_and_the_format_come_from_the_files_name(sent):
    samples = resample(sent, sent.size * 5 // 4)
    np.rint(samples.view(np.float32) * 127 + 127.5).astype("u1").tofile("g001_915M_10000k.cu8")
    payloads, log = otfs_command("rx", "--input", "g001_915M_10000k.cu8", "--output", "-")
    assert payloads == DATA
    assert "name gives the sample rate, 10 MS/s" in log


@pytest.mark.parametrize(
    ("centres_mhz", "links_mhz"),
    [
        ([915, 912, 918.5, 915.3], [915] * 4),
        ([915, 912, 918.5, 2450], [915, 912, 918.5, 2450]),
        ([100, 915, 2450, 913], [None, 915, None, 915]),
    ],
    ids=["the recorder moves", "both hop", "a scan"],
)
def test_captures_at_several_frequencies(link, rng, centres_mhz, links_mhz):
    pieces, expected = [], b""
    for seq, (centre, place) in enumerate(zip(centres_mhz, links_mhz, strict=True)):
        burst = np.pad(otfs.transmit(link, [payload := rng.bytes(4000)], first_seq=seq), 9000)
        piece = resample(burst, 2 * burst.size) * (place is not None)
        piece = piece * np.exp(2j * np.pi * ((place or 0) - centre) / 16 * np.arange(piece.size))
        pieces.append(piece + 0.01 * rng.standard_normal(2 * piece.size).view(complex))
        expected += payload * (place is not None)
    with otfs.create_recording("x.sigmf-meta", 16e6, "ci16") as writer:
        writer.write(np.concatenate(pieces))
        writer.metadata["captures"] = [
            {"core:sample_start": index * pieces[0].size, "core:frequency": centre * 1e6}
            for index, centre in enumerate(centres_mhz)
        ]
    assert otfs_command("rx", "--input", "x.sigmf-meta", "--output", "-")[0] == expected


@pytest.mark.parametrize(
    ("centres_mhz", "places_mhz", "advice"),
    [
        ([2400, 2447, 2453], [None, 3, -3], "50000000"),
        ([2447, 2453, 2455], [3, -3, -5], "3000000"),
        ([915, 917, 2450], [None, 3, 3], "3000000"),
    ],
    ids=["a scan", "the recorder moves", "both hop"],
)
def test_the_advised_offset_gives_every_capture(
    tmp_path, capsys, rng, sent, centres_mhz, places_mhz, advice
):
    burst = resample(sent, 2 * sent.size)
    burst = np.pad(burst, (0, (1 << 17) - burst.size))
    with otfs.create_recording("x.sigmf-meta", 16e6) as writer:
        writer.metadata["captures"] = []
        for centre, place in zip(centres_mhz, places_mhz, strict=True):
            capture = {"core:sample_start": writer.length, "core:frequency": centre * 1e6}
            writer.metadata["captures"].append(capture)
            # The last capture is the loudest.
            level = (1 + writer.length / burst.size) * (place is not None)
            turn = np.exp(2j * np.pi * (place or 0) / 16 * np.arange(burst.size))
            writer.write(level * burst * turn + 0.01 * rng.normal(size=2 * turn.size).view(complex))
    receiving = ["rx", "--input", "x.sigmf-meta", "--output", "copy"]
    assert main(receiving) == 0
    assert f"packets decode with --offset-hz {advice}\n" in capsys.readouterr().err
    # The second run stores the offset, and the third takes it from there.
    for flags in (["--offset-hz", advice, "--annotate"], []):
        assert main(receiving + flags) == 0
        assert (tmp_path / "copy").read_bytes() == DATA * (3 - places_mhz.count(None))
    assert main([*receiving, "--offset-hz", "20M"]) == 2
