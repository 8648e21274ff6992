"""The link with two layers."""

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian, to_antennas
from support.graphs import payloads
from support.links import contents

MIMO = otfs.Link.preset("mimo")


def through(matrix, sent, rng, es_n0_db, cfo_hz=0):
    heard = np.array(matrix) @ np.pad(sent, [(0, 0), (500, 500)])
    heard = heard * np.exp(2j * np.pi * cfo_hz / 8e6 * np.arange(heard.shape[1]))
    return heard + gaussian(rng, heard.shape, MIMO.noise_var(es_n0_db))


def test_the_rate_nearly_doubles_at_the_same_power(link, rng):
    assert MIMO.net_rate_bps() >= 5.2e6
    sent = payloads(rng, [400] * 10)
    powers = np.mean(abs(otfs.transmit(MIMO, sent)) ** 2, axis=1)
    assert powers == pytest.approx([np.mean(abs(otfs.transmit(link, sent)) ** 2) / 2] * 2, rel=0.01)


def test_500_kmh_at_6_5_db(rng):
    sent = payloads(rng, [MIMO.frame_bytes] * 60)
    air = {"es_n0_db": 6.5, "ppm": 40, "cfo_hz": 96e3, "delay": 400.4}
    assert contents(MIMO, to_antennas(otfs.transmit(MIMO, sent), rng, 2, **air)) == sent


@pytest.mark.parametrize(
    ("preset", "changes", "antennas", "es_n0_db"),
    [
        ("vehicular_ofdm", {"pilots": None}, 2, 10),
        ("vehicular", {"detector": "lmmse", "detector_options": {}}, 4, 3),
        ("fast", {}, 3, 14),
    ],
)
def test_other_links_take_two_layers(rng, preset, changes, antennas, es_n0_db):
    link = otfs.Link.preset(preset).replace(layers=2, **changes)
    sent = payloads(rng, [link.frame_bytes] * 6 + [3000])
    air = {"es_n0_db": es_n0_db, "cfo_hz": -96e3, "delay": 400.9}
    assert contents(link, to_antennas(otfs.transmit(link, sent), rng, antennas, **air)) == sent


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 1]], [[1, 1], [1, -1]], [[1, 1j], [1j, 1]]])
def test_the_widest_carrier_offsets_are_told_apart(rng, matrix):
    link, sent = MIMO.replace(max_cfo_hz=480e3), payloads(rng, [100] * 3)
    for cfo_hz in (-470e3, -140e3, 4e3, 310e3):
        assert contents(link, through(matrix, otfs.transmit(link, sent), rng, 20, cfo_hz)) == sent


@pytest.mark.parametrize("es_n0_db", [8, 60])
@pytest.mark.parametrize(
    "matrix",
    [[[0.7, 0.7], [0.5j, 0.5j]], [[1, 0], [0.8, 0]], [[0.7, 0.7j], [0, 0]]],
    ids=["one path", "a dead transmitter", "a dead receiver"],
)
def test_a_channel_of_rank_one_is_named(rng, matrix, es_n0_db):
    link = MIMO.replace(code_rate="5/6", modulation="16qam", iterations=2)
    heard = through(
        matrix, otfs.transmit(link, payloads(rng, [link.frame_bytes] * 3)), rng, es_n0_db
    )
    with pytest.warns(UserWarning, match="3 frames failed on a channel of rank one"):
        assert otfs.receive(link, heard) == []


@pytest.mark.filterwarnings("error")
def test_a_weak_signal_is_not_blamed_on_the_rank(rng):
    sent = otfs.transmit(MIMO, payloads(rng, [MIMO.frame_bytes] * 10))
    heard = to_antennas(sent, rng, 2, es_n0_db=1, delay=300)
    assert len(otfs.synchronize(MIMO, heard)) == 10
    assert otfs.receive(MIMO, heard) == []


def test_a_third_antenna_makes_up_for_one_of_nan(rng):
    sent = payloads(rng, [700] * 3)
    heard = through([[1, 0.5], [1, 1], [-0.5j, 1j]], otfs.transmit(MIMO, sent), rng, 12)
    heard[1] = np.nan
    assert contents(MIMO, heard) == sent


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: otfs.receive(MIMO, np.zeros(100)), "receive with 2 or more, or use a link with"),
        (lambda: otfs.receiver(MIMO, antennas=1), "receive with 2 or more"),
        (lambda: MIMO.replace(layers=3), "layers is 3"),
        (lambda: MIMO.replace(max_cfo_hz=500e3), "0.12 of the symbol rate"),
        (lambda: MIMO.replace(detector="mp", detector_options={}), "use cross_domain or lmmse"),
        (lambda: MIMO.replace(estimator="threshold"), "basis"),
        (lambda: otfs.Link.preset("audio").replace(layers=2), "one loudspeaker"),
        (lambda: otfs.demodulator(MIMO), "2 layers"),
        (lambda: otfs.detector(MIMO), "2 layers"),
        (lambda: otfs.echo_aligner(MIMO), "the radar takes one"),
        (lambda: otfs.Emulator(None, MIMO, tx_antennas=1), "leave it out"),
        (lambda: otfs.Emulator(None, MIMO).process(np.zeros(9)), "2 transmit antennas"),
    ],
)
def test_refusals_name_the_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()
