"""That the benchmark compares like with like. The speeds themselves are not tested."""

import ctypes.util
import itertools
import json
import os
import re
import types
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.bench import measure_growth, measure_liquid, measure_memory, pacing, report
from gnuradio.otfs.bench.comparison import Comparison, Effort, by_turns
from gnuradio.otfs.bench.sweep import seconds_in_all_and_in_kernels
from support.command import otfs_command, refusal

DOCS = Path(__file__).parents[2] / "docs"


def bench(*words, **settings):
    output, _ = otfs_command("bench", *words, "--quick", "--repeats", 1, "--json", **settings)
    return json.loads(output)


@pytest.fixture(scope="module")
def plain():
    return bench()


@pytest.fixture(scope="module")
def rows(plain):
    return {row["name"]: row for row in plain["comparisons"]}


def test_the_targets_are_the_aims_that_the_manual_states(plain):
    table = (DOCS / "performance.md").read_text().split("| What | Beside | Aim |")[1]
    lines = table.split("\n\n")[0].splitlines()[2:]
    aims = [float(aim) if (aim := line.split("|")[3].strip()) else None for line in lines]
    skipped = [re.search("two cores|liquid-dsp", str(one))[0] for one in plain["skipped"]]
    kept = [not any(name in line for name in skipped) for line in lines]
    aims = list(itertools.compress(aims, kept))
    assert [row["target"] for row in plain["comparisons"]] == aims


def test_the_two_sides_run_by_turns_and_a_busy_round_spoils_no_ratio():
    """The machine's speed differs in each round, and one of our runs is disturbed."""
    speeds = iter([30, 10, 3, 1, 1, 20, 6, 2, 15, 5])
    assert by_turns(speeds.__next__, speeds.__next__, Effort(5, 1)) == (6, 5, 3)


def test_both_sides_of_each_pair_do_the_work(rows, link):
    for name in ("receiver at 16 dB", "receiver at 9 dB", "receiver for a HackRF"):
        counts = rows[name]["counts"]
        assert counts["delivered"] >= 0.99 * counts["sent"] > 0
        assert counts["peer_delivered"] >= 0.95 * counts["peer_sent"] > 0
    for name in ("vehicular_ofdm", "mmwave", "mmwave_ofdm"):
        assert rows[name]["counts"] == {"delivered": 100, "sent": 100}
    assert rows["measure receive"]["counts"] == {
        "delivered": 200,
        "sent": 200,
        "peer_delivered": 200,
    }
    assert rows["receiver on noise"]["counts"] == {"samples": 200 * link.burst_samples, "frames": 0}
    for name in ("transmitter", "emulator"):
        assert rows[name]["counts"] == {"frames": 200, "sent": 200, "intact": 20}
    counts = rows["cross_domain"]["counts"]
    # LMMSE alone averages 0.011.
    assert max(counts["errors"], counts["peer_errors"]) < 0.01 * counts["bits"]
    assert counts["errors"] == pytest.approx(counts["peer_errors"], rel=0.1, abs=5)


@pytest.mark.skipif(not ctypes.util.find_library("liquid"), reason="needs liquid-dsp")
def test_liquid_dsp_receives_its_own_packets(rows):
    assert rows["otfs.receive"]["counts"] == {"delivered": 200, "sent": 200, "peer_delivered": 200}


def test_liquid_dsp_is_skipped_where_it_is_missing(monkeypatch):
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    assert "skipped, since liquid-dsp is not" in report.as_text(measure_liquid(Effort(1, 1)))


def test_every_stage_has_a_share_and_none_is_counted_twice(plain):
    assert len(plain["stage_shares"]) == 2
    for result in plain["stage_shares"]:
        assert {"estimate", "detect", "decode", "other"} < set(result["shares"])
        # "other" is what the stages leave of the process's time.
        assert min(result["shares"].values()) > 0
        assert 0 < result["serial"] < result["shares"]["synchronize"]


def test_the_sustained_rate_keeps_the_manuals_margin_at_both_levels(plain, rows):
    margin = re.search(r"less a margin of (\d+) %", (DOCS / "command-line.md").read_text())[1]
    loads = [
        plain["sustained"]["sample_rate_hz"] / rows[f"receiver at {db} dB"]["value"]
        for db in (9, 16)
    ]
    assert 100 * (1 - max(loads)) == pytest.approx(int(margin))


def test_the_delay_is_that_of_every_packet(plain):
    found = plain["delay"]
    assert (found["sample_rate_hz"], found["sent"], found["delivered"]) == (8e6, 100, 100)
    assert found["median_s"] <= found["percentile_99_s"] <= found["longest_s"]


