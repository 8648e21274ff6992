"""A channel that is logged and replayed, beside the one that it was."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.io import log_folder
from gnuradio.otfs.sim.statistics import log_crossing
from reference import air
from support.measuring import measure, pattern, report

VEHICULAR, OFDM, MMWAVE = map(otfs.Link.preset, ["vehicular", "vehicular_ofdm", "mmwave"])


def logged(folder, links, channel, frames, **settings):
    settings = {"cfo_hz": 96e3, "clock_offset_ppm": 40} | settings
    source = otfs.pattern_source(links, frames, gap=settings.pop("gap", 0))
    measure(
        links, source, folder, otfs.channel_emulator(channel, links[0], es_n0_db=25, **settings)
    )
    return otfs.Replay.load(folder)


def spreads(channel, duration_s):
    """The RMS delay and Doppler spread and the power, from a train of impulses.

    The frequency responses within 3 MHz decorrelate over short lags as the spreads say.
    """
    period = 128
    impulses = np.tile(np.eye(1, period, dtype=np.complex64)[0], int(duration_s * 8e6) // period)
    heard = otfs.Emulator(channel, sample_rate_hz=8e6).process(impulses)
    heard = heard[: len(heard) // period * period].reshape(-1, period)[4:]
    responses = np.fft.fftshift(np.fft.fft(heard.astype(complex)), axes=1)[:, 40:88]

    def spread(early, late, lag):
        coherence = abs(np.vdot(early, late)) / np.linalg.norm(early) / np.linalg.norm(late)
        return np.sqrt((1 - coherence) / 2) / (np.pi * lag)

    delay_s = spread(responses[:, :-1], responses[:, 1:], 8e6 / period)
    return (
        delay_s,
        spread(responses[:-1], responses[1:], period / 8e6),
        np.mean(abs(responses) ** 2),
    )


@pytest.mark.parametrize(
    ("links", "channel", "settings"),
    [
        ([VEHICULAR], otfs.Fading("eva", 500), {}),
        ([VEHICULAR], otfs.Fading("epa", 120), {"clock_offset_ppm": -100}),
        ([VEHICULAR, OFDM], otfs.Fading("eva", 30), {"gap": 500, "clock_offset_ppm": 20}),
        ([MMWAVE], otfs.Fading("eva", 500, 28e9), {}),
    ],
    ids=["eva", "epa", "slow with two links and a gap", "mmwave"],
)
def test_the_replay_has_the_originals_spreads_and_power(tmp_path, links, channel, settings):
    replay = logged(tmp_path / "log", links, channel, 200 // len(links), **settings)
    original = spreads(channel, replay.duration_s)
    assert spreads(replay, replay.duration_s) == pytest.approx(original, rel=0.07)
    found = report(tmp_path / "log")["channel"]
    assert (found["delay_spread_s"], found["doppler_spread_hz"]) == pytest.approx(
        original[:2], rel=0.12
    )


def test_a_walk_keeps_its_few_hertz(tmp_path):
    channel = otfs.Fading("eva", 4)
    replay = logged(tmp_path / "log", [VEHICULAR], channel, 400)
    assert spreads(replay, 0.44) == pytest.approx(spreads(channel, 0.44), rel=0.07)


def test_the_replay_loses_a_tenth_of_the_packets_where_the_original_does(tmp_path):
    channel = otfs.Fading("eva", 300)
    replay = logged(tmp_path / "log", [VEHICULAR], channel, 301)
    sent = otfs.transmit(VEHICULAR, [bytes([number % 256]) * 400 for number in range(300)])

    def loss_point_db(model):
        levels_db = [3.5, 4.5, 5.5]
        emulators = (otfs.Emulator(model, VEHICULAR, es_n0_db=one) for one in levels_db)
        losses = [1 - len(otfs.receive(VEHICULAR, one.process(sent))) / 300 for one in emulators]
        return log_crossing(levels_db, losses, 0.1)

    assert loss_point_db(replay) == pytest.approx(loss_point_db(channel), abs=0.4)


@pytest.mark.filterwarnings("ignore:the paths have a power")
def test_a_steady_channel_stays_steady_at_its_own_scale(tmp_path):
    paths = otfs.PhysicalPaths([0.5, 0.2j], [0, 830e-9], [0, 0])
    delay_s, doppler_hz, power = spreads(logged(tmp_path / "log", [VEHICULAR], paths, 60), 0.06)
    original = spreads(paths, 0.06)
    assert (delay_s, power) == pytest.approx(original[::2], rel=0.03)
    assert doppler_hz < 2


def test_an_outage_is_cut_out_and_a_part_can_be_chosen(rng, tmp_path, monkeypatch):
    sent, length = pattern(VEHICULAR, 100), VEHICULAR.burst_samples
    sent[30 * length : 60 * length] = 0
    measure(VEHICULAR, air.through_air(sent, rng, es_n0_db=25), folder := tmp_path / "log")
    frame_s = length / 8e6
    assert otfs.Replay.load(folder).duration_s == pytest.approx(70 * frame_s, rel=0.01)
    part = otfs.Replay.load(folder, start_s=40 * frame_s, duration_s=19.5 * frame_s)
    assert part.duration_s == pytest.approx(20 * frame_s, rel=0.02)
    with pytest.raises(ValueError, match="too short: no frame with a good header came after 1 s"):
        otfs.Replay.load(folder, start_s=1)
    with pytest.raises(ValueError, match="too short: it holds the channel of 1 frame"):
        otfs.Replay.load(folder, duration_s=frame_s / 2)

    # As if it were long.
    monkeypatch.setattr(log_folder, "MAX_TAPS", 40 * 18 * 17)
    with pytest.raises(ValueError, match="take a part of it, with start_s and duration_s"):
        otfs.Replay.load(folder)
    assert log_folder.loadable_s(folder) == pytest.approx(10 * frame_s, rel=0.11)
    pieces = log_folder.sampled_channel(folder, 4, log_folder.MAX_TAPS)
    assert len(pieces["taps"]) / pieces["time_rate_hz"] == pytest.approx(40 * frame_s, rel=0.1)
