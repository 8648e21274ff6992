import os
import re
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from gnuradio.otfs._native import erasure_decode
from gnuradio.otfs.transport.file_names import safe_name
from gnuradio.otfs.transport.file_receiver import FileReceiver
from gnuradio.otfs.transport.file_sender import FileSender
from hypothesis import given
from hypothesis import strategies as st
from reference import framing
from support.file_transfer import packets_of, receive

DATA = np.random.default_rng(15).bytes(2_000_003)
SMALL = DATA[:1000]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("sent") / "photo.jpg"
    path.write_bytes(DATA)
    return path


@pytest.fixture(scope="module")
def packets(path):
    return packets_of(path)


def without_gap(packets, start, share):
    first = round(start * len(packets))
    return packets[:first] + packets[first + round(share * len(packets)) :]


def scattered(packets, share, rng):
    kept = rng.permutation(len(packets))[round(share * len(packets)) :]
    return [packets[at] for at in sorted(kept)]


def assert_arrives(folder, packets, data=DATA, name="photo.jpg"):
    assert receive(folder, packets) == ([folder / name], [])
    assert (folder / name).read_bytes() == data
    assert not (folder / ".otfs-partial").exists()


@pytest.mark.parametrize("length", [0, 1, 31, 32, 33, 204 * 32, 204 * 32 + 1])
def test_the_packets_are_those_of_the_manual_and_give_the_file(tmp_path, length):
    (tmp_path / "é.bin").write_bytes(DATA[:length])
    packets = packets_of(tmp_path / "é.bin", passes=2, packet_bytes=50)
    expected = framing.File("é.bin".encode(), DATA[:length], max(1, min(length, 32)))
    n = expected.k + max(8, -(-expected.k // 4))
    assert set(packets) == set(expected.packets(range(2 * n)))
    assert len(packets) - packets.count(expected.description) == 2 * n * expected.B
    assert packets.count(expected.description) >= 2 * 9
    assert_arrives(tmp_path / "in", packets, DATA[:length], "é.bin")


def test_the_default_costs_a_quarter_more_and_a_little_for_the_name(packets):
    assert len(packets) / (len(DATA) / 383) == pytest.approx(1.25 * 1.01, rel=0.005)


def test_the_progress_only_rises_and_stays_full_while_repair_packets_follow(tmp_path, packets):
    shown = []
    with FileReceiver(tmp_path, lambda *_: None) as receiver:
        for packet in packets:
            receiver.add(packet)
            shown.append(receiver.progress())
    done, needed = shown[-1]
    assert shown == sorted(shown)
    assert done == needed == pytest.approx(len(DATA) / 383, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_of_scattered_losses_is_repaired(tmp_path, packets, seed):
    assert_arrives(tmp_path, scattered(packets, 0.1, np.random.default_rng(seed)))


@pytest.mark.parametrize(("start", "share"), [(0, 0.1), (0.45, 0.1), (0.9, 0.1), (0.3, 0.19)])
def test_so_is_one_gap_anywhere(tmp_path, packets, start, share):
    assert_arrives(tmp_path, without_gap(packets, start, share))


@pytest.mark.parametrize("period", [10, 13, 26, 101])
def test_so_is_a_loss_that_keeps_step_with_the_blocks_or_the_descriptions(
    tmp_path, packets, period
):
    assert_arrives(tmp_path, [packet for at, packet in enumerate(packets) if at % period])


@pytest.mark.parametrize("kind", ["scattered", "the same gap"])
def test_with_three_tenths_lost_a_second_transmission_completes_it(
    tmp_path, path, packets, kind, rng
):
    def lossy(sent):
        return scattered(sent, 0.3, rng) if kind == "scattered" else without_gap(sent, 0.7, 0.3)

    first = lossy(packets)
    whole, (note,) = receive(tmp_path, first)
    heard = np.bincount([packet[14] for packet in first if packet[:1] == b"F"])
    missing = np.maximum(201 - heard, 0).sum()
    assert whole == []
    assert f"photo.jpg is not whole: {missing} packets" in note
    assert f"about {missing * 383} of its 2000003 bytes" in note
    assert [one.name for one in tmp_path.iterdir()] == [".otfs-partial"]
    assert receive(tmp_path, first) == ([], [note])
    assert_arrives(tmp_path, lossy(packets_of(path, seed=2)))


def test_a_receiver_that_joins_a_repeating_sender_late_needs_hardly_more_than_the_file(
    tmp_path, path
):
    packets = packets_of(path, passes=2)
    symbols = [packet for packet in packets if packet[:1] == b"F"]
    assert len({packet[12:18] for packet in symbols}) == len(symbols)
    assert_arrives(tmp_path, packets[len(packets) // 2 + 500 :][: round(1.03 * len(DATA) / 383)])


def test_a_block_whose_k_symbols_fall_short_waits_for_another(tmp_path):
    file = framing.File(b"x", SMALL, 500)
    index = next(i for i in range(257, 9999) if erasure_decode(2, 0, {256: b"", i: b""}) is None)
    whole, (note,) = receive(tmp_path, file.packets([256, index]))
    assert whole == []
    assert "1 packet (50 %) missing" in note
    assert_arrives(tmp_path, [file.packet(0, 1)], SMALL, "x")


def test_the_name_may_come_last_and_in_a_later_run(tmp_path):
    description, *symbols = framing.File(b"x", SMALL, 100).packets()
    assert "a file whose name has not come" in receive(tmp_path, symbols[1:])[1][0]
    assert "lacks only the packet with its name" in receive(tmp_path, symbols)[1][0]
    assert_arrives(tmp_path, [description], SMALL, "x")


def test_a_wrong_symbol_fails_the_hash_and_does_not_spoil_the_next_transmission(tmp_path):
    packets = framing.File(b"x", SMALL, 100).packets()
    whole, (note,) = receive(tmp_path, [*packets[:-1], packets[-1][:-1] + b"?"])
    kept = re.fullmatch(r"x does not match its hash, and is kept as (.*)", note)[1]
    assert whole == []
    assert not (tmp_path / "x").exists()
    with open(kept, "rb") as file:
        assert file.read() == SMALL[:-1] + b"?"
    assert_arrives(tmp_path, packets, SMALL, "x")


def test_more_files_at_once_than_are_kept_open_all_arrive(tmp_path):
    files = [framing.File(b"%d" % at, DATA[at:][:100], 50).packets() for at in range(18)]
    turns = [packet for round in zip(*files, strict=True) for packet in round]
    assert len(receive(tmp_path, turns[:36])[1]) == 18
    whole, notes = receive(tmp_path, turns[36:])
    assert ([one.read_bytes() for one in whole], notes) == (
        [DATA[at:][:100] for at in range(18)],
        [],
    )


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        (b"../../etc/passwd", "passwd"),
        (b"/etc/passwd", "passwd"),
        (b"..\\..\\boot.ini", "boot.ini"),
        (b"..", "unnamed"),
        (b"", "unnamed"),
        (b"folder/", "unnamed"),
        (b".bashrc", "_.bashrc"),
        (b".otfs-partial", "_.otfs-partial"),
        (b"-rf", "_-rf"),
        (b"a\0b\n\x1b[2J\xff", "a_b__[2J\ufffd"),
        ("a\u202egpj.exe".encode(), "a_gpj.exe"),
        (b"\xff" * 251 + b".jpg", "\ufffd" * 71 + ".jpg"),
        ("Grüße 12:30.tar.gz".encode(), "Grüße 12:30.tar.gz"),
    ],
)
def test_a_name_from_the_air_stays_in_the_folder(tmp_path, name, safe):
    assert_arrives(tmp_path / "in", framing.File(name, SMALL, 500).packets(), SMALL, safe)
    assert sorted(tmp_path.rglob("*")) == [tmp_path / "in", tmp_path / "in" / safe]


@given(
    st.lists(st.sampled_from([b".", b"/", b"\\", b"\0", b" ", b"\xf0", b"a" * 60])).map(b"".join)
)
def test_any_name_becomes_one_visible_part_of_a_path(name):
    safe = safe_name(name[:255]).encode()
    assert re.fullmatch(rb"[^./\0 ][^/\0]{0,246}", safe)


def test_nothing_is_replaced_and_no_link_is_followed(tmp_path):
    folder, outside = tmp_path / "in", tmp_path / "outside"
    folder.mkdir()
    (folder / "x.bin").write_bytes(SMALL[::-1])
    (folder / "x.1.bin").symlink_to(outside)
    (folder / "x.2.bin").mkdir()
    os.mkfifo(folder / "x.3.bin")
    packets = framing.File(b"x.bin", SMALL, 500).packets()
    for _ in range(2):
        assert_arrives(folder, packets, SMALL, "x.4.bin")
    assert (folder / "x.bin").read_bytes() == SMALL[::-1]
    assert not outside.exists()
    assert len(list(folder.iterdir())) == 5


def test_what_was_saved_outlasts_a_kill(tmp_path, path, packets):
    program = """
import itertools, os, pathlib, sys
from gnuradio.otfs.transport import file_receiver, file_sender
file_receiver._SAVING_S = 0
receiver = file_receiver.FileReceiver(pathlib.Path(sys.argv[1]), print)
sender = file_sender.FileSender(open(sys.argv[2], "rb"), sys.argv[2], 401, 25, 1)
for at, packet in enumerate(itertools.islice(sender.packets(), 5000)):
    receiver.add(packet)
    if at == 4000:
        receiver.save_now_and_then()
os.kill(os.getpid(), 9)
"""
    done = subprocess.run([sys.executable, "-c", program, tmp_path, path], timeout=60)
    assert done.returncode == -signal.SIGKILL
    assert_arrives(tmp_path, packets[5000:])


def test_a_second_receiver_and_a_damaged_store_are_explained(tmp_path, packets):
    with FileReceiver(tmp_path, print) as first:
        first.add(packets[1])
        with pytest.raises(RuntimeError, match="another receiver has this folder"):
            receive(tmp_path, packets)
    (store,) = (tmp_path / ".otfs-partial").iterdir()
    store.write_bytes(DATA[:5000])
    with pytest.raises(RuntimeError, match=r"is damaged .*: delete it"):
        receive(tmp_path, packets)


def test_a_file_that_changes_under_the_sender_stops_it(tmp_path):
    (path := tmp_path / "log").write_bytes(SMALL)
    with path.open("rb") as file, path.open("ab", buffering=0) as writer:
        packets = FileSender(file, "log", 401, 25, 1).packets()
        next(packets)
        writer.write(b"more")
        with pytest.raises(RuntimeError, match="log changes while it is sent"):
            list(packets)


def test_neither_end_holds_the_file(tmp_path, path):
    """SQLite's own cache, which is not traced, has 2 MB at most."""
    with path.open("rb") as file, FileReceiver(tmp_path, lambda *_: None) as receiver:
        packets = FileSender(file, "x", 4096, 25, 1).packets()
        sizes = []
        tracemalloc.start()
        for packet in packets:
            receiver.add(packet)
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert receiver.whole == 1
    assert max(sizes) < 0.7 * len(DATA)
