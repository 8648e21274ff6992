"""Links with `waveform: ofdm`, beside those of OTFS."""

import json
import pickle

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from reference.air import gaussian, through_air
from support import graphs
from support.command import otfs_command
from support.crowd import crowded, delivered, on_air
from support.graphs import payloads
from support.links import contents
from support.snapshots import TWO_PATHS, over_two_paths, watch

OFDM = otfs.Link.preset("vehicular_ofdm")


@pytest.mark.parametrize(
    ("preset", "carrier_hz", "es_n0_db", "least_bps"),
    [("vehicular_ofdm", 4e9, 7, 2.5e6), ("mmwave", 28e9, 5, 2e6), ("mmwave_ofdm", 28e9, 3, 1.7e6)],
)
def test_one_percent_lost_at_500_kmh(rng, preset, carrier_hz, es_n0_db, least_bps):
    """Each is 0.5 dB or more over its threshold, and loses 3 or fewer on average."""
    link = otfs.Link.preset(preset)
    sent = payloads(rng, [400] * 1000)
    samples = otfs.transmit(link, sent)
    assert link.sample_rate_hz == 8e6
    assert 8 * sum(map(len, sent)) / (samples.size / 8e6) >= least_bps
    air = {"ppm": 40, "cfo_hz": 96e3, "delay": rng.uniform(50, 5000), "carrier_hz": carrier_hz}
    count = delivered(link, through_air(samples, rng, es_n0_db=es_n0_db, **air), sent)
    print(f"{preset} at {es_n0_db} dB: {count} of 1000")
    assert count >= 990


@pytest.mark.parametrize("es_n0_db", [7, 40])
@pytest.mark.parametrize(
    ("presets", "carrier_hz"),
    [(("vehicular", "vehicular_ofdm"), 4e9), (("mmwave", "mmwave_ofdm"), 28e9)],
)
def test_each_receiver_passes_over_the_other_waveform(rng, presets, carrier_hz, es_n0_db):
    links = [otfs.Link.preset(name) for name in presets]
    sent = [payloads(rng, [200] * 60) for _ in links]
    bursts = [
        np.pad(otfs.transmit(link, [own[seq]], seq), (0, rng.choice([0, 700])))
        for seq in range(60)
        for link, own in zip(links, sent, strict=True)
    ]
    air = {"es_n0_db": es_n0_db, "cfo_hz": -96e3, "carrier_hz": carrier_hz}
    samples = through_air(np.concatenate(bursts), rng, **air)
    for link, own in zip(links, sent, strict=True):
        _, packets, counters = watch(link, samples, rate_hz=1)
        assert [packet.payload for packet in packets] == own
        assert (counters["preambles"], counters["lost_packets"]) == (60, 0)


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("detector", ["one_tap", "lmmse"])
def test_the_blocks_deliver_what_arrays_do(rng, detector, staged):
    link, sent = OFDM.replace(detector=detector), payloads(rng, [1, 400, 1000])
    samples = over_two_paths(link, sent, cfo_hz=50e3)
    found = graphs.received_from(link, graphs.source(samples), staged=staged)
    assert [packet.payload for packet in found] == sent
    assert [packet.sample for packet in found] == [p.sample for p in otfs.receive(link, samples)]


def test_the_transmitters_stages_equal_transmit(rng):
    symbols = otfs.encode_packets(OFDM, sent := payloads(rng, [1, 1000]))
    stages = otfs.pilot_inserter(OFDM), otfs.modulator(OFDM), otfs.burst_shaper(OFDM)
    assert np.array_equal(graphs.through(symbols, *stages).data(), otfs.transmit(OFDM, sent))


def test_a_snapshot_shows_the_paths_and_the_constellation(rng):
    (snapshot,), _, _ = watch(OFDM, over_two_paths(OFDM, [rng.bytes(390)], es_n0_db=30))
    rows = np.sort(np.argsort(abs(snapshot.response).max(axis=1))[-2:])
    dopplers_hz = snapshot.dopplers_hz[abs(snapshot.response[rows]).argmax(axis=1)]
    assert np.diff(snapshot.delays_s[rows]) == pytest.approx(np.diff(TWO_PATHS.delays_s))
    assert np.diff(dopplers_hz) == pytest.approx(np.diff(TWO_PATHS.dopplers_hz), abs=250)
    assert abs(snapshot.symbols.view(np.float32)) == pytest.approx(0.5**0.5, abs=0.35)


