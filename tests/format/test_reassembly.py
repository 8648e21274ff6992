"""The reassembler on frames that skip the modem, so that many orders and losses can be tried."""

import itertools
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest
from gnuradio import otfs
from reference import burst
from support.programs import built_program

LINK = otfs.Link(M=64, N=12, pilot_taps=7, code="conv")
LIFETIME = 2048


@dataclass(frozen=True)
class Frame:
    seq: int
    payload: bytes
    index: int
    data: bytes
    cfo_hz: float = 0.0
    failed: bool = False
    sample: int | None = None


@dataclass
class Outcome:
    payloads: list
    samples: list
    lost: int
    orphans: int
    waiting: int
    duplicates: int


@pytest.fixture(scope="module")
def reassemble():
    program = built_program("reassemble")

    def run(frames):
        lines = (
            f"{f.seq} {len(f.payload)} {f.index} "
            f"{place * LINK.burst_samples if f.sample is None else f.sample} "
            f"{f.cfo_hz} {'-' if f.failed else f.data.hex()}\n"
            for place, f in enumerate(frames)
        )
        done = subprocess.run(
            [program], input="".join(lines), capture_output=True, text=True, timeout=60
        )
        assert (done.returncode, done.stderr) == (0, "")
        rows = [line.split() for line in done.stdout.splitlines()]
        packets = [row[4:] for row in rows if row[5] != "-"]
        return Outcome(
            [bytes.fromhex(text) for _, text in packets],
            [int(sample) for sample, _ in packets],
            *map(int, rows[-1][:4]),
        )

    return run


def sent(rng, seqs, frames=1, cfo_hz=0.0):
    """One sender's frames."""
    stream = []
    for seq in seqs:
        payload = rng.bytes(frames * LINK.frame_bytes - 4)
        parts = burst.fragments(LINK, payload)
        assert len(parts) == frames
        stream += [Frame(seq % 2**32, payload, *part, cfo_hz) for part in enumerate(parts)]
    return stream


def in_turns(*streams):
    return [frame for turn in itertools.zip_longest(*streams) for frame in turn if frame]


def at_random(rng, *streams):
    owners = rng.permutation(np.repeat(range(len(streams)), list(map(len, streams))))
    rest = list(map(iter, streams))
    return [next(rest[owner]) for owner in owners]


def whole_packets(frames):
    """The payloads of which every frame is there and good, in the order in which they end."""
    counts, whole = {}, []
    for frame in frames:
        counts[frame.payload] = counts.get(frame.payload, 0) + (not frame.failed)
        if counts[frame.payload] == LINK.frames_for(len(frame.payload)):
            whole.append(frame.payload)
    return whole


def damaged(rng, stream, share):
    """Some frames vanish and as many fail, but none of the first three packets or of the last."""
    spared = {frame.seq for frame in stream if (frame.seq - stream[0].seq) % 2**32 < 3}
    spared.add(stream[-1].seq)
    fates = [1 if frame.seq in spared else rng.random() for frame in stream]
    return [
        replace(frame, failed=fate < share)
        for frame, fate in zip(stream, fates, strict=True)
        if fate >= share / 2
    ]


@pytest.mark.parametrize(("senders", "frames"), [(2, 2), (3, 11), (8, 40)])
@pytest.mark.parametrize("spacing", [0, 1, 1000])
def test_senders_that_take_turns_lose_nothing(reassemble, rng, senders, frames, spacing):
    firsts = [spacing * number for number in range(senders)]
    stream = in_turns(*(sent(rng, range(first, first + 4), frames) for first in firsts))
    got = reassemble(stream)
    assert got.payloads == whole_packets(stream)
    starts = {f.payload: i * LINK.burst_samples for i, f in enumerate(stream) if f.index == 0}
    assert got.samples == [starts[payload] for payload in got.payloads]
    assert (got.lost, got.orphans, got.waiting) == (0, 0, 0)


def test_the_crc_sorts_out_any_mix_of_two_packets_of_11_frames(reassemble, rng):
    pairs = [at_random(rng, sent(rng, [seq], 11), sent(rng, [seq], 11)) for seq in range(200)]
    stream = [frame for pair in pairs for frame in pair]
    got = reassemble(stream)
    assert (got.payloads, got.lost) == (whole_packets(stream), 0)


def overtaking(one, other):
    """Each is ahead at every second place, which is the farthest from taking turns."""
    pairs = zip(one, other, strict=True)
    return [frame for pair in pairs for frame in (pair[::-1] if pair[0].index % 2 else pair)]


def test_carrier_offsets_sort_out_longer_ones_though_two_mislead(reassemble, rng):
    one, other = sent(rng, [0], 40, cfo_hz=-2e3), sent(rng, [0], 40, cfo_hz=3e3)
    for place in (7, 30):
        one[place], other[place] = replace(one[place], cfo_hz=3e3), replace(other[place], cfo_hz=0)
    stream = overtaking(one, other)
    assert reassemble(stream).payloads == whole_packets(stream)


def test_a_search_without_any_clue_gives_up(reassemble, rng):
    one, other = (
        [replace(frame, cfo_hz=rng.normal()) for frame in sent(rng, [0], 60)] for _ in range(2)
    )
    got = reassemble(overtaking(one, other))
    assert (got.payloads, got.lost, got.orphans + got.waiting) == ([], 2, 120)


def test_the_remains_of_packets_with_the_same_header_do_no_harm(reassemble, rng):
    remains = [frame for _ in range(20) for frame in sent(rng, [0], 11)[:-1]]
    live = in_turns(sent(rng, [0], 11), sent(rng, [0], 11))
    assert reassemble(remains + live).payloads == whole_packets(live)


