"""The map, the detector and the canceller against plain NumPy."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac
from reference.radar import ambiguity, echo, noise, without_clutter

LINK = otfs.Link.preset("vehicular")


def signal(oversampling, rng):
    if oversampling == 2:
        burst = otfs.transmit(LINK, [rng.bytes(400)])[: LINK.burst_samples]
        return burst / burst.std()
    spectrum = noise(rng, 4096) * (abs(np.fft.fftfreq(4096)) <= 0.5 / oversampling)
    return np.fft.ifft(spectrum) * np.sqrt(4096 * oversampling)


def test_the_map_is_the_cross_ambiguity():
    sent = noise(np.random.default_rng(0), 2058)
    heard = echo(sent, [(1, 7, 2), (0.5, 20.4, -3.3)])
    power = isac.Radar(2058, 1e6, 1e9, max_delay=30, max_doppler=12, remove_clutter=False).map(
        sent, heard
    )
    # Each of 48 batches takes one phase and one weight, which moves the data's floor of 0.03 by
    # this much (RMS), the more the larger the Doppler.
    deviation = 0.03 * np.pi * np.hypot(np.arange(-12, 13), 1) / 48 / np.sqrt(3)
    assert (abs(np.sqrt(power) - ambiguity(sent, heard, 30, 12)) < 3 * deviation).all()


@pytest.mark.parametrize("remove_clutter", [False, True])
@pytest.mark.parametrize(
    ("oversampling", "asked"), [(1, 1e-2), (1, 1e-4), (2, 1e-3), (2, 1e-4), (8, 1e-3)]
)
def test_the_false_alarm_rate_is_the_one_asked_for(oversampling, asked, remove_clutter):
    rng = np.random.default_rng(1)
    sent = signal(oversampling, rng)
    settings = {"oversampling": oversampling, "remove_clutter": remove_clutter}
    radar = isac.Radar(sent.size, 8e6, 1e9, max_doppler=32, false_alarm=asked, **settings)
    cells = np.prod(radar.shape)
    maps = max(20, round(100 / (asked * cells)))  # 100 alarms or more: a deviation of a tenth
    alarms = sum(len(radar.detect(radar.map(sent, noise(rng, sent.size)))) for _ in range(maps))
    ratio = alarms / (maps * cells * asked)
    print(f"measured over asked: {ratio:.2f}")
    assert 0.5 < ratio < 2


@pytest.mark.parametrize("oversampling", [1, 2])
def test_targets_come_in_metres_and_metres_a_second(oversampling):
    rng = np.random.default_rng(2)
    sent = signal(oversampling, rng)
    truth = [(3, 300, 900), (0.6, 450, -400)]  # within each other's training cells
    c = 299_792_458
    bins = [(g, 2 * r / c * 8e6, 2 * v / c * 1e9 * sent.size / 8e6) for g, r, v in truth]
    radar = isac.Radar(sent.size, 8e6, 1e9, oversampling=oversampling, remove_clutter=False)
    found = radar.detect(radar.map(sent, echo(sent, bins) + noise(rng, sent.size)))
    assert [t.range_m for t in found] == pytest.approx([300, 450], abs=0.3 * radar.range_step_m)
    assert [t.speed_m_s for t in found] == pytest.approx([900, -400], abs=radar.speed_step_m_s / 4)


@pytest.mark.parametrize("oversampling", [1, 2])
def test_a_weak_target_shows_once_the_clutter_is_removed(oversampling):
    rng = np.random.default_rng(3)
    sent = signal(oversampling, rng)
    heard = echo(sent, [(30, 0.4, 0), (10, 17.3, 0), (0.3, 25.2, 3.5)]) + noise(rng, sent.size)
    for remove_clutter in (False, True):
        radar = isac.Radar(
            sent.size, 8e6, 1e9, oversampling=oversampling, remove_clutter=remove_clutter
        )
        found = [(t.delay, t.doppler) for t in radar.detect(radar.map(sent, heard))]
        assert (found == [pytest.approx((25.2, 3.5), abs=0.3)]) == remove_clutter
        assert (pytest.approx((25.2, 3.5), abs=0.3) in found) == remove_clutter


@pytest.mark.parametrize(("length", "max_delay"), [(64, 0), (100, 25), (417, 3), (3000, 64)])
def test_the_canceller_subtracts_the_least_squares_fit(length, max_delay, instruction_set):
    rng = np.random.default_rng(6)
    sent, heard = 3 * noise(rng, length), noise(rng, length)
    heard += echo(sent, [(1, 0.3, 0), (0.5j, max_delay, 0)])
    left = without_clutter(sent, heard, max_delay)
    np.testing.assert_allclose(isac.remove_clutter(sent, heard, max_delay), left, atol=1e-4)


@pytest.mark.parametrize("max_delay", [8, 300])
@pytest.mark.parametrize("frequencies", [[0], [0.1234], [0.01, -0.3]])
def test_tones_are_cancelled_though_their_gram_matrix_is_singular(frequencies, max_delay):
    sent = np.exp(2j * np.pi * np.outer(np.arange(2000), frequencies)).sum(1)
    heard = 0.5j * np.pad(sent, (5, 0))[: sent.size]
    ours, exact = (f(sent, heard, max_delay) for f in (isac.remove_clutter, without_clutter))
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(exact), rel=0.1)
    assert np.linalg.norm(ours) < 1e-3 * np.linalg.norm(heard)


def test_a_links_clutter_falls_by_60_db():
    sent = signal(2, np.random.default_rng(4))
    heard = echo(sent, [(1, 0.4, 0), (0.5j, 17.3, 0)])
    assert np.var(isac.remove_clutter(sent, heard, 20)) < 1e-6 * np.var(heard)


@pytest.mark.parametrize("sent_level", [0, 1e-30, 1e-12, 1e14])
@pytest.mark.parametrize("echo_level", [0, 1e-20, 1e14])
def test_every_level_gives_finite_results(sent_level, echo_level):
    sent = noise(np.random.default_rng(5), 512)
    radar = isac.Radar(512, 1e6, 1e9, remove_clutter=True)
    power = radar.map(sent * sent_level, echo(sent, [(echo_level, 3, 4)]))
    assert np.isfinite(power).all()
    assert all(np.isfinite(list(vars(t).values())).all() for t in radar.detect(power))


def test_bad_input_is_named():
    radar = isac.Radar(512, 1e6, 1e9)
    with pytest.raises(ValueError, match="echo has 500: give 512"):
        radar.map(np.ones(512), np.ones(500))
    with pytest.raises(ValueError, match="echo holds NaN"):
        radar.map(np.ones(512), np.full(512, np.nan))
    with pytest.raises(ValueError, match="give a map of shape"):
        radar.detect(np.ones((33, 65)))
    with pytest.raises(ValueError, match="too few cells"):
        isac.Radar(512, 1e6, 1e9, max_delay=2, max_doppler=1)
    with pytest.raises(ValueError, match="false_alarm is 0"):
        isac.Radar(512, 1e6, 1e9, false_alarm=0)
