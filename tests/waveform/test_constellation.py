import numpy as np
import pytest
from gnuradio import digital, otfs
from reference.detection import exact_llrs, gaussian, label_bits

# One axis of TS 38.211, clauses 5.1.3 to 5.1.6, where s[i] = 1 - 2*b(2i), and the mean energy.
QAM = {
    "qpsk": (lambda s: s[0], 2),
    "16qam": (lambda s: s[0] * (2 - s[1]), 10),
    "64qam": (lambda s: s[0] * (4 - s[1] * (2 - s[2])), 42),
    "256qam": (lambda s: s[0] * (8 - s[1] * (4 - s[2] * (2 - s[3]))), 170),
}
each_name = pytest.mark.parametrize("name", otfs.constellation_names())


@pytest.mark.parametrize("name", QAM)
def test_qam_is_that_of_ts_38_211(name):
    axis, energy = QAM[name]
    constellation = otfs.make_constellation(name)
    bits = label_bits(len(constellation.points))
    signs = 1 - 2 * bits.T
    expected = (axis(signs[0::2]) + 1j * axis(signs[1::2])) / np.sqrt(energy)
    np.testing.assert_allclose(constellation.points, expected, atol=1e-6)
    np.testing.assert_allclose(constellation.map(bits), expected, atol=1e-6)


def test_bpsk_is_real():
    np.testing.assert_allclose(otfs.make_constellation("bpsk").points, [1, -1], atol=1e-7)


@each_name
def test_unit_energy_and_gray_labels(name):
    points = otfs.make_constellation(name).points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, rel=1e-5)
    distances = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    first, second = np.nonzero(distances < 1.01 * distances.min())
    assert (label_bits(len(points))[first ^ second].sum(1) == 1).all()


@pytest.mark.parametrize("kind", ["bpsk", "qpsk", "dqpsk", "8psk", "16qam"])
def test_gnu_radio_decides_the_labels_that_we_map(kind):
    theirs = getattr(digital, f"constellation_{kind}")()
    ours = otfs.make_constellation(theirs)
    scale = np.sqrt(np.mean(np.abs(theirs.points()) ** 2))
    labels = list(range(theirs.arity()))
    expected = theirs.pre_diff_code() if theirs.apply_pre_diff_code() else labels
    assert [theirs.decision_maker_v([complex(scale * p)]) for p in ours.points] == list(expected)


@each_name
@pytest.mark.parametrize("with_priors", [False, True])
def test_llrs_are_the_log_sum_exp(rng, name, with_priors, instruction_set):
    constellation = otfs.make_constellation(name)
    variances = 10 ** rng.uniform(-2, 1, 203)
    observed = rng.choice(constellation.points, 203) + gaussian(rng, 203, variances)
    priors = rng.normal(0, 3, (203, constellation.bits_per_symbol)) if with_priors else None
    expected = exact_llrs(observed, variances, constellation.points, priors)
    llrs = constellation.demap(observed, variances, priors)
    exact = np.abs(llrs) <= 60
    np.testing.assert_allclose(llrs[exact], expected[exact], rtol=1e-4, atol=1e-3)
    max_log_error = np.log(len(constellation.points) / 2)
    np.testing.assert_allclose(llrs, expected, rtol=1e-4, atol=1e-3 + max_log_error)


def test_llrs_of_irregular_points(rng, instruction_set):
    constellation = otfs.make_constellation(gaussian(rng, 32, 7))
    observed = gaussian(rng, (3, 11))
    expected = exact_llrs(observed, 0.2, constellation.points)
    np.testing.assert_allclose(constellation.demap(observed, 0.2), expected, atol=1e-3)


@each_name
def test_without_noise_llrs_are_finite_and_right(name):
    constellation = otfs.make_constellation(name)
    llrs = constellation.demap(constellation.points, 0)
    assert np.isfinite(llrs).all()
    np.testing.assert_array_equal(llrs > 0, label_bits(len(llrs)))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.make_constellation("qam16"), "unknown constellation"),
        (lambda: otfs.make_constellation([1, 1j, -1]), "power of two"),
        (lambda: otfs.make_constellation([0, 0]), "energy is 0"),
        (lambda: otfs.make_constellation("qpsk").map([0, 1, 1]), "bits has shape"),
        (lambda: otfs.make_constellation("qpsk").demap([1], -1), "noise_var is -1"),
        (lambda: otfs.make_constellation("qpsk").demap([1], np.nan), "noise_var is nan"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(("typed", "meant"), [("QAM16", "16qam"), ("qam-256", "256qam")])
def test_the_hint_keeps_the_order_of_the_modulation(typed, meant):
    with pytest.raises(ValueError, match=f"did you mean '{meant}'"):
        otfs.make_constellation(typed)
