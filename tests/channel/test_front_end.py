"""The emulator's front end, each fault against its closed form."""

import dataclasses

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference.air import gaussian
from reference.front_end import as_8_bits
from scipy import special
from support import graphs

EVERYTHING = otfs.FrontEnd(
    phase_noise_rad=0.01,
    spurs=[(1e6, 0.1), (-3e5, 0.2j)],
    image_db=-28,
    image_phase_deg=40,
    dc=0.1j,
    full_scale=2.0,
    bits=12,
)


def through(samples, **faults):
    emulator = otfs.Emulator(sample_rate_hz=8e6, front_end=otfs.FrontEnd(**faults))
    return emulator.process(samples, last=True)


def test_the_default_changes_nothing(rng):
    sent = gaussian(rng, 1000, 100).astype(np.complex64)
    assert_array_equal(through(sent), sent)


def test_spurs_image_and_dc_follow_their_equation_in_order(rng):
    sent, t = gaussian(rng, 50_000), np.arange(50_000) / 8e6
    x = sent + 5 * np.exp(2j * np.pi * 3.4e6 * t) + 0.1j * np.exp(-2j * np.pi * 777 * t)
    expected = x + 0.1 * np.exp(1j * np.pi / 6) * x.conj() + (0.3 - 0.2j)
    spurs = [(3.4e6, 5), (-777, 0.1j)]
    received = through(sent, spurs=spurs, image_db=-20, image_phase_deg=30, dc=0.3 - 0.2j)
    assert_allclose(received, expected, atol=1e-5)


@pytest.mark.parametrize(("lag", "tolerance"), [(1, 0.01), (300, 0.15)])
def test_the_phases_variance_grows_with_the_lag(lag, tolerance):
    """The tolerances are five standard errors."""
    received = through(np.ones(500_000), phase_noise_rad=0.002)
    assert_allclose(abs(received), 1, atol=1e-6)
    turns = np.angle(received[lag:] * received[:-lag].conj())
    assert np.mean(turns**2) == pytest.approx(lag * 0.002**2, rel=tolerance)


def test_clipping_has_bussgangs_gain(rng):
    sent = gaussian(rng, 200_000)
    received = through(sent, full_scale=0.8)
    assert abs(received.view(np.float32)).max() == np.float32(0.8)
    gain = np.vdot(sent, received) / np.vdot(sent, sent)
    assert gain == pytest.approx(special.erf(0.8), abs=0.005)


@pytest.mark.parametrize("bits", [6, 8, 12])
def test_quantisation_noise_is_a_twelfth_of_the_step_squared_in_each_part(rng, bits):
    sent, step = gaussian(rng, 100_000, 0.25), 2 * 2 / 2**bits
    error = through(sent, bits=bits, full_scale=2) - sent
    assert np.mean(abs(error) ** 2) == pytest.approx(2 * step**2 / 12, rel=0.02)


def test_8_bits_saturate_as_signed_bytes_do(rng):
    sent = gaussian(rng, 10_000).astype(np.complex64)
    assert_array_equal(through(sent, bits=8), as_8_bits(sent))


@given(cuts=st.lists(st.integers(0, 3000), max_size=12), bits=st.sampled_from([None, 8]))
def test_the_output_does_not_depend_on_the_chunks(cuts, bits):
    sent = gaussian(np.random.default_rng(1), 3000)
    front_end = dataclasses.replace(EVERYTHING, bits=bits)
    settings = {"sample_rate_hz": 8e6, "noise_var": 0.1, "front_end": front_end}
    whole, cut = (otfs.Emulator("eva", **settings) for _ in range(2))
    pieces = [cut.process(chunk) for chunk in np.split(sent, sorted(cuts))]
    pieces.append(cut.process([], last=True))
    assert_array_equal(np.concatenate(pieces), whole.process(sent, last=True))


def test_the_block_equals_the_emulator(link, rng):
    sent = gaussian(rng, 9000)
    sink = graphs.through(sent, otfs.channel_emulator(link=link, front_end=EVERYTHING))
    expected = otfs.Emulator(link=link, front_end=EVERYTHING).process(sent, last=True)
    assert_array_equal(sink.data(), expected)


def test_the_true_channel_holds_the_phase_noise(rng):
    sent = gaussian(rng, 1000)
    emulator = otfs.Emulator(front_end=otfs.FrontEnd(phase_noise_rad=0.1))
    received, taps = emulator.process_with_channel(sent, last=True)
    assert_allclose(received, taps.gains[:, 0] * sent, atol=1e-5)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"phase_noise_rad": -1}, "phase_noise_rad"),
        ({"spurs": (1e6, 0.1)}, "pairs"),
        ({"spurs": [(5e6, 0.1)]}, "half the sample rate"),
        ({"spurs": [(1e6, "loud")]}, "amplitude"),
        ({"image_db": 28}, "image_db"),
        ({"dc": complex(0, np.nan)}, "dc"),
        ({"full_scale": 0}, "full_scale"),
        ({"bits": 0}, "bits"),
    ],
)
def test_bad_input_names_its_cause(faults, cause):
    with pytest.raises(ValueError, match=cause):
        through([1], **faults)
