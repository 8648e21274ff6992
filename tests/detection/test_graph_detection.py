"""The detectors on the sparse delay-Doppler graph. With -s, this prints the manual's figures."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import otfs
from reference import graph_detection as reference
from reference.detection import gaussian
from scipy.special import erfc, expit
from support.command import otfs_command

NAMES = ["map", "hybrid", "mp", "vb"]
FRAME = otfs.Frame(30, 20, "rcp", 10)
FOUR_PATHS = otfs.Paths([0.7, 0.5j, -0.4, 0.2 + 0.2j], [0, 1, 3, 4], [1, -2, 0, 2])


def send(rng, frame, paths, name, noise_var, batch=()):
    constellation = otfs.make_constellation(name)
    bits = rng.integers(0, 2, (*batch, frame.data_cells, constellation.bits_per_symbol), np.uint8)
    sent = frame.place(constellation.map(bits))
    clean = frame.demodulate(paths.apply(frame.modulate(sent), frame))
    return bits, sent, clean + gaussian(rng, clean.shape, noise_var)


def matrix_of(paths, frame):
    """H of the grid flattened row by row, from the response to each cell."""
    cells = np.eye(frame.M * frame.N).reshape(-1, *frame.shape)
    responses = frame.demodulate(paths.apply(frame.modulate(cells), frame))
    return responses.reshape(len(cells), -1).T.astype(complex)


def chapter_4(count, es_n0_db):
    """Bits, grids, channels and the noise variance: BPSK through four paths in distinct bins."""
    rng = np.random.default_rng(4)
    delays, dopplers = np.divmod(np.argsort(rng.random((count, 11 * 13)))[:, :4], 13)
    powers = np.exp(-0.1 * delays)
    gains = gaussian(rng, delays.shape) * np.sqrt(powers / powers.sum(1, keepdims=True))
    paths, noise_var = otfs.Paths(gains, delays, dopplers - 6), 10 ** (-es_n0_db / 10)
    bits, _, grids = send(rng, FRAME, paths, "bpsk", noise_var, (count,))
    return bits.reshape(count, *FRAME.shape, 1), grids, paths, noise_var


def bound(paths, noise_var):
    return np.mean(erfc(np.sqrt(np.sum(abs(paths.gains) ** 2, -1) / noise_var))) / 2


def error_rate(case, name, **options):
    result = otfs.make_detector(name, FRAME, "bpsk", **options).detect(*case[1:])
    rate = np.mean(result.bits != case[0])
    print(f"{name} {options}: {rate:.2e}, {rate / bound(*case[2:]):.2f} times the bound")
    return rate


def test_errors_over_the_matched_filter_bound_at_10_db():
    case = chapter_4(2000, 10)
    for name, most in {"map": 1.6, "hybrid": 1.7, "mp": 2.5, "cross_domain": 2.5, "vb": 2}.items():
        assert 0.9 < error_rate(case, name) / bound(*case[2:]) <= most, name


def test_chapter_4_at_14_db():
    """The limits are an independent program's rates, times 1.5: the slope over 0.5 dB."""
    case = chapter_4(6000, 14)
    assert error_rate(case, "mp", damping=1) < 1.5 * 4.6e-4
    assert error_rate(case, "mp", damping=0.7) < 1.5 * 1.4e-4
    assert error_rate(case, "mp") < 1.5 * 1.4e-4
    assert error_rate(case, "hybrid") < 1.5 * 5.1e-5
    assert error_rate(case, "map") < 1.5 * 5.1e-5
    assert error_rate(case, "vb") < 1.5 * 1.4e-4


