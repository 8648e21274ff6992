"""Every public description and kernel object pickles and copies, and goes on as it would have."""

import copy
import dataclasses
import pickle
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from reference.air import gaussian
from support import valid_calls

COPIERS = {
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
    "protocol 0": lambda thing: pickle.loads(pickle.dumps(thing, 0)),
    "deepcopy": copy.deepcopy,
}
# Open files, like blocks and windows, belong to one process.
CLASSES = {
    name: target.function
    for name, target in valid_calls.targets().items()
    if isinstance(target.function, type)
    and not valid_calls.is_block(target.function)
    and ".gui" not in target.module
    and name not in ("Recording", "RecordingWriter")
}


def seen(thing):
    """All that a caller can read of a value."""
    if isinstance(thing, Mapping):
        return {key: seen(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [seen(value) for value in thing]
    if isinstance(thing, Figure):
        return [line.get_xydata() for axes in thing.axes for line in axes.lines]
    if isinstance(thing, Exception):
        return type(thing), thing.args
    if type(thing).__module__.startswith(otfs.__name__):
        own = valid_calls.own_attributes(type(thing))
        names = {name for name in [*own, *vars(thing)] if not name.startswith("_")}
        values = {name: getattr(thing, name, None) for name in names}
        return seen({name: value for name, value in values.items() if not callable(value)})
    return thing


def results_of_every_method(thing):
    results = {}
    for target in valid_calls.targets().values():
        if target.owner is type(thing) and "self" in target.parameters:
            try:
                results[target.name] = seen(target.call(target.arguments(self=thing)))
            except (NotImplementedError, ValueError) as refusal:
                results[target.name] = seen(refusal)
    return results


@pytest.mark.parametrize("name", CLASSES)
def test_a_copy_of_a_used_object_does_what_the_original_does(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    original = valid_calls.instance(CLASSES[name])
    results_of_every_method(original)
    copies = [copied(original) for copied in COPIERS.values()]
    expected = seen(original), results_of_every_method(original)
    for twin in copies:
        assert type(twin) is type(original)
        assert_equal((seen(twin), results_of_every_method(twin)), expected)


def test_the_list_has_the_classes_with_kernels():
    assert {"Emulator", "Radar", "SceneEmulator", "Tracker", "Link", "Code"} <= set(CLASSES)


def busy_emulator(link, speed_kmh, recording, **offsets):
    return otfs.Emulator(
        otfs.Fading("eva", speed_kmh, k_db=3),
        link,
        es_n0_db=10,
        front_end=otfs.FrontEnd(phase_noise_rad=0.01, spurs=[(1e6, 0.1)], dc=0.1),
        interferers=[
            otfs.Interferer(0, bandwidth_hz=1e5, burst_s=1e-4, duty=0.5, hops_hz=[0, 1e6]),
            otfs.Interferer(0, bandwidth_hz=0, offset_hz=2e5),
            otfs.Interferer(0, burst_s=3e-5, duty=0.3),
            otfs.Interferer(0, recording=recording),
        ],
        seed=5,
        **offsets,
    )


@pytest.mark.filterwarnings("ignore:the Doppler shift reaches")
@pytest.mark.parametrize("offsets", [{}, {"cfo_hz": 9e4, "clock_offset_ppm": -300}])
@pytest.mark.parametrize("speed_kmh", [500, 20_000], ids=["merged paths", "separate paths"])
def test_an_emulator_goes_on_to_the_bit_from_any_place(link, rng, tmp_path, speed_kmh, offsets):
    path = tmp_path / "neighbour.cf32"
    gaussian(rng, 1000).astype(np.complex64).tofile(path)
    kept, moved = (busy_emulator(link, speed_kmh, path, **offsets) for _ in range(2))
    path.unlink()
    changes = {
        3: lambda air: air.set_cfo_hz(-5e4),
        5: lambda air: air.set_speed_kmh(30_000 - speed_kmh),
        7: lambda air: air.set_es_n0_db(3),
        9: lambda air: air.set_speed_kmh(100),
    }
    for turn in range(40):
        for air in kept, moved:
            changes.get(turn, id)(air)
        moved = pickle.loads(pickle.dumps(moved))
        samples, last = gaussian(rng, rng.integers(900)), turn % 11 == 10
        assert_array_equal(moved.process(samples, last=last), kept.process(samples, last=last))


def stored_emulator(link):
    """What `emulator.pickle` holds."""
    air = busy_emulator(link, 500, np.exp(1j * np.arange(64) ** 2), cfo_hz=9e4, clock_offset_ppm=40)
    air.process(np.ones(300))
    return air


def test_an_emulator_of_version_1_goes_on(link):
    stored = Path(__file__).parents[1] / "data/formats/v1/emulator.pickle"
    old, new = pickle.loads(stored.read_bytes()), stored_emulator(link)
    assert_allclose(old.process(np.ones(3000)), new.process(np.ones(3000)), atol=1e-3)


def test_an_emulator_of_version_2_keeps_its_amplifier():
    stored = Path(__file__).parents[1] / "data/formats/v2/emulator.pickle"
    found = pickle.loads(stored.read_bytes()).process([0.01, 1, 100], last=True)
    assert_allclose(found, [0.01, 2 ** (-1 / 6), 1], rtol=1e-5)


def test_emulators_of_version_3_go_on():
    stored = Path(__file__).parents[1] / "data/formats/v3/emulators.pickle"
    replay, satellite = pickle.loads(stored.read_bytes())
    t = np.arange(100, 500) / 1000
    assert_allclose(replay.process(np.ones(400)), (1 + t - 0.017) * np.exp(2j * (t - 0.017)), 1e-5)
    assert_allclose(satellite.process(np.ones(400)), np.exp(1j * np.pi * 50 * t**2), 1e-5)


def test_a_scene_and_its_radar_go_on_in_a_copy(rng):
    scene = isac.SceneEmulator(isac.Scene.example(), 8e6, 4e9, noise_var=1e-4)
    radar = isac.Radar(16384, 8e6, 4e9, max_delay=70, false_alarm=1e-9, remove_clutter=False)
    sent = gaussian(rng, radar.length)
    early = scene.process(sent[:5000])
    found = []
    for one_scene, one_radar in copy.deepcopy((scene, radar)), (scene, radar):
        echo = np.r_[early, one_scene.process(sent[5000:], last=True)]
        found.append([*map(dataclasses.astuple, one_radar.detect(one_radar.map(sent, echo)))])
    assert found[0] == found[1]
    assert len(found[0]) >= 3


def test_a_damaged_or_newer_emulator_is_refused(link):
    state = otfs.Emulator("eva", link).__getstate__()
    saved = state["_controlled"]
    for wrong, cause in [
        (saved[:3], "cut short"),
        (saved[:-1], "damaged"),
        (saved[:99] + bytes([saved[99] ^ 1]) + saved[100:], "damaged"),
        (b"\x63" + saved[1:], "update gr-otfs"),
    ]:
        with pytest.raises(ValueError, match=cause):
            otfs.Emulator().__setstate__(state | {"_controlled": wrong})
