import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.isac import Tracker, sight_targets

C, RATE, CARRIER = 299_792_458.0, 1e6, 24e9
FRAME = otfs.Frame(M=32, N=16, prefix="rcp", prefix_len=24)


def sightings_of(targets, rng):
    """Each target is (range, speed, angle, gain in dB), at 16 antennas with noise at -10 dB."""
    sent = FRAME.modulate(np.exp(0.5j * np.pi * rng.integers(4, size=FRAME.shape)))
    echo = rng.normal(scale=0.05**0.5, size=(16, FRAME.length, 2)) @ [1, 1j]
    for range_m, speed, angle, gain_db in targets:
        path = otfs.PhysicalPaths(
            [10 ** (gain_db / 20)], [2 * range_m / C], [2 * speed * CARRIER / C]
        )
        phases = np.exp(1j * np.pi * np.arange(16) * np.sin(angle))
        echo += np.outer(phases, path.in_bins(FRAME, RATE).apply(sent, FRAME))
    return sight_targets(FRAME, sent, echo, RATE, CARRIER)


def test_targets_that_share_an_angle_or_a_cell_are_told_apart():
    targets = [(500, 30, 0.3, 3), (1210, -42, 0.3, -3), (500, 30, -0.52, -8)]
    found = sightings_of(targets, np.random.default_rng(0))
    rows = [(one.range_m, one.speed_m_s, one.angle_rad, one.gain_db) for one in found]
    assert len(rows) == 3
    # A bin is 150 m and 12 m/s, and a beam 0.125 rad.
    assert (abs(np.subtract(rows, targets)) < [4, 0.4, 0.004, 0.5]).all()


def test_two_targets_are_followed_across_each_other():
    rng, tracker = np.random.default_rng(1), Tracker(3, 0.3, 0.003)
    for time_s in np.arange(9) * 0.25:
        targets = [
            (700 - 40 * time_s, 40, 0.2 * (time_s - 1), 0),
            (630 + 30 * time_s, -30, 0.2 * (1 - time_s), -4),
        ]
        tracks = tracker.update(time_s, sightings_of(targets, rng))
    assert [(track.id, track.hits) for track in tracks] == [(1, 9), (2, 9)]
    rows = [(one.range_m, one.speed_m_s, one.angle_rad) for one in tracks]
    assert (abs(rows - np.array(targets)[:, :3]) < [3, 0.4, 0.004]).all()


def test_noise_has_no_target_and_a_wrong_length_is_refused():
    assert sightings_of([], np.random.default_rng(2)) == []
    with pytest.raises(ValueError, match="array_echo has shape"):
        sight_targets(FRAME, np.ones(FRAME.length), np.ones((4, 100)), RATE, CARRIER)
