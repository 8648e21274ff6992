import numpy as np
import pytest
from gnuradio.otfs.isac import Sighting, Tracker

STEP_S = 0.05
ERRORS = np.array([2.0, 1.0, 0.01])


def follow(courses, *, seen=1.0, false_alarms=0, angles=True, frames=120):
    """Each frame's tracks, for courses that give (range, speed, angle) at a time."""
    rng = np.random.default_rng(1)
    tracker, history = Tracker(*ERRORS), []
    for time_s in np.arange(frames) * STEP_S:
        rows = [course(time_s) + ERRORS * rng.normal(size=3) for course in courses]
        rows = [row for row in rows if rng.random() < seen]
        rows += list(rng.uniform([0, -100, -1], [2000, 100, 1], (false_alarms, 3)))
        sightings = [Sighting(*row[: 3 if angles else 2]) for row in rng.permutation(rows)]
        history.append(tracker.update(time_s, sightings))
    return history


def course_errors(history, courses):
    """Against the course on which each track began, so a swap of two tracks shows."""
    errors, owners = [], {}
    for track in (track for tracks in history for track in tracks):
        state = np.array([track.range_m, track.speed_m_s, track.angle_rad], float)
        offsets = np.array([state - course(track.time_s) for course in courses])
        nearest = np.nansum((offsets / ERRORS) ** 2, axis=1).argmin()
        errors.append(offsets[owners.setdefault(track.id, nearest)])
    assert sorted(owners.values()) == list(range(len(courses)))
    return np.sqrt(np.mean(np.square(errors), axis=0))


def test_crossing_ranges_keep_their_tracks_through_misses_and_false_alarms():
    courses = [lambda t: (400 + 10 * t, -10, 0), lambda t: (460 - 10 * t, 10, 0)]
    history = follow(courses, seen=0.8, false_alarms=3, angles=False)
    assert all(len(tracks) == 2 for tracks in history[12:])
    assert history[-1][0].angle_rad is None
    assert (course_errors(history, courses)[:2] < [0.4, 0.8] * ERRORS[:2]).all()


def test_crossing_angles_at_one_range_and_speed_keep_their_tracks():
    courses = [lambda t: (300, 0, 0.1 * (t - 3)), lambda t: (300, 0, 0.1 * (3 - t))]
    assert course_errors(follow(courses), courses)[2] < 0.7 * ERRORS[2]


def test_a_braking_target_is_followed():
    courses = [lambda t: (100 + 40 * t - 3 * t**2, 6 * t - 40, 0.2)]
    assert (course_errors(follow(courses), courses) < ERRORS).all()


def test_false_alarms_alone_make_no_track():
    assert not any(follow([], false_alarms=5))


def test_with_no_acceleration_the_filter_is_least_squares():
    times = np.arange(20) * 0.5
    measured = np.c_[50 - 3 * times, np.full(20, 3)] + np.random.default_rng(2).normal(size=(20, 2))
    tracker = Tracker(2, 1, acceleration_m_s2=0)
    for time_s, row in zip(times, measured, strict=True):
        tracks = tracker.update(time_s, [Sighting(*row)])
    model = np.r_[np.c_[np.ones(20), times[-1] - times] / 2, np.tile([0, 1], (20, 1))]
    best = np.linalg.lstsq(model, np.r_[measured[:, 0] / 2, measured[:, 1]], rcond=None)[0]
    assert [tracks[0].range_m, tracks[0].speed_m_s] == pytest.approx(best)


def test_a_track_is_born_coasts_and_dies():
    tracker = Tracker(1, 1, confirm_hits=3, max_misses=2)
    history = [
        tracker.update(time_s, [Sighting(10 * time_s, -10)] * seen)
        for time_s, seen in enumerate([1, 1, 1, 0, 0, 0, 1, 1, 1])
    ]
    ids = [[track.id for track in tracks] for tracks in history]
    assert ids == [[], [], [1], [1], [1], [], [], [], [2]]
    assert (history[4][0].range_m, history[4][0].misses) == (pytest.approx(40), 2)


def test_bad_input_is_refused():
    tracker = Tracker(1, 1)
    tracker.update(1, [])
    for words, call in {
        "in order": lambda: tracker.update(0, []),
        "Sighting": lambda: tracker.update(2, [(1, 2)]),
        "over 1000": lambda: tracker.update(2, [Sighting(1, 2)] * 1001),
        "range_m": lambda: Sighting(np.nan, 0),
        "speed_std_m_s": lambda: Tracker(1, 0),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
