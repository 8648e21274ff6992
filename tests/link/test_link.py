import copy
import dataclasses
import pickle

import numpy as np
import pytest
from gnuradio import otfs


def loaded(tmp_path, data):
    path = tmp_path / "mine.yml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return otfs.Link.load(path)


@pytest.mark.parametrize("name", otfs.preset_names())
def test_each_preset_carries_a_packet(name):
    link = otfs.Link.load(name)
    assert link.name == name
    assert [p.payload for p in otfs.receive(link, otfs.transmit(link, [b"x"]))] == [b"x"]


def test_the_vehicular_preset_has_its_stated_figures(link):
    assert (link.sample_rate_hz, link.symbol_rate_hz) == (8e6, 4e6)
    assert (link.burst_samples, link.frame_bytes) == (9072, 401)
    seconds = len(otfs.transmit(link, [bytes(400)])) / 8e6
    assert link.net_rate_bps(400) == pytest.approx(3200 / seconds)
    assert link.net_rate_bps(400) >= 2.8e6


@pytest.mark.parametrize("settings", [{}, {"prefix": "zp"}, {"pilot_boost_db": 6}], ids=str)
def test_noise_var_follows_the_transmitted_power(rng, settings):
    link = otfs.Link(**settings)
    power = np.mean(abs(otfs.transmit(link, [rng.bytes(300) for _ in range(10)])) ** 2)
    assert link.noise_var(10) == pytest.approx(power * link.samples_per_symbol / 10, rel=0.02)


@pytest.mark.parametrize("name", ["mine", "010", "1e3", "1e+3", "09", "no", "Zürich: 1"])
def test_a_link_survives_a_file_a_pickle_and_a_copy(link, tmp_path, name):
    mine = link.replace(name=name, M=100, prefix_len=20, code_rate=0.75, level=1e-5)
    mine.save(tmp_path / "saved.yml")
    from_file = otfs.Link.load(tmp_path / "saved.yml")
    for other in (from_file, pickle.loads(pickle.dumps(mine)), copy.deepcopy(mine)):
        assert other == mine != link
        assert hash(other) == hash(mine)


def test_a_link_cannot_be_changed():
    options = {"iterations": 2}
    link = otfs.Link(detector_options=options)
    options["iterations"] = 9
    link.to_dict()["detector_options"]["iterations"] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        link.M = 64
    with pytest.raises(TypeError):
        link.detector_options["iterations"] = 9
    assert link.detector_options == {"iterations": 2}


def test_the_default_level_makes_room_for_the_pilot(link):
    impulse = link.replace(pilot="impulse")
    assert impulse.level == pytest.approx(0.7 / np.sqrt(2 * link.pilot_taps - 1), abs=1e-3)
    assert abs(otfs.transmit(impulse, [b"x"]).view(np.float32)).max() < 0.99
    assert impulse.replace(pilot="spread").level == 0.25
    assert link.replace(level=0.05).replace(pilot="impulse").level == 0.05


def test_a_new_detector_drops_the_old_options(link):
    assert link.replace(detector="lmmse").detector_options == {}
    assert link.replace(M=128).detector_options == link.detector_options != {}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"M": 32}, "guard of 33"),
        ({"M": 50}, "no payload"),
        ({"M": 55}, "holds only"),
        ({"N": 0}, "N is 0"),
        ({"M": 100.5}, "M is 100.5"),
        ({"prefix_len": 3}, "beyond the prefix"),
        ({"samples_per_symbol": 1}, "samples_per_symbol is 1"),
        ({"rolloff": float("nan")}, "rolloff is nan"),
        ({"sample_rate_hz": 0}, "sample_rate_hz is 0"),
        ({"max_cfo_hz": 2e6}, "max_cfo_hz"),
        ({"modulation": "32qam"}, "32qam"),
        ({"code_rate": "7/8"}, "7/8"),
        ({"detector_options": {"rounds": 3}}, "rounds"),
        ({"roloff": 0.3}, "roloff"),
    ],
    ids=str,
)
def test_bad_settings_are_refused_with_their_cause(link, settings, cause):
    with pytest.raises(ValueError, match=cause):
        link.replace(**settings)


def test_a_link_with_an_empty_name_takes_its_files(tmp_path):
    assert loaded(tmp_path, "name:\nM: 128").name == "mine"


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(ValueError, match="vehicular"):
        otfs.Link.load("bicycle")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_file_is_read_as_people_type_it(tmp_path, encoding):
    text = "# 3 µs\r\nm:\t0128\r\nSample_Rate_Hz:\xa02.4e6\r\nmodulation: QPSK \r\ncode_rate: 2 / 3"
    expected = otfs.Link(name="mine", sample_rate_hz=2.4e6, M=128, code_rate="2/3")
    assert loaded(tmp_path, text.encode(encoding)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no settings"),
        ("version: 2\nnew_key: 1", "update gr-otfs"),
        ("M: 128\nm: 64", "line 2.*repeated"),
        ("M: 128\nN: [", "line 2"),
        ("taps: 3", "taps"),
        ("rolloff: 0,3", "rolloff"),
        ("M: yes", "M is True"),
        ("M: &a 64\nN: *a", "aliases"),
        ("M: " + "[" * 99, "nests"),
        ("# 3 µs\nM: 64".encode("cp1252"), "line 1.*UTF-8"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"mine\.yml.*{cause}"):
        loaded(tmp_path, text)
