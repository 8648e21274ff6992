"""What the commands set in each radio, and what they say about it."""

import json
import re

import pytest
from gnuradio import otfs
from support.command import otfs_command, packet_lines, refusal
from support.grc import ROOT
from support.virtual_radio import GAINS, USRP

MANUAL = (ROOT / "docs" / "radios.md").read_text()
# For each row of the manual's table of gains: the kind of radio, and its arguments.
RADIOS = {
    "HackRF": ("hackrf", "serial=89abcdef"),
    "USRP": ("uhd", USRP),
    "Pluto": ("soapy", "driver=plutosdr"),
    "LimeSDR": ("soapy", "driver=lime"),
    "bladeRF 2": ("soapy", "driver=bladerf"),
    "RTL-SDR": ("soapy", "driver=rtlsdr"),
}


def flags(name, frequency_hz=915e6):
    kind, args = RADIOS[name]
    return ["--radio", kind, "--device-args", args, "--freq", frequency_hz]


def starting_gains(name):
    return re.search(rf"^\| {name} \| (?:`(\S+)` )?\| `(\S+)` \|", MANUAL, re.MULTILINE).groups()


def last_settings(air, names):
    events = air.events()
    return {name: events[name][-1] for name in names if events[name]}


@pytest.mark.parametrize(
    ("name", "preset", "settings", "report"),
    [
        (
            "HackRF",
            "vehicular",
            {"tx_filter": 12e6, "rx_filter": 12e6, "rx_LNA": 24, "rx_VGA": 24, "rx_AMP": 0},
            "antenna TX/RX, filter 12 MHz\nlistening at 2450 MHz and 16 MS/s, "
            "with a gain of 48 dB (0 to 102)",
        ),
        (
            "USRP",
            "vehicular",
            {"tx_PGA": 67.25, "rx_agc": 0, "rx_filter": 11.1e6, "num_recv_frames": 512},
            "Virtual USRP, antenna RX2, filter 11.1 MHz\nlistening at 2450 MHz and 8 MS/s, "
            "with a gain of 38 dB (0 to 76)",
        ),
        (
            "Pluto",
            "narrow",
            {"tx_rate": 2e6, "tx_filter": 2e6, "rx_filter": 2e6, "rx_agc": 0},
            "and 1.999999 MS/s",
        ),
        (
            "LimeSDR",
            "vehicular",
            {"tx_antenna_BAND2": 1, "rx_antenna_LNAH": 1},
            "LimeSDR-USB [USB 3.0] 9060B00471B22, antenna LNAH",
        ),
        ("bladeRF 2", "vehicular", {"rx_agc": 0, "rx_filter": 12e6}, "25 dB (-15 to 60)"),
    ],
    ids=list(RADIOS)[:-1],
)
def test_the_manuals_gains_give_a_first_packet(air, tmp_path, name, preset, settings, report):
    words = [*flags(name, 2.45e9), "--preset", preset, "--gain"]
    tx_gain, rx_gain = starting_gains(name)
    otfs_command("tx", *words, tx_gain, "--input", "-", stdin=b"first", **air.settings)
    limits = ["--count", 1, "--duration", 20, "--packets", tmp_path / "packets"]
    _, log = otfs_command("rx", *words, rx_gain, *limits, **air.settings)
    (packet,) = packet_lines(tmp_path / "packets")
    assert bytes.fromhex(packet["payload"]) == b"first"
    assert packet["snr_db"] > 20
    assert not air.events()["rx_clipped"]
    assert last_settings(air, settings) == pytest.approx(settings)
    assert report in log
    assert "--gain" not in log


def test_an_rtl_sdr_hears_the_narrow_preset_at_the_manuals_gain(air):
    # As from a HackRF at its starting gain.
    air.broadcast(otfs.transmit(otfs.Link.preset("narrow"), [b"first"]), 915e6, -8)
    words = [*flags("RTL-SDR"), "--preset", "narrow", "--gain", starting_gains("RTL-SDR")[1]]
    output, _ = otfs_command("rx", *words, "--count", 1, "--duration", 20, **air.settings)
    assert json.loads(output)["snr_db"] > 20
    assert last_settings(air, ["rx_rate", "rx_agc"]) == {"rx_rate": 2e6, "rx_agc": 0}


OPEN_EACH = """
import json, sys
from gnuradio import otfs
from gnuradio.otfs.radio import devices
for transmit, keywords in json.loads(sys.argv[1]):
    settings = devices.RadioSettings(**{"frequency_hz": 915e6} | keywords)
    radio = (devices.open_sink if transmit else devices.open_source)(
        otfs.Link.preset("narrow"), settings
    )
    print("\\nopened", json.dumps(vars(radio) | {"block": None}))
    del radio
"""


def opened(air, *requests):
    """The fields of the `Radio` for each (whether it transmits, keywords of its settings)."""
    lines = air.python("-c", OPEN_EACH, json.dumps(requests))
    return [json.loads(line[7:]) for line in lines if line.startswith("opened ")]


def request(name, transmit=False, **keywords):
    kind, args = RADIOS[name]
    return transmit, {"kind": kind, "device_args": args} | keywords


