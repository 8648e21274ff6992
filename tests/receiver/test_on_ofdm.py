"""OFDM under the estimators, the detectors and the loop that OTFS has."""

import numpy as np
import pytest
from gnuradio import otfs
from reference.detection import gaussian

FRAME, NOISE_VAR = otfs.OfdmFrame(64, 16, 4, 11), 0.03
QPSK = otfs.make_constellation("qpsk")


@pytest.fixture(scope="module")
def heard():
    """60 frames with a Doppler of up to a quarter of the subcarrier spacing."""
    rng = np.random.default_rng(3)
    paths = otfs.RandomPaths(4, 4, 4, fractional_doppler=True).draw(60, rng)
    bits = rng.integers(0, 2, (60, FRAME.data_cells, 2))
    samples = paths.apply(FRAME.modulate(FRAME.place(QPSK.map(bits))), FRAME)
    return bits, paths, FRAME.demodulate(samples + gaussian(rng, samples.shape, NOISE_VAR))


def error_rate(detection, bits):
    return (detection.bits[:, FRAME.data_mask] != bits).mean()


def test_the_detectors_rank_as_their_theory_says(heard):
    bits, paths, grids = heard
    one_tap, zf, lmmse, uamp, cross_domain = (
        error_rate(otfs.make_detector(name, FRAME, QPSK).detect(grids, paths, NOISE_VAR), bits)
        for name in ("one_tap", "zf", "lmmse", "uamp", "cross_domain")
    )
    assert one_tap > zf > lmmse > uamp
    assert cross_domain < 0.9 * lmmse


def test_the_basis_estimator_reads_a_comb_and_gains_from_the_data(heard):
    bits, paths, grids = heard
    body = np.arange(FRAME.length) % 68 >= 4
    truth = paths.taps(FRAME).gains[:, body]

    def error_db(estimate):
        errors = (abs(estimate.channel.gains[:, body] - truth) ** 2).sum(-1).mean(-1)
        return 10 * np.log10(np.median(errors))

    basis, detector = otfs.make_estimator("basis", FRAME), otfs.make_detector("lmmse", FRAME, QPSK)
    told_the_doppler = otfs.OfdmEstimator(FRAME, 4).estimate(grids)
    from_pilots, first = otfs.estimate_and_detect(basis, detector, grids, 0)
    refined, last = otfs.estimate_and_detect(basis, detector, grids, 3)
    assert error_db(from_pilots) < error_db(told_the_doppler) + 2
    assert error_db(refined) < error_db(from_pilots) - 9
    assert np.median(refined.noise_var) == pytest.approx(NOISE_VAR, rel=0.15)
    assert error_rate(last, bits) < 0.8 * error_rate(first, bits)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.make_detector("mp", FRAME, QPSK), "mp does not work on ofdm: .*cross_domain"),
        (lambda: otfs.make_detector("one_tap", FRAME.timing, QPSK), "does not work on otfs"),
        (lambda: otfs.make_estimator("off_grid", FRAME), "off_grid does not work on ofdm"),
        (lambda: otfs.make_estimator("basis", FRAME, taps=2, first_delay=-3), "end at delay -2"),
        (lambda: otfs.make_estimator("basis", otfs.OfdmFrame(8, 2)), "no pilot"),
        (lambda: otfs.OfdmEstimator(FRAME, 1).refine(*[FRAME.pilot_grid] * 2), "cannot refine"),
    ],
)
def test_an_algorithm_says_what_it_needs(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