@pytest.mark.parametrize(("between", "arrives"), [(LIFETIME - 1, True), (LIFETIME, False)])
def test_only_age_pushes_a_fragment_out(reassemble, rng, between, arrives):
    first, last = sent(rng, [2**30], 2)
    got = reassemble([first, *sent(rng, range(between), 2)[::2], last])
    assert got.payloads == [first.payload] * arrives
    assert (got.orphans, got.waiting) == (0 if arrives else 2, between)


def test_stale_fragments_become_orphans_and_stay_within_the_bound(reassemble, rng):
    got = reassemble(sent(rng, range(5000), 2)[::2])
    assert (got.waiting, got.orphans, got.lost) == (LIFETIME + 1, 4999 - LIFETIME, 4999)


@pytest.mark.parametrize(
    ("seqs", "lost"),
    [
        ([700, 701, 702], 0),
        ([0, 1, 100_002], 100_000),
        ([0, 1 + 2**24], 2**24),
        ([0, 2 + 2**24], 0),
        ([2**32 - 2, 2**32 - 1, 0, 1], 0),
        ([2**32 - 2, 1], 2),
        ([0, 0, 0], 0),
        ([0, 1, 500, 501, 0, 1, 3], 499),
        ([*range(100), *range(10), 150], 140),
        ([0, 1, 2, 0, 1, 3], 1),
        ([0, 1000, 1], 0),
        ([0, 1000, 4, 1002], 4),
        ([1000, 0, 1001], 0),
        ([*range(50), *range(1000, 1050), *range(50, 100)], 0),
        ([5, 10, 0, 6, 11, 1, 7, 12, 2], 0),
        ([0, 1000, 1, 1001, 2, 1002, 1003, 303, 1004], 300),
        ([10, 12, 11, 13, 20, 14, 21], 8),
        ([0, 0, 1, 1, 2, 3, 3], 1),
        ([0, 0, 1, 2, 3, 5, 1, 4, 6, 5], 3),
        ([0, 1000, 2000, 1, 1001], 0),
        ([50, 1000, 51, 1001, 0, 1002, 1, 1003, 5000, 2, 1004, 5001], 0),
        ([0, *range(1000, 3000, 2), 1], 999),
    ],
    ids=lambda value: str(value)[:40],
)
def test_counts_the_gaps_of_each_run(reassemble, rng, seqs, lost):
    assert reassemble(sent(rng, seqs)).lost == lost


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize(
    "firsts", [[0], [0, 0], [0, 15], [0, 1000], [2**32 - 50, 40], [9000, 0, 0, 2**31, 500]], ids=str
)
@pytest.mark.parametrize("mixed", ["in turns", "at random"])
def test_counts_the_true_losses_of_damaged_streams(reassemble, rng, firsts, frames, mixed):
    """The runs cross on the way, but not where one starts or ends, which nothing could show."""
    for _ in range(3):
        streams = [damaged(rng, sent(rng, range(n, n + 100), frames), 0.15) for n in firsts]
        stream = in_turns(*streams) if mixed == "in turns" else at_random(rng, *streams)
        got, whole = reassemble(stream), whole_packets(stream)
        assert got.payloads == whole
        assert got.lost == 100 * len(firsts) - len(whole) > 0
        good = sum(not frame.failed for frame in stream)
        assert got.orphans + got.waiting == good - frames * len(whole)


def test_restarts_hide_no_loss_of_a_lone_sender(reassemble, rng):
    lengths = rng.integers(20, 100, 40)
    stream = [frame for n in lengths for frame in damaged(rng, sent(rng, range(n), 2), 0.15)]
    assert reassemble(stream).lost == lengths.sum() - len(whole_packets(stream))


def with_echoes(stream, delay, failing=lambda place, is_echo: False):
    return [
        replace(frame, sample=place * LINK.burst_samples + late, failed=failing(place, late > 0))
        for place, frame in enumerate(stream)
        for late in (0, delay)
    ]


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("delay", [30, LINK.burst_samples - 60])
def test_an_echo_is_dropped_and_a_repeat_is_not(reassemble, rng, frames, delay):
    stream = sent(rng, [0], frames) * 2 + sent(rng, [1], frames)
    got = reassemble(with_echoes(stream, delay))
    assert got.payloads == [frame.payload for frame in stream[::frames]]
    assert (got.duplicates, got.lost, got.orphans, got.waiting) == (3 * frames, 0, 0, 0)


@pytest.mark.parametrize("frames", [1, 3])
def test_a_frame_is_lost_only_if_both_copies_fail(reassemble, rng, frames):
    stream = sent(rng, range(6), frames)
    got = reassemble(
        with_echoes(stream, 500, lambda place, is_echo: place == 4 or place % 2 == is_echo)
    )
    assert got.payloads == whole_packets(stream[:4] + stream[5:])
    assert (got.duplicates, got.lost) == (0, 1)


def test_overlapping_frames_with_other_bytes_are_both_kept(reassemble, rng):
    one, other = sent(rng, [0, 0])
    got = reassemble([replace(one, sample=0), replace(other, sample=900)])
    assert (got.payloads, got.duplicates) == ([one.payload, other.payload], 0)


@pytest.mark.parametrize("step", [0, LINK.frame.length, LINK.burst_samples - 14])
def test_repeats_without_a_true_position_or_a_little_early_are_kept(reassemble, rng, step):
    (frame,) = sent(rng, [0])
    got = reassemble([replace(frame, sample=place * step) for place in range(5)])
    assert (got.payloads, got.duplicates) == ([frame.payload] * 5, 0)
