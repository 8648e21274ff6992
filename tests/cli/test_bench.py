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
