"""What the meter measures, against counts, closed forms and channels that are known."""

import h5py
import numpy as np
import pandas as pd
import pytest
from gnuradio import gr, otfs
from numpy.testing import assert_allclose
from reference import air, burst
from scipy.special import erfc
from support import graphs
from support.measuring import measure, pattern, report, rows

LINKS = [otfs.Link.preset(name) for name in ("vehicular", "vehicular_ofdm", "fast")]


def splitmix64(seed, count):
    """The bytes of Steele, Lea and Flood's generator, lowest first."""
    state = np.uint64(seed) + np.arange(1, count // 8 + 2, dtype=np.uint64) * 0x9E3779B97F4A7C15
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)]:
        state = (state ^ state >> np.uint64(shift)) * np.uint64(factor)
    return state.astype("<u8").tobytes()[:count]


def test_the_pattern_is_as_documented():
    links, expected = [LINKS[0], LINKS[2].replace(level=0.1)], [np.zeros(5)]
    for cycle, place in np.ndindex(6, 2):
        announces = cycle % 4 == 0
        seq = announces << 31 | (7 - place) << 28 | 1 << 25 | (6 if announces else cycle)
        payload = splitmix64(seq, links[place].frame_bytes)
        expected += [burst.transmit(links[place], [payload], seq), np.zeros(30)]
    sent = pattern(links, 6, gap=30, lead_in=5, drain=7)
    assert_allclose(sent, np.concatenate([*expected, np.zeros(7)]), atol=1e-4)


def test_sent_is_exact_and_per_is_that_of_the_packets(tmp_path):
    sent = pattern(LINKS, 40)
    # It begins and ends in an outage.
    sent[:40_000] = sent[-50_000:] = sent[400_000:500_000] = 0
    channel = otfs.Emulator(otfs.Fading(), LINKS[0], es_n0_db=5, cfo_hz=9e4, clock_offset_ppm=40)
    received = channel.process(sent)
    meter = measure(LINKS, received, tmp_path / "log")
    found, log = report(tmp_path / "log")["links"], rows(tmp_path / "log")
    assert list(log.frame) == list(range(120))
    assert list(log.link) == [link.name for link in LINKS] * 40
    assert {"ok", "bad_payload", "missed"} <= set(log.status)
    for place, link in enumerate(LINKS):
        packets = [one for one in otfs.receive(link, received) if one.modulation == link.modulation]
        assert (found[place]["sent"], found[place]["name"]) == (40, link.name)
        assert found[place]["delivered"] == len(packets)
        assert found[place]["per"] == (log.status[place::3] != "ok").mean()
        live = meter.totals()[place]
        assert live == pytest.approx({key: found[place][key] for key in live}, rel=0.01, abs=0.01)
    assert (log.bit_errors[log.status == "ok"] == 0).all()
    assert (log.bit_errors[log.status == "bad_payload"] > 0).all()


@pytest.mark.parametrize(
    ("name", "es_n0_db"), [("vehicular", 6), ("vehicular_ofdm", 6), ("fast", 13)]
)
def test_the_raw_ber_in_white_noise_is_that_of_the_evm(rng, tmp_path, name, es_n0_db):
    link = otfs.Link.preset(name)
    received = air.through_air(pattern(link, 30), rng, es_n0_db=es_n0_db, speed_kmh=None)
    measure(link, received, tmp_path / "log")
    (found,) = report(tmp_path / "log")["links"]
    snr = 10 ** (-found["evm_db"] / 10)
    theory = 3 / 8 * erfc(np.sqrt(snr / 10)) if name == "fast" else erfc(np.sqrt(snr / 2)) / 2
    # Some 5,000 errors: the count itself is good to 2 %.
    assert found["raw_ber"] == pytest.approx(theory, rel=0.07)
    assert found["snr_db"] == pytest.approx(es_n0_db, abs=0.2)
    assert -found["evm_db"] == pytest.approx(es_n0_db, abs=0.7)


