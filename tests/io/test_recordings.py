"""The readers and writers, against NumPy, SciPy's WAV module and the sigmf package."""

import contextlib
import io
import json
import tarfile
import wave

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

SAMPLES = (0.9 * np.exp(0.37j * np.arange(1000)) * np.linspace(0, 1, 1000)).astype(np.complex64)
PARTS = SAMPLES.view(np.float32)
STORED = {
    "cf32_le": PARTS.astype("<f4"),
    "cf32_be": PARTS.astype(">f4"),
    "cf64_be": PARTS.astype(">f8"),
    "ci32_le": (PARTS * 2.0**31).astype("<i4"),
    "ci16_le": (PARTS * 2**15).astype("<i2"),
    "ci16_be": (PARTS * 2**15).astype(">i2"),
    "cu16_be": (PARTS * 2**15 + 2**15).astype(">u2"),
    "ci8": np.rint(PARTS * 127).astype("i1"),
    "cu8": np.rint(PARTS * 127.5 + 127.5).astype("u1"),
}


def assert_samples(found, datatype="cf32"):
    np.testing.assert_allclose(found, SAMPLES, atol=0.02 if "8" in datatype else 1e-4)


def read(path, *settings, **more):
    with otfs.open_recording(path, *settings, **more) as recording:
        pieces = list(recording.pieces(333))
        assert sum(map(len, pieces)) == recording.length
    return np.concatenate([SAMPLES[:0], *pieces])


def metadata(captures=(), **fields):
    fields = {"datatype": "cf32_le", "version": "1.2.0"} | fields
    named = {f"core:{key}": value for key, value in fields.items()}
    return json.dumps({"global": named, "captures": list(captures), "annotations": []})


def pair(folder, text, data=None):
    (folder / "x.sigmf-meta").write_text(text)
    (folder / "x.sigmf-data").write_bytes(SAMPLES.tobytes() if data is None else data)
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize("datatype", STORED)
def test_every_sample_type_raw_and_in_sigmf_cut_within_a_sample(tmp_path, datatype):
    data = STORED[datatype].tobytes() + b"\x01"
    pair(tmp_path, metadata(datatype=datatype), data)
    raw = tmp_path / f"raw.{datatype.removesuffix('_le')}"
    raw.write_bytes(data)
    for name in ("x.sigmf-meta", "x.sigmf-data", "x", raw):
        assert_samples(read(tmp_path / name), datatype)


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf"])
@pytest.mark.parametrize("datatype", STORED)
def test_the_sigmf_package_reads_what_is_written(tmp_path, link, datatype, name):
    sigmf = pytest.importorskip("sigmf")
    with otfs.create_recording(tmp_path / name, 1e7, datatype, frequency_hz=2e9, link=link) as out:
        out.write(SAMPLES[:100])
        out.write(SAMPLES[100:])
    theirs = sigmf.fromfile(str(tmp_path / name))
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 1e7
    assert theirs.get_captures()[0]["core:frequency"] == 2e9
    assert_samples(theirs.read_samples(), datatype)
    with otfs.open_recording(tmp_path / name) as ours:
        assert (ours.link, ours.datatype, ours.frequency_hz) == (link, datatype, 2e9)


def test_what_the_sigmf_package_writes_is_read(tmp_path):
    sigmf = pytest.importorskip("sigmf")
    STORED["ci16_be"].tofile(tmp_path / "x.sigmf-data")
    fields = {"core:datatype": "ci16_be", "core:sample_rate": 5e6}
    theirs = sigmf.SigMFFile(data_file=str(tmp_path / "x.sigmf-data"), global_info=fields)
    theirs.add_capture(0)
    theirs.tofile(str(tmp_path / "x.sigmf-meta"))
    theirs.archive(str(tmp_path / "packed.sigmf"))
    before = set(tmp_path.iterdir())
    assert_samples(read(tmp_path / "x.sigmf-meta"))
    assert_samples(read(tmp_path / "packed.sigmf"))
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("offset", [0, 5000])
def test_headers_a_trailer_an_offset_and_another_dataset(tmp_path, offset):
    data = b"abc" + SAMPLES[:400].tobytes() + b"defgh" + SAMPLES[400:].tobytes() + b"z" * 21
    (tmp_path / "other.bin").write_bytes(data)
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": size}
        for start, size in [(0, 3), (400, 5)]
    ]
    text = metadata(captures, dataset="other.bin", trailing_bytes=21, offset=offset)
    assert_samples(read(pair(tmp_path, text, b"")))


