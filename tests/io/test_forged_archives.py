"""Archives whose tar headers lie. Each must be refused, with little memory."""

import tarfile
import tracemalloc

import pytest
from gnuradio import otfs


def header(kind, size):
    member = tarfile.TarInfo("x")
    member.type, member.size = kind, size
    return member.tobuf(tarfile.GNU_FORMAT)


def with_fields(fields):
    member = tarfile.TarInfo("x")
    member.pax_headers = fields
    return member.tobuf(tarfile.PAX_FORMAT)


def sparse_and_cut():
    block = bytearray(header(tarfile.GNUTYPE_SPARSE, 0))
    block[482] = 1  # Another block of the map follows.
    block[148:156] = b" " * 8
    block[148:156] = b"%06o\0 " % sum(block)
    return bytes(block)


MANY_FIELDS = tarfile.TarInfo.create_pax_global_header({str(n): "" for n in range(1500)})
FORGERIES = {
    "an extended header of 8 GB": (header(tarfile.XHDTYPE, 8 << 30), "claims 8589934592"),
    "a name of 8 GB": (header(tarfile.GNUTYPE_LONGNAME, 8 << 30), "claims 8589934592"),
    "a name of negative length": (header(tarfile.GNUTYPE_LONGNAME, -1024), "tar file"),
    "a size that no file can have": (with_fields({"size": str(2**63 - 2000)}), "beyond the file"),
    # Python 3.13 skips this member, where 3.11 raises.
    "a negative size": (with_fields({"size": "-1000000"}), r"tar file|0 \.sigmf-meta"),
    "long headers without end": (with_fields({"a": "b" * 15_000}) * 150, "headers take more"),
    "fields for every member": (MANY_FIELDS + header(tarfile.REGTYPE, 0) * 999, "global fields"),
    "a sparse map that is cut": (sparse_and_cut(), "tar file"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_is_refused(tmp_path, name):
    data, cause = FORGERIES[name]
    (tmp_path / "x.sigmf").write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(otfs.RecordingError, match=cause):
            otfs.open_recording(tmp_path / "x.sigmf")
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
