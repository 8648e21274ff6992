import json
import re
import shlex

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import through_air
from support.command import otfs_command, refusal

REQUEST = ["--carrier-hz", "4G", "--bandwidth-hz", "5M", "--speed-kmh", 500]


@pytest.mark.parametrize(
    ("carrier_hz", "bandwidth_hz", "speed_kmh", "profile", "spread_s", "wishes"),
    [
        (4e9, 5e6, 500, "eva", 357e-9, {"max_latency_s": 0.4e-3}),
        (28e9, 20e6, 500, "tdl-d", 30e-9, {}),
        (5.9e9, 2e6, 500, "tdl-c", 300e-9, {}),
        (900e6, 10e6, 120, "etu", 1e-6, {}),
        (433e6, 200e3, 0, "exponential", 2e-6, {"doppler_resolution_hz": 30}),
    ],
)
def test_a_plan_carries_packets_through_its_channel(
    rng, carrier_hz, bandwidth_hz, speed_kmh, profile, spread_s, wishes
):
    plan = otfs.plan_link(carrier_hz, bandwidth_hz, speed_kmh, spread_s, **wishes)
    link, figures = plan.link, plan.to_dict()
    assert 0.99 * bandwidth_hz <= link.bandwidth_hz <= bandwidth_hz
    assert figures["doppler_resolution_hz"] <= wishes.get("doppler_resolution_hz", np.inf)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(12)]
    sent = otfs.transmit(link, payloads)
    assert len(sent) / 12 / link.sample_rate_hz == pytest.approx(figures["latency_s"])
    assert figures["latency_s"] <= wishes.get("max_latency_s", np.inf)
    shifts_hz = [plan.max_doppler_hz, -plan.max_doppler_hz]
    corners = otfs.PhysicalPaths([0.8, 0.6], [0, plan.max_delay_s], shifts_hz)
    for channel in otfs.Fading(profile, speed_kmh, carrier_hz, delay_spread_s=spread_s), corners:
        received = otfs.Emulator(channel, link, es_n0_db=25).process(sent, last=True)
        assert [packet.payload for packet in otfs.receive(link, received)] == payloads


def test_a_dense_modulation_with_a_small_rolloff_gets_room_for_the_pulses_tails(rng):
    mode = {"modulation": "64qam", "code_rate": "5/6", "rolloff": 0.1}
    link = otfs.plan_link(4e9, 1.4e6, 120, max_delay_s=5e-6, **mode).link
    fading = otfs.Fading(otfs.Profile(np.linspace(0, 5e-6, 5), np.zeros(5)), 120)
    sent = otfs.transmit(link, [rng.bytes(link.frame_bytes)])
    channels = (otfs.Emulator(fading, link, es_n0_db=45, seed=seed) for seed in range(16))
    delivered = sum(len(otfs.receive(link, air.process(sent, last=True))) for air in channels)
    # About 95 % arrive, and a quarter would with three taps on each side.
    assert delivered >= 12


def test_the_figures_follow_the_parameter_table():
    figures = otfs.plan_link(4e9, 12e6, 100, max_delay_s=1e-6).to_dict()
    assert figures["delay_resolution_s"] == pytest.approx(100e-9)
    assert figures["subcarrier_spacing_hz"] == pytest.approx(10e6 / figures["M"])
    assert figures["doppler_resolution_hz"] == pytest.approx(10e6 / figures["M"] / figures["N"])
    parts = (figures[f"{part}_overhead"] for part in ("pilot", "prefix", "preamble"))
    assert figures["overhead"] == pytest.approx(sum(parts))


