import numpy as np
import pytest
from gnuradio import otfs


@pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
@pytest.mark.parametrize("tapered", [False, True])
@pytest.mark.parametrize(("N", "oversampling"), [(16, 4), (19, 1)])
def test_a_path_reads_as_its_gain_at_its_place(prefix, tapered, N, oversampling):
    frame = otfs.Frame(64, N, prefix, 6)
    step = (64 / 70 if prefix in ("cp", "zp") else 1) / oversampling
    paths = otfs.Paths([0.8j, -0.5], [1, 5], [3 * step, -7 * step])
    for channel in (paths, paths.taps(frame)):
        response = otfs.delay_doppler_response(
            channel, frame, oversampling=oversampling, tapered=tapered
        )
        for gain, delay, doppler in zip(paths.gains, paths.delays, paths.dopplers, strict=True):
            (row,) = response.gains[response.delays == delay]
            peak = np.argmax(abs(row))
            assert response.dopplers[peak] == pytest.approx(doppler)
            assert row[peak] == pytest.approx(gain, abs=1e-4)


@pytest.mark.parametrize(("prefix", "doppler"), [("rzp", 2), ("zp", 2 * 16 / 28)])
def test_a_long_echo_that_was_folded_back_keeps_its_gain(prefix, doppler):
    frame = otfs.Frame(16, 8, prefix, 12)
    response = otfs.delay_doppler_response(otfs.Paths([0.8j], [11], [doppler]), frame)
    (row,) = response.gains[response.delays == 11]
    peak = np.argmax(abs(row))
    assert response.dopplers[peak] == pytest.approx(doppler)
    assert row[peak] == pytest.approx(0.8j, abs=0.02)


def test_follows_the_sum_over_every_sample():
    frame = otfs.Frame(64, 16, "rcp", 6)
    taps = otfs.Paths([0.8, 0.5j], [1.4, 3], [2.3, -1.1]).taps(frame, 0, 7)
    response = otfs.delay_doppler_response(taps, frame)
    t = np.arange(1024)
    window = 0.54 - 0.46 * np.cos(2 * np.pi * t / 1024)
    late = t[:, None, None] - response.delays[:, None]
    turns = np.exp(-2j * np.pi * response.dopplers * late / 1024)
    expected = np.einsum("t,tl,tlk->lk", window, taps.gains[6:], turns) / window.sum()
    np.testing.assert_allclose(response.gains, expected, atol=2e-3)


def test_a_batch_shares_one_delay_axis():
    paths = otfs.Paths([[1], [2]], [[1], [4]], [[0], [0]], batch=True)
    response = otfs.delay_doppler_response(paths, otfs.Frame(32, 8, "rcp", 4))
    np.testing.assert_array_equal(response.delays, [1, 2, 3, 4])
    np.testing.assert_allclose(response.gains[..., 16], [[1, 0, 0, 0], [0, 0, 0, 2]], atol=1e-5)


def test_refuses_bad_arguments():
    with pytest.raises(ValueError, match="oversampling"):
        otfs.delay_doppler_response(otfs.Paths(1, 0, 0), otfs.Frame(8, 8), oversampling=0)
    with pytest.raises(ValueError, match=r"otfs\.Paths"):
        otfs.delay_doppler_response("eva", otfs.Frame(8, 8))
