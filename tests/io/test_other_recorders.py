"""Arrays of NumPy and MATLAB, SDRangel's files, and what recorders put in a file's name."""

import binascii
import contextlib
import struct

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

SAMPLES = 0.9 * np.exp(0.37j * np.arange(1001)) * np.linspace(0, 1, 1001)
COLUMNS = np.c_[SAMPLES.real, SAMPLES.imag]
THREE = np.c_[0 * SAMPLES, SAMPLES, -SAMPLES]
ARRAYS = {
    "double": SAMPLES,
    "single column": SAMPLES.astype(np.complex64)[:, None],
    "big-endian": SAMPLES.astype(">c8"),
    "I and Q columns": COLUMNS,
    "I and Q rows": COLUMNS.T.copy(),
    "Fortran order": np.asfortranarray(COLUMNS),
    "integers": np.rint(COLUMNS * 32767).astype(np.int16),
    "channels in columns": THREE,
    "channels in rows": THREE.T.copy(),
}
SAVERS = {
    "npy": np.save,
    "v4": lambda file, array: savemat(file, {"note": "text", "x": array}, format="4"),
    "v6": lambda file, array: savemat(file, {"note": "text", "x": array, "s": {"a": 1}}),
    "v7": lambda file, array: savemat(file, {"c": 1j, "long_name": array}, do_compression=True),
}


def saved(folder, saver, array):
    with (folder / "x.dat").open("wb") as file:
        SAVERS[saver](file, array)
    return folder / "x.dat"


def read(path, **settings):
    with otfs.open_recording(path, **settings) as recording:
        return np.concatenate([np.empty(0), *recording.pieces(333)])


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_are_read_whatever_the_file_is_called(tmp_path, saver, name):
    path = saved(tmp_path, saver, ARRAYS[name])
    if "channels" in name:
        with pytest.raises(otfs.RecordingError, match="is 3: choose one with --channel"):
            read(path)
    found = read(path, channel=1 if "channels" in name else None)
    np.testing.assert_allclose(found, SAMPLES, atol=1e-4)


@pytest.mark.parametrize("count", [0, 1, 1001])
@pytest.mark.parametrize(("format", "dtype"), [(None, np.complex64), ("cf64", np.complex128)])
def test_numpy_and_scipy_read_what_is_written(tmp_path, format, dtype, count):
    for name in ("x.npy", "x.mat"):
        with otfs.create_recording(tmp_path / name, 2.4e6, format, frequency_hz=1e9) as writer:
            writer.write(SAMPLES[:count][:100])
            writer.write(SAMPLES[100:count])
    variables = loadmat(tmp_path / "x.mat")
    assert (variables["fs"], variables["fc"], variables["x"].shape) == (2.4e6, 1e9, (count, 1))
    for found in (np.load(tmp_path / "x.npy"), variables["x"][:, 0]):
        assert found.dtype == dtype
        np.testing.assert_allclose(found, SAMPLES[:count], atol=1e-7)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.mat", "x.npy"]


def test_a_variable_is_chosen_by_name_and_scalars_give_the_rate(tmp_path):
    savemat(tmp_path / "x.mat", {"tx": -SAMPLES, "rx": SAMPLES, "Fs": 5e6, "center_freq": 915e6})
    with pytest.raises(otfs.RecordingError, match=r"'tx', 'rx' may each be the samples.* :tx"):
        read(tmp_path / "x.mat")
    with pytest.raises(otfs.RecordingError, match="no variable 'Fs' with samples"):
        read(tmp_path / "x.mat:Fs")
    with otfs.open_recording(tmp_path / "x.mat:rx") as recording:
        assert (recording.sample_rate_hz, recording.frequency_hz) == (5e6, 915e6)
        np.testing.assert_allclose(recording.read(), SAMPLES, atol=1e-7)


def test_a_choice_between_a_real_and_a_complex_variable_is_asked_for_or_named(tmp_path):
    savemat(tmp_path / "x.mat", {"iq": COLUMNS, "h": [1, 0.5j]})
    with pytest.raises(otfs.RecordingError, match="'iq', 'h' may each be the samples"):
        read(tmp_path / "x.mat")
    savemat(tmp_path / "x.mat", {"taps": COLUMNS[:5], "x": SAMPLES})
    with otfs.open_recording(tmp_path / "x.mat") as recording:
        assert recording.length == SAMPLES.size
        assert "its variable 'x': for another, add :taps" in recording.notes()[0]
    with otfs.open_recording(tmp_path / "x.mat:taps") as recording:
        assert (recording.length, recording.notes()) == (5, [])


