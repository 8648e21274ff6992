"""Effective channel matrices (S. Li's thesis, section 3.3)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..channel.paths import Paths, Taps, frame_channel
from ..core import checks
from ..waveform.frame import Frame
from . import _slots
from .time_frequency import sfft

DOMAINS = ("time", "time_frequency", "delay_doppler")
MAX_MATRIX_ENTRIES = 2**24
# Gains are float32, so entries this far below the largest are rounding errors.
_NEGLIGIBLE = 1e-6
_INTERPOLATOR_REACH = 16


def _check_size(entries: int) -> None:
    if entries > MAX_MATRIX_ENTRIES:
        raise ValueError(
            f"the matrix takes {entries} entries to build, and the limit is {MAX_MATRIX_ENTRIES}: "
            "use a smaller grid or a shorter channel"
        )


def _significant(values: NDArray[Any]) -> NDArray[np.bool_]:
    magnitudes = abs(values)
    return magnitudes > _NEGLIGIBLE * magnitudes.max(initial=0)


def _matrix(frame: Frame, values: NDArray[Any], rows: NDArray[Any], columns: NDArray[Any]) -> Any:
    values, rows, columns = np.broadcast_arrays(values, rows, columns)
    kept, cells = _significant(values), frame.M * frame.N
    entries = values[kept].astype(np.complex64), (rows[kept], columns[kept])
    return sparse.csr_array(entries, shape=(cells, cells))


def _as_taps(channel: Paths | Taps, frame: Frame) -> Taps:
    if isinstance(channel, Taps):
        if channel.gains.shape[0] != frame.length:
            raise ValueError(
                f"the taps cover {channel.gains.shape[0]} samples: give the frame's {frame.length}"
            )
        _check_size(channel.gains.size)
        return channel
    reach = _INTERPOLATOR_REACH if (channel.delays % 1).any() else 0
    count = int(channel.delays.max(initial=0)) + 2 * reach + 1
    _check_size(frame.length * max(count, channel.delays.size))
    return channel.taps(frame, -reach, count)


def _in_time(taps: Taps, frame: Frame) -> Any:
    place, sent, read = _slots.places(frame)
    delays = taps.first_delay + np.arange(taps.gains.shape[1])
    sources = np.arange(frame.length)[:, None] - delays
    inside = sources.clip(0, frame.length - 1)
    heard = read[:, None] & sent[inside] & (inside == sources)
    return _matrix(frame, taps.gains * heard, place[:, None], place[inside])


def _transformed(in_time: Any, frame: Frame, domain: str) -> Any:
    """`F H F^H`, where F is a DFT within each slot or along each delay row: block by block."""
    M, N = frame.shape
    cells = np.arange(M * N).reshape(N, M)
    groups = cells if domain == "time_frequency" else cells.T
    count, size = groups.shape
    entries = in_time.tocoo()
    group_of, place_of = np.divmod(np.argsort(groups.ravel()), size)
    pairs, which = np.unique(
        group_of[entries.row] * count + group_of[entries.col], return_inverse=True
    )
    _check_size(pairs.size * size * size)
    blocks = np.zeros((pairs.size, size, size), dtype=np.complex64)
    blocks[which, place_of[entries.row], place_of[entries.col]] = entries.data
    values = np.fft.ifft(np.fft.fft(blocks, axis=1), axis=2)
    return _matrix(frame, values, groups[pairs // count, :, None], groups[pairs % count, None, :])


def _with_ideal_pulses(paths: Paths, frame: Frame, domain: str) -> Any:
    """Each time-frequency cell has a gain of its own, and disturbs no other."""
    M, N = frame.shape
    period = frame.length // N if frame.prefix in ("cp", "zp") else M
    sent_at = period * np.arange(N) - paths.delays[:, None]
    in_time = np.exp(2j * np.pi * paths.dopplers[:, None] * sent_at / (M * N))
    across = np.exp(-2j * np.pi * np.outer(_slots.signed_bins(M), paths.delays) / M)
    gains = (across * paths.gains) @ in_time
    cells = np.arange(M * N)
    k, l = np.divmod(cells, M)
    if domain == "time_frequency":
        return _matrix(frame, gains[l, k], cells, cells)
    if domain == "time":
        responses = np.fft.ifft(gains, axis=0)
        delays = np.flatnonzero(_significant(responses).any(axis=1))[:, None]
        _check_size(delays.size * M * N)
        return _matrix(frame, responses[delays, k], cells, (l - delays) % M + M * k)
    response = sfft(gains) / np.sqrt(M * N)
    delays, dopplers = (index[:, None] for index in np.nonzero(_significant(response)))
    _check_size(delays.size * M * N)
    sources = (l - delays) % M + M * ((k - dopplers) % N)
    return _matrix(frame, response[delays, dopplers], cells, sources)


def channel_matrix(
    channel: Paths | Taps,
    frame: Frame,
    domain: str = "delay_doppler",
    *,
    pulse: str = "rectangular",
) -> Any:
    """The (M*N, M*N) matrix H of `y = H @ x`, as a `scipy.sparse.csr_array`.

    Vectors stack a grid's columns: `x = grid.ravel(order="F")`, and cell `[l, k]` is `l + M*k`.
    In time they are the samples without prefixes. Entries 120 dB below the largest are left out.

    Args:
        channel: One frame's channel.
        domain: "time", "time_frequency" or "delay_doppler".
        pulse: "rectangular", as `Frame` sends, or "ideal": the bi-orthogonal pulse of theory.
    """
    checks.instance("frame", frame, Frame)
    domain = checks.choice("domain", domain, DOMAINS)
    if frame_channel(channel).batch_shape:
        raise ValueError(f"the channel is a batch of shape {channel.batch_shape}: give one channel")
    if checks.choice("pulse", pulse, ("rectangular", "ideal")) == "ideal":
        if not isinstance(channel, Paths):
            raise ValueError("ideal pulses have no samples for taps to act on: give otfs.Paths")
        return _with_ideal_pulses(channel, frame, domain)
    in_time = _in_time(_as_taps(channel, frame), frame)
    return in_time if domain == "time" else _transformed(in_time, frame, domain)
