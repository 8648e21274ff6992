import numpy as np
import pytest
from gnuradio import otfs
from reference import trellis
from scipy.special import expit
from support.graphs import payloads


def test_the_reference_checksum_has_the_catalogued_check_value():
    digits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert np.packbits(trellis.crc24b(digits)).tobytes().hex() == "23ef52"


@pytest.mark.parametrize(
    ("k", "n", "version"),
    [
        (1, 200, 0),
        (40, 60, 0),
        *((250, 512, version) for version in range(4)),
        (256, 2000, 0),
        (6144, 9000, 0),
        (6145, 12001, 0),
        (12241, 30002, 0),
    ],
)
def test_fillers_segments_and_rate_matching_follow_the_standard(rng, k, n, version):
    code, bits = otfs.make_code("turbo", k, n, redundancy_version=version), rng.integers(0, 2, k)
    word = trellis.turbo(bits, n, version)
    np.testing.assert_array_equal(code.encode(bits), word)
    llrs = 8.0 * word - 4
    llrs[::97] *= -0.5
    decided, extrinsic = code.decode_soft(llrs)
    np.testing.assert_array_equal(decided, bits)
    np.testing.assert_array_equal(extrinsic > 0, word)


def test_every_block_size_decodes_in_noise(rng):
    for k in trellis.BLOCK_SIZES:
        code, bits = otfs.make_code("turbo", k, 3 * k + 12), rng.integers(0, 2, k)
        llrs = trellis.white_noise_llrs(code.encode(bits), k, 4 if k < 256 else 2.5)
        np.testing.assert_array_equal(code.decode(llrs), bits)


def test_extrinsic_llrs_are_calibrated_and_leave_out_the_input(instruction_set):
    """After one iteration the graph's cycles matter little, so an LLR must mean what it says."""
    code = otfs.make_code("turbo", 2000, 6012, iterations=1)
    words = code.encode(trellis.message((10, 2000)))
    llrs = trellis.white_noise_llrs(words, 2000, 0)
    signs = 2.0 * words - 1
    toward_truth = code.decode_soft(llrs)[1] * signs
    promised = np.mean(expit(-abs(toward_truth)))
    assert np.mean(toward_truth < 0) == pytest.approx(promised, rel=0.1)
    assert abs(np.corrcoef(toward_truth.ravel(), (llrs * signs).ravel())[0, 1]) < 0.03


def test_the_shortcuts_cost_little():
    def errors(eb_n0_db, **options):
        code, bits = otfs.make_code("turbo", 250, 512, **options), trellis.message((100, 250))
        llrs = trellis.white_noise_llrs(code.encode(bits), 250, eb_n0_db)
        return (code.decode(llrs) != bits).any(axis=1).sum()

    full = errors(1, early_stop=False)
    assert errors(1) <= full + 1
    assert errors(1.3, max_log=True) <= full < errors(1, iterations=2)


@pytest.mark.parametrize("llr", [0, 1e-30, np.inf])
def test_hopeless_input_gives_finite_output(rng, llr):
    _, extrinsic = otfs.make_code("turbo", 99, 700).decode_soft(rng.choice([-llr, llr], 700))
    assert np.isfinite(extrinsic).all()


@pytest.mark.parametrize(
    ("modulation", "rate"), [("bpsk", "1/4"), ("qpsk", "1/2"), ("64qam", "5/6")]
)
def test_a_link_follows_the_header_to_the_turbo_code(link, rng, modulation, rate):
    sender = link.replace(code="turbo", modulation=modulation, code_rate=rate)
    sent = payloads(rng, [1, sender.frame_bytes, 4096])
    packets = otfs.receive(link, otfs.transmit(sender, sent))
    assert [(packet.payload, packet.code) for packet in packets] == [(p, "turbo") for p in sent]


def test_segments_need_room_for_their_checksums():
    with pytest.raises(ValueError, match="more than 7048"):
        otfs.make_code("turbo", 7000, 7040)
