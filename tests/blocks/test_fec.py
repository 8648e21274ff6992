import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from support.graphs import run, tags_of


def through(source, block):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, block, sink)
    run(graph)
    return sink


@pytest.mark.parametrize(
    ("name", "k", "n", "options"),
    [
        *((name, 250, 512, {}) for name in otfs.code_names()),
        ("conv", 90, 300, {"generators": (0o13, 0o15, 0o17), "puncture": "1101"}),
        ("turbo", 20_000, 70_000, {}),
    ],
)
def test_blocks_do_what_the_code_does(rng, name, k, n, options):
    code, bits = otfs.make_code(name, k, n, **options), rng.integers(0, 2, (3, k))
    unfinished = [1] * 5
    coded = through(
        blocks.vector_source_b(bits.ravel().tolist() + unfinished), otfs.fec_encoder(code)
    )
    np.testing.assert_array_equal(coded.data(), code.encode(bits).ravel())
    assert tags_of(coded, "packet_len") == [(0, n), (n, n), (2 * n, n)]

    llrs = 4.0 * code.encode(bits) - 2 + rng.normal(0, 2, (3, n))
    decided = through(blocks.vector_source_f(llrs.ravel()), otfs.fec_decoder(code))
    np.testing.assert_array_equal(decided.data(), code.decode(llrs).ravel())


def test_a_failed_word_is_counted_and_the_stream_goes_on(rng):
    code, bits = otfs.make_code("turbo", 6200, 13000), rng.integers(0, 2, 6200)
    broken = rng.choice([np.nan, np.inf, -np.inf, 1, -1], 13000)
    decoder = otfs.fec_decoder(code)
    sink = through(blocks.vector_source_f(np.r_[broken, 8.0 * code.encode(bits) - 4]), decoder)
    np.testing.assert_array_equal(sink.data()[6200:], bits)
    assert decoder.counters()["failed_words"] == 1


@pytest.mark.parametrize("block", [otfs.fec_encoder, otfs.fec_decoder])
def test_a_name_is_no_code(block):
    with pytest.raises(ValueError, match=r"give an otfs\.Code"):
        block("turbo")
