"""What version 1 of each format stored opens whole, and is what is written today."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import otfs
from gnuradio.otfs import sim
from gnuradio.otfs.sim.journal import Journal
from gnuradio.otfs.sim.reproduce import Reproduction
from numpy.testing import assert_allclose
from support.command import otfs_command, packet_lines

STORED = Path(__file__).parents[1] / "data/formats/v1"
LINK = otfs.Link(
    name="sample",
    sample_rate_hz=2.4e6,
    rolloff=0.25,
    level=0.2,
    max_cfo_hz=4e4,
    M=64,
    prefix_len=10,
    pilot_taps=9,
    pilot_boost_db=1.5,
    detector_options={"iterations": 2},
    iterations=4,
)
# The payload, the frames that it takes, and its modulation, code and rate.
PACKETS = [
    (b"conv", 1, "qpsk", "conv", "1/2"),
    (bytes(range(80)), 2, "qpsk", "conv", "1/2"),
    (b"ldpc", 1, "16qam", "ldpc", "2/3"),
    (bytes(range(200)), 2, "16qam", "ldpc", "2/3"),
    (b"turbo", 1, "8psk", "turbo", "3/4"),
    (bytes(range(200)), 2, "8psk", "turbo", "3/4"),
]
BURST_SAMPLES = 2 * (384 + 10 + 64 * 16 + 40)
ERRORS = 547  # wrong bits at the result's first point


def stored_json(name):
    return json.loads((STORED / name).read_text())


def assert_holds(today, stored, tolerance=0):
    """Today's output may have more keys, but has all the stored ones, with their values."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"gr_otfs", "core:generator"}:
            assert_holds(today[key], stored[key], tolerance)
    elif isinstance(stored, list):
        for ours, theirs in zip(today, stored, strict=True):
            assert_holds(ours, theirs, tolerance)
    else:
        assert today == (pytest.approx(stored, abs=tolerance) if type(stored) is float else stored)


def test_the_recording_opens_and_decodes():
    with otfs.open_recording(STORED / "air.sigmf-meta") as recording:
        assert (recording.sample_rate_hz, recording.frequency_hz) == (2.4e6, 2.45e9)
        assert (recording.link, recording.length) == (LINK, 9 * BURST_SAMPLES)
        found = otfs.receive(recording.link, recording.read())
    assert [(p.payload, p.frames, p.modulation, p.code, p.code_rate) for p in found] == PACKETS
    assert [packet.seq for packet in found] == list(range(6))
    assert [packet.sample / BURST_SAMPLES for packet in found] == [0, 1, 3, 4, 6, 7]


def test_the_transmitter_still_makes_the_recorded_signal():
    bursts = [
        otfs.transmit(LINK.replace(modulation=modulation, code=code, code_rate=rate), [data], seq)
        for seq, (data, _, modulation, code, rate) in enumerate(PACKETS)
    ]
    stored = np.fromfile(STORED / "air.sigmf-data", np.int8)
    assert_allclose(127 * np.concatenate(bursts).view(np.float32), stored, atol=0.51)


def test_the_recording_of_ofdm_decodes_and_is_what_the_transmitter_makes():
    link = LINK.replace(waveform="ofdm", N=24, prefix_len=4, pilots=12, pilot_period=3)
    assert otfs.Link.load(STORED / "ofdm_link.yml") == link
    with otfs.open_recording(STORED / "ofdm.sigmf-meta") as recording:
        (packet,) = otfs.receive(recording.link, recording.read())
    assert (recording.link, packet.payload, packet.frames) == (link, bytes(range(200)), 2)
    stored = np.fromfile(STORED / "ofdm.sigmf-data", np.int8)
    assert_allclose(127 * otfs.transmit(link, [packet.payload]).view(np.float32), stored, atol=0.51)


def test_rx_still_writes_the_packet_lines_and_the_annotations(tmp_path):
    shutil.copy(STORED / "air.sigmf-data", tmp_path)
    stored = stored_json("air.sigmf-meta")
    meta = tmp_path / "air.sigmf-meta"
    meta.write_text(json.dumps(stored | {"annotations": []}))
    otfs_command("rx", "--input", meta, "--packets", tmp_path / "p.jsonl", "--annotate")
    lines = packet_lines(STORED / "packets.jsonl")
    assert [(line["version"], line["payload"]) for line in lines] == [
        (1, packet[0].hex()) for packet in PACKETS
    ]
    # The only fractions are the measured SNR and offset, which a better receiver may change.
    assert_holds(packet_lines(tmp_path / "p.jsonl"), lines, tolerance=10)
    assert_holds(json.loads(meta.read_text()), stored, tolerance=10)