@pytest.mark.parametrize("delay", [0, 0.5])
def test_the_power_follows_a_step_of_40_db(rng, tmp_path, delay):
    sent = pattern(LINKS[:2], 10)
    gains = np.where(np.arange(len(sent)) < len(sent) // 2, 1, 0.01)
    received = air.through_air(sent * gains, rng, es_n0_db=50, speed_kmh=None, delay=delay)
    measure(LINKS[:2], received, tmp_path / "log", gain_db=31.5)
    log = rows(tmp_path / "log")
    expected = 10 * np.log10(np.mean(abs(sent) ** 2)) - 40 * (log.frame >= 10)
    assert_allclose(log.power_dbfs, expected, atol=0.4)
    assert set(log.gain_db) == {31.5}


@pytest.mark.parametrize("link", [*LINKS[:2], LINKS[0].replace(prefix="zp", estimator="threshold")])
def test_the_taps_are_the_channels_own(rng, tmp_path, link):
    """Two paths at whole symbols, with their gains and phases, on top of a CFO."""
    paths = [(0.03 * np.exp(0.7j), 20, 900.0), (0.02j, 28, -600.0)]
    sent = pattern(link, 6)
    time_s = np.arange(len(sent) + 100) / 8e6
    received = sum(
        gain * np.pad(sent, (delay, 100 - delay)) * np.exp(2j * np.pi * (hz + 5e4) * time_s)
        for gain, delay, hz in paths
    )
    measure(link, received + air.gaussian(rng, len(received), 1e-7), tmp_path / "log")
    with h5py.File(tmp_path / "log" / "taps-0.h5") as file:
        frames, times_s = file["frames"][:], file["frames"].attrs["times_s"]
    assert len(frames) == 6
    for frame in frames:
        taps = (frame["real"] + 1j * frame["imag"]) * np.exp(
            2j * np.pi * frame["cfo_hz"] * times_s
        )[:, None]
        expected, now_s = np.zeros_like(taps), frame["sample"] / 8e6 + times_s
        for gain, delay, hz in paths:
            tap = (frame["frame"] * link.burst_samples + delay - frame["sample"]) // 2
            expected[:, tap] = gain * np.exp(2j * np.pi * (hz + 5e4) * now_s)
        assert np.linalg.norm(taps - expected) < 0.02 * np.linalg.norm(expected)
    log, powers = rows(tmp_path / "log"), np.array([9, 4]) / 13
    assert_allclose(log.cfo_hz, 5e4 + powers @ [900, -600], atol=15)
    assert_allclose(log.delay_spread_s, 1e-6 * np.sqrt(powers.prod()), rtol=0.03)
    assert_allclose(log.doppler_spread_hz, 1500 * np.sqrt(powers.prod()), rtol=0.03)


def test_a_frame_that_fails_still_gives_its_channel(rng, tmp_path):
    link = LINKS[0].replace(modulation="64qam")
    measure(link, air.through_air(pattern(link, 8), rng, es_n0_db=8), tmp_path / "log")
    log = rows(tmp_path / "log")
    assert set(log.status) == {"bad_payload"}
    assert log.delay_spread_s.mean() == pytest.approx(357e-9, rel=0.25)


def test_a_mirrored_spectrum_and_interference_are_measured_too(tmp_path):
    burst_noise = otfs.Interferer(level_db=20, bandwidth_hz=8e6, burst_s=1e-4, duty=0.1)
    channel = otfs.Emulator(None, LINKS[0], es_n0_db=20, interferers=[burst_noise], cfo_hz=3e4)
    measure(LINKS[0], channel.process(pattern(LINKS[0], 40)).conj(), tmp_path / "log")
    log = rows(tmp_path / "log").dropna(subset="frame")
    assert (log.status == "ok").mean() > 0.9
    assert log.jammed_time.mean() == pytest.approx(0.11, abs=0.04)
    assert log.power_dbfs.median() == pytest.approx(-12, abs=0.5)


def test_links_that_differ_only_in_their_receivers_meet_the_same_channel(rng, tmp_path):
    links = [LINKS[0].replace(iterations=1), LINKS[0]]
    measure(links, air.through_air(pattern(links, 40), rng, es_n0_db=4), tmp_path / "log")
    once, often = report(tmp_path / "log")["links"]
    assert (once["name"], once["sent"], often["sent"]) == ("vehicular #1", 40, 40)
    assert once["delivered"] < often["delivered"]
    assert rows(tmp_path / "log").passes[::2].max() == 1


def test_other_packets_and_another_order_are_foreign(rng, tmp_path):
    others = otfs.transmit(LINKS[0], graphs.payloads(rng, [LINKS[0].frame_bytes] * 3))
    swapped = pattern([LINKS[2], LINKS[0]], 2)
    measure([LINKS[0], LINKS[2]], np.r_[others, swapped], tmp_path / "log")
    assert list(rows(tmp_path / "log").status) == ["foreign"] * 7
    assert [link["sent"] for link in report(tmp_path / "log")["links"]] == [0, 0]


def test_the_time_is_the_radios_across_an_overflow(tmp_path):
    length, start_s = LINKS[0].burst_samples, 1_800_000_000
    sent = np.delete(pattern(LINKS[0], 30), slice(10 * length, 15 * length))
    tags = [
        graphs.tag(at * length, "rx_time", graphs.uhd_time(start_s, 0.25 + frame * length / 8e6))
        for at, frame in [(0, 0), (10, 15)]
    ]
    measure(LINKS[0], sent, tmp_path / "log", tags=tags)
    log = rows(tmp_path / "log")
    assert list(log.status) == ["ok"] * 10 + ["dropped"] * 5 + ["ok"] * 15
    since_s = (pd.to_datetime(log.utc) - pd.Timestamp("2027-01-15T08:00:00.25Z")).dt.total_seconds()
    assert_allclose(since_s, log.frame * length / 8e6, atol=2e-6)
    assert report(tmp_path / "log")["clock"] == "radio"


def test_the_log_is_the_same_for_any_number_of_threads(rng, tmp_path):
    received = air.through_air(pattern(LINKS, 8), rng, es_n0_db=6)
    for threads in (1, 3):
        measure(LINKS, received, tmp_path / str(threads), threads=threads)
    assert rows(tmp_path / "1").drop(columns="utc").equals(rows(tmp_path / "3").drop(columns="utc"))


def test_restarts_lose_no_frame_and_a_second_run_adds_to_the_log(tmp_path):
    graph, meter = gr.top_block(), otfs.link_meter(LINKS[:2], tmp_path)
    graph.connect(otfs.pattern_source(LINKS[:2], 60), meter)
    graph.start()
    for frames in (5, 30, 60):
        graphs.wait_until(lambda frames=frames: meter.counters()["preambles"] >= frames)
        graph.lock()
        graph.unlock()
    assert graphs.returns(graph.wait, 30)
    graphs.run(graph)
    assert [(one["sent"], one["per"]) for one in report(tmp_path)["links"]] == [(120, 0)] * 2


def test_a_sender_that_is_ended_says_so(tmp_path):
    graph, source = gr.top_block(), otfs.pattern_source(LINKS[:2], 10**6)
    meter = otfs.link_meter(LINKS[:2], tmp_path / "log")
    graph.connect(source, meter)
    graph.start()
    graphs.wait_until(lambda: source.counters()["sent"] > 20)
    source.finish()
    graphs.returns(graph.wait, 30)
    found = report(tmp_path / "log")
    assert found["runs"][0]["planned"] == found["links"][1]["sent"] == source.counters()["sent"] / 2
    assert found["runs"][0]["after_end"] == found["links"][0]["per"] == 0


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ([], "give 1 to 8"),
        (["vehicular"] * 9, "give 1 to 8"),
        (["vehicular", "narrow"], "sample_rate_hz is 8000000.0 in 'vehicular' and 2000000.0"),
        ([3], "a preset's name or a path"),
    ],
)
def test_links_that_cannot_take_turns(links, words):
    for block in (otfs.pattern_source, otfs.link_meter):
        with pytest.raises(ValueError, match=words):
            block(links)
