"""Sound in WAV files, as other programs write and read them."""

import json
import wave

import numpy as np
import pytest
from gnuradio import otfs
from reference import room
from scipy.io import wavfile
from scipy.signal import resample_poly
from support.command import otfs_command, refusal

TEXT = bytes(range(250)) * 3
AUDIO = otfs.Link.preset("audio")


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "x.wav"
    otfs_command("tx", "--preset", "audio", "--input", "-", "--output", path, stdin=TEXT)
    return path


def test_the_file_is_plain_mono_in_the_links_band(played):
    with wave.open(str(played)) as file:
        assert file.getparams()[:3] == (1, 2, 48_000)
    sound = wavfile.read(played)[1] / 32768
    power, hz = abs(np.fft.rfft(sound)) ** 2, np.fft.rfftfreq(len(sound), 1 / 48e3)
    assert power[(hz > 3.3e3) & (hz < 10.7e3)].sum() > 0.9999 * power.sum()
    assert 10 * np.log10(np.mean(sound**2)) == pytest.approx(-15, abs=0.3)


def write_24_bits(path, rate, sound):
    with wave.open(str(path), "wb") as file:
        file.setparams((sound.shape[1], 3, rate, 0, "NONE", ""))
        file.writeframes((sound * 2**31).astype("<i4").reshape(-1, 1).view("u1")[:, 1:].tobytes())


RECORDERS = {
    "mono 16 bits": lambda path, x, _: wavfile.write(path, 48_000, (x * 32767).astype("i2")),
    "opposite channels at 44.1 kHz": lambda path, x, _: wavfile.write(
        path, 44_100, np.outer(resample_poly(x, 147, 160), [1, -1]).astype("f4")
    ),
    "hum on the left in 24 bits": lambda path, x, hum: write_24_bits(
        path, 48_000, np.stack([hum, 0.01 * x], axis=1)
    ),
}


@pytest.mark.parametrize("recorder", RECORDERS)
def test_rx_reads_what_a_recorder_makes_of_it(played, tmp_path, recorder):
    heard = 0.5 * room.heard(wavfile.read(played)[1] / 32768, 48_000, 1, speed=1)
    hum = 0.5 * np.sin(2 * np.pi * 50 * np.arange(len(heard)) / 48e3)
    RECORDERS[recorder](path := tmp_path / "heard.wav", heard, hum)
    words = ["--input", path, "--output", "-", "--annotate"]
    assert otfs_command("rx", "--preset", "audio", *words)[0] == TEXT
    marks = json.loads(path.with_suffix(".sigmf-meta").read_text())
    assert marks["global"]["core:datatype"].startswith("r")
    assert marks["annotations"][0]["core:freq_lower_edge"] == 3400


@pytest.mark.parametrize("piece", [700, 4001, 100_000])
def test_a_loud_hum_does_not_win_wherever_the_pieces_end(played, tmp_path, piece):
    sound = 0.003 * wavfile.read(played)[1][2000:] / 32768
    hum = 0.9 * np.cos(2 * np.pi * 50.3 * np.arange(len(sound)) / 48e3)
    wavfile.write(path := tmp_path / "heard.wav", 48_000, np.stack([hum, sound], 1).astype("f4"))
    with otfs.open_recording(path, link=AUDIO) as recording:
        assert abs(recording.read(piece)).max() < 0.01


def test_a_recording_of_sound_opens_with_its_link(played):
    with otfs.open_recording(played, link=AUDIO) as recording:
        assert (recording.offset_hz, recording.datatype) == (7e3, "ri16_le")
        np.testing.assert_allclose(recording.read(), wavfile.read(played)[1] * (2 / 32767), 1e-6)


def test_underwater_gets_a_rate_that_holds_it_and_goes_through_a_pipe():
    link = ["--preset", "underwater", "--format", "wav", "--input", "-", "--output", "-"]
    sound, said = otfs_command("tx", *link, stdin=TEXT)
    assert "at 96 kS/s" in said
    assert otfs_command("rx", *link, stdin=sound)[0] == TEXT


def test_what_goes_wrong_is_explained(played, tmp_path):
    assert "as with --preset audio" in refusal("rx", "--input", played, status=1)
    assert "21.6 kHz to 26.4 kHz" in refusal(
        "rx", "--input", played, "--link", "underwater", status=1
    )
    words = ["--preset", "audio", "--input", played, "--output", tmp_path / "x.wav"]
    assert "leave out --offset-hz" in refusal("tx", *words, "--offset-hz", "9k")
    time_s = np.arange(96_000) / 48e3
    wavfile.write(tmp_path / "tone.wav", 48_000, (0.01 * np.sin(2e4 * np.pi * time_s)).astype("f4"))
    _, said = otfs_command("rx", "--preset", "audio", "--input", tmp_path / "tone.wav")
    assert "no frame at 3.4 kHz to 10.6 kHz, which has -40 dBFS" in said


@pytest.mark.parametrize(
    ("preset", "channel"), [("audio", "ROOM"), ("underwater", "SHALLOW-WATER")]
)
def test_loopback_emulates_the_links_medium(preset, channel):
    output, said = otfs_command("loopback", "--preset", preset, "--packets", 20, "--json")
    assert f"over {channel} at" in said
    assert json.loads(output)["delivered"] == 20


def test_a_slow_plan_has_sensible_units():
    words = ["--carrier-hz", "24k", "--bandwidth-hz", "4.8k", "--max-delay-ms", 12]
    table, _ = otfs_command("plan", *words, "--speed-kmh", 0.2, "--propagation-speed", "water")
    for text in ("delays to 12 ms, Doppler to 0.889 Hz", "8 kS/s, 4.8 kHz wide", " kb/s"):
        assert text in table.decode()
