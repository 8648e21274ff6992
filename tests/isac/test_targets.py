"""Delays and Dopplers between the bins, from echoes that the library did not make."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac
from gnuradio.otfs.sim.methods import Options, target_accuracy
from reference.radar import bound, echo, noise

FRAME = otfs.Frame(M=64, N=32, prefix="rcp", prefix_len=16)


def scene(rng, model):
    sent = FRAME.modulate(rng.choice(otfs.make_constellation("qpsk").points, FRAME.shape))
    gains = 10 ** (np.array([10, 0, -6]) / 20) * np.exp(2j * np.pi * rng.random(3))
    delays = rng.permutation([1, 6, 11]) + 3 * rng.random(3)
    dopplers = rng.uniform(-12, 12, 3)
    truth = otfs.Paths(gains, delays, dopplers)
    if model == "paths":
        return sent, truth.apply(sent, FRAME), truth
    rows = zip(gains, delays, dopplers, strict=True)
    return sent, echo(sent, rows, 2048, 16, cyclic=model == "cyclic"), truth


@pytest.mark.parametrize("model", ["padded", "cyclic", "paths"])
def test_three_targets_are_counted_and_placed_within_three_hundredths_of_a_bin(model):
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(10):
        sent, heard, truth = scene(rng, model)
        found = isac.estimate_targets(FRAME, sent, heard + noise(rng, sent.size), max_delay=16)
        assert found.gains == pytest.approx(truth.gains, abs=0.15)
        errors.append([found.delays - truth.delays, found.dopplers - truth.dopplers])
    assert np.sqrt(np.mean(np.square(errors), axis=0)).max() < 0.03  # each target, each axis


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("model", ["padded", "cyclic", "paths"])
def test_without_noise_no_model_adds_a_target_or_a_bias(model, count):
    sent, heard, truth = scene(np.random.default_rng(1), model)
    found = isac.estimate_targets(FRAME, sent, heard, count)
    assert found.delays == pytest.approx(truth.delays, abs=0.005)
    assert found.dopplers == pytest.approx(truth.dopplers, abs=0.005)


def test_noise_and_silence_hold_no_target_unless_a_count_is_given():
    rng = np.random.default_rng(2)
    sent, heard = noise(rng, FRAME.length), noise(rng, FRAME.length)
    assert isac.estimate_targets(FRAME, sent, heard).gains.size == 0
    assert isac.estimate_targets(FRAME, sent, 0 * heard, 2).gains.size == 0
    assert isac.estimate_targets(FRAME, sent, heard, 0).gains.size == 0
    forced = isac.estimate_targets(FRAME, sent, heard, 2)
    assert abs(forced.gains) == pytest.approx([0, 0], abs=0.15)


def test_bad_input_is_named():
    sent = np.ones(FRAME.length)
    with pytest.raises(ValueError, match="echo has 2063: give 2064"):
        isac.estimate_targets(FRAME, sent, sent[1:])
    with pytest.raises(ValueError, match="at most 64 targets, not 5000"):
        isac.estimate_targets(FRAME, sent, sent, 5000)


def test_the_experiment_meets_the_bound():
    settings = {"frame": {"M": 32, "N": 16}, "levels_db": [0, -3], "snr_db": [0], "frames": 30}
    (point,) = target_accuracy.run("", settings, Options()).data["points"]
    assert point["bound"] == pytest.approx(np.hypot(bound(1, 512), bound(10**-0.3, 512)) / 2**0.5)
    # 60 errors give their RMS within 30 % (three sigma).
    assert [point["delay"], point["doppler"]] == pytest.approx([point["bound"]] * 2, rel=0.3)
