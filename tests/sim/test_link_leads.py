"""The search for each link's SNR, and the leads that follow from it."""

import json
import math

import numpy as np
import pytest
from gnuradio.otfs import sim
from gnuradio.otfs.plots.leads import signed
from gnuradio.otfs.sim.methods import Options, Reading
from gnuradio.otfs.sim.methods.link_leads import Candidate, _best_grids, lead, run, snr_at
from gnuradio.otfs.sim.reproduce import Reproduction
from gnuradio.otfs.sim.sensitivity import find_snrs
from gnuradio.otfs.sim.statistics import Tally

SMALL = {"M": 64, "N": 16, "pilot_taps": 9}
SETTINGS = {
    "shared": {"channel": "epa"},
    "receivers": {"plain": {"code": "ldpc"}, "weak": {"code": "conv", "iterations": 1}},
    "mcs": ["qpsk 1/2", "16qam 1/2"],
    "efficiencies": [0.55, 5],
    "snr_db": [40],
    "packets": {"scan": 20, "choose": 20, "measure": 100, "throughput": 20},
    "cases": [
        {
            "channel": {"speed_kmh": 500, "carrier_hz": 28e9},
            # The second has a third of the pilots that this Doppler needs.
            "otfs": [SMALL, SMALL | {"M": 340, "N": 3}],
        }
    ],
}


def falling(requests):
    """The loss falls tenfold in `decade_db`, from 1 at `zero_db` and down to a floor."""
    points = []
    for link, snr_db in requests:
        decades = (link["zero_db"] - snr_db) / link.get("decade_db", 10)
        loss = min(1, max(10**decades, link.get("floor", 0)))
        tally = Tally.of(np.arange(10**4) < round(loss * 10**4), 1, 10**4)
        points.append(sim.Point(snr_db, 10**4, {}, {"fer": tally.measurement()}))
    return points


def test_a_curve_that_falls_to_nothing_in_one_step_still_gets_its_crossing_and_interval():
    (steep,) = find_snrs([({"zero_db": 3.95, "decade_db": 0.2}, 0)], 2, 0.1, falling)
    assert steep.value == pytest.approx(4.15, abs=0.01)
    assert 0 < steep.margin < 0.05


def test_the_search_finds_the_crossing_from_either_side_or_gives_up():
    starts = [({"zero_db": 3.3}, 0), ({"zero_db": -4.6}, 30), ({"zero_db": 0, "floor": 0.2}, 5)]
    from_below, from_above, floored = find_snrs(starts, 2, 0.1, falling)
    assert [from_below.value, from_above.value] == pytest.approx([13.3, 5.4], abs=0.01)
    # 1,000 losses are known to 6 %, which is 0.26 dB on this slope.
    assert from_below.margin == pytest.approx(0.26, abs=0.02)
    assert math.isnan(floored.value)


def mode(efficiency, gap_db):
    snr_db = 10 * math.log10(2**efficiency - 1) + gap_db
    return Candidate("", "", "", {}, {}, efficiency, Reading(snr_db, 100, 0.3))


def test_the_snr_between_two_modes_passes_over_a_poor_one():
    modes = [mode(1, 4), mode(2, 9), mode(3, 6)]
    assert snr_at(modes, 2) == Reading(pytest.approx(10 * math.log10(3) + 5), 200, 0.3)
    assert snr_at([mode(0.9, 20), *modes], 0.9).value == pytest.approx(4)
    assert math.isnan(snr_at(modes, 3.1).value)


def test_a_fast_grid_stays_beside_a_better_one():
    best, poor, fast, failed = mode(1, 4), mode(1.1, 7), mode(1.2, 9), mode(1.3, math.nan)
    assert _best_grids([best, poor, fast, failed], 0) == [best, fast]


def test_a_lead_says_who_reaches_the_rate():
    needs_5, needs_7, fails = Reading(5, 10, 0.3), Reading(7, 10, 0.4), Reading(math.nan)
    assert lead(needs_5, needs_7) == Reading(2, 20, pytest.approx(0.5))
    assert (lead(needs_5, fails).value, lead(fails, needs_5).value) == (math.inf, -math.inf)
    assert math.isnan(lead(fails, fails).value)
    assert lead(needs_5, Reading(7, 2)).margin is None


def test_a_lead_that_rounds_to_nothing_has_no_minus():
    assert [signed(value) for value in (-0.04, -0.06, 0.06)] == ["+0.0", "-0.1", "+0.1"]


def test_the_best_grid_is_chosen_and_its_snr_holds_on_other_channels():
    with pytest.warns(UserWarning, match="of the pilot's rate"):
        outcome = run("$x$", SETTINGS, Options(workers=1))
    (case,) = json.loads(json.dumps(outcome.data, allow_nan=False))["cases"]
    assert [found["link"]["M"] for found in case["modes"]] == [64] * 4
    first = case["modes"][0]
    channel = {"name": "epa", "speed_kmh": 500, "carrier_hz": 28e9}
    entries = {"kind": "link", "link": first["link"], "channel": channel, "seed": 99}
    entries |= {"sweep": {"es_n0_db": [first["snr_db"]]}, "stop": {"max_frames": 300}}
    # 100 and 300 packets leave a scatter of 0.035.
    assert sim.sweep(entries, workers=1).curves[0].values("fer") == pytest.approx([0.1], abs=0.07)

    within_reach, beyond = case["leads"]["weak"]
    assert within_reach["lead_db"] > within_reach["margin_db"]
    assert beyond["reached_by"] == "neither"
    fastest = case["modes"][1]["efficiency"]
    assert case["throughput"]["plain"][0]["value"] == pytest.approx(fastest, rel=0.11)
    outcome.figure().canvas.draw()


def test_the_shipped_links_last_equally_long():
    settings = Reproduction.load("otfs_vs_ofdm", full=True).settings
    for case in settings["cases"]:
        for grid in case["otfs"] + case["ofdm"]:
            symbols = grid["N"] * (grid["M"] + grid.get("prefix_len", 0))
            assert symbols == pytest.approx(4600, rel=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"receivers": {"alone": {}}}, "two receivers"),
        ({"receivers": {"a": {}, "b": {"waveform": "ofdm"}}}, "ofdm is None: give a list"),
        ({"mcs": ["qpsk"]}, "code rate"),
        ({"cases": SETTINGS["cases"] * 2}, "two cases"),
        ({"cases": [{"channel": "awgn", "otfs": [SMALL]}]}, "fading channel"),
        ({"packets": {"scan": 1}}, "no 'choose'"),
        ({"efficiencies": [0.1]}, "efficiencies is 0.1"),
        ({"loss": 10}, "loss is 10"),
    ],
)
def test_wrong_settings_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        run("", SETTINGS | change, Options(workers=1))
