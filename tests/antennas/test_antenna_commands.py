"""Recordings of several channels, and the commands on them."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio import otfs
from gnuradio.otfs.io.troubleshooting import Diagnosis
from numpy.testing import assert_array_equal
from reference.air import gaussian
from support.command import otfs_command, packet_lines


def test_sigmf_s_own_library_reads_the_channels(tmp_path, rng):
    rows, path = gaussian(rng, (3, 50)).astype(np.complex64), tmp_path / "three.sigmf-meta"
    with otfs.create_recording(path, 1e6, channels=3) as recording:
        recording.write(rows[:, :20])
        recording.write(rows[:, 20:])
    assert_array_equal(sigmf.fromfile(str(path))[:], rows.T)
    with otfs.open_recording(path, channel=[2, 0]) as recording:
        assert_array_equal(recording.read(), rows[[2, 0]])


def test_rx_combines_the_channels_that_are_named(tmp_path, link, rng):
    sent = np.pad(otfs.transmit(link, [rng.bytes(400) for _ in range(4)]), 300)
    rows = np.outer([1, 0, 1j], sent) + gaussian(rng, (3, sent.size), link.noise_var(-0.5))
    with otfs.create_recording(path := tmp_path / "x.sigmf-meta", 8e6, channels=3) as recording:
        recording.write(rows)
    assert otfs.receive(link, rows[0]) == []
    _, log = otfs_command("rx", "--input", path, "--channel", "0,2", "--packets", tmp_path / "p")
    lines = packet_lines(tmp_path / "p")
    assert [line["seq"] for line in lines] == [0, 1, 2, 3]
    assert lines[0]["antenna_snr_db"] == pytest.approx([-0.5, -0.5], abs=0.7)
    assert "the antennas' mean SNRs are" in log


def test_a_file_goes_through_a_recording_of_two_layers(tmp_path, rng):
    (sent := tmp_path / "sent").write_bytes(rng.bytes(3000))
    path, tuning = tmp_path / "x.sigmf-meta", ["--rate", 10e6, "--offset-hz", 1e6]
    otfs_command("tx", "--preset", "mimo", "--input", sent, "--output", path, *tuning)
    assert otfs_command("rx", "--input", path, "--output", "-")[0] == sent.read_bytes()

    diagnosis = Diagnosis(otfs.Link.preset("mimo"), 8e6)
    diagnosis.add(np.fromfile(tmp_path / "x.sigmf-data", np.complex64).reshape(-1, 2).T)
    (finding,) = diagnosis.findings({"good_frames": 0})
    assert finding.endswith("--rate 10e6 --offset-hz 1000000")


def test_loopback_takes_antennas():
    words = ["--preset", "mimo", "--rx-antennas", 4, "--es-n0-db", 4, "--packets", 20, "--json"]
    results = json.loads(otfs_command("loopback", *words)[0])
    assert results["delivered"] == 20
    assert results["snr_db"] == pytest.approx(10, abs=1)