def test_frequencies_that_disagree_are_left_out(tmp_path):
    savemat(tmp_path / "x.mat", {"x": SAMPLES, "fc": 2.4e9, "carrier": 64})
    with otfs.open_recording(tmp_path / "x.mat") as recording:
        assert recording.frequency_hz is None
        assert "fc and carrier disagree" in recording.notes()[0]


@pytest.mark.parametrize(("saver", "dtype"), [("npy", "i8"), ("v7", "i8"), ("npy", "f2")])
def test_a_type_that_is_not_read_gets_its_remedy(tmp_path, saver, dtype):
    with pytest.raises(otfs.RecordingError, match=f"are {np.dtype(dtype)}.* to float32"):
        read(saved(tmp_path, saver, COLUMNS.astype(dtype)))


def test_an_npz_file_gets_its_remedy(tmp_path):
    np.savez(tmp_path / "x.npz", SAMPLES)
    with pytest.raises(otfs.RecordingError, match="archive of arrays: save one"):
        read(tmp_path / "x.npz")


@pytest.mark.parametrize("order", "<>")
def test_whole_numbers_that_matlab_stores_in_a_narrow_type(tmp_path, order):
    def element(kind, layout, *values):
        data = struct.pack(order + layout, *values)
        return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, "II", 0x806, 0) + element(5, "ii", 3, 1) + element(1, "1s", b"x")
    body += element(3, "3h", -300, 0, 7) + element(2, "3B", 1, 200, 3)
    start = b"MATLAB 5.0".ljust(124) + struct.pack(f"{order}HHII", 0x100, 0x4D49, 14, len(body))
    (tmp_path / "x.mat").write_bytes(start + body)
    np.testing.assert_array_equal(read(tmp_path / "x.mat"), loadmat(tmp_path / "x.mat")["x"][:, 0])


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("array", [SAMPLES.real, np.ones((5, 5)), np.array(["a", "b"])])
def test_other_arrays_are_refused(tmp_path, saver, array):
    path = tmp_path / "x.mat"
    savemat(path, {"x": array}) if saver == "v7" else saved(tmp_path, saver, array).rename(path)
    with pytest.raises(otfs.RecordingError, match="save a complex vector"):
        read(path)


