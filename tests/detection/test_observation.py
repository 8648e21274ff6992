"""Several antennas, uneven noise and scattered known cells, against the dense equations."""

import itertools

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _native
from numpy.testing import assert_allclose
from reference.detection import gaussian
from reference.waveform import modulate, through_paths
from scipy.special import logsumexp

QPSK = otfs.make_constellation("qpsk")
# Two antennas, whose channels differ in length.
PATHS = otfs.Paths([[0.8, 0.5j, 0], [0.3, -0.6, 0.7j]], [[0, 1, 1], [1, 2, 3]], [[0.3, -1, 0]] * 2)
NOISE_VARS = np.array([0.2, 0.05])


def sending_matrix(frame):
    """(length, cells), by each waveform's equation."""
    M, N, guard = frame.M, frame.N, frame.prefix_len
    units = np.eye(M * N).reshape(-1, M, N)
    if isinstance(frame, otfs.Frame):
        return np.stack([modulate(unit, frame.prefix, guard) for unit in units], axis=1)
    tones = np.exp(2j * np.pi * np.outer(np.arange(-guard, M), np.arange(M)) / M) / np.sqrt(M)
    return (tones @ units).swapaxes(1, 2).reshape(M * N, -1).T


class Model:
    """Each antenna's samples, and the whitened model y = H x + noise that the grids obey."""

    def __init__(self, rng, frame, sent, antennas=2, jammed=True):
        self.frame, cells = frame, frame.M * frame.N
        self.paths = otfs.Paths(
            *(a[:antennas] for a in (PATHS.gains, PATHS.delays, PATHS.dopplers))
        )
        self.noise_vars = NOISE_VARS[:antennas]
        self.weights = rng.choice([1, 1, 0.3, 0.01] if jammed else [1], (antennas, frame.length))
        sending = sending_matrix(frame)
        lead = frame.prefix_len * (frame.prefix in ("rcp", "cp"))
        # From samples to the slots' samples, in any order: prefixes go, and padding is added on.
        ring = cells if frame.prefix in ("rcp", "rzp") else frame.M
        block, offset = np.divmod(np.arange(frame.length), ring + frame.prefix_len)
        folding = np.eye(cells)[:, block * ring + (offset - lead) % ring] * (offset >= lead)
        rows, seen, grids = [], [], []
        for a in range(antennas):
            path = (PATHS.gains[a], PATHS.delays[a].astype(int), PATHS.dopplers[a])
            H = np.stack([through_paths(s, *path, cells, lead) for s in sending.T], axis=1)
            variances = self.noise_vars[a] / self.weights[a]
            samples = H @ sent.ravel() + gaussian(rng, frame.length, variances)
            whitening = folding / np.sqrt(folding @ variances)[:, None]
            rows.append(whitening @ H)
            seen.append(whitening @ samples)
            grids.append(frame.demodulate(samples))
        self.H, self.y, self.grids = np.vstack(rows), np.concatenate(seen), np.array(grids)

    def detect(self, name, kernel=None, known=None, weighted=True):
        detector = _native.Detector(name, kernel or self.frame._kernel, QPSK._kernel, {})
        antennas = len(self.grids)
        _, llrs, _, equalized, precisions, _ = detector.detect(
            self.grids,
            self.paths._kernel,
            np.arange(antennas),
            self.noise_vars,
            None,
            known,
            self.weights if weighted else None,
            antennas,
            with_precisions=True,
        )
        return llrs.reshape(-1, 2), equalized, precisions


def random_grid(rng, frame):
    return frame.place(rng.choice(QPSK.points, frame.data_cells))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("antennas", "jammed"), [(1, True), (2, False), (2, True)])
@pytest.mark.parametrize(
    "frame",
    [
        *(
            otfs.Frame(24, 4, prefix, pilot=otfs.Pilot(taps=4))
            for prefix in ("rcp", "rzp", "cp", "zp")
        ),
        otfs.OfdmFrame(12, 3, 3, 2),
    ],
    ids=["rcp", "rzp", "cp", "zp", "ofdm"],
)
def test_lmmse_solves_the_weighted_equations_of_all_antennas(rng, frame, antennas, jammed):
    model, data = (
        Model(rng, frame, random_grid(rng, frame), antennas, jammed),
        frame.data_mask.ravel(),
    )
    H, y = model.H[:, data], model.y - model.H @ frame.pilot_grid.ravel()
    inverse = np.linalg.inv(H.conj().T @ H + np.eye(data.sum()))
    missed = np.diag(inverse).real.reshape(-1, frame.N)
    if isinstance(frame, otfs.Frame):
        missed = missed.mean(axis=1, keepdims=True).repeat(frame.N, axis=1)
    share = 1 - missed.ravel()
    _, equalized, precisions = model.detect("lmmse")
    assert_allclose(equalized[data], inverse @ H.conj().T @ y / share, rtol=0.01, atol=0.01)
    assert_allclose(precisions[data], share / (1 - share), rtol=0.01)


