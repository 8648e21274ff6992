"""Headers that other recorders write: RF64 (EBU Tech 3306) and WAVE_FORMAT_EXTENSIBLE."""

import struct

import numpy as np
import pytest
from gnuradio import otfs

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
