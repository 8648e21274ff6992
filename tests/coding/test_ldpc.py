import hashlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import ldpc


def table(name):
    lines = (Path(__file__).parents[1] / "data" / name).read_text().splitlines()
    return [line.split() for line in lines if not line.startswith("#")]


def noisy(code, rng, blocks, eb_n0_db):
    bits = rng.integers(0, 2, (blocks, code.k), np.uint8)
    mean = 4 * 10 ** (eb_n0_db / 10) * code.k / code.n
    noise = rng.standard_normal((blocks, code.n), np.float32) * np.sqrt(2 * mean)
    return bits, (code.encode(bits) - np.float32(0.5)) * (2 * mean) + noise


def block_errors(code, bits, llrs):
    return np.sum(np.any(code.decode(llrs) != bits, axis=-1))


def test_every_graph_and_lifting_size_gives_sionnas_codeword_and_decodes(rng):
    stream = np.unpackbits(np.frombuffer(hashlib.shake_128(b"ldpc").digest(1056), np.uint8))
    seen = set()
    for *numbers, digest in table("ldpc_codewords.txt"):
        graph, k, n, Z = map(int, numbers)
        code = otfs.make_code("ldpc", k, n, base_graph=graph)
        coded = code.encode(stream[:k])
        assert hashlib.sha256(coded.tobytes()).hexdigest()[:16] == digest, numbers
        if graph:
            assert block_errors(code, *noisy(code, rng, 2, 7)) == 0, numbers
        seen.add((graph, Z))
    assert seen >= {(graph, Z) for graph in (1, 2) for Z in ldpc.SIZES}


@pytest.mark.parametrize(
    ("k", "n"), [(1, 9), (40, 48), (40, 6496), (400, 1400), (3841, 15365), (8451, 10142)]
)
def test_repetition_and_segmentation_follow_the_parity_check_matrix(rng, k, n):
    bits = rng.integers(0, 2, k)
    assert_array_equal(otfs.make_code("ldpc", k, n).encode(bits), ldpc.encode(bits, n))


@pytest.mark.parametrize("point", table("ldpc_curves.txt"), ids=" ".join)
def test_the_curve_is_within_015_db_of_sionnas_belief_propagation(rng, point):
    k, n, eb_n0_db, blocks, errors = map(float, point)
    code = otfs.make_code("ldpc", int(k), int(n))
    above, below = (
        block_errors(code, *noisy(code, rng, int(blocks), eb_n0_db + shift))
        for shift in (0.15, -0.15)
    )
    assert above <= errors <= below


@given(st.integers(5, 4100), st.floats(0.01, 5 / 6))
@settings(max_examples=40, deadline=None, derandomize=True)
def test_whatever_a_link_can_ask_for_comes_back(size, rate):
    k = 8 * size
    code = otfs.make_code("ldpc", k, min(int((k + 8) / rate) + 1, 200_000))
    bits = np.random.default_rng(size).integers(0, 2, k)
    assert_array_equal(code.decode(8.0 * code.encode(bits) - 4), bits)


@pytest.mark.parametrize(("k", "n"), [(40, 120), (300, 400), (3232, 6496)])
def test_every_instruction_set_gives_the_same_result(rng, instruction_set, k, n):
    code = otfs.make_code("ldpc", k, n, early_stop=0, iterations=6)
    _, llrs = noisy(code, rng, 2, 2)
    _, extrinsic = code.decode_soft(llrs)
    otfs.use_instruction_set(otfs.instruction_sets()[-1])
    assert_array_equal(code.decode_soft(llrs)[1], extrinsic)


@pytest.mark.parametrize(("k", "n", "eb_n0_db"), [(3232, 6496, 2), (5400, 6496, 3.6)])
def test_a_long_block_stays_decoded_once_its_beliefs_saturate(rng, k, n, eb_n0_db):
    code = otfs.make_code("ldpc", k, n, early_stop=0, iterations=200)
    assert block_errors(code, *noisy(code, rng, 20, eb_n0_db)) == 0


def test_llrs_that_are_sure_and_wrong_are_overruled(rng):
    """Pulses leave a few such among good ones."""
    code = otfs.make_code("ldpc", 3232, 6496)
    bits, llrs = noisy(code, rng, 20, 10)
    llrs[rng.random(llrs.shape) < 0.05] *= -15
    assert block_errors(code, bits, llrs) == 0


@pytest.mark.parametrize("scale", [1e-4, 0.1, 1e3, 1e30])
def test_llrs_of_the_wrong_scale_still_decode(rng, scale):
    code = otfs.make_code("ldpc", 1000, 2000)
    bits, llrs = noisy(code, rng, 10, 2.5 if scale < 1e4 else 5)
    assert block_errors(code, bits, llrs * scale) == 0


@pytest.mark.parametrize(("k", "n", "eb_n0_db"), [(1000, 2000, 0), (400, 4000, -1.5)])
@pytest.mark.usefixtures("instruction_set")
def test_a_failed_blocks_extrinsic_output_is_close_to_belief_propagation(rng, k, n, eb_n0_db):
    """Over eight blocks the error is to be under half of its size. One alone gives 0.2 to 0.6."""
    code = otfs.make_code("ldpc", k, n)
    bits, llrs = noisy(code, rng, 8, eb_n0_db)
    decided, extrinsic = code.decode_soft(llrs)
    expected = np.array([ldpc.extrinsic(block.astype(float), k, 30) for block in llrs])
    assert np.all(np.any(decided != bits, axis=-1))
    assert np.std(extrinsic - expected) < 0.5 * np.std(expected)


def test_the_extrinsic_output_leaves_out_a_bits_own_llr():
    code = otfs.make_code("ldpc", 256, 512)
    llrs = np.zeros(512)
    llrs[7] = 500
    assert_allclose(code.decode_soft(llrs)[1], 0, atol=1e-3)


def test_the_extrinsic_output_fills_erasures_in_every_code_block(rng):
    code = otfs.make_code("ldpc", 9001, 18003)
    signs = 2.0 * code.encode(rng.integers(0, 2, code.k)) - 1
    _, extrinsic = code.decode_soft(8 * signs * (rng.random(code.n) > 0.2))
    assert np.mean(extrinsic * signs > 0) > 0.999


def test_giving_up_ends_hopeless_blocks_and_spares_the_others(rng):
    hasty, patient = (otfs.make_code("ldpc", 3232, 6496, patience=count) for count in (3, 0))
    _, llrs = noisy(hasty, rng, 1, 0.3)
    assert np.any(hasty.decode_soft(llrs)[1] != patient.decode_soft(llrs)[1])
    marginal = noisy(hasty, rng, 200, 0.8)
    assert 0 < block_errors(hasty, *marginal) <= 1.1 * block_errors(patient, *marginal) + 2


@pytest.mark.parametrize(
    ("k", "n", "options", "message"),
    [
        (100, 105, {}, "needs at least 118 bits"),
        (100, 200, {"iterations": 0}, "iterations"),
        (100, 200, {"base_graph": 3}, "base_graph"),
        (100, 200, {"offset": 1}, "no option 'offset'"),
    ],
)
def test_bad_settings_are_named(k, n, options, message):
    with pytest.raises(ValueError, match=message):
        otfs.make_code("ldpc", k, n, **options)
