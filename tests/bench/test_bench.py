"""That the benchmark compares like with like. The speeds themselves are not tested."""

import json
import os
import re
import types

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.bench import delay, measure_growth, measure_memory, report
from gnuradio.otfs.bench.comparison import Comparison, Effort
from gnuradio.otfs.bench.sweep import seconds_in_all_and_in_kernels
from support.command import otfs_command, refusal


def bench(*words, **settings):
    output, _ = otfs_command("bench", *words, "--quick", "--repeats", 1, "--json", **settings)
    return json.loads(output)


def numbers_in(result):
    return [int(number) for number in re.findall(r"\d+", result["check"])]


@pytest.fixture(scope="module")
def plain():
    return bench()


@pytest.fixture(scope="module")
def rows(plain):
    return {row["name"]: row for row in plain["comparisons"]}


def test_each_target_has_a_row_whose_ratio_is_that_of_its_values(plain, rows):
    targets = {
        "receiver at 16 dB": 5,
        "receiver at 9 dB": 2,
        "receiver at 5 dB": None,
        "receiver on noise": 2,
        "transmitter": 2,
        "emulator": 1,
        "receiver on two cores": 1.6,
        "cross_domain": 15,
    }
    for skipped in plain["skipped"]:
        assert skipped["name"] == "receiver on two cores"
        del targets[skipped["name"]]
    assert {name: row["target"] for name, row in rows.items()} == targets
    for row in rows.values():
        assert row["ratio"] == pytest.approx(row["value"] / row["peer_value"])
        assert row["met"] == (row["target"] and row["ratio"] >= row["target"])


def test_both_sides_of_each_pair_do_the_work(rows, link):
    for name in ("receiver at 16 dB", "receiver at 9 dB"):
        ours, sent, theirs, offered, *_ = numbers_in(rows[name])
        assert ours >= 0.99 * sent
        assert theirs >= 0.95 * offered
    assert numbers_in(rows["receiver on noise"]) == [200 * link.burst_samples, 0]
    assert numbers_in(rows["transmitter"]) == numbers_in(rows["emulator"]) == [200, 200, 20, 20]
    own_errors, bits, peer_errors = numbers_in(rows["cross_domain"])
    assert max(own_errors, peer_errors) < 0.01 * bits  # LMMSE alone averages 0.011
    assert abs(own_errors - peer_errors) <= 5 + 0.1 * peer_errors


def test_the_shares_cover_every_stage_and_add_up(plain):
    assert len(plain["stage_shares"]) == 2
    for result in plain["stage_shares"]:
        assert {"estimate", "detect", "decode", "other"} < set(result["shares"])
        assert sum(result["shares"].values()) == pytest.approx(1)


def test_the_sustained_rate_is_the_slower_case_less_its_margin(plain, rows):
    slower = min(rows[f"receiver at {es_n0_db} dB"]["value"] for es_n0_db in (9, 16))
    assert plain["sustained"]["sample_rate_hz"] == pytest.approx(0.75 * slower)


def test_the_delay_is_that_of_every_packet(plain):
    found = plain["delay"]
    assert (found["sample_rate_hz"], found["sent"], found["delivered"]) == (8e6, 100, 100)
    assert found["median_s"] <= found["percentile_99_s"] <= found["longest_s"]


def test_the_paced_source_gives_no_sample_early_and_catches_up(monkeypatch):
    clock = types.SimpleNamespace(now=5.0)
    clock.perf_counter = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(delay, "time", clock)
    samples, out = np.arange(20_000, dtype=np.complex64), np.zeros(1 << 14, np.complex64)
    stream, pieces = delay._PacedStream(samples, 2), []
    while count := stream.read_into(out):
        pieces.append(out[:count].copy())
        assert clock.now >= 5 + sum(map(len, pieces)) / 8e6 - 1e-12
        if len(pieces) == 2:
            clock.sleep(3.5 * 2048 / 8e6)
    assert [len(piece) for piece in pieces[:4]] == [2048, 2048, 3 * 2048, 2048]
    np.testing.assert_array_equal(np.concatenate(pieces), np.tile(samples, 2))


def test_a_fast_run_that_lost_its_packets_misses_the_target():
    fast = Comparison("receiver", "peer", "S/s", 60e6, 10e6, 6, "delivered none")
    assert "6.00 x  5 x, MISSED" in report.as_text([fast.aimed_at(5, work_done=False)])


def test_the_table_on_one_core_and_the_second_instruction_set():
    one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
    chosen = otfs.instruction_sets()[:2][-1]
    words = ["receiver", "--quick", "--repeats", 1, "--instruction-set", chosen]
    text = otfs_command("bench", *words, prefix=one_core)[0].decode()
    assert text.startswith(f"instruction set: {chosen}, processors: 1\n")
    assert "receiver on two cores: skipped, since this process may use only one core" in text
    assert re.search(r"receiver at 16 dB +[\d.]+ MS/s +digital.ofdm_rx .* 5 x, ", text)
    assert re.search(r"This machine sustains [\d.]+ MS/s", text)


def test_an_unknown_instruction_set_is_refused():
    assert "instruction set 'mmx'" in refusal("bench", "--instruction-set", "mmx")


def test_the_large_and_the_small_cases_of_growth_do_their_work():
    grid, frames, paths, _, length = measure_growth(Effort(1, 0.02))
    for result in (grid, paths):
        assert all(float(ber) < 0.01 for ber in re.findall(r"\d\.\de[-+]\d+", result.check))
    assert re.findall(r"(\d+) of (\d+) packets", frames.check) == [("2", "2")] * 2
    assert length.check.startswith("100 of 100 packets, and the peer 10 of 10")


def test_memory_is_read_while_the_packets_are_delivered():
    (result,) = measure_memory(Effort(1, 0.005))
    delivered, sent = map(int, re.findall(r"\d+", result.check)[:2])
    assert (result.name, sent) == ("memory after 500 packets", 500)
    assert delivered >= 0.99 * sent


def test_every_detector_is_measured_between_the_bound_and_a_guess():
    checks = {row["name"]: row["check"] for row in bench("detectors")["comparisons"]}
    assert {"zf, ch. 4", "mrc, ch. 4", "uamp, ch. 5", "cross_domain, ch. 5"} <= set(checks)
    for name, check in checks.items():
        if name.endswith("ch. 5") and check.startswith("refused"):
            continue
        ber, _, bound = map(float, re.findall(r"\d\.\d+e[-+]\d+", check))
        assert 0.7 * bound < ber < 0.4


def test_both_ldpc_decoders_correct_the_noise():
    (result,) = bench("ldpc")["comparisons"]
    own_errors, bits, peer_errors, _ = map(int, re.findall(r"\d+", result["check"]))
    assert max(own_errors, peer_errors) < 1e-4 * bits  # a tenth of the bits arrive wrong


def test_the_radar_finds_its_targets():
    for result in bench("radar")["comparisons"]:
        found, targets, delivered, packets = map(int, re.findall(r"\d+", result["check"]))
        assert found == targets
        assert delivered >= 0.95 * packets


def test_the_profiler_that_finds_a_sweeps_kernels_sees_the_detector():
    detector = otfs.make_detector("lmmse", otfs.Frame(8, 4), "qpsk")
    grid, paths = np.ones((8, 4)), otfs.Paths([1], [0], [0])
    total_s, kernels_s = seconds_in_all_and_in_kernels(lambda: detector.detect(grid, paths, 0.1))
    assert 0 < kernels_s < total_s
    assert seconds_in_all_and_in_kernels(lambda: np.fft.fft(grid).sum())[1] == 0