def test_a_refusal_names_a_remedy_that_works():
    with pytest.raises(ValueError, match="no grid fits") as refused:
        otfs.plan_link(28e9, 5e6, 500, 1e-6)
    speed_kmh = float(re.search(r"([\d.]+) km/h", str(refused.value))[1])
    plan = otfs.plan_link(28e9, 5e6, speed_kmh, 1e-6)
    assert "steady paths" in plan.warnings[0]
    channel = otfs.Fading("eva", speed_kmh, 28e9, delay_spread_s=1e-6)
    sent = otfs.transmit(plan.link, [bytes(plan.link.frame_bytes)] * 20)
    received = otfs.Emulator(channel, plan.link, es_n0_db=20).process(sent, last=True)
    assert len(otfs.receive(plan.link, received)) == 20
    with pytest.raises(ValueError, match="latency") as refused:
        otfs.plan_link(4e9, 5e6, 500, 1e-7, max_latency_s=1e-5)
    latency_s = float(re.search(r"Allow ([\d.]+) ms", str(refused.value))[1]) / 1e3
    plan = otfs.plan_link(4e9, 5e6, 500, 1e-7, max_latency_s=latency_s)
    assert plan.to_dict()["latency_s"] <= latency_s


def test_loopback_runs_the_planned_link_over_a_users_profile(tmp_path):
    (tmp_path / "My Road.csv").write_text("Delay (ns);Power (dB)\n0;0\n6000;-1,5\n")
    words = ["--profile", "My Road.csv", "--output", "road.yml", "--json"]
    output, log = otfs_command("plan", *REQUEST, *words, cwd=tmp_path)
    assert (
        json.loads(output)["pilot_taps"] == otfs.Link.load(tmp_path / "road.yml").pilot_taps == 32
    )
    trial = shlex.split(log.split("Try it: otfs ")[1])
    output, _ = otfs_command(*trial, "--packets", 10, "--k-db", 3, "--json", cwd=tmp_path)
    assert json.loads(output)["delivered"] == 10


def test_the_command_needs_the_delays():
    assert "--delay-spread-ns" in refusal("plan", *REQUEST)


def delivered_through_air(link, rng, ppm, cfo_hz, es_n0_db=12):
    payloads = [rng.bytes(link.frame_bytes) for _ in range(4)]
    received = through_air(
        otfs.transmit(link, payloads),
        rng,
        es_n0_db=es_n0_db,
        speed_kmh=None,
        ppm=ppm,
        cfo_hz=cfo_hz,
        delay=700.4,
        rate_hz=link.sample_rate_hz,
        symbol_rate_hz=link.symbol_rate_hz,
    )
    return np.mean([one in [p.payload for p in otfs.receive(link, received)] for one in payloads])


@pytest.mark.parametrize("apart_ppm", [40, -40])
def test_a_narrow_link_works_between_cheap_crystals(rng, apart_ppm):
    planned, usual = (otfs.plan_link(433e6, 100e3, 0, 1e-6, ppm=ppm).link for ppm in (20, 0))
    assert delivered_through_air(planned, rng, apart_ppm, 433 * apart_ppm, es_n0_db=4) == 1
    assert delivered_through_air(usual, rng, apart_ppm, 433 * apart_ppm) == 0
    assert planned.replace(max_cfo_hz=None) == usual


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("carrier_hz", "bandwidth_hz", "wishes"),
    [
        (433e6, 100e3, {}),
        (433e6, 100e3, {"ppm": 20}),
        (433e6, 100e3, {"ppm": 43}),
        (868e6, 25e3, {"ppm": 2.5, "rolloff": 0.5}),
        (2.45e9, 1e6, {"ppm": 20, "modulation": "16qam"}),
        (4e9, 5e6, {}),
        (28e9, 10e6, {"ppm": 25, "max_latency_s": 0.3e-3}),
    ],
)
def test_the_stated_tolerance_is_where_the_link_ends(rng, carrier_hz, bandwidth_hz, wishes, sign):
    plan = otfs.plan_link(carrier_hz, bandwidth_hz, 10, 2e-7, **wishes)
    figures = plan.to_dict()
    assert figures["crystal_limit_ppm"] >= wishes.get("ppm", 0)
    apart_ppm, cfo_hz = sign * 2 * figures["crystal_limit_ppm"], sign * figures["cfo_limit_hz"]
    assert cfo_hz == pytest.approx(apart_ppm * 1e-6 * carrier_hz)
    assert delivered_through_air(plan.link, rng, apart_ppm, cfo_hz) == 1
    beyond_hz = cfo_hz + sign * 0.005 * plan.link.symbol_rate_hz
    assert delivered_through_air(plan.link, rng, apart_ppm, beyond_hz) == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_frame_gets_room_for_the_drift_of_its_clocks(rng, sign):
    request = {"max_delay_s": 0, "doppler_resolution_hz": 150, "modulation": "16qam"}
    planned, usual = (otfs.plan_link(50e6, 5e6, 0, ppm=ppm, **request) for ppm in (150, 0))
    figures = planned.to_dict()
    assert 300 <= figures["clock_limit_ppm"] == 2 * figures["crystal_limit_ppm"] < 330
    for plan in planned, usual:
        ppm = sign * plan.to_dict()["clock_limit_ppm"]
        assert delivered_through_air(plan.link, rng, ppm, 50 * ppm, es_n0_db=16) == 1
    assert delivered_through_air(usual.link, rng, sign * 300, sign * 15e3, es_n0_db=16) == 0


