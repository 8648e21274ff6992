"""What was first stored of several antennas opens whole, and is what is written today."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.measure.report import report_of
from numpy.testing import assert_allclose
from support.command import otfs_command, packet_lines

STORED = Path(__file__).parents[1] / "data/formats"
PAYLOAD = bytes(range(200))


@pytest.mark.parametrize("name", ["layers", "ofdm_layers"])
def test_a_recording_of_two_layers(name):
    with otfs.open_recording(STORED / f"v1/{name}.sigmf-meta") as recording:
        link, samples = recording.link, recording.read()
    assert [packet.payload for packet in otfs.receive(link, samples)] == [PAYLOAD]
    assert_allclose(otfs.transmit(link, [PAYLOAD]), samples, atol=1 / 127)


def test_a_link_file_names_its_layers_only_if_they_are_two(link):
    assert otfs.Link.load(STORED / "v1/layers_link.yml").layers == 2
    assert "layers" not in link.to_dict()


def test_packet_lines(tmp_path):
    otfs_command("rx", "--input", STORED / "v1/layers.sigmf-meta", "--packets", tmp_path / "p")
    (today,), (stored,) = map(packet_lines, [tmp_path / "p", STORED / "v1/antenna_packets.jsonl"])
    assert today.keys() >= stored.keys()
    assert today["antenna_snr_db"] == pytest.approx(stored["antenna_snr_db"], abs=1)


def test_a_measurement():
    (link,) = report_of(str(STORED / "v1/antenna_measurement")).fields["links"]
    assert (link["sent"], link["delivered"], len(link["antenna_snr_db"])) == (4, 4, 2)


def test_an_emulator():
    old = pickle.loads((STORED / "v3/antenna_emulator.pickle").read_bytes())
    antennas = {"tx_antennas": 2, "rx_antennas": 2, "correlation": "medium"}
    new = otfs.Emulator(otfs.Fading("eva"), sample_rate_hz=1e5, **antennas)
    new.process(np.ones((2, 100)))
    assert_allclose(old.process(np.ones((2, 500))), new.process(np.ones((2, 500))), atol=1e-3)