@pytest.mark.parametrize(
    "start", [b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", b"# Created by Octave 9.2.0"]
)
def test_other_mat_files_are_refused_with_the_remedy(tmp_path, start):
    (tmp_path / "x.mat").write_bytes(start + bytes(1000))
    with pytest.raises(otfs.RecordingError, match="save -v7"):
        read(tmp_path / "x.mat")


@pytest.mark.parametrize("saver", ["npy", "v4", "v7"])
def test_an_array_that_is_cut_short_says_so(tmp_path, saver):
    path = saved(tmp_path, saver, SAMPLES)
    path.write_bytes(path.read_bytes()[:-1600])
    with otfs.open_recording(path) as recording:
        found = recording.read()
        assert 0 < recording.missing == 1001 - found.size
        assert "cut short" in recording.notes()[0]
    np.testing.assert_allclose(found, SAMPLES[: found.size], atol=1e-7)


@pytest.mark.parametrize("saver", SAVERS)
@settings(max_examples=150)
@given(place=st.integers(0, 500), junk=st.binary(min_size=1, max_size=4), cut=st.booleans())
def test_a_damaged_array_is_read_or_refused(tmp_path, saver, place, junk, cut):
    data = (path := saved(tmp_path, saver, SAMPLES[:4])).read_bytes()
    place %= len(data)
    path.write_bytes(data[:place] + (b"" if cut else junk + data[place + len(junk) :]))
    with contextlib.suppress(otfs.RecordingError):
        assert len(read(path)) <= len(data)


@pytest.mark.parametrize("name", ["x.npy", "x.mat", "x.sdriq"])
def test_raw_samples_under_such_a_name_open_with_a_note(tmp_path, name):
    """That is what version 1.0.0 wrote."""
    SAMPLES.astype(np.complex64).tofile(tmp_path / name)
    with otfs.open_recording(tmp_path / name) as recording:
        np.testing.assert_array_equal(recording.read(), SAMPLES.astype(np.complex64))
        assert "read as raw" in recording.notes()[0]


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
@pytest.mark.parametrize("damage", [0, 1])
def test_sdriq(tmp_path, bits, dtype, damage):
    fields = struct.pack("<IQQII", 2_400_000, 5_800_000_000, 1_700_000_000_000, bits, 0)
    data = np.rint(COLUMNS * 2 ** (bits - 1)).astype(dtype).tobytes()
    path = tmp_path / "x.sdriq"
    path.write_bytes(fields + struct.pack("<I", binascii.crc32(fields) ^ damage) + data)
    with otfs.open_recording(path) as recording:
        assert (recording.sample_rate_hz, recording.frequency_hz) == (2.4e6, 5.8e9)
        np.testing.assert_allclose(recording.read(), SAMPLES, atol=1e-4)
        assert len(recording.notes()) == damage


def test_sdriq_is_written(tmp_path):
    with otfs.create_recording(tmp_path / "x.sdriq", 2.4e6, frequency_hz=5.8e9) as writer:
        writer.write([1 - 1j])
    data = (tmp_path / "x.sdriq").read_bytes()
    rate, frequency, _, *rest = struct.unpack("<IQQIIIhh", data)
    assert (rate, frequency) == (2.4e6, 5.8e9)
    assert rest == [16, 0, binascii.crc32(data[:28]), 32767, -32767]


@pytest.mark.parametrize(
    ("name", "rate_hz", "frequency_hz", "datatype"),
    [
        ("gqrx_20240501_120000_2450000000_10000000_fc.raw", 10e6, 2.45e9, "cf32_le"),
        ("sigdigger_20240501_120000Z_8000000_915000000_float32_iq.raw", 8e6, 915e6, "cf32_le"),
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6, "cu8"),
        ("g017_868M_1024k.cs16", 1.024e6, 868e6, "ci16_le"),
        ("2024-05-01_12-00-00_16000000SPS_2274000000Hz.s8", 16e6, 2.274e9, "ci8"),
        ("2024-05-01_12-00-00_6000000SPS_137100000Hz.cs16", 6e6, 137.1e6, "ci16_le"),
        ("door-433.92MHz-2MSps.complex16s", 2e6, 433.92e6, "ci8"),
        ("roof_2.4Msps.cu8", 2.4e6, None, "cu8"),
        ("HackRF-433_92MHz-2_4MSps.complex16u", None, None, "cu8"),
        ("HackRF-433_92MHz-2MSps.complex16u", 2e6, None, "cu8"),
        ("test_100k.cf32", None, None, "cf32_le"),
        ("tone_200kHz_4sps.s16", None, None, "cf32_le"),
        ("run_2_10Msps.cu8", None, None, "cu8"),
        ("2_4Msps.cu8", None, None, "cu8"),
        ("2_45GHz-8MSps.cu8", 8e6, None, "cu8"),
        ("8Msps.cu8", 8e6, None, "cu8"),
        ("run2_10Msps.cu8", 10e6, None, "cu8"),
        ("run_2-10Msps.cu8", 10e6, None, "cu8"),
        ("roof_2,4Msps.cu8", None, None, "cu8"),
    ],
)
def test_names_of_raw_files(tmp_path, name, rate_hz, frequency_hz, datatype):
    (tmp_path / "8Msps").mkdir()
    (tmp_path / "8Msps" / name).write_bytes(bytes(8))
    with otfs.open_recording(tmp_path / "8Msps" / name) as found:
        assert (found.sample_rate_hz, found.frequency_hz) == (rate_hz, frequency_hz)
        assert found.datatype == datatype


@pytest.mark.parametrize(
    "name",
    [
        "SDRSharp_20240501_120000Z_137500000Hz_IQ.wav",
        "HackRF_20240501_120000Z_137500kHz_IQ.wav",
        "baseband_137500000Hz_12-00-00_01-05-2024.wav",
        "2024-05-01_12-00-00_1000000SPS_137500000Hz.wav",
    ],
)
def test_a_wav_has_its_rate_in_its_header_and_its_frequency_in_its_name(tmp_path, name):
    with otfs.create_recording(tmp_path / name, 2e6) as writer:
        writer.write([0])
    with otfs.open_recording(tmp_path / name) as recording:
        assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 137.5e6)
