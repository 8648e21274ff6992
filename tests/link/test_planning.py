import json
import re
import shlex

import numpy as np
import pytest
from gnuradio import otfs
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