@pytest.mark.parametrize("frame", [otfs.Frame(4, 2, "zp", 3), otfs.OfdmFrame(4, 2, 3)], ids=str)
def test_the_exhaustive_search_gives_exact_llrs_around_scattered_known_cells(rng, frame):
    sent, known = random_grid(rng, frame).ravel(), [1, 4, 6]
    sent[known] = [2, 0, -1j]
    model, data = Model(rng, frame, sent), np.setdiff1d(np.arange(8), known)
    labels = np.array(list(itertools.product(range(4), repeat=len(data))))
    candidates = np.tile(sent, (len(labels), 1))
    candidates[:, data] = QPSK.points[labels]
    metric = -(abs(model.y - candidates @ model.H.T) ** 2).sum(axis=1)
    bits = (labels[..., None] >> np.array([1, 0]) & 1).reshape(len(labels), -1)
    expected = [logsumexp(metric[one == 1]) - logsumexp(metric[one == 0]) for one in bits.T]
    llrs, equalized, _ = model.detect("ml", frame._kernel.with_known_cells(known), sent)
    assert_allclose(llrs[data].ravel(), expected, rtol=1e-3, atol=0.02)
    assert not llrs[known].any()
    assert_allclose(equalized[known], sent[known])


def errors(frame, name, *, antennas=1, jammed=False, weighted=True, known_share=0.0, told=True):
    """The bit errors in 20 frames, and the equalised symbols' error over what is claimed for it."""
    rng, count, ratios = np.random.default_rng(1), 0, []
    is_data = np.random.default_rng(2).random(frame.M * frame.N) >= known_share
    kernel = frame._kernel.with_known_cells(np.flatnonzero(~is_data & told))
    for _ in range(20):
        sent = random_grid(rng, frame).ravel()
        model = Model(rng, frame, sent, antennas, jammed)
        llrs, equalized, precisions = model.detect(name, kernel, sent * ~is_data, weighted)
        count += ((llrs > 0) != (np.c_[sent.real, sent.imag] < 0))[is_data].sum()
        ratios.append((abs(equalized - sent) ** 2 * precisions)[is_data].mean())
    return count, np.mean(ratios)


OTFS, OFDM = otfs.Frame(16, 4, prefix_len=3), otfs.OfdmFrame(16, 4, 3)


@pytest.mark.parametrize(
    ("frame", "name"),
    [(OTFS, name) for name in ("zf", "mrc", "uamp", "cross_domain")]
    + [(OFDM, name) for name in ("one_tap", "cross_domain")],
)
def test_a_second_antenna_removes_most_errors(frame, name):
    assert errors(frame, name, antennas=2)[0] < 0.3 * errors(frame, name)[0]


@pytest.mark.parametrize("name", ["cross_domain", "mrc", "mp"])
def test_weights_help_against_a_jammer(name):
    told, not_told = (errors(OTFS, name, jammed=True, weighted=told)[0] for told in (True, False))
    assert told < 0.7 * not_told


@pytest.mark.parametrize("frame", [OTFS, OFDM], ids=["otfs", "ofdm"])
def test_scattered_known_cells_help_and_the_precisions_stay_true(frame):
    count, ratio = errors(frame, "lmmse", known_share=0.6)
    assert count < errors(frame, "lmmse", known_share=0.6, told=False)[0]
    assert ratio == pytest.approx(1, abs=0.15)


def test_what_a_detector_cannot_do_is_refused(rng):
    model = Model(rng, OTFS, random_grid(rng, OTFS))
    with pytest.raises(ValueError, match="takes one antenna, not 2"):
        model.detect("mp")
    with pytest.raises(ValueError, match="mrc needs the known cells to be the rows"):
        model.detect("mrc", OTFS._kernel.with_known_cells([5]))
    model.weights[1, 7] = np.nan
    with pytest.raises(ValueError, match="weight of sample 7 is nan"):
        model.detect("lmmse")
