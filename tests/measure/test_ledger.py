"""The ledger against a made-up truth, without any signal."""

import math

import numpy as np
import pytest
from gnuradio.otfs.measure import records
from gnuradio.otfs.measure.ledger import Ledger
from gnuradio.otfs.measure.records import BAD_HEADER, BAD_PAYLOAD, DROPPED, MISSED, OK, TICK
from hypothesis import assume, given
from hypothesis import strategies as st

# Slow, so that an outage of some dozen frames outlasts the ledger's patience.
RATE_HZ = 200e3
BURSTS = [9072, 9248, 5000]


def heard(kind, sample, link=-1, links=-1, announces=0, count=0, reader=0):
    fields = (kind, reader, link, links, announces, count, sample, sample, 0.0, 0.0, 0)
    return records.Heard(*fields, sample / RATE_HZ, math.nan, [], b"")


def found(statuses, bursts, planned=None, start=0.0, gap=0, ppm=0.0, first=0, readers=None):
    """The records of frames that have these fates, and the sample at which the last one ends."""
    links, frames, rng = len(bursts), [], np.random.default_rng(len(statuses))
    for frame, status in enumerate(statuses, first):
        cycle, link = divmod(frame, links)
        sample, reader = round(start + rng.integers(0, 9)), readers[link] if readers else 0
        if status == BAD_HEADER:
            frames.append(heard(status, sample, reader=reader))
        elif status != MISSED:
            count = (planned or 0) if cycle % 4 == 0 else cycle % 2**25
            frames.append(heard(status, sample, link, links, cycle % 4 == 0, count, reader))
        start += (bursts[link] + gap) * (1 + ppm * 1e-6)
    return frames, start


def keep(frames, bursts, end, readers=None, finish=True):
    """Each frame comes when it has ended. Returns the ledger, and the last row of each frame."""
    rows = []
    ledger = Ledger(bursts, readers or [0] * len(bursts), RATE_HZ, rows.append)
    ticks = [heard(TICK, int(one)) for one in [*np.arange(1, end, RATE_HZ / 10), end]]
    for one in sorted(frames + ticks, key=lambda x: x.sample + (x.kind != TICK) * bursts[x.link]):
        ledger.add([one])
    if finish:
        ledger.finish()
    return ledger, {(row.run, row.frame): row for row in rows}


def statuses_of(rows, run=0):
    return [rows[key].status for key in sorted(key for key in rows if key[0] == run)]


stretches = st.tuples(
    st.sampled_from([OK, OK, BAD_PAYLOAD, BAD_HEADER, MISSED]), st.integers(1, 60)
)


