"""The watch on a radio's clock, against simulated streams whose losses are known."""

import numpy as np
import pytest
from gnuradio.otfs._native_blocks import ClockWatch

TRANSFER_S = 131072 / 16e6


def found(arrivals_s, stream_s):
    watch = ClockWatch()
    losses = [
        watch.observe(1000 + now, held) for now, held in zip(arrivals_s, stream_s, strict=True)
    ]
    return [loss for loss in losses if loss]


def transfers(rng, seconds, transfer_s=TRANSFER_S, ppm=0, lost=()):
    """When each transfer is seen, after a scheduler's delay, and the stream's length by then."""
    numbers = np.delete(np.arange(1, seconds / transfer_s), lost)
    delays_s = rng.exponential(2e-3, numbers.size)
    seen_s = np.maximum.accumulate(numbers * transfer_s * (1 + ppm * 1e-6) + delays_s)
    return seen_s, transfer_s * np.arange(1, numbers.size + 1)


@pytest.mark.parametrize("ppm", [-200, 0, 200])
@pytest.mark.parametrize("transfer_s", [1e-3, TRANSFER_S, 0.065, 0.52])
def test_ten_minutes_of_jitter_and_drift_are_no_loss(rng, ppm, transfer_s):
    assert found(*transfers(rng, 600 if transfer_s > 1e-3 else 60, transfer_s, ppm)) == []


@pytest.mark.parametrize("pause_s", [0.1, 1, 5])
def test_a_backlog_that_is_worked_off_is_no_loss(rng, pause_s):
    seen_s, stream_s = transfers(rng, 60)
    # After the pause the reader gains on the radio by a quarter of the time.
    late_s = np.where(seen_s > 10, np.maximum(0, pause_s - (seen_s - 10) / 4), 0)
    assert found(seen_s + late_s, stream_s) == []


@pytest.mark.parametrize("count", [1, 15, 400])
def test_lost_transfers_are_found_once_and_measured(rng, count):
    lost = [*range(500, 500 + count), *range(2000, 2000 + count)]
    losses = found(*transfers(rng, 30, lost=lost))
    assert losses == pytest.approx([count * TRANSFER_S] * 2, abs=1e-3)


@pytest.mark.parametrize("count", [0, 1, 15])
def test_a_stream_is_in_doubt_from_a_loss_until_that_is_reported(count):
    watch, doubtful, reported = ClockWatch(), [], []
    for number in range(200):
        now_s = (number + count * (number >= 50)) * TRANSFER_S
        reported += [number] * (watch.observe(now_s, number * TRANSFER_S) > 0)
        doubtful += [number] * (watch.judged_s < number * TRANSFER_S)
    assert len(reported) == min(count, 1)
    assert doubtful == list(range(50, min(reported, default=0)))


@pytest.mark.parametrize("second", range(60, 140, 8))
def test_a_small_loss_does_not_settle_the_large_one_after_it(second):
    watch, reported_s = ClockWatch(), 0
    for number in range(400):
        lost_s = 0.005 * (number >= 50) + 0.2 * (number >= second)
        reported_s += watch.observe(number * TRANSFER_S + lost_s, number * TRANSFER_S)
        if watch.judged_s >= second * TRANSFER_S:
            break
    assert reported_s == pytest.approx(0.205, abs=1e-3)


def test_a_stream_that_always_loses_is_judged_within_a_second():
    """Otherwise a run on it could never end."""
    watch = ClockWatch()
    for number in range(1000):
        watch.observe(2 * number * TRANSFER_S, number * TRANSFER_S)
        assert 2 * (number * TRANSFER_S - watch.judged_s) < 1


def test_a_stream_that_always_loses_is_reported_as_it_goes(rng):
    lost = list(range(10, 3600, 25))
    losses = found(*transfers(rng, 30, lost=lost))
    assert len(losses) > 50
    assert sum(losses) == pytest.approx(len(lost) * TRANSFER_S, rel=0.05)
