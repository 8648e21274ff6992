import json

import h5py
import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference.air import gaussian
from reference.replay import moving_taps, replayed, tones
from scipy import io, signal
from scipy.interpolate import interp1d
from support.command import otfs_command, refusal


def save_as_matlab_7_3(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            fields = value if isinstance(value, dict) else {"": value}
            for field, array in fields.items():
                stored = np.ascontiguousarray(np.atleast_2d(array).T)
                if stored.dtype.kind == "c":
                    stored = stored.view([("real", "f8"), ("imag", "f8")])
                file[f"{name}/{field}".rstrip("/")] = stored
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_as_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v4.mat": lambda path, variables: io.savemat(path, variables, format="4"),
    "v6.mat": io.savemat,
    "v7.mat": lambda path, variables: io.savemat(path, variables, do_compression=True),
    "v73.mat": save_as_matlab_7_3,
    "plain.h5": save_as_hdf5,
}


def watermark(rng, **changes):
    taps = moving_taps(rng, np.arange(40) / 31.25, 7, 3)
    variables = {"h": taps, "fs_t": 31.25, "fs_tau": 16e3, "fc": 14e3, "V0": 0.9} | changes
    return {name: value for name, value in variables.items() if value is not None}


@pytest.mark.parametrize("name", SAVERS)
def test_a_watermark_file_is_replayed_as_watermark_does(rng, tmp_path, name):
    variables = watermark(rng)
    SAVERS[name](tmp_path / name, variables)
    t = np.arange(8000) / 8000
    air = otfs.Emulator(otfs.Replay.load(tmp_path / name), sample_rate_hz=8000)
    course = interp1d(np.arange(40) / 31.25, variables["h"], axis=0)
    slower = 1 - 0.9 / 1500
    expected = replayed(course, np.arange(7) / 16e3, t * slower)
    expected *= np.exp(2j * np.pi * 14e3 * (slower - 1) * t)
    assert_allclose(air.process(tones(t))[50:7900], expected[50:7900], atol=1e-3)


def underwater(rng, motion):
    taps = np.stack([moving_taps(rng, np.arange(60) / 25, 24, 2).T for _ in range(3)], axis=1)
    t = np.arange(60 * 16_000 // 25) / 16_000
    phases = np.outer([1, -2, 0.5], 2 * np.pi * 4 * t + 3 * np.sin(7 * t) + 20)
    return {
        "h_hat": taps,
        "params": {"fs_delay": 16e3, "fs_time": 25.0, "fc": 12e3},
        "version": 1.0,
        **{name: 1.0004 if name == "f_resamp" else phases for name in motion},
    }


@pytest.mark.parametrize("saver", ["v73.mat", "v7.mat", "v6.mat"])
@pytest.mark.parametrize(
    "motion", [(), ("theta_hat",), ("phi_hat", "theta_hat"), ("phi_hat", "f_resamp")], ids=str
)
def test_it_agrees_with_the_uwa_channels_package(rng, tmp_path, saver, motion):
    package = pytest.importorskip("uwa_channels")
    path = tmp_path / saver
    SAVERS[saver](path, underwater(rng, motion))
    t = np.arange(48_000) / 48_000
    sent = tones(t) * np.sin(np.pi * t) ** 2
    passband = np.real(sent * np.exp(2j * np.pi * 12e3 * t))
    theirs = package.replay(passband, 48_000, [1], package.load_channel(path), start=6400)[:, 0]
    theirs = signal.hilbert(theirs)[:47_400] * np.exp(-2j * np.pi * 12e3 * t[:47_400])

    replay = otfs.Replay.load(path, receiver=1, start_s=0.4)
    ours = otfs.Emulator(replay, sample_rate_hz=8000).process(sent[::6])[:7900]
    # The package leaves the first value of theta_hat in.
    turn = np.vdot(ours, theirs[::6]) if motion == ("theta_hat",) else 1
    error = ours * np.exp(1j * np.angle(turn)) - theirs[::6]
    assert 10 * np.log10(np.var(error) / np.var(ours)) < -45


def test_a_bare_array_takes_its_rates_from_the_call(rng, tmp_path):
    taps = watermark(rng)["h"]
    np.save(tmp_path / "h.npy", taps)
    with pytest.raises(ValueError, match="lacks the rate of its time axis"):
        otfs.Replay.load(tmp_path / "h.npy")
    replay = otfs.Replay.load(
        tmp_path / "h.npy", time_rate_hz=10, delay_rate_hz=1e3, start_s=1, duration_s=2
    )
    assert_allclose(replay.taps, taps[10:31], rtol=1e-6)


@pytest.mark.parametrize("name", ["a.npz", "v7.mat", "v73.mat"])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fs_t": None}, "lacks the rate of its time axis: store fs_t"),
        ({"fs_tau": None}, "lacks the rate of its delay axis: store fs_tau"),
        ({"fs_tau": 0.0}, "fs_tau is 0"),
        ({"fs_t": [1.0, 2.0]}, "store one number"),
        ({"fc": None}, "lacks the carrier"),
        ({"h": np.ones((1, 9), complex)}, "too short"),
        ({"h": np.ones((4, 5, 6), complex)}, "give two axes, time and delay"),
        ({"h": np.ones((3, 4000), complex)}, "wrong axes"),
        ({"h": None, "taps": np.ones((9, 3))}, "taps.*, but no taps: name them h"),
        ({"h": None, "h_hat": np.ones((9, 3), complex)}, "three axes"),
        ({"h": None, "h_hat": np.ones((3, 1, 9), complex)}, "store params.fs_time"),
    ],
)
def test_a_fault_of_a_file_is_named(rng, tmp_path, name, changes, cause):
    SAVERS[name](tmp_path / name, watermark(rng, **changes))
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        otfs.Replay.load(tmp_path / name)