@given(
    st.lists(stretches, min_size=1, max_size=12),
    st.integers(1, 3),
    st.sampled_from([0, 0, 777, 30_000]),
    st.floats(-100, 100),
    st.sampled_from([0, 0, 123_456]),
    st.booleans(),
)
def test_every_frame_gets_its_own_fate(course, links, gap, ppm, silence, are_apart):
    bursts, readers = BURSTS[:links], list(range(links)) if are_apart else None
    fates = [status for status, count in course for _ in range(count)]
    fates = fates[: len(fates) // links * links]
    planned = len(fates) // links
    frames, end = found(fates, bursts, planned, silence, gap, ppm, readers=readers)
    # Eight numbered frames in a row give the gap, and an announcement gives the end.
    numbered = [
        one.count * links + one.link for one in frames if one.link >= 0 and not one.announces
    ]
    assume(len(numbered) > 8 and numbered[8] - numbered[0] < 20)
    assume(any(one.announces for one in frames))
    ledger, rows = keep(frames, bursts, end + silence, readers)
    assert statuses_of(rows)[: len(fates)] == fates
    assert ledger.sent() == [planned] * links


@pytest.mark.parametrize("planned", [1, 2, 4, 5])
@pytest.mark.parametrize("links", [1, 2])
def test_the_shortest_runs(planned, links):
    frames, end = found([OK] * planned * links, BURSTS[:links], planned)
    ledger, rows = keep(frames, BURSTS[:links], end)
    assert statuses_of(rows) == [OK] * planned * links
    assert ledger.has_ended


def test_one_announcement_is_enough():
    fates = [MISSED] * 8 + [OK] + [MISSED] * 11
    frames, end = found(fates, BURSTS[:1], 20)
    assert statuses_of(keep(frames, BURSTS[:1], end)[1]) == fates


def test_a_late_and_short_listener_counts_only_what_it_could_have_heard():
    fates = [MISSED] * 4 + [OK] * 30 + [MISSED] * 6
    frames, end = found(fates, BURSTS[:2], 1000, start=-3000, first=501)
    ledger, rows = keep(frames, BURSTS[:2], end - 3000)
    assert sorted(frame for _, frame in rows) == list(range(502, 540))
    assert ledger.sent() == [19, 19]


def test_an_outage_is_logged_while_it_lasts():
    frames, end = found([OK] * 20 + [MISSED] * 200, BURSTS[:1], 1000)
    _, rows = keep(frames, BURSTS[:1], end, finish=False)
    assert end / RATE_HZ - max(row.time_s for row in rows.values()) < 0.6


def test_a_run_without_an_end_is_counted_up_to_its_last_frame_heard():
    frames, end = found([OK] * 20 + [MISSED] * 200, BURSTS[:1])
    assert keep(frames, BURSTS[:1], end)[0].sent() == [20]


def test_a_sender_that_stalls_has_lost_nothing():
    before, pause = found([OK] * 22, BURSTS[:1], 60)
    after, end = found([OK] * 38, BURSTS[:1], 60, start=pause + RATE_HZ, first=22)
    ledger, rows = keep(before + after, BURSTS[:1], end)
    assert (statuses_of(rows), ledger.sent()) == ([OK] * 60, [60])


def test_an_overflow_drops_frames():
    before, cut = found([OK] * 22, BURSTS[:1], 60)
    after, end = found([OK] * 28, BURSTS[:1], 60, start=cut + 4000, first=32)
    _, rows = keep(before + after, BURSTS[:1], end)
    assert statuses_of(rows) == [OK] * 22 + [DROPPED] * 10 + [OK] * 28


def test_frames_that_a_driver_repeats_count_once():
    fresh, place = found([OK] * 30, BURSTS[:1], 60)
    stale, place = found([OK] * 3, BURSTS[:1], 60, start=place, first=25)
    rest, end = found([OK] * 27, BURSTS[:1], 60, start=place, first=33)
    ledger, rows = keep(fresh + stale + rest, BURSTS[:1], end)
    assert statuses_of(rows) == [OK] * 30 + [MISSED] * 3 + [OK] * 27
    assert (rows[None, None].status, ledger.sent()) == (records.REPEATED, [60])


@pytest.mark.parametrize(("planned", "pause"), [(20, 0), (20, 1e6), (None, 1e6)])
def test_a_second_transmission_is_a_run_of_its_own(planned, pause):
    first, place = found([OK] * 40, BURSTS[:2], planned)
    second, end = found([MISSED] * 3 + [OK] * 37, BURSTS[:2], 20, start=place + pause, gap=500)
    ledger, rows = keep(first + second, BURSTS[:2], end)
    assert statuses_of(rows, 1) == [MISSED] * 3 + [OK] * 37
    assert ledger.sent() == [40, 40]


def test_the_count_wraps():
    frames, end = found([OK] * 20 + [MISSED] * 5 + [OK] * 20, BURSTS[:1], first=2**25 - 22)
    ledger, rows = keep(frames, BURSTS[:1], end)
    assert (max(rows), ledger.sent()) == ((0, 2**25 + 22), [45])


def test_a_frame_that_two_formats_see_has_one_row_and_a_false_one_is_a_stray():
    frames, end = found([OK] * 40, BURSTS[:2], 20, readers=[0, 1])
    twins = [heard(BAD_HEADER, one.sample + 2, reader=1 - one.reader) for one in frames]
    _, rows = keep(frames + twins, BURSTS[:2], end, [0, 1])
    assert (statuses_of(rows), len(rows)) == ([OK] * 40, 40)
    _, rows = keep([*frames, heard(BAD_HEADER, frames[9].sample + 4500)], BURSTS[:2], end, [0, 1])
    assert (statuses_of(rows), rows[None, None].status) == ([OK] * 40, records.STRAY)


def test_a_live_clock_learns_of_lost_samples_but_not_of_a_backlog():
    clock = records.Clock(1e3)
    clock.is_live = True
    backlog = [clock.time_s(1000 * t, math.nan, 2e9 + t + (3 < t < 8)) for t in range(30)]
    assert backlog == pytest.approx(range(30))
    lost = [clock.time_s(1000 * t, math.nan, 2e9 + t + 5) for t in range(30, 60)]
    assert lost[-1] == pytest.approx(64)
