"""Prints trellis_vectors.json. Run it with a Python that has Sionna, and tests/ on its path."""

import json

import numpy as np
import sionna
import torch
from reference.trellis import message, white_noise_llrs
from sionna.phy.fec.conv import BCJRDecoder, ConvEncoder
from sionna.phy.fec.turbo import TurboDecoder, TurboEncoder


def apply(block, values):
    return block(torch.tensor(values, dtype=torch.float32)).numpy().astype(np.uint8)


def convolutional(generators, recursive):
    length = max(generators).bit_length()
    taps = tuple(f"{generator:0{length}b}" for generator in generators)
    return ConvEncoder(gen_poly=taps, rsc=recursive, terminate=True)


def turbo():
    return TurboEncoder(constraint_length=4, rate=1 / 3, terminate=True)


def word(encoder, k):
    return np.packbits(apply(encoder, message((1, k)))).tobytes().hex()


def frame_errors(encoder, decoder, k, frames, points):
    bits = message((frames, k))
    words = apply(encoder, bits)
    wrong = {db: apply(decoder, white_noise_llrs(words, k, db)) != bits for db in points}
    return {db: int(errors.any(axis=1).sum()) for db, errors in wrong.items()}


CODES = {
    "conv": ((0o133, 0o171), False),
    "conv_b": ((0o5, 0o7), False),
    "conv_c": ((0o51, 0o77), False),
    "conv_d": ((0o163, 0o135), False),
    "rsc75": ((0o7, 0o5), True),
}
torch.set_num_threads(1)
vectors = {"origin": f"Sionna {sionna.__version__}, by make_trellis_vectors.py"}
# Sionna has no code of memory 1.
vectors["words"] = {name: word(convolutional(*code), 100) for name, code in CODES.items()}
vectors["turbo_words"] = {k: word(turbo(), k) for k in (40, 256, 528, 1056, 2112)}
vectors["frame_errors"] = {}
for name in ("conv_d", "rsc75"):
    encoder = convolutional(*CODES[name])
    vectors["frame_errors"][name] = frame_errors(encoder, BCJRDecoder(encoder), 64, 1000, (1, 2, 3))
encoder = turbo()
decoder = TurboDecoder(encoder, num_iter=8)
vectors["frame_errors"]["turbo"] = frame_errors(encoder, decoder, 256, 400, (0, 0.5, 1))
print(json.dumps(vectors, indent=1))
