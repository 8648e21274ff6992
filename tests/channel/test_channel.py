import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from reference.detection import gaussian
from reference.waveform import through_paths

FRAME = otfs.Frame(16, 8, "rcp", 4)


@pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
@given(M=st.integers(5, 70), N=st.integers(1, 40), count=st.integers(1, 6))
def test_paths_and_their_taps_follow_the_equation(prefix, M, N, count):
    rng = np.random.default_rng([M, N, count])
    frame = otfs.Frame(M, N, prefix, 5)
    arrays = gaussian(rng, count), rng.integers(0, 6, count), rng.uniform(-N / 2, N / 2, count)
    sent, paths = gaussian(rng, frame.length), otfs.Paths(*arrays)
    expected = through_paths(sent, *arrays, M * N, 5 if "cp" in prefix else 0)
    np.testing.assert_allclose(paths.apply(sent, frame), expected, atol=1e-4)
    np.testing.assert_allclose(paths.taps(frame).apply(sent, frame), expected, atol=1e-4)


def test_channels_and_frames_broadcast(rng, instruction_set):
    gains, sent = gaussian(rng, (3, 2)), np.asfortranarray(gaussian(rng, (2, 1, FRAME.length)))
    received = otfs.Paths(gains, [0, 4], [0.5, -2]).apply(sent, FRAME)
    assert received.shape == (2, 3, FRAME.length)
    for i, j in np.ndindex(2, 3):
        expected = through_paths(sent[i, 0], gains[j], [0, 4], [0.5, -2], 128, 4)
        np.testing.assert_allclose(received[i, j], expected, atol=1e-4)


@pytest.mark.parametrize("delay", [0.01, 0.25, 0.5, 2.7, 3.999])
def test_a_fractional_delay_is_ideal_up_to_0_4_of_the_rate(delay):
    frame = otfs.Frame(32, 8, "rcp", 4)
    t, frequencies = np.arange(frame.length) - 4, np.linspace(-0.4, 0.4, 81)[:, None]
    received = otfs.Paths([1], [delay], [1.3]).apply(np.exp(2j * np.pi * frequencies * t), frame)
    expected = np.exp(2j * np.pi * (frequencies + 1.3 / 256) * (t - delay))
    np.testing.assert_allclose(received[:, 24:-24], expected[:, 24:-24], rtol=0, atol=1e-4)


def test_fractional_paths_as_taps_give_the_same_samples(rng):
    paths = otfs.Paths(gaussian(rng, (2, 3)), rng.uniform(0, 4, (2, 3)), [0.5, -2, 3.3])
    sent = gaussian(rng, FRAME.length)
    for taps in paths.taps(FRAME), paths.taps(FRAME, -16, 40):
        np.testing.assert_allclose(taps.apply(sent, FRAME), paths.apply(sent, FRAME), atol=1e-4)


def test_taps_follow_their_equation(rng):
    gains, sent = gaussian(rng, (FRAME.length, 5)), gaussian(rng, FRAME.length)
    padded = np.pad(sent, 2)
    expected = sum(gains[:, d] * padded[4 - d :][: FRAME.length] for d in range(5))
    np.testing.assert_allclose(otfs.Taps(gains, -2).apply(sent, FRAME), expected, atol=1e-4)


def test_seconds_and_hertz_become_bins():
    paths = otfs.PhysicalPaths([1], [2e-6], [15625]).in_bins(FRAME, 1e6)
    np.testing.assert_allclose([paths.delays, paths.dopplers], [[2], [2]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.Paths([1, 1], [0], [0]), "one of each"),
        (lambda: otfs.Paths([1], [-1], [0]), "delays holds -1"),
        (lambda: otfs.Paths([np.nan], [0], [0]), "gains holds NaN"),
        (lambda: otfs.Paths([1], [0], [np.inf]), "dopplers holds inf"),
        (lambda: otfs.Paths([1], [5], [0]).apply(np.ones(132), FRAME), "beyond the prefix"),
        (lambda: otfs.Paths([1], [0], [0]).apply(np.ones(128), FRAME), "samples has shape"),
        (lambda: otfs.Taps(np.ones(4)), "gains has shape"),
        (lambda: otfs.Taps(np.ones((100, 2))).split(FRAME), "no whole number"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
