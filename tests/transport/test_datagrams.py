"""The packer and the unpacker by a clock of the test's own, at the pace of `vehicular`."""

import math
import struct

import numpy as np
import pytest
from gnuradio.otfs._native import DatagramPacker, DatagramSettings, DatagramUnpacker
from hypothesis import given
from hypothesis import strategies as st
from reference import framing

PACKET_BYTES, PACKET_S = 401, 9072 / 8e6
ROOM = PACKET_BYTES - 11
TICK_S = 1e-4
SIZES = st.lists(st.sampled_from([0, 1, 30, 127, 128, 389, 1316, 16384]), min_size=1, max_size=12)


def packer_with(max_wait_s=0.001, max_age_s=0.5, repair_percent=0, radio_delay_s=0, first=0):
    settings = DatagramSettings(max_wait_s, max_age_s, repair_percent, radio_delay_s)
    return DatagramPacker(settings, first << 16 | 1)


def on_the_air(packer, arrivals, until_s, packet_s=PACKET_S):
    """From (time, datagram) to (the time at which it has been sent, packet)."""
    arrivals, sent, free_s = list(reversed(arrivals)), [], 0
    for tick in range(round(until_s / TICK_S)):
        now_s = tick * TICK_S
        while arrivals and arrivals[-1][0] <= now_s:
            packer.add(*reversed(arrivals.pop()))
        while packet := packer.next(now_s, PACKET_BYTES, packet_s):
            assert len(packet) <= PACKET_BYTES
            free_s = max(free_s, now_s) + packet_s
            sent.append((free_s, packet))
    return sent


def stamped(bits_per_s, size, seconds):
    times = np.arange(0, seconds, 8 * size / bits_per_s).tolist()
    return [(time_s, struct.pack("d", time_s).ljust(size, b".")) for time_s in times]


def ages_at_the_other_end(sent, is_lost=lambda: False):
    unpacker, ages, last_s = DatagramUnpacker(), [], 0

    def take(now_s):
        ages.extend(now_s - struct.unpack_from("d", one)[0] for one in unpacker.take(now_s))

    for time_s, packet in sent:
        for now_s in np.arange(last_s, time_s, 1e-3):
            take(now_s)
        if not is_lost():
            assert unpacker.add(packet, time_s)
        take(last_s := time_s)
    for now_s in np.arange(last_s, last_s + 0.2, 1e-3):
        take(now_s)
    return ages


def unpacked(packets):
    unpacker = DatagramUnpacker()
    assert all(unpacker.add(packet, 0) for packet in packets)
    return unpacker.take(math.inf), unpacker.counters()


@given(SIZES, st.randoms(use_true_random=True))
def test_the_packets_are_those_of_the_manual(sizes, random):
    datagrams, first = [random.randbytes(size) for size in sizes], 2**24 - 3
    packer = packer_with(max_age_s=2, first=first)
    sent = on_the_air(packer, [(0, one) for one in datagrams], 0.01 + sum(sizes) * 4e-6)
    assert [packet for _, packet in sent] == framing.datagram_packets(datagrams, ROOM, first=first)


def test_so_are_the_repair_packets(rng):
    datagrams = [rng.bytes(size) for size in (1316, 5, 1316)]
    sent = on_the_air(packer_with(repair_percent=25), [(0, one) for one in datagrams], 0.2)
    assert [packet for _, packet in sent] == framing.datagram_packets(
        datagrams, ROOM - 2, k=7, repair=2, hold=11
    )