def test_the_default_power_stays_low_and_names_the_manuals_gain(air):
    senders = list(RADIOS)[:-1]
    sinks = opened(air, *(request(name, transmit=True) for name in senders))
    assert [sink["gain_db"] for sink in sinks] == [16, 10, 0, -12, -23.75]
    sources = opened(air, *map(request, RADIOS))
    advised = [radio["notes"][-1].split("try --gain ")[1] for radio in sinks + sources]
    assert advised[:5] == [starting_gains(name)[0] for name in senders]
    assert advised[5:] == [starting_gains(name)[1] for name in RADIOS]
    assert {"hackrf": starting_gains("HackRF"), "uhd": starting_gains("USRP")} == GAINS


def test_a_usrps_default_power_is_lost_in_the_attenuator(air):
    _, log = otfs_command("tx", *flags("USRP"), "--input", "-", stdin=b"faint", **air.settings)
    assert "10 dB (0 to 89.75)\nthis gain is the default" in log
    _, log = otfs_command("rx", *flags("USRP"), "--gain", "100%", "--duration", 0.3, **air.settings)
    assert "received 0 packets" in log


def test_settings_are_read_back_and_the_users_own_win(air):
    share, lowest, highest, low_band, own_port, fast, tight, _ = opened(
        air,
        request("HackRF", gain_percent=60),
        request("bladeRF 2", gain_percent=0),
        request("RTL-SDR", gain_percent=100),
        request("LimeSDR", gain_db=20.7),
        request("LimeSDR", frequency_hz=2.45e9, antenna="LNAW"),
        request("Pluto", rate_hz=16e6, offset_hz=5e6, gain_db=0),
        request("Pluto", rate_hz=1.4e6, gain_db=0),
        request("USRP", device_args=f"{USRP}, num_recv_frames=64"),
    )
    # 61.2 dB, in the steps of the LNA and the VGA.
    assert share["gain_db"] == 60
    assert [lowest["gain_db"], highest["gain_db"]] == pytest.approx([-15, 49.6])
    assert (low_band["gain_db"], low_band["antenna"]) == (20, "LNAL")
    assert own_port["antenna"] == "LNAW"
    usb, narrow_filter = fast["notes"]
    assert "above 4 MS/s" in usb
    assert "this filter may cut" in narrow_filter
    assert "takes 1.55 MHz, so this rate may cut" in tight["notes"][0]
    assert air.events()["num_recv_frames"] == [64]


def test_a_sound_card_opens_only_when_it_is_asked_for(air):
    air.set(plugged=["audio", "virtual_usrp"])
    requests = [{"kind": "soapy"}, {"kind": "soapy", "device_args": "serial=virtual"}]
    radios = opened(air, *((False, one) for one in [*requests, {"kind": "uhd"}]))
    assert [radio["name"] for radio in radios] == ["Virtual USRP"] * 3
    air.set(plugged=["audio"])
    words = ["rx", "--radio", "soapy", "--freq", 1e6]
    assert "only a sound card" in refusal(*words, status=1, **air.settings)
    assert not air.events()["opened_audio"]
    assert "a narrower link" in refusal(*words, "--device-args", "driver=audio", **air.settings)
    assert air.events()["opened_audio"]


def test_uhd_prefers_a_usrp_and_says_when_it_has_opened_another_radio(air):
    air.set(plugged=["hackrf", "virtual_usrp"])
    assert opened(air, (False, {"kind": "uhd"}))[0]["name"] == "Virtual USRP"
    air.set(plugged=["hackrf"])
    words = ["--radio", "uhd", "--freq", 915e6, "--preset", "narrow", "--input", "-"]
    _, log = otfs_command("tx", *words, stdin=b"lone", **air.settings)
    assert "this is no USRP, and UHD does not know its limits: use --radio hackrf" in log
    assert [one.payload for one in otfs.receive(otfs.Link.preset("narrow"), air.samples())] == [
        b"lone"
    ]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["rx", *flags("Pluto")], 2, "carries 4 MS/s over its USB"),
        (["rx", *flags("RTL-SDR")], 2, "4.8 MHz wide: use --preset narrow"),
        (["rx", *flags("RTL-SDR", 2.45e9), "--preset", "narrow"], 2, "takes 24 to 1764"),
        (["rx", *flags("USRP"), "--rate", 2e6], 2, "raise --rate, or use --preset narrow"),
        (["rx", *flags("RTL-SDR"), "--rate", 3.2e6], 2, "4.8 MHz wide: use --preset narrow"),
        (["tx", *flags("RTL-SDR"), "--input", __file__], 1, "only receives"),
    ],
)
def test_a_radio_that_does_not_suit_is_refused(air, words, status, cause):
    assert cause in refusal(*words, status=status, **air.settings)


@pytest.mark.parametrize("name", ["USRP", "Pluto"])
def test_the_drivers_reasons_are_passed_on(air, name):
    air.set(
        warning="Could not find path for image: usrp_b200_fw.hex\n\nPlease run:\n\n the_downloader",
        refusal="Expected FPGA compatibility number 16\nbut got 14",
    )
    line = refusal("rx", *flags(name), status=1, **air.settings)
    assert "(Expected FPGA compatibility number 16 but got 14)" in line
    assert line.endswith("usrp_b200_fw.hex Please run: the_downloader\n")
