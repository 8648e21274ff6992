"""Satellites, vehicles, trains and sound."""

import dataclasses

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose
from reference.air import gaussian
from reference.replay import tones
from scipy import signal

LIGHT_M_S = 299_792_458
DIRECT = otfs.Profile([0], [0], line_of_sight=True, los_cosines=1)


def frequencies_hz(samples, rate_hz):
    return np.angle(samples[1:] * samples[:-1].conj()) * rate_hz / (2 * np.pi)


@pytest.mark.parametrize(("name", "k_db"), [("a", None), ("b", None), ("c", 10.224), ("d", 11.707)])
def test_the_satellite_tables_are_normalised(name, k_db):
    profile = otfs.Profile.named(f"ntn-tdl-{name}", 250e-9)
    assert profile.delay_spread_s == pytest.approx(250e-9, rel=2e-3)
    assert profile.line_of_sight.sum() == (k_db is not None)
    if k_db:
        assert profile.powers_db[0] - profile.powers_db[1] == pytest.approx(k_db)


def test_a_satellites_shift_changes_at_its_rate():
    fading = otfs.Fading(DIRECT, 0, shift_hz=4000, shift_rate_hz_s=-544)
    air = otfs.Emulator(fading, sample_rate_hz=2e4, cfo_hz=300)
    found = frequencies_hz(air.process(np.ones(200_000)), 2e4)
    assert_allclose(found, 4300 - 544 * (np.arange(len(found)) + 0.5) / 2e4, atol=0.01)
    air.set_cfo_hz(0)
    assert frequencies_hz(air.process(np.ones(600)), 2e4)[-1] == pytest.approx(4000 - 5456, abs=1)


def test_a_link_follows_a_satellite(link):
    fading = otfs.Fading("ntn-tdl-d", 3, 2e9, shift_hz=46e3, shift_rate_hz_s=-544)
    heard = otfs.Emulator(fading, link, es_n0_db=15).process(otfs.transmit(link, [b"up"] * 5))
    assert [packet.cfo_hz for packet in otfs.receive(link, heard)] == pytest.approx(
        [46e3] * 5, abs=60
    )


def half_jakes(edge_hz, function):
    """The mean of a function of the shift, over angles from 0 to 90 degrees."""
    return np.mean(function(edge_hz * np.cos((np.arange(10**4) + 0.5) / 10**4 * np.pi / 2)))


def test_vehicles_have_a_steady_tap_and_one_sided_spectra():
    edges_hz, powers = [0, 689, -492, 886], 10 ** (np.array([0, -2, -5, -7]) / 10)
    powers /= powers.sum()
    fading = otfs.Fading("v2v-highway-nlos")
    assert fading.max_doppler_hz == pytest.approx(886)
    apart = otfs.Fading(fading.profile._with(delays_s=np.arange(4) / 4000))
    air = otfs.Emulator(apart, sample_rate_hz=4000, seed=3)
    gains = air.process_with_channel(np.ones(40_000), last=True)[1].gains
    shifts_hz, spectra = signal.periodogram(gains, 4000, "hann", None, False, False, "density", 0)
    assert_allclose(gains[:, 0], gains[0, 0], atol=1e-5)
    cells = np.array([-900, -500, -400, -200, -1, 1, 300, 600, 700, 900])
    for tap in (1, 2, 3):
        measured = np.histogram(shifts_hz, cells, weights=spectra[:, tap])[0] / 10
        below = [half_jakes(edges_hz[tap], lambda hz, edge=edge: hz < edge) for edge in cells]
        assert_allclose(measured / powers[tap], np.diff(below), atol=0.04)
        assert_allclose(fading.scattering(cells)[tap] / powers[tap], np.diff(below), atol=1e-3)

    mean_hz, square = (
        powers @ [half_jakes(hz, f) for hz in edges_hz] for f in (np.real, np.square)
    )
    statistics = otfs.channel_statistics(fading)
    assert statistics.mean_doppler_hz == pytest.approx(mean_hz)
    assert statistics.doppler_spread_hz == pytest.approx((square - mean_hz**2) ** 0.5)

    lags_s = np.arange(0, 64, 9) / 1e4
    expected = [
        powers @ [half_jakes(hz * lag_s, lambda x: np.exp(2j * np.pi * x)) for hz in edges_hz]
        for lag_s in lags_s
    ]
    assert_allclose(fading.correlation(lags_s), expected, atol=1e-6)
    drawn = fading.draw(otfs.Frame(8, 8, "rcp", 1), 1e4, 5000).gains.sum(-1)
    assert_allclose(np.mean(drawn[:, :64:9] * drawn[:, :1].conj(), 0), expected, atol=0.04)


def test_a_speed_that_is_given_scales_a_table():
    for speed_kmh in (500, 81):
        fading = otfs.Fading("v2v-urban-los", speed_kmh, 5.9e9)
        assert fading.max_doppler_hz == pytest.approx(speed_kmh / 3.6 * 5.9e9 / LIGHT_M_S)
    assert dataclasses.replace(otfs.Fading("v2v-urban-los")).max_doppler_hz == pytest.approx(492)


def heard_from_heads(sent, times_s, train):
    """TS 36.101, B.3A: each head k is heard from -2 to under 2 spacings past it, if four are."""
    places_m = train.position_m + train.speed_kmh / 3.6 * times_s
    past_m = places_m[:, None] - train.spacing_m * np.arange(-9, 30)
    reach_m = train.heads * train.spacing_m / 2
    lengths_m = np.hypot(past_m, train.distance_m)
    powers = ((-reach_m <= past_m) & (past_m < reach_m)) / lengths_m**2
    delays_s = (lengths_m - train.distance_m) / LIGHT_M_S
    gains = np.sqrt(powers / powers.sum(1, keepdims=True))
    phasors = np.exp(-2j * np.pi * train.carrier_hz * delays_s)
    return np.sum(gains * phasors * sent(times_s[:, None] - delays_s), axis=1)


