import pytest
from gnuradio.otfs._native import erasure_decode, erasure_encode
from hypothesis import given
from hypothesis import strategies as st
from reference import framing


@pytest.mark.parametrize("size", [1, 31, 64, 383])
@pytest.mark.parametrize("k", [1, 7, 204, 255])
def test_the_symbols_are_those_of_the_manual(rng, k, size):
    sources = [rng.bytes(size) for _ in range(k)]
    for index in (0, k - 1, k, 255, 256, 257, 2**24 - 1):
        assert erasure_encode(k, size, b"".join(sources), index) == framing.symbol(sources, index)


@given(st.integers(1, 255), st.integers(1, 100), st.randoms(use_true_random=True))
def test_any_k_of_the_first_256_are_enough_and_fewer_are_not(k, size, random):
    sources = random.randbytes(k * size)
    symbols = {i: erasure_encode(k, size, sources, i) for i in random.sample(range(256), k)}
    assert erasure_decode(k, size, symbols) == sources
    symbols.popitem()
    assert erasure_decode(k, size, symbols) is None


def test_later_symbols_fall_short_once_in_255_times_and_one_more_mends_that(rng):
    k, trials, short = 8, 10_000, 0
    sources = rng.bytes(k * 4)
    for first in range(256, 256 + trials * (k + 1), k + 1):
        symbols = {i: erasure_encode(k, 4, sources, i) for i in range(first, first + k)}
        decoded = erasure_decode(k, 4, symbols)
        assert (erasure_decode(k, 0, dict.fromkeys(symbols, b"")) is None) == (decoded is None)
        if decoded is None:
            short += 1
            symbols[first + k] = erasure_encode(k, 4, sources, first + k)
            decoded = erasure_decode(k, 4, symbols)
        assert decoded == sources
    # Three standard deviations.
    assert short == pytest.approx(trials / 255, abs=19)


def test_sizes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="256 symbols: use 1 to 255"):
        erasure_decode(256, 1, {})
    with pytest.raises(ValueError, match="3 bytes: give 4"):
        erasure_encode(2, 2, b"abc", 2)
    with pytest.raises(ValueError, match="1 bytes: give 2"):
        erasure_decode(2, 2, {0: b"a"})
