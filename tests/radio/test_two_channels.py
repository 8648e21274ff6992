"""Two antennas and two layers on a virtual B210, behind the real gr-uhd and gr-soapy."""

import json

import pytest
from gnuradio import otfs
from support.command import otfs_command, refusal
from support.virtual_radio import B210, USRP

UHD = ["--radio", "uhd", "--device-args", B210, "--freq", 915e6]
SOAPY = ["--radio", "soapy", "--device-args", "driver=virtual_b210", "--freq", 915e6]
MIMO = ["--preset", "mimo"]


@pytest.fixture(autouse=True)
def plug_in(air):
    air.set(plugged=("virtual_b210", "virtual_usrp", "hackrf"))


def test_two_layers_carry_a_file_and_a_channel_of_rank_one_is_named(air, tmp_path, rng):
    sent, copy = tmp_path / "sent", tmp_path / "copy"
    sent.write_bytes(rng.bytes(1500 * 10))
    # Slow enough for a busy computer, which would otherwise shed frames.
    link = otfs.Link.preset("mimo").replace(sample_rate_hz=1e6, max_cfo_hz=2e4, modulation="16qam")
    link.save(slow := tmp_path / "slow.yml")
    sending = [*UHD, "--preset", slow, "--gain", 67, "--input", sent, "--packet-size", 1500]
    otfs_command("tx", *sending, **air.settings)
    listening = [*UHD, "--preset", slow, "--gain", 38, "--count", 10]
    otfs_command("rx", *listening, "--duration", 30, "--output", copy, **air.settings)
    assert copy.read_bytes() == sent.read_bytes()
    events = air.events()
    for name in ("tx_PGA", "tx_BB", "tx_filter", "rx_PGA", "rx_BB", "rx_filter"):
        assert events[f"{name}_1"][-1] == events[name][-1] != 0

    air.set(coupling=((0.7, 0.7), (0.5, 0.5)))
    _, log = otfs_command("rx", *listening, "--duration", 0.5, **air.settings)
    assert "received 0 packets" in log
    assert "failed on a channel of rank one" in log


@pytest.mark.parametrize("radio", [UHD, [*SOAPY, "--rate", 8e6]], ids=["uhd", "soapy"])
def test_both_channels_are_combined_and_recorded(air, tmp_path, link, radio):
    air.set(coupling=((0.1, 0), (1, 0)))
    air.broadcast(otfs.transmit(link, [b"first", b"second"]), 915e6, full_scale_dbm=-10)
    kept = tmp_path / "both.sigmf-meta"
    words = ["--channel", "0,1", "--gain", 38, "--count", 2, "--duration", 30, "--record", kept]
    lines, _ = otfs_command("rx", *radio, *words, "--packets", "-", **air.settings)
    packets = [json.loads(line) for line in lines.splitlines()]
    assert [bytes.fromhex(one["payload"]) for one in packets] == [b"first", b"second"]
    weak, strong = packets[1]["antenna_snr_db"]
    assert strong - weak == pytest.approx(20, abs=2)
    with otfs.open_recording(kept, channel=[0, 1]) as recording:
        assert [one.payload for one in otfs.receive(link, recording.read())] == [
            b"first",
            b"second",
        ]


@pytest.mark.parametrize(
    "words",
    [
        ["rx", "--radio", "uhd", "--device-args", USRP, "--channel", "0,1"],
        ["tx", "--radio", "hackrf", *MIMO, "--input", __file__],
    ],
    ids=["usrp", "hackrf"],
)
def test_a_radio_with_one_channel_is_refused(air, words):
    assert "too few channels" in refusal(*words, "--freq", 915e6, status=1, **air.settings)