@pytest.mark.parametrize("changes", [{}, {"pilot_boost_db": 6}, {"pilot_boost_db": -3}], ids=str)
def test_the_power_and_the_measurements_are_true(rng, changes):
    link = OFDM.replace(**changes)
    samples = otfs.transmit(link, payloads(rng, [390] * 30))
    assert link.noise_var(0) == pytest.approx(2 * np.mean(abs(samples) ** 2), rel=0.02)
    emulator = otfs.Emulator(link=link, es_n0_db=14, cfo_hz=-40e3)
    _, packets, counters = watch(link, emulator.process(samples, last=True), rate_hz=1)
    assert np.mean([packet.snr_db for packet in packets]) == pytest.approx(14, abs=0.5)
    assert [packet.cfo_hz for packet in packets] == pytest.approx([-40e3] * 30, abs=100)
    assert counters["jammed_samples"] + counters["jammed_band_samples"] == 0


def test_the_estimator_has_no_floor(rng):
    """64-QAM at 5/6 bears an error of about -21 dB, less the fading's margin."""
    link = OFDM.replace(modulation="64qam", code_rate="5/6", pilot_taps=25, prefix_len=24)
    sent = payloads(rng, [link.frame_bytes] * 150)
    emulator = otfs.Emulator(otfs.Fading("tdl-c"), link, es_n0_db=40, cfo_hz=96e3)
    assert delivered(link, emulator.process(otfs.transmit(link, sent), last=True), sent) == 150


def test_cancelling_the_ici_carries_what_one_tap_cannot(rng):
    link = otfs.Link.preset("mmwave_ofdm").replace(modulation="16qam", code_rate="1/2")
    sent = payloads(rng, [link.frame_bytes] * 20)
    samples = through_air(otfs.transmit(link, sent), rng, es_n0_db=14, carrier_hz=28e9)
    assert delivered(link, samples, sent) == 20
    assert delivered(link.replace(detector="one_tap"), samples, sent) == 0


@pytest.mark.parametrize(
    ("levels_db", "least"),
    [
        ({"wifi 100 us": 20}, 0.96),
        ({"wifi 200 us": 20}, 0.8),
        ({"pulses": 40, "noise 200 kHz": 10}, 0.98),
        ({"tone": 20}, 0.99),
        ({"gfsk": 10, "fm": 10, "noise 25 kHz": 10}, 0.98),
        ({"noise 1 MHz": 10}, 0.97),
        ({"bluetooth": 10}, 0.93),
    ],
    ids=str,
)
def test_packets_come_through_a_crowded_band(levels_db, least):
    sent, samples = on_air(300, "vehicular_ofdm")
    count = delivered(OFDM, crowded(OFDM, samples, levels_db), sent)
    print(f"{levels_db}: {count} of {len(sent)}")
    assert count >= least * len(sent)


