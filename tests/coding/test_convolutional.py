import numpy as np
import pytest
from gnuradio import otfs
from reference.detection import label_bits
from reference.trellis import convolve, marginals
from scipy.special import logsumexp

CODES = [
    {"generators": (0o3, 0o1)},
    {"generators": (0o7, 0o5), "feedback": 0o7},
    {"generators": (0o13, 0o15, 0o17), "feedback": 0o13},
    {"generators": (0o23, 0o35), "puncture": "1101"},
    {"generators": (0o51, 0o77)},
    {"generators": (0o133, 0o171)},
    {"generators": (0o561, 0o753, 0o711, 0o400)},
]


def from_powers(*polynomials):
    memory = max(map(max, polynomials))
    return tuple(sum(1 << memory - power for power in powers) for powers in polynomials)


@pytest.mark.parametrize(
    ("name", "generators", "memory", "squared_distance"),
    [
        ("conv_a", from_powers([0, 1], [1]), 1, 12),
        ("conv_b", from_powers([0, 2], [0, 1, 2]), 2, 20),
        ("conv_c", from_powers([0, 2, 5], range(6)), 5, 32),
        ("conv_d", from_powers([0, 1, 2, 5, 6], [0, 2, 3, 4, 6]), 6, 40),
    ],
)
def test_named_codes_are_those_of_the_thesis(name, generators, memory, squared_distance):
    code = otfs.make_code(name, 64 - memory, 128)
    assert (code.generators, code.feedback, code.memory) == (generators, None, memory)
    assert 4 * code.free_distance == squared_distance
    assert otfs.largest_k(name, 128) == code.k


def test_the_recursive_code_is_systematic_with_an_endless_response():
    code = otfs.make_code("rsc75", 8, 20)
    pairs = code.encode([1, 0, 0, 0, 0, 0, 0, 0]).reshape(-1, 2)
    assert pairs[:8].T.tolist() == [[1, 0, 0, 0, 0, 0, 0, 0], [1, 1, 1, 0, 1, 1, 0, 1]]
    assert (code.feedback, code.free_distance) == (0o7, 5)


@pytest.mark.parametrize(
    ("n", "options", "distance"),
    [
        (492, {}, 10),
        (369, {}, 6),
        (328, {}, 5),
        (296, {}, 4),
        (999, {"generators": (0o133, 0o171, 0o165)}, 15),
        (999, {"generators": (0o561, 0o753)}, 12),
        (999, {"generators": (0o557, 0o663, 0o711)}, 18),
    ],
)
def test_free_distances_are_the_published_ones(n, options, distance):
    assert otfs.make_code("conv", 240, n, **options).free_distance == distance


@pytest.mark.parametrize("options", CODES)
def test_encoder_is_the_filter_and_the_largest_k_just_fits(rng, options):
    for n in range(200, 206):
        k = otfs.largest_k("conv", n, **options)
        pattern = options.get("puncture", "1")
        bits = rng.integers(0, 2, k)
        word = convolve(bits, options["generators"], options.get("feedback"))
        word = word[np.resize([digit == "1" for digit in pattern], len(word))]
        coded = otfs.make_code("conv", k, n, **options).encode(bits)
        np.testing.assert_array_equal(coded[: len(word)], word)
        with pytest.raises(ValueError, match="needs at least"):
            otfs.make_code("conv", k + 1, n, **options | {"puncture": pattern})


@pytest.mark.parametrize("max_log", [False, True])
@pytest.mark.parametrize("options", CODES)
def test_bcjr_gives_the_exhaustive_marginals(rng, options, max_log, instruction_set):
    """71 bits hold repeats too. The tolerance is that of the fitted correction and of floats."""
    code, messages = otfs.make_code("conv", 9, 71, max_log=max_log, **options), label_bits(512)
    words, add = code.encode(messages).astype(float), np.max if max_log else logsumexp
    for scale in (0.3, 2, 100):
        llrs = rng.normal(0, scale, 71)
        bits, extrinsic = code.decode_soft(llrs)
        expected = np.clip(marginals(words, llrs, words, add) - llrs, -5e3, 5e3)
        np.testing.assert_allclose(np.clip(extrinsic, -5e3, 5e3), expected, atol=2e-3)
        np.testing.assert_array_equal(bits, marginals(words, llrs, messages, add) > 0)


@pytest.mark.parametrize("scale", [3, np.inf])
@pytest.mark.parametrize("name", ["conv", "conv_b", "rsc75"])
def test_long_batches_fill_in_erasures(rng, name, scale):
    code, bits = otfs.make_code(name, 9000, 18012), rng.integers(0, 2, (2, 1, 9000))
    signs = 2.0 * code.encode(bits) - 1
    llrs = signs * scale
    llrs[..., ::7] = 0
    decided, extrinsic = code.decode_soft(llrs)
    np.testing.assert_array_equal(decided, bits)
    np.testing.assert_array_equal(code.decode(llrs), bits)
    np.testing.assert_array_equal(np.sign(extrinsic), signs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"generators": 7}, "give 1 to 8"),
        ({"generators": [7] * 9}, "give 1 to 8"),
        ({"generators": (7, 0)}, "a generator is 0"),
        ({"generators": (7, 1 << 11)}, "a generator is 2048"),
        ({"generators": (1, 1)}, "no memory"),
        ({"generators": (7, 5), "feedback": 3}, "shorter than a generator"),
        ({"puncture": 1110}, "a string"),
        ({"puncture": "00"}, "puncture fewer"),
        ({"iterations": 3}, "no option 'iterations'"),
    ],
)
def test_a_bad_option_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.make_code("conv", 20, 100, **options)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="too long"):
        otfs.make_code("conv_d", 1 << 21, 1 << 23)
    with pytest.raises(ValueError, match="no room"):
        otfs.largest_k("conv", 13)


def test_the_usual_generators_typed_in_decimal_are_refused():
    with pytest.raises(ValueError, match="0o133"):
        otfs.make_code("conv", 100, 256, generators=(171, 133))
