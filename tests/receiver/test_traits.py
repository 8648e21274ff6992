"""A plug-in declares what it can do."""

import pickle

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from gnuradio.otfs.receiver import plugins
from reference.air import through_air

FRAME = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))


@pytest.fixture(autouse=True)
def _forget_plugins():
    yield
    for kind, name in list(plugins._factories):
        getattr(otfs, f"unregister_{kind}")(name)


def spying(calls):
    def make(frame, constellation, **options):
        calls.append(options)
        inner = otfs.make_detector("lmmse", frame, constellation)
        return lambda *arguments: calls.append("detect") or inner.detect(*arguments)

    return make


def basis(frame, **_):
    return otfs.make_estimator("basis", frame)


def test_a_transmitter_makes_no_algorithm_of_the_receiver():
    def refuse(*_):
        raise ValueError("needs a GPU")

    otfs.register_detector("elsewhere", refuse)
    otfs.register_estimator("elsewhere", refuse)
    link = otfs.Link(detector="elsewhere", estimator="elsewhere")
    otfs.transmitter(link)
    assert otfs.receive(otfs.Link(), otfs.transmit(link, [b"sent"]))[0].payload == b"sent"
    for kind in ("detector", "estimator"):
        with pytest.raises(ValueError, match=f"{kind} elsewhere: needs a GPU"):
            otfs.receiver(otfs.Link(**{kind: "elsewhere"}))


@pytest.mark.parametrize("starts_with_lmmse", [False, True])
def test_a_link_follows_a_detectors_traits(starts_with_lmmse):
    calls, traits = [], {"starts_with_lmmse": starts_with_lmmse, "link_options": {"prune": 1}}
    otfs.register_detector("spy", spying(calls), **traits)
    link = otfs.Link(detector="spy", detector_options={"prune": 0, "depth": 2})
    assert len(otfs.receive(link, otfs.transmit(link, [b"x"]))) == 1
    assert calls == [{"depth": 2, "prune": 1}] + ["detect"] * (not starts_with_lmmse)


def test_an_estimator_that_refines_rescues_what_the_built_in_one_does(link):
    rng = np.random.default_rng(5)
    sent = otfs.transmit(link, [rng.bytes(400) for _ in range(40)])
    samples = through_air(sent, rng, es_n0_db=4, delay=99.3)
    otfs.register_estimator("plain", basis)
    otfs.register_estimator("refining", basis, refines=True)
    plain, refining, built_in = (
        len(otfs.receive(link.replace(estimator=name), samples))
        for name in ("plain", "refining", "basis")
    )
    assert refining == pytest.approx(built_in, abs=2)
    assert refining >= plain + 3


def test_an_estimator_that_needs_the_modulation_gets_it_from_a_sweep_and_no_link():
    otfs.register_estimator("told", basis, needs_modulation=True)
    with pytest.raises(ValueError, match="told must be told the modulation"):
        otfs.Link(estimator="told")
    settings = {"estimator": "told", "modulation": "16qam", "frame": {"pilot": "spread"}}
    result = sim.sweep(
        settings | {"sweep": {"es_n0_db": [9]}, "stop": {"max_frames": 1}}, workers=1
    )
    assert result.curves[0].points[0].settings["estimator"]["bits_per_symbol"] == 4


def test_a_plugin_gets_ofdm_only_if_it_says_so_and_its_traits_travel():
    ofdm = otfs.OfdmFrame(16, 4, 2, 5)
    otfs.register_estimator("any", basis, any_waveform=True)
    otfs.register_detector("any", spying([]), any_waveform=True)
    otfs.register_detector("otfs_only", spying([]))
    record = pickle.dumps(otfs.registered_plugins())
    otfs.unregister_detector("any")
    pickle.loads(record).install()
    with pytest.raises(ValueError, match="otfs_only does not work on ofdm"):
        otfs.make_detector("otfs_only", ofdm, "qpsk")
    detector = otfs.make_detector("any", ofdm, "qpsk")
    sent = ofdm.place(np.resize(detector.constellation.points, ofdm.data_cells))
    found = otfs.estimate_and_detect(otfs.make_estimator("any", ofdm), detector, sent, 0)[1]
    np.testing.assert_allclose(found.symbols, sent, atol=1e-6)


def test_a_name_that_only_ofdm_has_stays_free_for_otfs():
    otfs.register_estimator("wiener", basis)
    assert otfs.make_estimator("wiener", FRAME).estimate(FRAME.pilot_grid).channel.gains.any()
    assert otfs.OfdmEstimator(otfs.OfdmFrame(16, 4, 2, 5), 1).taps == 3