@pytest.mark.parametrize("name", NAMES)
def test_llrs_predict_their_errors(name):
    bits, *observed = chapter_4(1500, 6)
    result = otfs.make_detector(name, FRAME, "bpsk").detect(*observed)
    sizes, edges = abs(result.llrs), [0, 1, 2, 4, 6, 9]
    predicted = np.histogram(sizes, edges, weights=expit(-sizes.astype(float)))[0]
    ratios = np.histogram(sizes[result.bits != bits], edges)[0] / predicted
    print(name, "errors over those predicted:", ratios.round(2))
    # From this range on, the manual calls the LLRs overconfident, and says by how much.
    calibrated, most = {"mp": (4, 1.6), "vb": (2, 4.5)}.get(name, (5, 1))
    np.testing.assert_allclose(ratios[:calibrated], 1, atol=0.2)
    assert (ratios[calibrated:] < most).all()


def test_mp_does_no_worse_than_the_reference_program():
    if "OTFS_REFERENCE_VECTORS" not in os.environ:
        pytest.skip("OTFS_REFERENCE_VECTORS is not set")
    errors, symbols = np.zeros(2, int), 0
    for file in Path(os.environ["OTFS_REFERENCE_VECTORS"]).glob("integer_*.npz"):
        case = np.load(file)
        frame = otfs.Frame(*case["grid"].shape, "rcp", int(case["delays"].max()))
        paths = otfs.Paths(case["gains"], case["delays"], case["dopplers"])
        scale = np.sqrt(np.mean(abs(case["grid"]) ** 2))
        result = otfs.make_detector("mp", frame, "qpsk").detect(
            case["noisy_grid"] / scale, paths, case["noise_var"] / scale**2
        )
        decided = np.array([result.symbols * scale, case["decisions"]])
        errors += np.sum(abs(decided - case["grid"]) > 0.1, (1, 2))
        symbols += case["grid"].size
    assert symbols >= 700
    assert errors[0] <= errors[1]


