import pickle

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference.air import gaussian
from reference.replay import moving_taps, replayed, tones
from scipy.interpolate import CubicSpline, interp1d

RATE = 8000.0


def error_db(found, expected):
    return 10 * np.log10(np.mean(abs(found - expected) ** 2) / np.mean(abs(expected) ** 2))


def play(replay, samples, **settings):
    return otfs.Emulator(replay, sample_rate_hz=RATE, **settings).process(samples, last=True)


@pytest.mark.parametrize("interpolation", ["cubic", "linear"])
@pytest.mark.parametrize(
    ("time_rate_hz", "delay_rate_hz"), [(40, 8000), (33.3, 4000), (91, 19_300), (6100, 7000)]
)
def test_the_output_is_the_sum_over_the_taps(rng, interpolation, time_rate_hz, delay_rate_hz):
    times = np.arange(int(0.5 * time_rate_hz) + 8) / time_rate_hz
    taps = moving_taps(rng, times, 9, 5)
    replay = otfs.Replay(taps, time_rate_hz, delay_rate_hz, interpolation=interpolation)
    spline = CubicSpline if interpolation == "cubic" else interp1d
    t = np.arange(4000) / RATE
    expected = replayed(spline(times, taps, axis=0), np.arange(9) / delay_rate_hz, t)
    assert error_db(play(replay, tones(t))[1000:-50], expected[1000:-50]) < -60


@pytest.mark.parametrize("drifts", [False, True])
@pytest.mark.parametrize("start_s", [0, 0.3])
def test_the_motion_that_was_taken_out_is_put_back(rng, drifts, start_s):
    carrier_hz, stretch = 12e3, -1.3e-3
    times, t = np.arange(101) / 100, np.arange(4000) / RATE
    taps = moving_taps(rng, times, 5, 3)

    def phase(time):
        return 2 * np.pi * 9 * time + 5 * np.sin(11 * time)

    replay = otfs.Replay(
        taps,
        100,
        RATE,
        carrier_hz=carrier_hz,
        stretch=stretch,
        phase_rad=phase(np.linspace(0, 1, 3001)),
        phase_drifts=drifts,
    )
    read = t * (1 + stretch)
    read = read + drifts * (phase(read + start_s) - phase(start_s)) / (2 * np.pi * carrier_hz)
    course = CubicSpline(times - start_s, taps)
    turned = phase(read + start_s) - phase(start_s) + 2 * np.pi * carrier_hz * stretch * t
    expected = replayed(course, np.arange(5) / RATE, read) * np.exp(1j * turned)
    found = play(replay, tones(t), start_s=start_s)
    assert error_db(found[200:3900], expected[200:3900]) < -55


def drifting(rng):
    phases = np.cumsum(rng.normal(0.05, 0.2, 500))
    taps = moving_taps(rng, np.arange(30) / 70, 4, 8)
    return otfs.Replay(taps, 70, 5000, carrier_hz=9e3, phase_rad=phases, phase_drifts=True)


@given(st.lists(st.integers(0, 900), min_size=1, max_size=8), st.integers(0, 2))
def test_chunks_and_pickles_change_no_bit(sizes, which):
    rng = np.random.default_rng(1)
    channel = [
        drifting(rng),
        otfs.Train(speed_kmh=3000, carrier_hz=1e8),
        otfs.Fading("v2v-urban-los", shift_hz=100, shift_rate_hz_s=-700),
    ][which]
    samples = gaussian(rng, sum(sizes))
    air, pieces = otfs.Emulator(channel, sample_rate_hz=RATE), []
    for piece in np.split(samples, np.cumsum(sizes)[:-1]):
        pieces.append(air.process(piece))
        air = pickle.loads(pickle.dumps(air))
    pieces.append(air.process([], last=True))
    assert_array_equal(np.concatenate(pieces), play(channel, samples))


def test_at_its_end_it_starts_again(rng):
    replay = otfs.Replay(moving_taps(rng, np.arange(11) / 100, 1, 9), 100, RATE)
    found = play(replay, np.ones(2400))
    assert_allclose(found[:800:80], replay.taps[:10, 0], atol=1e-5)
    assert_allclose(found[1600:], found[:800], atol=1e-5)


def test_the_true_channel_gives_the_output(rng):
    replay = otfs.Replay(moving_taps(rng, np.arange(50) / 100, 6, 9), 100, 5300)
    sent = gaussian(rng, 1500)
    air = otfs.Emulator(replay, sample_rate_hz=RATE, cfo_hz=40)
    found, true = air.process_with_channel(sent, last=True)
    places = np.arange(1500)[:, None] - true.first_delay - np.arange(true.gains.shape[1])
    assert_allclose(found, np.sum(true.gains * np.pad(sent, 99)[places + 99], axis=1), atol=1e-4)
    with pytest.raises(ValueError, match="no fixed taps"):
        otfs.Emulator(drifting(rng), sample_rate_hz=RATE).process_with_channel(sent)