def test_crystals_beyond_the_band_are_refused_with_remedies_that_work():
    with pytest.raises(ValueError, match="can differ by 17320 Hz") as refused:
        otfs.plan_link(433e6, 25e3, 0, 1e-6, ppm=20)
    ppm, khz = map(
        float, re.search(r"most (\S+) ppm.*least (\S+) kHz", str(refused.value)).groups()
    )
    assert otfs.plan_link(433e6, 25e3, 0, 1e-6, ppm=ppm).to_dict()["crystal_limit_ppm"] >= ppm
    assert otfs.plan_link(433e6, 1e3 * khz, 0, 1e-6, ppm=20).to_dict()["crystal_limit_ppm"] >= 20
    with pytest.raises(ValueError, match="Better crystals help"):
        otfs.plan_link(1e6, 5e6, 0, 1e-6, ppm=100, doppler_resolution_hz=20)
    with pytest.raises(ValueError, match="drift too fast"):
        otfs.plan_link(1e6, 5e6, 0, max_delay_s=30e-6, ppm=200)
    assert "ppm is -1" in refusal("plan", *REQUEST, "--delay-spread-ns", 100, "--ppm", -1)


def test_loopback_runs_a_narrow_plan_between_its_crystals(tmp_path):
    words = ["--carrier-hz", "433M", "--bandwidth-hz", "100k", "--speed-kmh", 100]
    words += ["--delay-spread-ns", 1000, "--output", "narrow.yml"]
    output, log = otfs_command("plan", *words, cwd=tmp_path)
    assert b"3124 Hz between the carriers" in output
    assert b"3.607 ppm each, or 7.214 ppm apart" in output
    assert "give --ppm" in log
    _, log = otfs_command("plan", *words, "--ppm", 20, cwd=tmp_path)
    trial = shlex.split(log.split("Try it: otfs ")[1])
    assert trial[-4:] == ["--cfo-hz", "17320", "--clock-offset-ppm", "40"]
    for offsets in trial[-4:], ["--cfo-hz=-17320", "--clock-offset-ppm=-40"]:
        output, _ = otfs_command(*trial[:-4], *offsets, "--packets", 10, "--json", cwd=tmp_path)
        assert json.loads(output)["delivered"] == 10


def lost_of_60(plan, speed_kmh, spread_s):
    """Through the emulator, as `otfs loopback` runs it, at an SNR that the MCS does not limit."""
    link, rng = plan.link, np.random.default_rng(3)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(60)]
    fading = otfs.Fading("eva", speed_kmh, 28e9, delay_spread_s=spread_s)
    air = otfs.Emulator(fading, link, es_n0_db=25, cfo_hz=30e3)
    return 60 - len(otfs.receive(link, air.process(otfs.transmit(link, payloads), last=True)))