@pytest.mark.parametrize("position_m", [-0.2, 333, 999.8, 3999.7])
def test_a_trains_paths_follow_the_geometry_through_births_and_deaths(position_m):
    train = otfs.Train("hst-sfn", position_m=position_m)

    def sent(times_s):
        return tones(1000 * times_s)

    times_s = np.arange(40_000) / 8e6
    found, true = otfs.Emulator(train, sample_rate_hz=8e6).process_with_channel(sent(times_s))
    expected = heard_from_heads(sent, times_s, train)
    # A track's phase is straight for half a metre.
    assert_allclose(found[99:], expected[99 : len(found)], atol=0.04)
    delays_s = (true.first_delay + np.arange(true.gains.shape[1])) / 8e6
    rows = slice(99, None, 50)
    made = np.sum(true.gains[rows] * sent(times_s[: len(found)][rows, None] - delays_s), axis=1)
    assert_allclose(found[rows], made, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "shift_hz", "spacing_m", "distance_m", "speed_kmh"),
    [("hst", 750, 300, 2, 300), ("hst-dps", 870, 700, 150, 500)],
)
def test_one_head_gives_the_standards_trajectory(name, shift_hz, spacing_m, distance_m, speed_kmh):
    found = otfs.Emulator(name, sample_rate_hz=4000).process(np.ones(48_000))[50:]
    times_s = (np.arange(len(found) - 1) + 50.5) / 4000
    ahead_m = spacing_m / 2 - (times_s * speed_kmh / 3.6 + spacing_m / 2) % spacing_m
    expected = shift_hz * ahead_m / np.hypot(ahead_m, distance_m)
    is_smooth = abs(ahead_m) < spacing_m / 2 - 0.1
    assert_allclose(
        frequencies_hz(found, 4000)[is_smooth], expected[is_smooth], atol=shift_hz / 100
    )
    assert_allclose(abs(found), 1, atol=1e-3)
    paths = otfs.Train(name).paths(times_s[::500])
    assert_allclose(paths.dopplers_hz[:, 0], expected[::500], atol=1e-6)


def test_a_trains_speed_changes_without_a_jump():
    air = otfs.Emulator(otfs.Train("hst", position_m=-140), sample_rate_hz=1e5)
    first = air.process(np.ones(3000))
    air.set_speed_kmh(100)
    shifts_hz = frequencies_hz(np.r_[first, air.process(np.ones(3000))][50:], 1e5)
    assert set(np.round(shifts_hz / 10)) == {75, 25}


def test_frames_drawn_from_a_train_have_unit_power_and_its_shifts():
    train = otfs.Train()
    gains = train.draw(otfs.Frame(64, 4, "rcp", 33), 4e6, 400).gains.astype(complex)
    assert np.mean(np.sum(abs(gains) ** 2, axis=-1)) == pytest.approx(1, abs=0.01)
    slopes = np.diff(gains, axis=1) * 4e6 / (2 * np.pi)
    spread_hz = otfs.channel_statistics(train).doppler_spread_hz
    assert np.mean(np.sum(abs(slopes) ** 2, axis=-1)) ** 0.5 == pytest.approx(spread_hz, rel=0.03)


@pytest.mark.parametrize(("medium", "speed_m_s"), [("air", 343), ("Water", 1500), (1480, 1480)])
@pytest.mark.parametrize("cosine", [1, -0.5])
def test_in_sound_motion_stretches_time(medium, speed_m_s, cosine):
    fading = otfs.Fading(DIRECT, 3.6, 7e3, los_cosine=cosine, propagation_speed_m_s=medium)
    times_s = np.arange(8000) / 8000
    found = otfs.Emulator(fading, sample_rate_hz=8000).process(tones(times_s))[50:7900]
    stretch = cosine / speed_m_s
    expected = tones(times_s * (1 + stretch)) * np.exp(2j * np.pi * 7e3 * stretch * times_s)
    assert_allclose(found, expected[50:7900], atol=2e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: otfs.Fading("hst"), r"use otfs\.Train"),
        (lambda: otfs.Train("tgv"), "choose from hst"),
        (lambda: otfs.Fading(propagation_speed_m_s="glass"), "choose from light, air, water"),
        (lambda: otfs.Fading("v2v-rural-los", los_cosine=1), "of its own"),
        (lambda: otfs.Emulator("eva", sample_rate_hz=1e6, start_s=1), "give a seed"),
        (
            lambda: otfs.Emulator(
                otfs.Fading(DIRECT, 36, 7e3, propagation_speed_m_s=343), sample_rate_hz=8e3
            ),
            "29155 ppm",
        ),
        (
            lambda: otfs.Emulator(
                otfs.Fading(DIRECT, 1, 7e3, propagation_speed_m_s=343), sample_rate_hz=8e3
            ).set_speed_kmh(2),
            "stretches time",
        ),
    ],
)
def test_what_makes_no_sense_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_table_may_have_doppler_shifts(tmp_path, rng):
    path = tmp_path / "mine.csv"
    path.write_text(
        "Delay (ns);Power (dB);Doppler (kHz);Fading\n"
        "0;0;0,1;LOS\n90;-3;-0,5;One sided\n200;-6;0,3;\n"
    )
    fading = otfs.Fading(path)
    assert_allclose(fading._dopplers_hz, [100, -500, 300])
    assert fading.profile.one_sided.tolist() == [False, True, False]
    assert otfs.Emulator(fading, sample_rate_hz=1e6).process(gaussian(rng, 99), last=True).any()