def test_the_taps_keep_their_scale_and_the_snr_refers_to_the_links_band(link):
    # Eight taps that add up in the link's band, and cancel outside it.
    replay = otfs.Replay(np.full((2, 8), 1e-3), 1, 256e6)
    sent = otfs.transmit(link, [bytes(400)] * 20)
    heard = otfs.Emulator(replay, link, es_n0_db=12).process(sent, last=True)
    assert np.std(heard) / np.std(sent) == pytest.approx(8e-3 * (1 + 2 / 15.85) ** 0.5, rel=0.02)
    snrs_db = [packet.snr_db for packet in otfs.receive(link, heard)]
    assert len(snrs_db) == 20
    assert np.mean(snrs_db) == pytest.approx(12, abs=0.4)
    assert np.sum(replay.normalized(4e6).taps[0]) == pytest.approx(1, rel=0.01)
    assert np.sum(abs(replay.normalized().taps[0]) ** 2) == pytest.approx(1)


def test_the_statistics_are_those_of_its_paths(rng):
    t = np.arange(3000)[:, None] / 1000
    paths = otfs.PhysicalPaths([1, 0.5, 0.7j], [0, 3e-4, 8e-4], [40, -130, 95])
    taps = gaussian(rng, (3000, 10), 1e-5)
    taps[:, [0, 3, 8]] += paths.gains * np.exp(2j * np.pi * paths.dopplers_hz * t)
    replay = otfs.Replay(taps, 1000, 1e4)
    found, expected = otfs.channel_statistics(replay), otfs.channel_statistics(paths)
    assert vars(found) == pytest.approx(vars(expected), rel=0.01)
    assert replay.max_doppler_hz == pytest.approx(130, abs=3)
    scattering = replay.scattering(200)
    assert scattering.powers.sum() == pytest.approx(1.74, rel=1e-3)
    assert scattering.dopplers_hz[np.argmax(scattering.powers[3])] == -130


@pytest.mark.parametrize("interpolation", ["cubic", "linear"])
def test_a_drawn_frame_is_a_stretch_of_it_with_unit_power(interpolation):
    turning = np.exp(2j * np.pi * 2 * np.arange(200) / 200)[:, None]
    replay = otfs.Replay(turning * [0.03, 0, 0.04], 200, 2 * RATE, interpolation=interpolation)
    gains = replay.draw(otfs.Frame(32, 8, "rcp", 7), RATE, 5, seed=1).gains
    assert_allclose(
        abs(gains), np.broadcast_to([0, 0, 0, 0.6, 0.8, 0, 0, 0], gains.shape), atol=2e-3
    )
    steps = np.angle(gains[:, 1:, 3] / gains[:, :-1, 3]) * RATE / (2 * np.pi)
    assert_allclose(steps, 2, atol=0.02)
    assert len(set(np.round(np.angle(gains[:, 0, 3]), 2))) == 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones(9), 1, 1e3), "give two axes"),
        ((np.ones((1, 9)), 1, 1e3), "too short"),
        ((np.ones((2, 20_000)), 1, 1e6), "transpose"),
        ((np.ones((9, 2)),), "time_rate_hz is missing"),
        ((np.ones((9, 2)), 10), "delay_rate_hz is missing"),
        ((np.ones((9, 2)), 1e3, 10), "swap them"),
        ((np.zeros((9, 2)), 1, 10), "all 0"),
        ((np.full((9, 2), np.nan), 1, 10), "finite"),
    ],
)
def test_what_is_no_channel_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.Replay(*arguments)


@pytest.mark.parametrize(("rows", "width"), [(2000, 4), (2000, 60), (250, 2048)])
def test_swapped_axes_are_noticed(rng, rows, width):
    taps = moving_taps(rng, np.arange(rows) / 100, width, 4) * np.exp(
        -np.arange(width) * 12 / width
    )
    otfs.Replay(taps, 100, 1e6)
    with pytest.raises(ValueError, match="wrong axes"):
        otfs.Replay(taps.T, 100, 1e6)


def test_a_replay_shorter_than_a_frame_or_far_slower_than_the_stream_is_refused(link):
    with pytest.raises(ValueError, match=r"too short: it lasts 0\.0005 s"):
        otfs.Emulator(otfs.Replay(np.ones((6, 1)), 1e4, 4e6), link)
    with pytest.raises(ValueError, match="slower link"):
        otfs.Emulator(otfs.Replay(np.ones((6, 30)), 10, 4e3), link)
