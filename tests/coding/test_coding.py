import numpy as np
import pytest
from gnuradio import otfs
from reference.coding import encode
from reference.detection import label_bits
from scipy.special import erfc


@pytest.mark.parametrize("k", [1, 7, 64, 333])
def test_encoder_is_the_polynomial_product(rng, k):
    bits = rng.integers(0, 2, (3, k))
    coded = otfs.make_code("conv", k, 2 * (k + 6)).encode(bits)
    np.testing.assert_array_equal(coded, [encode(row) for row in bits])


@pytest.mark.parametrize("pattern", ["1110", "111001", "1110011001"])
def test_puncturing_keeps_the_pattern(rng, pattern, instruction_set):
    bits = rng.integers(0, 2, 234)
    expected = encode(bits)[np.resize([digit == "1" for digit in pattern], 480)]
    code = otfs.make_code("conv", 234, len(expected))
    np.testing.assert_array_equal(code.encode(bits), expected)
    llrs = 4.0 * expected - 2
    llrs[20::90] *= -1
    np.testing.assert_array_equal(code.decode(llrs), bits)


def test_repeated_bits_are_added_up(rng):
    bits = rng.integers(0, 2, 50)
    code = otfs.make_code("conv", 50, 224)
    np.testing.assert_array_equal(code.encode(bits), np.tile(encode(bits), 2))
    signs, noise = 2.0 * encode(bits) - 1, rng.normal(0, 20, 112)
    np.testing.assert_array_equal(code.decode(np.r_[signs + noise, signs - noise]), bits)


@pytest.mark.parametrize("n", [19, 22, 28, 41, 70])
def test_decoding_is_maximum_likelihood(rng, n, instruction_set):
    code = otfs.make_code("conv", 8, n)
    words = code.encode(label_bits(256)).astype(float)
    llrs = 2 * words[rng.integers(0, 256, 300)] - 1 + rng.normal(0, 2, (300, n))
    chosen = (code.encode(code.decode(llrs)) * llrs).sum(1)
    np.testing.assert_allclose(chosen, (llrs @ words.T).max(1), atol=1e-3)


def test_error_rate_is_just_under_the_union_bound(rng, instruction_set):
    """At 3 dB the bound's first seven terms are within a factor of 3 of the truth."""
    code, es_n0 = otfs.make_code("conv", 2000, 4012), 10**0.3 / 2
    bits = rng.integers(0, 2, (250, 2000))
    received = 2.0 * code.encode(bits) - 1 + rng.normal(0, np.sqrt(0.5 / es_n0), (250, 4012))
    ber = np.mean(code.decode(4 * es_n0 * received) != bits)
    weights = [36, 211, 1404, 11633, 77433, 502690, 3322763]  # at distances 10, 12, ...
    bound = np.dot(weights, erfc(np.sqrt(np.arange(10, 24, 2) * es_n0)) / 2)
    assert bound / 3 < ber < bound


@pytest.mark.parametrize("scale", [1e-4, 1, np.inf])
def test_a_long_block_decodes_at_any_scale(rng, scale, instruction_set):
    code, bits = otfs.make_code("conv", 32768, 65548), rng.integers(0, 2, 32768)
    llrs = (2.0 * encode(bits) - 1) * scale
    llrs[::37] *= -1
    np.testing.assert_array_equal(code.decode(llrs), bits)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.make_code("hamming", 4, 7), "unknown code"),
        (lambda: otfs.make_code("conv", 0, 20), "k = 0"),
        (lambda: otfs.make_code("conv", 100, 105), "needs at least"),
        (lambda: otfs.make_code("conv", 4, 20).encode([0, 1]), "bits has shape"),
        (lambda: otfs.make_code("conv", 4, 20).encode([0, 1, 2, 0]), "zeros and ones"),
        (lambda: otfs.make_code("conv", 4, 20).decode(np.zeros(19)), "llrs has shape"),
        (lambda: otfs.make_code("conv", 4, 20).decode(np.full(20, np.nan)), "NaN"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