def test_one_of_several_channels(tmp_path):
    data = np.stack([0 * SAMPLES, SAMPLES, -SAMPLES], axis=1).tobytes()
    assert_samples(read(pair(tmp_path, metadata(num_channels=3), data), channel=1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "JSON"),
        ("[]", "global"),
        ('{"global": {}}', "core:datatype"),
        ('{"global": {"a": 1, "a": 1}}', "repeated"),
        pytest.param("[" * 100_000, "deeper", id="endless"),
        ("[" * 40 + "]" * 40, "deeper"),
        (metadata(datatype="rf32_le"), "no Q"),
        (metadata(datatype="ci16"), "unknown"),
        (metadata(sample_rate="fast"), "core:sample_rate"),
        (metadata(sample_rate=float("nan")), "core:sample_rate"),
        (metadata(version="2.0.0"), "core:version"),
        (metadata(num_channels=2), "--channel"),
        (metadata(dataset="../x"), "folder"),
        (metadata(trailing_bytes=10**6), "more than"),
        (metadata(metadata_only=True), "no samples"),
        (metadata(extensions=[{"name": "zip", "optional": False}]), "zip"),
        (metadata([{"core:header_bytes": -1}]), "core:header_bytes"),
        (metadata([3]), "captures"),
    ],
)
def test_broken_metadata_is_named(tmp_path, text, cause):
    with pytest.raises(otfs.RecordingError, match=f"x.sigmf-meta: .*{cause}"):
        read(pair(tmp_path, text))


def test_oversized_metadata_is_refused(tmp_path):
    with pair(tmp_path, "").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(otfs.RecordingError, match="larger"):
        read(tmp_path / "x.sigmf-meta")


@pytest.mark.parametrize(
    ("names", "mode", "cause"),
    [
        (["a.sigmf-meta"], "w", "no plain file"),
        (["a.sigmf-meta", "b.sigmf-meta"], "w", "has 2"),
        (["a.sigmf-meta", "a.sigmf-data"], "w:gz", "uncompressed"),
        (range(1001), "w", "members"),
    ],
)
def test_unusable_archives(tmp_path, names, mode, cause):
    text = metadata().encode()
    with tarfile.open(tmp_path / "x.sigmf", mode) as archive:
        for name in names:
            member = tarfile.TarInfo(str(name))
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text))
    with pytest.raises(otfs.RecordingError, match=cause):
        read(tmp_path / "x.sigmf")


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf", "x.wav"])
@given(place=st.integers(0, 2200), junk=st.binary(min_size=1, max_size=4), cut=st.booleans())
def test_a_damaged_file_is_read_or_refused(tmp_path, name, place, junk, cut):
    with otfs.create_recording(tmp_path / name, 8e6, "ci16") as writer:
        writer.write(SAMPLES[:4])
    data = (tmp_path / name).read_bytes()
    place %= len(data)
    (tmp_path / name).write_bytes(data[:place] + (b"" if cut else junk + data[place + len(junk) :]))
    with contextlib.suppress(otfs.RecordingError):
        assert len(read(tmp_path / name)) <= len(data)


@pytest.mark.parametrize("datatype", ["cf32_le", "ci32_le", "ci16_le", "cu8"])
def test_wav_both_ways(tmp_path, datatype):
    wavfile.write(tmp_path / "theirs", 6_000_000, STORED[datatype].reshape(-1, 2))
    assert_samples(read(tmp_path / "theirs"), datatype)
    with otfs.create_recording(tmp_path / "ours.wav", 6e6, datatype) as writer:
        writer.write(SAMPLES)
    rate, frames = wavfile.read(tmp_path / "ours.wav")
    assert rate == 6e6
    np.testing.assert_allclose(
        frames.ravel(), STORED[datatype], rtol=1e-4, atol=2 * ("i" in datatype)
    )


def test_24_bit_wav_and_mono(tmp_path):
    for channels in (1, 2):
        with wave.open(str(tmp_path / f"{channels}.wav"), "wb") as file:
            file.setparams((channels, 3, 48000, 0, "NONE", ""))
            file.writeframes(STORED["ci32_le"].view("u1").reshape(-1, 4)[:, 1:].tobytes())
    assert_samples(read(tmp_path / "2.wav"))
    with pytest.raises(otfs.RecordingError, match="needs two"):
        read(tmp_path / "1.wav")


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf", "x.wav", "x.ci8"])
def test_a_failure_leaves_the_older_recording(tmp_path, name):
    def write(samples):
        with otfs.create_recording(tmp_path / name, 8e6, "ci16") as writer:
            writer.write(SAMPLES[:10])
            writer.write(samples)

    write(SAMPLES)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="NaN"):
        write([np.nan])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("datatype", ["ci32_le", "ci16_le", "ci8", "cu8"])
def test_integers_clip_and_never_wrap(tmp_path, datatype):
    with otfs.create_recording(tmp_path / "x", 8e6, datatype) as writer:
        writer.write([1 - 1j, 3 - 3j])
    np.testing.assert_allclose(read(tmp_path / "x", datatype), 1 - 1j, atol=0.01)
