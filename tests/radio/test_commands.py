"""`otfs tx` and `otfs rx` on virtual radios."""

import pytest
from gnuradio import otfs
from support import graphs
from support.command import otfs_command, refusal
from support.virtual_radio import USRP

HACKRF = ["--radio", "hackrf", "--freq", 915e6]
SOAPY = ["--radio", "soapy", "--device-args", "driver=virtual_usrp", "--freq", 915e6]
UHD = ["--radio", "uhd", "--device-args", USRP, "--freq", 915e6]
OFDM = ["--preset", "vehicular_ofdm"]


@pytest.mark.parametrize(
    ("sender", "listener", "packets", "expected"),
    [
        (
            [*HACKRF, "--gain", 40],
            [*HACKRF, "--gain", 50],
            30,
            {"tx_rate": 16e6, "rx_RF": 912e6, "rx_LNA": 24, "rx_VGA": 26},
        ),
        (
            [*HACKRF, "--rate", 8e6, "--gain", 47],
            UHD,
            1,
            {"tx_RF": 915e6, "rx_RF": 912e6, "rx_PGA": 20},
        ),
        ([*UHD, "--rate", 16e6, "--gain", 67], SOAPY, 30, {"tx_rate": 200e6 / 13, "tx_PGA": 67}),
        ([*UHD, "--gain", "75%", *OFDM], [*UHD, "--gain", "50%", *OFDM], 3, {}),
    ],
    ids=["the last of a run", "a lone packet", "a rounded rate", "ofdm"],
)
def test_a_file_arrives_whole(air, tmp_path, rng, sender, listener, packets, expected):
    sent, copy = tmp_path / "sent", tmp_path / "copy"
    sent.write_bytes(rng.bytes(400 * packets - 7))
    otfs_command("tx", *sender, "--input", sent, "--packet-size", 400, **air.settings)
    limits = ["--count", packets, "--duration", 30]
    otfs_command("rx", *listener, *limits, "--output", copy, **air.settings)
    assert copy.read_bytes() == sent.read_bytes()
    events = air.events()
    assert {name: events[name][-1] for name in expected} == pytest.approx(expected)
    assert abs(air.samples().view("f4")).max() <= 0.99


def test_ctrl_c_keeps_what_has_arrived(air, tmp_path, link):
    air.broadcast(otfs.transmit(link, [b"first", b"second"]), 915e6)
    copy = tmp_path / "copy"
    words = ["rx", *UHD, "--output", copy, "--packets", "-", "--plot", tmp_path / "frame.svg"]
    with air.running("-m", "gnuradio.otfs", *words) as output:
        graphs.wait_until(lambda: b"second".hex() in output())
    assert copy.read_bytes() == b"firstsecond"
    assert "Doppler" in (tmp_path / "frame.svg").read_text()


def test_a_duration_ends_a_silent_reception(air):
    output, log = otfs_command("rx", *HACKRF, "--duration", 0.2, **air.settings)
    assert output == b""
    assert "received 0 packets" in log
    assert "no signal" in log
    assert "--format" not in log


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ([*HACKRF, "--device-args", "serial=1234"], 1, "cannot open a HackRF with 'serial=1234'"),
        ([*SOAPY, "--device-args", "driver=airspy"], 1, "cannot open a SoapySDR device"),
        ([*UHD, "--device-args", "type=b200"], 1, "lists it (No devices found)"),
        ([*HACKRF, "--rate", 7.68e6], 2, "7.68 MS/s: this radio takes 1, 2, 3"),
        ([*HACKRF, "--gain", 200], 2, "0 to 102"),
        ([*HACKRF, "--gain", "120%"], 2, "the gain is 120 %: this radio takes 0 to 100"),
        ([*HACKRF, "--gain", "high"], 2, "such as 60%"),
        ([*UHD, "--freq", 915], 2, "the frequency is 0.000915 MHz"),
        ([*HACKRF, "--packets", 10], 2, "--count"),
        (["--radio", "hackrf"], 2, "--freq"),
        ([*HACKRF, "--input", "capture.cf32"], 2, "--input"),
    ],
)
def test_a_missing_device_or_a_bad_setting_gets_one_line(air, tmp_path, words, status, cause):
    kept = tmp_path / "kept"
    kept.write_text("earlier")
    assert cause in refusal("rx", *words, "--output", kept, status=status, **air.settings)
    assert kept.read_text() == "earlier"