def test_a_mirrored_spectrum_withstands_a_notch():
    sent, samples = on_air(300, "vehicular_ofdm")
    samples = crowded(OFDM, samples[: samples.size // 3], {"noise 1 MHz": 10})
    assert delivered(OFDM, samples.conj(), sent) >= delivered(OFDM, samples, sent) - 2 >= 90


def test_bursts_and_other_signals_alone_give_no_frame(link, rng):
    other = otfs.transmit(link, payloads(rng, [400] * 100))
    noisy = other + gaussian(rng, other.size, link.noise_var(20))
    assert otfs.synchronize(OFDM, crowded(link, noisy, {"wifi 100 us": 20, "gfsk": 0})) == []


def test_a_link_survives_a_file_and_a_pickle(tmp_path):
    link = OFDM.replace(pilots=24, pilot_boost_db=1.1)
    link.save(tmp_path / "saved.yml")
    assert otfs.Link.load(tmp_path / "saved.yml") == pickle.loads(pickle.dumps(link)) == link


def test_a_new_waveform_starts_from_its_own_prefix_pilot_and_algorithms(link):
    ofdm = link.replace(waveform="OFDM", modulation="16qam")
    assert (ofdm.waveform, ofdm.prefix, ofdm.pilot) == ("ofdm", "cp", "comb")
    assert ofdm.frame == otfs.OfdmFrame(256, 16, 16, 18, scrambled=True)
    back = OFDM.replace(detector="one_tap").replace(waveform="otfs", name="custom")
    assert back == otfs.Link(M=128, N=30, max_cfo_hz=150e3)
    assert not {"waveform", "pilots", "pilot_period"} & back.to_dict().keys()


@pytest.mark.parametrize(
    ("changes", "words", "remedy"),
    [
        ({"waveform": "fbmc"}, "unknown waveform 'fbmc': .* from otfs, ofdm", {}),
        ({"waveform": "afdm"}, "cannot send afdm: choose from otfs, ofdm, or simulate it", {}),
        ({"prefix": "zp"}, "'zp', which OFDM lacks: use cp", {"prefix": "cp"}),
        ({"pilot": "impulse"}, "which OFDM lacks: use comb", {"pilot": "comb"}),
        ({"pilots": 17}, "use 18 pilots or more", {"pilots": 18}),
        ({"pilot_period": 4}, "use a divisor of N, which is 30", {"pilot_period": 5}),
        ({"pilot_period": 15}, "use an N of 45 or more", {"pilot_period": 15, "N": 45}),
        ({"M": 16}, "use an M of 48 or more", {"M": 48}),
        ({"M": 28}, "use an M of 48 or more", {"M": 48}),
        ({"detector": "mp"}, "mp does not work on ofdm: choose from .*one_tap", {"detector": "zf"}),
        ({"estimator": "off_grid"}, "off_grid does not work on ofdm: choose from basis", {}),
        (
            {"estimator": "wiener"},
            "give it the option max_doppler",
            {"estimator": "wiener", "estimator_options": {"max_doppler": 2}},
        ),
        ({"waveform": "otfs", "pilots": 20}, "OTFS has no comb of pilots: leave it out", {}),
        ({"waveform": "otfs", "detector": "one_tap"}, "does not work on otfs: choose from", {}),
    ],
    ids=str,
)
def test_a_refusal_names_a_link_that_works(changes, words, remedy):
    with pytest.raises(ValueError, match=words):
        OFDM.replace(**changes)
    mended = OFDM.replace(**remedy)
    assert contents(mended, otfs.transmit(mended, [b"x"])) == [b"x"]


def test_a_recording_names_its_link_and_a_wrong_preset_is_told_the_right_one(tmp_path, rng):
    (tmp_path / "data").write_bytes(data := rng.bytes(3000))
    sending = ["--preset", "vehicular_ofdm", "--input", "data", "--output", "air.sigmf-meta"]
    otfs_command("tx", *sending, cwd=tmp_path)
    assert (
        json.loads((tmp_path / "air.sigmf-meta").read_text())["global"]["otfs:link"]["pilot"]
        == "comb"
    )
    assert otfs_command("rx", "--input", "air.sigmf-meta", "--output", "-", cwd=tmp_path)[0] == data
    _, log = otfs_command("rx", "--input", "air.sigmf-meta", "--preset", "vehicular", cwd=tmp_path)
    assert "packets decode with --preset vehicular_ofdm" in log


def test_a_sweep_takes_the_waveform_of_a_link():
    sweep = {"es_n0_db": [0, 15], "link.waveform": ["otfs", "ofdm"]}
    experiment = {"kind": "link", "sweep": sweep, "stop": {"max_frames": 20}}
    curves = sim.sweep(experiment, workers=1).curves
    assert [curve.points[0].settings["link"]["prefix"] for curve in curves] == ["rcp", "cp"]
    for curve in curves:
        weak, strong = (point.metrics["fer"].value for point in curve.points)
        assert (weak > 0.7, strong) == (True, 0)