def test_the_paced_source_gives_no_sample_early_and_catches_up(monkeypatch):
    clock = types.SimpleNamespace(now=5.0)
    clock.perf_counter = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(pacing, "time", clock)
    samples, out = np.arange(20_000, dtype=np.complex64), np.zeros(1 << 14, np.complex64)
    stream, pieces = pacing.PacedStream(samples, 2), []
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
    assert re.search(r"receiver at 16 dB +[\d.]+ MS/s +digital.ofdm_rx .* 10 x, ", text)
    assert re.search(r"This machine sustains [\d.]+ MS/s", text)


def test_an_unknown_instruction_set_is_refused():
    assert "instruction set 'mmx'" in refusal("bench", "--instruction-set", "mmx")


def test_the_large_and_the_small_cases_of_growth_do_their_work():
    grid, frames, set_up, paths, _, length = measure_growth(Effort(1, 0.02))
    for result in (grid, paths):
        assert max(result.counts["ber"], result.counts["peer_ber"]) < 0.01
    assert frames.counts == {"delivered": 2, "sent": 2, "peer_delivered": 2, "peer_sent": 2}
    assert set_up.counts["delivered"] == set_up.counts["peer_delivered"] == 1
    assert length.counts == {"delivered": 100, "sent": 100, "peer_delivered": 10, "peer_sent": 10}


def test_memory_is_read_while_the_packets_are_delivered():
    (result,) = measure_memory(Effort(1, 0.005))
    assert (result.name, result.counts["sent"]) == ("memory after 500 packets", 500)
    assert result.counts["delivered"] >= 495


def test_every_detector_is_measured_between_the_bound_and_a_guess():
    rows = {row["name"]: row["counts"] for row in bench("detectors")["comparisons"]}
    # The detectors that enumerate paths refuse the ten of chapter 5.
    measured = {name: counts for name, counts in rows.items() if counts or "ch. 4" in name}
    assert {"zf, ch. 4", "mrc, ch. 4", "uamp, ch. 5", "cross_domain, ch. 5"} <= set(measured)
    for counts in measured.values():
        assert 0.7 * counts["bound"] < counts["ber"] < 0.4


def test_both_ldpc_decoders_correct_the_noise():
    (counts,) = (row["counts"] for row in bench("ldpc")["comparisons"])
    # A tenth of the bits arrive wrong.
    assert max(counts["errors"], counts["peer_errors"]) < 1e-4 * counts["bits"]


def test_each_interferer_is_measured_with_frames_and_without():
    rows = bench("crowded")["comparisons"]
    searches, receptions = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    assert [(row["target"], row["counts"]["frames"]) for row in searches] == [(1, 0)] * 10
    for row in receptions:
        assert row["target"] == 0.5
        assert 0.8 * row["counts"]["sent"] <= row["counts"]["delivered"]


def test_overload_counts_only_the_good_packets():
    rows = bench("overload")["comparisons"]
    assert len(rows) == 3
    assert all(0 < row["counts"]["delivered"] <= row["counts"]["sent"] == 40 for row in rows)


def test_the_radar_finds_its_targets():
    for counts in (row["counts"] for row in bench("radar")["comparisons"]):
        assert counts["found"] == counts["targets"] > 0
        assert counts["peer_delivered"] >= 0.95 * counts["peer_sent"]


def test_the_profiler_that_finds_a_sweeps_kernels_sees_the_detector():
    detector = otfs.make_detector("lmmse", otfs.Frame(8, 4), "qpsk")
    grid, paths = np.ones((8, 4)), otfs.Paths([1], [0], [0])
    total_s, kernels_s = seconds_in_all_and_in_kernels(lambda: detector.detect(grid, paths, 0.1))
    assert 0 < kernels_s < total_s
    assert seconds_in_all_and_in_kernels(lambda: np.fft.fft(grid).sum())[1] == 0


def test_the_adapter_is_timed_in_both_directions_and_passes_packets():
    rows = bench("adapter")["comparisons"]
    assert [row["name"].split()[1] for row in rows] == ["from", "from", "to", "to"]
    assert all(row["counts"]["intact"] == 20 and row["target"] == 4 for row in rows)


def test_each_layer_above_the_link_is_timed_on_data_that_arrives():
    rows = bench("transport")["comparisons"]
    assert [row["target"] for row in rows] == [3] * 5 + [0.75]
    for row in rows:
        # The datagrams run in real time, and a busy machine may let the last ones come too late.
        least = 0.5 if row["name"].startswith("UDP") else 1
        assert row["counts"]["intact"] >= least * row["counts"]["sent"] > 0
