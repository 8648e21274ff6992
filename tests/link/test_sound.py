"""Links with a carrier: the passband, the stretch of time, and a room written apart."""

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose
from reference import room
from scipy.signal import resample_poly
from support import graphs
from support.graphs import payloads
from support.links import contents

AUDIO, UNDERWATER = otfs.Link.preset("audio"), otfs.Link.preset("underwater")
RATE = 48_000


def delivered(link, sent, sound, rate=RATE):
    return len(set(contents(link, otfs.from_passband(link, sound, rate))) & set(sent))


def test_the_passband_is_the_real_part_on_the_carrier(rng):
    samples = otfs.transmit(AUDIO, [b"sound"])
    fine = resample_poly(samples, 4, 1, window=("kaiser", 9))
    expected = (fine * np.exp(2j * np.pi * 7e3 * np.arange(len(fine)) / RATE)).real
    sound = otfs.to_passband(AUDIO, samples)
    assert_allclose(sound[: len(fine)], expected.clip(-1, 1), atol=3e-3)
    assert_allclose(otfs.from_passband(AUDIO, expected)[: len(samples)], samples, atol=3e-3)


def test_audio_carries_its_rate():
    assert AUDIO.net_rate_bps(AUDIO._usual_packet_bytes) > 1800


@pytest.mark.parametrize(("speed", "sides"), [(0, 0), (1, 0), (-1, 0), (1, 3), (-1, 3)])
def test_audio_comes_through_a_room(rng, speed, sides):
    sent = payloads(rng, [200] * 10)
    sound = otfs.to_passband(AUDIO, otfs.transmit(AUDIO, sent))
    rooms = (room.heard(sound, RATE, seed, speed, sides=sides) for seed in range(2))
    assert sum(delivered(AUDIO, sent, heard) for heard in rooms) >= 19


@pytest.mark.parametrize(
    ("link", "rate", "stretch"),
    [(AUDIO, RATE, 4.5 / 343), (AUDIO, RATE, -4.5 / 343), (UNDERWATER, 2 * RATE, 5 / 1500)],
)
def test_the_stretch_is_measured_and_removed(rng, link, rate, stretch):
    dense = link.replace(modulation="16qam")
    sent = payloads(rng, [dense.frame_bytes] * 3)
    sound = otfs.to_passband(dense, otfs.transmit(dense, sent))
    samples = otfs.from_passband(link, room.played_faster(sound, 1 + stretch, len(sound) + rate))
    packets = otfs.receive(link, samples)
    assert [packet.payload for packet in packets] == sent
    assert_allclose([one.cfo_hz / link.carrier_hz for one in packets], stretch, rtol=0.01)
    assert min(packet.snr_db for packet in packets) > 28
    assert not otfs.receive(link.replace(carrier_hz=None), samples)


@pytest.mark.parametrize(("link", "cfo_hz"), [(AUDIO, 20), (AUDIO, -35), (UNDERWATER, 40)])
def test_a_cfo_without_a_stretch_is_told_apart(rng, link, cfo_hz):
    sent = payloads(rng, [200] * 4)
    channel = otfs.Emulator(None, link, es_n0_db=6, cfo_hz=cfo_hz)
    assert contents(link, channel.process(otfs.transmit(link, sent), last=True)) == sent


def test_a_microphone_that_sways(rng):
    sent = payloads(rng, [200] * 10)
    sound = otfs.to_passband(AUDIO, otfs.transmit(AUDIO, sent))
    speeds = 0.5 * np.sin(2 * np.pi * np.arange(3 * RATE) / (3 * RATE))
    assert delivered(AUDIO, sent, room.heard(sound, RATE, 0, speeds)) >= 9


def test_the_blocks_receive_what_the_arrays_do_in_any_chunks(rng):
    sent = payloads(rng, [200] * 3)
    heard = room.heard(otfs.to_passband(AUDIO, otfs.transmit(AUDIO, sent)), RATE, 0, -4)
    samples = otfs.from_passband(AUDIO, heard)
    packets = graphs.received_from(AUDIO, graphs.source(samples), graphs.fixed_chunker(37))
    assert packets == otfs.receive(AUDIO, samples)
    assert len(packets) == 3


def test_a_file_holds_the_carrier_only_if_the_link_has_one(link, tmp_path):
    AUDIO.save(tmp_path / "audio.yml")
    assert otfs.Link.load(tmp_path / "audio.yml") == AUDIO
    assert AUDIO.propagation_speed_m_s == 343
    assert not {"carrier_hz", "propagation_speed_m_s"} & set(link.to_dict())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: AUDIO.replace(carrier_hz=3e3), "use more than 3600, half of the bandwidth"),
        (lambda: AUDIO.replace(carrier_hz=2.4e9), "carrier_hz"),
        (lambda: otfs.to_passband(otfs.Link(), [0]), "has no carrier"),
        (lambda: otfs.to_passband(UNDERWATER, [0], RATE), "use a rate such as 96 kHz"),
        (lambda: otfs.from_passband(AUDIO, [1j]), "give real samples"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_plan_for_water_works_there(rng):
    plan = otfs.plan_link(
        24e3,
        4.8e3,
        max_delay_s=12e-3,
        doppler_spread_hz=0.5,
        doppler_shift_hz=48,
        propagation_speed_m_s="water",
    )
    assert (plan.link.carrier_hz, plan.link.propagation_speed_m_s) == (24e3, 1500)
    channel = otfs.Fading("shallow-water", 0.1, 24e3, shift_hz=48, propagation_speed_m_s="water")
    sent = payloads(rng, [plan.link.frame_bytes] * 4)
    samples = np.pad(otfs.transmit(plan.link, sent), (0, 500))
    assert (
        contents(plan.link, otfs.Emulator(channel, plan.link, es_n0_db=12).process(samples)) == sent
    )


def test_a_plan_takes_the_doppler_from_the_medium():
    plan = otfs.plan_link(7e3, 7.2e3, 0.9, max_delay_s=2e-3, propagation_speed_m_s="air")
    assert plan.max_doppler_hz == pytest.approx(7e3 * 0.25 / 343)
    with pytest.raises(ValueError, match=r"stretches time by 2\.14 %.*at most 6\.86 m/s"):
        otfs.plan_link(7e3, 7.2e3, 0, 1e-4, doppler_shift_hz=150, propagation_speed_m_s="air")