@pytest.mark.parametrize(
    ("changes", "request_", "cause"),
    [
        ({}, {"receiver": 3}, "it has 3"),
        ({}, {"start_s": 9}, "too short for a start_s of 9: it lasts 2.36 s"),
        ({"phi_hat": np.ones((999, 3))}, {}, "axes receiver and time"),
        ({"phi_hat": np.ones((3, 99))}, {}, "as far as phi_hat goes.*too short"),
        ({"version": 2.0}, {}, "update gr-otfs"),
    ],
)
def test_a_fault_of_an_underwater_file_is_named(rng, tmp_path, changes, request_, cause):
    save_as_matlab_7_3(tmp_path / "sea.mat", underwater(rng, ()) | changes)
    with pytest.raises(ValueError, match=cause):
        otfs.Replay.load(tmp_path / "sea.mat", **request_)


@given(st.sampled_from(sorted(SAVERS)), st.floats(0, 0.99), st.integers(0, 256))
def test_a_damaged_file_loads_or_is_refused(tmp_path_factory, name, place, value):
    path = tmp_path_factory.mktemp("damaged") / name
    SAVERS[name](path, watermark(np.random.default_rng(0)))
    data = bytearray(path.read_bytes())
    first = int(place**3 * len(data))
    data[first : None if value == 256 else first + 1] = b"" if value == 256 else bytes([value])
    path.write_bytes(data)
    try:
        outcome = otfs.Replay.load(path).taps.ndim == 2
    except ValueError as error:
        outcome = str(error).startswith(str(path))
    assert outcome


@pytest.fixture
def road(rng, tmp_path):
    """Two rays for 30 ms, 60 dB down."""
    t = np.arange(601)[:, None] / 20e3
    taps = np.array([8e-4, 0, 0, 6e-4]) * np.exp(2j * np.pi * np.array([900, 0, 0, -700]) * t)
    np.savez(
        tmp_path / "road.npz", h=taps + gaussian(rng, taps.shape, 1e-12), fs_t=20e3, fs_tau=5e6
    )
    return tmp_path / "road.npz"


def test_loopback_sends_what_the_replay_holds(road):
    output, log = otfs_command("loopback", "--replay", road, "--es-n0-db", 12, "--json")
    results = json.loads(output)
    assert (results["sent"], results["delivered"]) == (26, 26)
    assert results["snr_db"] == pytest.approx(12, abs=0.6)
    assert "a replay of" in log
    assert "starts again 2 times" in otfs_command("loopback", "--replay", road, "--packets", 60)[1]
    assert "leave out --speed-kmh" in refusal("loopback", "--replay", road, "--speed-kmh", 500)