@given(SIZES, st.randoms(use_true_random=True))
def test_a_loss_takes_just_the_datagrams_that_it_touches(sizes, random):
    datagrams = [random.randbytes(size) for size in sizes]
    packets = framing.datagram_packets(datagrams, 200, first=2**24 - 2)
    lost = {at for at in range(len(packets)) if random.random() < 0.1}
    ends = np.cumsum([len(framing.with_length(one)) for one in datagrams])
    spans = zip([0, *ends[:-1]], ends, datagrams, strict=True)
    spared = [one for a, b, one in spans if not lost & set(range(a // 200, (b - 1) // 200 + 1))]
    heard = [at for at in range(len(packets)) if at not in lost]
    given, counts = unpacked([packets[at] for at in heard])
    assert given == spared
    assert counts["lost_packets"] == (heard[-1] - heard[0] + 1 - len(heard) if heard else 0)


@given(SIZES, st.integers(1, 20), st.integers(1, 5), st.randoms(use_true_random=True))
def test_a_group_bears_as_many_losses_as_it_has_repair_packets(sizes, k, repair, random):
    datagrams = [random.randbytes(size) for size in sizes]
    packets = framing.datagram_packets(datagrams, 500, first=2**24 - 2, k=k, repair=repair, hold=9)
    heard = []
    for at in range(0, len(packets), k + repair):
        group = packets[at : at + k + repair]
        heard += [group[i] for i in sorted(random.sample(range(len(group)), len(group) - repair))]
    given, counts = unpacked(heard)
    assert given == datagrams
    assert counts["repaired_packets"] == sum(p[:1] == b"D" for p in set(packets) - set(heard))


def test_what_waits_behind_a_hole_leaves_after_the_stated_silence_or_with_the_next_group():
    datagrams = [bytes([at]) * 9 for at in range(8)]
    packets = framing.datagram_packets(datagrams, 10, k=4, repair=1, hold=5)
    for ends_by_silence in (True, False):
        unpacker = DatagramUnpacker()
        for at in (0, 2, 3):
            unpacker.add(packets[at], 1.0)
        assert unpacker.take(1.049) == datagrams[:1]
        if ends_by_silence:
            assert unpacker.take(1.051) == datagrams[2:4]
        else:
            unpacker.add(packets[5], 1.049)
            assert unpacker.take(1.049) == datagrams[2:5]


def test_senders_that_take_turns_or_start_again_are_not_mixed(rng):
    datagrams = [[rng.bytes(500) for _ in range(5)] for _ in range(8)]
    streams = [framing.datagram_packets(one, 300, sender) for sender, one in enumerate(datagrams)]
    turns = [packet for round in zip(*streams, strict=True) for packet in round]
    given, counts = unpacked(turns * 2)
    assert sorted(given) == sorted(2 * [one for sender in datagrams for one in sender])
    assert counts["lost_packets"] == 0


@pytest.mark.parametrize("packet", [b"", b"D\1" + bytes(9), b"D\2" + bytes(20), b"S\1" + bytes(20)])
def test_other_packets_and_versions_are_left(packet):
    assert not DatagramUnpacker().add(packet, 0)


def test_small_datagrams_without_a_pause_fill_the_link():
    sent = on_the_air(packer_with(), stamped(4e6, 30, 0.3), 0.3)
    assert 240 * len(ages_at_the_other_end(sent)) / sent[-1][0] > 2.6e6


@pytest.mark.parametrize("max_wait_s", [0, 0.001, 0.02])
def test_a_lone_one_waits_as_long_as_it_may_and_a_full_packet_not_at_all(max_wait_s):
    arrivals = [(0.01, bytes(30)), (0.1, bytes(ROOM - 2))]
    (lone_s, _), (full_s, _) = on_the_air(packer_with(max_wait_s), arrivals, 0.2)
    assert lone_s - PACKET_S == pytest.approx(0.01 + max_wait_s, abs=1.1 * TICK_S)
    assert full_s - PACKET_S == pytest.approx(0.1, abs=1.1 * TICK_S)


def test_without_a_wait_many_small_ones_still_build_no_queue():
    ages = ages_at_the_other_end(on_the_air(packer_with(0), stamped(1e6, 30, 0.3), 0.4))
    assert len(ages) == 1250
    assert max(ages) < 3.5 * PACKET_S


@pytest.mark.parametrize("size", [30, 1316])
@pytest.mark.parametrize(("repair", "loss"), [(0, 0), (25, 0.15)])
@pytest.mark.parametrize(("max_age_s", "radio_delay_s"), [(0.05, 0), (0.3, 0.16)])
def test_at_three_times_the_capacity_none_is_too_old_and_the_link_stays_full(
    rng, size, repair, loss, max_age_s, radio_delay_s
):
    packer = packer_with(max_age_s=max_age_s, repair_percent=repair, radio_delay_s=radio_delay_s)
    arrivals = stamped(3 * 2.82e6, size, 0.5)
    sent = on_the_air(packer, arrivals, 0.8)
    ages = ages_at_the_other_end(sent, lambda: rng.random() < loss)
    assert max(ages) + radio_delay_s < max_age_s
    assert sum(time_s < 0.5 for time_s, _ in sent) > 0.97 * 0.5 / PACKET_S
    counts = packer.counters()
    assert counts["sent"] + counts["expired"] == len(arrivals)
    assert len(ages) == counts["sent"] or loss


def test_a_burst_that_fits_the_limit_is_not_cut():
    packer = packer_with(max_age_s=0.5)
    sent = on_the_air(packer, [(0, bytes(1316))] * 100, 0.5)
    assert sent[-1][0] > 0.38
    assert packer.counters()["sent"] == 100


def test_one_that_alone_outlasts_the_limit_is_dropped_and_the_next_passes():
    packer = packer_with(max_age_s=0.1)
    sent = on_the_air(packer, [(0, bytes(65535)), (0, b"next")], 0.1)
    assert unpacked([packet for _, packet in sent])[0] == [b"next"]
    assert packer.counters()["expired"] == 1


@pytest.mark.parametrize("repair", [10, 25, 200])
def test_on_a_slow_link_one_that_is_begun_is_finished_although_repair_is_rounded_up(repair):
    passed = []
    for size in range(200, 3000, 200):
        packer = packer_with(max_age_s=0.1, repair_percent=repair)
        sent = on_the_air(packer, [(0, bytes(size))], 0.15, packet_s=0.008)
        passed.append(len(unpacked([packet for _, packet in sent])[0]))
        assert bool(sent) == passed[-1]
    assert set(passed) == {0, 1}


def test_one_that_a_stall_has_cut_in_two_is_given_up():
    packer = packer_with(max_age_s=0.1)
    packer.add(bytes(1000), 0)
    packets = [packer.next(0, PACKET_BYTES, PACKET_S)]
    packer.add(b"next", 1)
    packets.append(packer.next(1.01, PACKET_BYTES, PACKET_S))
    assert unpacked(packets)[0] == [b"next"]
    assert packer.counters()["expired"] == 1


def test_repair_protects_a_video_from_scattered_losses(rng):
    arrivals, shares = stamped(1.9e6, 1316, 2), {}
    for repair in (0, 25):
        sent = on_the_air(packer_with(repair_percent=repair), arrivals, 2.2)
        shares[repair] = len(ages_at_the_other_end(sent, lambda: rng.random() < 0.05)) / len(
            arrivals
        )
    # A datagram touches 4.4 packets. The tolerance is three standard deviations.
    assert shares[0] == pytest.approx(0.95**4.4, abs=0.07)
    assert shares[25] == 1


def test_the_queue_has_a_bound():
    packer = packer_with(max_age_s=3600)
    for _ in range(300):
        packer.add(bytes(65000), 0)
    assert (packer.counters()["queued"], packer.counters()["dropped"]) == (258, 42)