def test_the_link_file(tmp_path):
    assert otfs.Link.load(STORED / "link.yml") == LINK
    LINK.save(tmp_path / "link.yml")
    assert_holds(*(yaml.safe_load((at / "link.yml").read_text()) for at in (tmp_path, STORED)))


@pytest.mark.parametrize("name", ["profile.yml", "profile.csv"])
def test_the_profile(name):
    profile = otfs.Profile.load(STORED / name)
    assert_allclose(profile.delays_s, [0, 0, 310e-9])
    assert_allclose(profile.powers, np.array([0.75, 0.25, 0.1]) / 1.1)
    assert profile.line_of_sight.tolist() == [True, False, False]
    assert profile.los_cosines[0] == -0.5


def test_the_result_opens_whole():
    result = sim.load_result(STORED / "result.json")
    assert (result.title, result.seed, result.metric) == ("Two detectors", 7, "ber")
    assert [(curve.label, curve.x) for curve in result.curves] == [
        ("linear", [4, 8]),
        ("iterative", [4, 8]),
    ]
    assert result["linear"].values("ber")[0] == ERRORS / (20 * 16 * 8 * 2)
    assert_holds(json.loads(result.to_json()), stored_json("result.json"))
    assert result.to_csv().splitlines() == (STORED / "result.csv").read_text().splitlines()
    assert sim.load_result(STORED / "result.csv").curves == result.curves


def test_the_experiment_still_means_the_same_points():
    stored = sim.load_result(STORED / "result.json")
    for experiment in (STORED / "experiment.yml", stored.experiment):
        today = sim.sweep(experiment, workers=1)
        for ours, theirs in zip(today.curves, stored.curves, strict=True):
            assert (ours.label, ours.parameter, ours.x) == (theirs.label, "es_n0_db", theirs.x)
            for point, old in zip(ours.points, theirs.points, strict=True):
                assert point.frames == old.frames == 20
                assert_holds(point.settings, old.settings)


def test_the_saved_state_adds_up_to_the_results_first_point():
    records = list(Journal(STORED, "sweep").records())
    assert [(index, frames) for index, frames, _ in records] == [(0, 10), (1, 10)]
    assert sum(tallies["ber"].x for _, _, tallies in records) == ERRORS


def test_the_study_and_its_result():
    output, _ = otfs_command("reproduce", STORED / "study.yml", "--json")
    stored = stored_json("study.json")
    assert (stored["version"], stored["figures"][0]["value"]) == (1, 7)
    assert_holds(json.loads(output), stored, tolerance=1e-3)


def link_of(path):
    with otfs.open_recording(path) as recording:
        return recording.link


@pytest.mark.parametrize(
    ("name", "load", "old", "new"),
    [
        ("link.yml", otfs.Link.load, "version: 1", "unheard_of: 0\nversion: 2"),
        ("profile.yml", otfs.Profile.load, "version: 1", "unheard_of: 0\nversion: 2"),
        ("experiment.yml", sim.Experiment.load, "version: 1", "unheard_of: 0\nversion: 2"),
        ("study.yml", Reproduction.load, "version: 1", "unheard_of: 0\nversion: 2"),
        ("result.json", sim.load_result, '"version": 1', '"unheard_of": 0, "version": 2'),
        ("result.csv", sim.load_result, ",7,1,1.0.0,", ",7,2,1.0.0,"),
        ("air.sigmf-meta", link_of, '"version": 1', '"unheard_of": 0, "version": 2'),
        ("air.sigmf-meta", link_of, '"version": "1.0.0"', '"version": "2.0.0"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_newer_version_is_refused_as_such(tmp_path, name, load, old, new):
    (tmp_path / "air.sigmf-data").touch()
    (tmp_path / name).write_text((STORED / name).read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=rf"{name}: .*version '?2.*: update gr-otfs"):
        load(tmp_path / name)


def test_the_log_of_a_measurement_opens_and_is_what_its_pattern_gives_today(tmp_path):
    words = ["--links", STORED / "link.yml", "--input", STORED / "pattern.sigmf-meta"]
    otfs_command("measure", "receive", *words, "--log", tmp_path)
    for folder in (STORED / "measurement", tmp_path):
        found = json.loads(otfs_command("measure", "report", folder, "--json")[0])
        assert [(one["name"], one["sent"], one["delivered"]) for one in found["links"]] == [
            ("sample", 8, 7)
        ]
        assert found["start_utc"] == "2027-01-01T00:00:00.000000Z"
        # Two paths of 0.8 and 0.6, which lie 1.667 us apart.
        assert found["channel"]["delay_spread_s"] == pytest.approx(0.8e-6, rel=0.05)
        assert otfs.Replay.load(folder)._power(1e6) == pytest.approx(1, rel=0.1)
    stored = (STORED / "measurement" / "frames.csv").read_text().splitlines()[0]
    assert (tmp_path / "frames.csv").read_text().startswith(stored)