@pytest.mark.filterwarnings("ignore:the Doppler shift reaches")
@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
@pytest.mark.parametrize(
    ("bandwidth_hz", "spread_s", "wishes"),
    [
        (5e6, 357e-9, {}),
        (5e6, 357e-9, {"modulation": "16qam"}),
        (5e6, 357e-9, {"max_latency_s": 0.8e-3}),
        (5e6, 800e-9, {}),
        (10e6, 600e-9, {}),
        (1e6, 100e-9, {}),
    ],
    ids=str,
)
def test_the_doppler_limits_are_where_the_links_end(waveform, bandwidth_hz, spread_s, wishes):
    """Of each request, and of the link that is planned for a third of that."""

    def planned(speed_kmh):
        return otfs.plan_link(28e9, bandwidth_hz, speed_kmh, spread_s, waveform=waveform, **wishes)

    with pytest.raises(ValueError, match="no grid fits") as refused:
        planned(1e4)
    highest_kmh = float(re.search(r"([\d.]+) km/h", str(refused.value))[1])
    with pytest.raises(ValueError, match="no grid fits"):
        planned(1.02 * highest_kmh)
    fastest, slower = planned(highest_kmh), planned(highest_kmh / 3)
    limit_kmh = highest_kmh / 3 * slower.to_dict()["doppler_limit_hz"] / slower.max_doppler_hz
    for plan, speed_kmh in [(fastest, highest_kmh), (slower, limit_kmh)]:
        assert lost_of_60(plan, speed_kmh, spread_s) <= 2
        assert lost_of_60(plan, 1.5 * speed_kmh, spread_s) >= 10


def test_a_frame_too_short_for_its_doppler_is_refused():
    with pytest.raises(ValueError, match=r"this Doppler needs a longer frame. .* a lower speed"):
        otfs.plan_link(28e9, 5e6, 880, 357e-9, waveform="ofdm", max_latency_s=0.5e-3)


@pytest.mark.parametrize("waveform", ["otfs", "ofdm"])
@pytest.mark.parametrize(
    "channel",
    [
        "--carrier-hz 28G --bandwidth-hz 5M --speed-kmh 500 --profile eva --ppm 1",
        "--carrier-hz 2G --bandwidth-hz 500k --max-delay-ns 100 --ppm 2 --modulation 16qam "
        "--doppler-spread-hz 200 --doppler-shift-hz 48k",
    ],
    ids=["500 km/h at 28 GHz", "a satellite's pass"],
)
def test_loopback_carries_what_was_planned(tmp_path, channel, waveform):
    words = [*channel.split(), "--waveform", waveform, "--output", "fast.yml", "--json"]
    output, log = otfs_command("plan", *words, cwd=tmp_path)
    assert (
        json.loads(output)["waveform"] == otfs.Link.load(tmp_path / "fast.yml").waveform == waveform
    )
    trial = shlex.split(log.split("Try it: otfs ")[1])
    output, _ = otfs_command(*trial, "--packets", 30, "--es-n0-db", 30, "--json", cwd=tmp_path)
    assert json.loads(output)["delivered"] == 30


def test_a_common_shift_needs_a_carrier_range_and_no_short_slots():
    request = {"max_delay_s": 1e-7, "doppler_spread_hz": 200, "ppm": 2}
    still, moving = (otfs.plan_link(2e9, 5e5, doppler_shift_hz=hz, **request) for hz in (0, -48e3))
    assert (moving.link.M, moving.link.N) == (still.link.M, still.link.N)
    figures = moving.to_dict()
    assert (figures["cfo_limit_hz"], figures["crystal_limit_ppm"]) == pytest.approx((56e3, 2))
    with pytest.raises(ValueError, match=r"no grid fits.* Use a spread of at most"):
        otfs.plan_link(2e9, 5e5, max_delay_s=1e-7, doppler_spread_hz=48e3)
    with pytest.raises(ValueError, match="move the carrier by 56000 Hz") as refused:
        otfs.plan_link(2e9, 5e4, doppler_shift_hz=48e3, **request)
    khz = float(re.search(r"least (\S+) kHz", str(refused.value))[1])
    assert otfs.plan_link(2e9, 1e3 * khz, doppler_shift_hz=48e3, **request).link.max_cfo_hz >= 56e3
    with pytest.raises(ValueError, match="one of speed_kmh and doppler_spread_hz"):
        otfs.plan_link(2e9, 5e5, 100, **request)
