"""The convolutional and turbo codes against what Sionna gave for the same bits and noise."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from reference.trellis import message, rate_matched, white_noise_llrs

VECTORS = json.loads((Path(__file__).parents[1] / "data/trellis_vectors.json").read_text())


def whole_code(name, k):
    """The unpunctured code, and for each of its bits the place in Sionna's word."""
    if name == "turbo":
        n = 3 * k + 12
        return otfs.make_code(name, k, n), rate_matched(np.arange(n).reshape(-1, 3), n)
    n = 2 * (k + otfs.make_code(name, 1, 99).memory)
    return otfs.make_code(name, k, n), np.arange(n)


@pytest.mark.parametrize(
    ("name", "k"),
    [(name, 100) for name in VECTORS["words"]]
    + [("turbo", int(k)) for k in VECTORS["turbo_words"]],
)
def test_encoders_agree_bit_for_bit(name, k):
    text = VECTORS["turbo_words"][str(k)] if name == "turbo" else VECTORS["words"][name]
    code, places = whole_code(name, k)
    word = np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))
    np.testing.assert_array_equal(code.encode(message(k)), word[places])


@pytest.mark.parametrize(
    ("name", "k", "frames"), [("conv_d", 64, 1000), ("rsc75", 64, 1000), ("turbo", 256, 400)]
)
def test_decoders_lose_as_many_frames(name, k, frames):
    """The noise is the same, so only rounding and the early stop may turn a frame or two."""
    (code, places), bits = whole_code(name, k), message((frames, k))
    words = code.encode(bits)[:, np.argsort(places)]
    for eb_n0_db, expected in VECTORS["frame_errors"][name].items():
        decided = code.decode(white_noise_llrs(words, k, float(eb_n0_db))[:, places])
        assert (decided != bits).any(axis=1).sum() == pytest.approx(expected, abs=2)
