import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from reference import waveform as reference
from reference.detection import gaussian


@pytest.mark.parametrize(
    "name",
    ["integer_12x5", "integer_16x8", "integer_32x16", "fractional_32x16", "fractional_64x32"],
)
def test_reference_vectors(name, instruction_set):
    folder = os.environ.get("OTFS_REFERENCE_VECTORS")
    if not folder:
        pytest.skip("OTFS_REFERENCE_VECTORS is unset")
    with np.load(Path(folder) / f"{name}.npz") as file:
        vector = dict(file)
    lead = int(vector["delays"].max())
    frame = otfs.Frame(*vector["grid"].shape, "rcp", lead)
    sent = frame.modulate(vector["grid"])
    received = otfs.Paths(vector["gains"], vector["delays"], vector["dopplers"]).apply(sent, frame)
    np.testing.assert_allclose(sent[lead:], vector["samples"], atol=1e-4)
    np.testing.assert_allclose(received[lead:], vector["received"], atol=1e-4)
    np.testing.assert_allclose(frame.demodulate(received), vector["received_grid"], atol=1e-4)


@pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
@given(M=st.integers(1, 70), N=st.integers(1, 40), share=st.floats(0, 1))
def test_any_grid_follows_the_equations(prefix, M, N, share):
    rng = np.random.default_rng([M, N])
    prefix_len = round(share * (M if prefix in ("cp", "zp") else M * N))
    frame = otfs.Frame(M, N, prefix, prefix_len)
    grid, samples = gaussian(rng, (M, N)), gaussian(rng, frame.length)
    expected = reference.modulate(grid, prefix, prefix_len)
    np.testing.assert_allclose(frame.modulate(grid), expected, atol=1e-4)
    expected = reference.demodulate(samples, M, N, prefix, prefix_len)
    np.testing.assert_allclose(frame.demodulate(samples), expected, atol=1e-4)


@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        lambda a: a.astype(np.complex64)[::-1, :, ::-1],
        lambda a: np.broadcast_to(a[0, 0].astype(np.complex64), a.shape),
        lambda a: a.astype(">c8"),
        lambda a: (3 * a.real).astype(np.int8),
        lambda a: a.tolist(),
    ],
    ids=["fortran", "reversed", "broadcast", "big-endian", "integers", "lists"],
)
def test_batches_in_any_layout(rng, arrange):
    frame = otfs.Frame(6, 5, "rcp", 2)
    grids, samples = arrange(gaussian(rng, (2, 3, 6, 5))), arrange(gaussian(rng, (2, 3, 32)))
    sent, received = frame.modulate(grids), frame.demodulate(samples)
    assert sent.dtype == received.dtype == np.complex64
    for i, j in np.ndindex(2, 3):
        expected = reference.modulate(np.array(grids[i][j]), "rcp", 2)
        np.testing.assert_allclose(sent[i, j], expected, atol=1e-4)
        expected = reference.demodulate(samples[i][j], 6, 5, "rcp", 2)
        np.testing.assert_allclose(received[i, j], expected, atol=1e-4)


def test_an_empty_batch_keeps_its_shape():
    frame = otfs.Frame(6, 5)
    assert frame.demodulate(frame.modulate(np.zeros((0, 6, 5)))).shape == (0, 6, 5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.Frame(0, 4), "M is 0"),
        (lambda: otfs.Frame(8, 2.5), "N is 2.5"),
        (lambda: otfs.Frame(2**30, 2**30), "M is"),
        (lambda: otfs.Frame(8, 4, "guard"), "unknown prefix"),
        (lambda: otfs.Frame(8, 4, "rcp", -1), "prefix_len is -1"),
        (lambda: otfs.Frame(8, 4, "cp", 9), "prefix_len is 9"),
        (lambda: otfs.Frame(16, 4, pilot=otfs.Pilot(taps=9)), "guard of 17"),
        (lambda: otfs.Frame(16, 4, "rcp", 2, otfs.Pilot(taps=4)), "beyond the prefix"),
        (lambda: otfs.Frame(16, 4, pilot=otfs.Pilot(taps=4, row=10)), "row is 10"),
        (lambda: otfs.Pilot("comb"), "unknown pilot"),
        (lambda: otfs.Frame(8, 4).modulate(np.zeros((4, 8))), "grid has shape"),
        (lambda: otfs.Frame(8, 4).modulate("grid"), "array of numbers"),
        (lambda: otfs.Frame(8, 4).demodulate(np.zeros(31)), "samples has shape"),
        (lambda: otfs.Frame(8, 4).place(np.zeros(31)), "symbols has shape"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
