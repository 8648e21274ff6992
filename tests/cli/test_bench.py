"""That the benchmark compares like with like. The speeds themselves are not tested."""

import json
import re

from support.command import otfs_command


def test_both_sides_of_each_pair_do_the_work():
    output, _ = otfs_command(
        "bench", "receiver", "cross_domain", "--quick", "--repeats", 1, "--json"
    )
    receiver, detector = json.loads(output)["comparisons"]
    ours, sent, theirs, offered = map(int, re.findall(r"\d+", receiver["check"]))
    assert ours >= 0.99 * sent
    assert theirs >= 0.95 * offered
    own_errors, bits, peer_errors = map(int, re.findall(r"\d+", detector["check"]))
    assert max(own_errors, peer_errors) < 0.01 * bits  # LMMSE alone averages 0.011
    assert abs(own_errors - peer_errors) <= 5 + 0.1 * peer_errors


def test_every_detector_is_measured_between_the_bound_and_a_guess():
    output, _ = otfs_command("bench", "detectors", "--quick", "--repeats", 1, "--json")
    checks = {row["name"]: row["check"] for row in json.loads(output)["comparisons"]}
    assert {"zf, ch. 4", "mrc, ch. 4", "uamp, ch. 5", "cross_domain, ch. 5"} <= set(checks)
    for name, check in checks.items():
        if name.endswith("ch. 5") and check.startswith("refused"):
            continue
        ber, _, bound = map(float, re.findall(r"\d\.\d+e[-+]\d+", check))
        assert 0.7 * bound < ber < 0.4


def test_both_ldpc_decoders_correct_the_noise():
    output, _ = otfs_command("bench", "ldpc", "--quick", "--repeats", 1, "--json")
    (result,) = json.loads(output)["comparisons"]
    own_errors, bits, peer_errors, _ = map(int, re.findall(r"\d+", result["check"]))
    assert max(own_errors, peer_errors) < 1e-4 * bits  # a tenth of the bits arrive wrong


def test_the_radar_finds_its_targets():
    output, _ = otfs_command("bench", "radar", "--quick", "--repeats", 1, "--json")
    for result in json.loads(output)["comparisons"]:
        found, targets, delivered, packets = map(int, re.findall(r"\d+", result["check"]))
        assert found == targets
        assert delivered >= 0.95 * packets
