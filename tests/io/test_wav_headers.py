"""Headers that other recorders write: RF64 (EBU Tech 3306), extensible, wrapped and stale."""

import struct
import subprocess

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.io import wav, writing

PARTS = np.array([0.5, -0.25, 0.125, 0.75, -0.5, 0])
GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
OPEN_SIZE = 2**32 - 1


def chunk(name, body, size=None):
    return struct.pack("<4sI", name, len(body) if size is None else size) + body


def format_fields(tag, bits):
    return struct.pack("<HHIIHH", tag, 2, 2_000_000, 2_000_000 * bits // 4, bits // 4, bits)


def check(path):
    with otfs.open_recording(path) as recording:
        assert recording.sample_rate_hz == 2e6
        np.testing.assert_allclose(recording.read(), PARTS.view(complex), atol=1e-4)


def test_rf64_takes_the_length_from_its_ds64_chunk(tmp_path):
    data = (PARTS * 32767).astype("<i2").tobytes()
    rest = chunk(b"fmt ", format_fields(1, 16)) + chunk(b"data", data, OPEN_SIZE)
    rest += chunk(b"LIST", b"not samples!")
    sizes = chunk(b"ds64", struct.pack("<QQQI", 40 + len(rest), len(data), 3, 0))
    (tmp_path / "x.wav").write_bytes(chunk(b"RF64", b"WAVE" + sizes + rest, OPEN_SIZE))
    check(tmp_path / "x.wav")


@pytest.mark.parametrize(("tag", "dtype", "scale"), [(1, "<i4", 2**31), (3, "<f4", 1)])
def test_an_extensible_header_names_the_encoding_in_its_guid(tmp_path, tag, dtype, scale):
    fields = format_fields(0xFFFE, 32) + struct.pack("<HHIH", 22, 32, 3, tag) + GUID_TAIL
    body = chunk(b"fmt ", fields) + chunk(b"data", (PARTS * scale).astype(dtype).tobytes())
    (tmp_path / "x.wav").write_bytes(chunk(b"RIFF", b"WAVE" + body))
    check(tmp_path / "x.wav")


DATA = PARTS.astype("<f4").tobytes()
TRAILER = chunk(b"LIST", b"not samples!")


def head(size, trailer=b"", before=b""):
    """The header of a recorder whose sizes have 32 bits."""
    rest = b"WAVE" + chunk(b"fmt ", format_fields(3, 32)) + before
    rest += chunk(b"data", b"", size % 2**32)
    return chunk(b"RIFF", rest, (len(rest) + size + len(trailer)) % 2**32)


def read_with_notes(path, piped):
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
        name = f"/dev/fd/{cat.stdout.fileno()}" if piped else path
        with otfs.open_recording(name, "wav") as recording:
            return recording.read(), " ".join(recording.notes())


@pytest.mark.parametrize("trailer", [b"", TRAILER])
@pytest.mark.parametrize("size", [2**32 + 8, 2**32 + 2**31, 2**33 + 800])
def test_sizes_that_have_wrapped(tmp_path, size, trailer):
    with (tmp_path / "x.wav").open("wb") as file:
        file.write(head(size, trailer))
        file.seek(44 + size - len(DATA))
        file.write(DATA + trailer)
    with otfs.open_recording(tmp_path / "x.wav") as recording:
        assert (recording.length, recording.notes()) == (size // 8, [])
        last = recording._between(size // 8 - 3, size // 8).read()
    (tmp_path / "x.wav").unlink()
    np.testing.assert_array_equal(last, PARTS.view(complex))


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("size", "trailer", "note"),
    [(24, TRAILER, ""), (8, b"", "longer than its header"), (64, b"", "has 5 samples more")],
    ids=["right", "stale or wrapped", "cut short"],
)
def test_a_size_that_is_wrong_costs_no_sample(tmp_path, piped, size, trailer, note):
    (tmp_path / "x.wav").write_bytes(head(size, trailer) + DATA + trailer)
    samples, notes = read_with_notes(tmp_path / "x.wav", piped)
    np.testing.assert_array_equal(samples, PARTS.view(complex))
    # In a pipe, a stale size cannot be told from one that has wrapped.
    expected = "" if piped and size == 8 else note
    assert expected in notes
    assert bool(notes) == bool(expected)


def test_the_frequency_in_an_auxi_chunk(tmp_path):
    times = struct.pack("<8H", 2024, 5, 3, 1, 12, 0, 0, 0) * 2
    auxi = chunk(b"auxi", times + struct.pack("<II", 2_450_000_000, 2_000_000) + bytes(124))
    (tmp_path / "x.wav").write_bytes(head(24, before=auxi) + DATA)
    with otfs.open_recording(tmp_path / "x.wav") as recording:
        assert (recording.frequency_hz, recording.length) == (2.45e9, 3)


def test_a_file_that_outgrows_riff_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "MAX_RIFF_BYTES", 100)
    monkeypatch.setattr(writing, "_MOVED_BYTES", 16)
    samples = np.arange(60, dtype=np.float32).view(np.complex64)
    for name, count in (("short.wav", 12), ("long.wav", 30)):
        with otfs.create_recording(tmp_path / name, 2e6, "cf32") as writer:
            for piece in samples[:count].reshape(-1, 3):
                writer.write(piece)
    assert (tmp_path / "short.wav").read_bytes() == head(96) + samples[:12].tobytes()
    rest = chunk(b"fmt ", format_fields(3, 32)) + chunk(b"data", samples.tobytes(), OPEN_SIZE)
    sizes = chunk(b"ds64", struct.pack("<QQQI", 40 + len(rest), 240, 30, 0))
    assert (tmp_path / "long.wav").read_bytes() == chunk(b"RF64", b"WAVE" + sizes + rest, OPEN_SIZE)