@pytest.mark.parametrize(("name", "M", "N"), [("bpsk", 7, 3), ("qpsk", 5, 3), ("8psk", 6, 1)])
def test_map_gives_the_exact_marginals_on_a_tree(name, M, N):
    """The pilot's rows cut the rings that two paths make into chains."""
    rng = np.random.default_rng(1)
    frame = otfs.Frame(M, N, "rcp", 1, otfs.Pilot("impulse", 2, row=1))
    paths = otfs.Paths([0.8, 0.5j], [0, 1], [0, N // 2])
    bits, sent, grid = send(rng, frame, paths, name, 0.5)
    priors = rng.normal(size=(M, N, bits.shape[-1]))
    detector = otfs.make_detector("map", frame, name, tolerance=0)
    H, data = matrix_of(paths, frame), frame.data_mask
    received = grid.ravel() - H[:, ~data.ravel()] @ sent[~data]
    expected = reference.exhaustive_llrs(
        H[:, data.ravel()], received, 0.5, detector.constellation.points, priors[data]
    )
    llrs = detector.detect(grid, paths, 0.5, priors).llrs
    np.testing.assert_allclose(llrs[data], expected, atol=2e-3)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(("name", "L"), [("mp", 0), ("hybrid", 1), ("map", 3), ("vb", None)])
@pytest.mark.usefixtures("instruction_set")
def test_llrs_follow_the_equations(name, L, constellation):
    frame = otfs.Frame(6, 19, "rcp", 4)
    _, _, grid = send(np.random.default_rng(2), frame, FOUR_PATHS, constellation, 0.5)
    detector = otfs.make_detector(name, frame, constellation, iterations=2, damping=1)
    H = matrix_of(FOUR_PATHS, frame)
    case = (H, grid.ravel(), 0.5, detector.constellation.points.astype(complex))
    expected = (
        reference.variational_llrs(*case, 2, frame.N)
        if L is None
        else reference.hybrid_llrs(*case, L, 2, frame.N)
    )
    llrs = detector.detect(grid, FOUR_PATHS, 0.5).llrs
    np.testing.assert_allclose(llrs.reshape(expected.shape), expected, atol=5e-3)


@pytest.mark.parametrize("L", [3, 50])
def test_hybrid_with_every_path_is_map(L):
    _, _, grid = send(np.random.default_rng(3), FRAME, FOUR_PATHS, "qpsk", 0.2)
    hybrid = otfs.make_detector("hybrid", FRAME, "qpsk", map_paths=L).detect(grid, FOUR_PATHS, 0.2)
    full = otfs.make_detector("map", FRAME, "qpsk").detect(grid, FOUR_PATHS, 0.2)
    np.testing.assert_array_equal(hybrid.llrs, full.llrs)


@pytest.mark.parametrize("prefix", ["rcp", "rzp", "cp", "zp"])
@pytest.mark.parametrize("name", NAMES)
def test_fractional_paths_with_each_prefix_and_a_pilot(name, prefix):
    frame = otfs.Frame(32, 12, prefix, 8, otfs.Pilot("spread", 3, row=9))
    paths = otfs.Paths([0.9, 0.3j, -0.2], [0, 3.3, 5], [0.4, -1.7, 2.2])
    _, sent, grids = send(np.random.default_rng(5), frame, paths, "qpsk", 0.01, (2,))
    result = otfs.make_detector(name, frame, "qpsk").detect(grids, paths, 0.01)
    np.testing.assert_allclose(result.symbols, sent, atol=1e-5)
    assert np.mean(abs(result.equalized - sent) ** 2) < 0.03


@pytest.mark.parametrize("constellation", ["bpsk", "16qam"])
@pytest.mark.parametrize("name", NAMES)
def test_results_are_finite(name, constellation):
    rng = np.random.default_rng(6)
    frame = otfs.Frame(8, 5, "rcp", 4)
    detector = otfs.make_detector(name, frame, constellation)
    for gain in (0, 1e-20, 1, 1e4):
        paths = otfs.Paths(gain * np.array([0.8, 0.6j]), [0, 2], [1, -0.4])
        for noise_var in (10, 1, 1e-2, 1e-4, 1e-6, 0):
            _, _, grid = send(rng, frame, paths, constellation, noise_var)
            result = detector.detect(grid, paths, noise_var)
            assert all(np.isfinite(x).all() for x in (result.llrs, result.means, result.equalized))
            assert gain > 0 or abs(result.llrs).max() < 1e-5


@pytest.mark.parametrize(("name", "options"), [("map", {}), ("hybrid", {"map_paths": 9})])
def test_an_exploding_cost_is_refused_unless_pruned(name, options):
    paths = otfs.Paths(0.6 ** np.arange(10), np.arange(10), np.arange(10) % 4)
    _, sent, grid = send(np.random.default_rng(7), FRAME, paths, "qpsk", 1e-3)
    with pytest.raises(ValueError, match=r"1\.04858e\+06 combinations.*'mp'"):
        otfs.make_detector(name, FRAME, "qpsk", **options).detect(grid, paths, 1e-3)
    pruned = otfs.make_detector(name, FRAME, "qpsk", prune=1, **options).detect(grid, paths, 1e-3)
    np.testing.assert_allclose(pruned.symbols, sent, atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_a_link_delivers_with_an_estimated_channel(name, tmp_path):
    link = tmp_path / "link.yml"
    link.write_text(f"version: 1\ndetector: {name}\ndetector_options: {{}}\n")
    report = json.loads(otfs_command("loopback", "--link", link, "--packets", 10, "--json")[0])
    assert (report["delivered"], report["wrong"]) == (10, 0)


def test_the_benchmark_s_peer_does_the_same_work():
    output, _ = otfs_command("bench", "graph", "--quick", "--repeats", 1, "--json")
    for comparison in json.loads(output)["comparisons"]:
        ours, bits, theirs = (
            comparison["counts"][key] for key in ("errors", "bits", "peer_errors")
        )
        assert ours <= theirs + 10
        assert theirs < 1.5 * ours < 0.01 * bits
