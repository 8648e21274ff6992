"""From the taps that a receiver measured in single frames to one table over time and delay.

A frame's taps hold the pulse, the receiver's own sampling instant, and the offsets of its carrier
and its clock. Nothing is measured between frames. docs/measuring.md describes the method.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core import forking
from ..core.checks import ComplexArray, DoubleArray
from .model import raised_cosine

_Indices = NDArray[np.int64]

# The offsets of the carrier and the clock may change their course this often.
_TREND_S = 2.0
_FRAMES_FOR_A_TREND = 8
_MOST_CLOCK_OFFSET = 2e-4
_TAPS_A_SYMBOL = 2
_PATHS_A_TAP = 3
# Of the pulse that puts a path on the taps. It is flat over a link's band, to a roll-off of 0.3.
_TAP_ROLLOFF = 0.35
_INSTANTS_A_SYMBOL = 128
_FRAMES_FOR_A_PROFILE = 2048
_INSTANTS_FOR_A_PROFILE = 40
# Of the channel's power: what the window's ends and the cut pulse leave unexplained.
_MODEL_ERROR = 1e-4
_TIMES_AN_INTERVAL = 32
_FRAMES_FOR_A_SPECTRUM = 8
_ROWS_FOR_A_SLOW_SPECTRUM = 4096
_FEWEST_ROWS = 64
# Cycles of the largest Doppler shift from one row to the next. A spline errs by -45 dB there.
_CYCLES_A_ROW = 0.15


@dataclass(frozen=True, eq=False)
class Soundings:
    """One link's measurements.

    Attributes:
        sample_rate_hz: The link's. A gap between frames is a whole number of its samples.
        follows_clock: Whether the receiver took the clocks' offset out within each frame.
        times_s: Of a frame's rows, from its start: one at each end, and the others evenly spaced.
        runs, frames: Each frame's transmission, and its number among all the links' frames there.
        starts_s: When each began, for a path on its first tap.
        due_s: When it would have without gaps, delays and clock offsets, from any origin.
        errors: The expected power of the error in a row.
        taps: (frames, rows, taps), at the symbol rate and without `cfo_hz`.
    """

    sample_rate_hz: float
    symbol_rate_hz: float
    rolloff: float
    follows_clock: bool
    times_s: DoubleArray
    runs: _Indices
    frames: _Indices
    starts_s: DoubleArray
    due_s: DoubleArray
    cfo_hz: DoubleArray
    errors: DoubleArray
    taps: ComplexArray

    @property
    def interval_s(self) -> float:
        return float(self.times_s[2] - self.times_s[1])

    @property
    def span_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0])


def _trend(times_s: DoubleArray, values: DoubleArray) -> DoubleArray:
    """The least-squares fit by straight pieces."""
    if len(values) < _FRAMES_FOR_A_TREND:
        return np.full(len(values), values.mean())
    pieces = min(round(np.ptp(times_s) / _TREND_S), len(values) // _FRAMES_FOR_A_TREND)
    knots = np.quantile(times_s, np.linspace(0, 1, max(pieces, 1) + 1))
    hats = np.stack([np.interp(times_s, knots, unit) for unit in np.eye(len(knots))], axis=1)
    return np.asarray(hats @ np.linalg.lstsq(hats, values, rcond=None)[0])


class _Timeline:
    """All links' frames in the order of time, without the trends of the carrier and the clock.

    Attributes:
        link, index: Which sounding each frame is.
        delays_s: That of its first tap, from the middle of the power delay profile.
        drift: How fast all delays grow within a frame, by the clocks' offset.
        cycles, cfo_hz: The phase at its start and the frequency that put it back on one carrier.
        follows: Whether it came straight after the frame before.
    """

    def __init__(self, links: Sequence[Soundings]) -> None:
        order = np.argsort(np.concatenate([one.starts_s for one in links]), kind="stable")

        def merged(values: Sequence[NDArray[np.generic]]) -> DoubleArray:
            return np.concatenate(values)[order]

        self.link = merged([np.full(len(one.frames), i) for i, one in enumerate(links)]).astype(int)
        self.index = merged([np.arange(len(one.frames)) for one in links]).astype(int)
        self.starts_s = merged([one.starts_s for one in links])
        frames, runs = merged([one.frames for one in links]), merged([one.runs for one in links])
        cfo_hz = merged([one.cfo_hz for one in links])
        late_s = self.starts_s - merged([one.due_s for one in links])
        middles_s = merged([_mean_delays_s(one) for one in links])

        steps, slips_s = np.diff(frames), np.diff(late_s + middles_s)
        is_same_run = (np.diff(runs) == 0) & (steps > 0)
        gap_s = np.median(slips_s[is_same_run] / steps[is_same_run]) if is_same_run.any() else 0
        window_s = max(one.taps.shape[2] / one.symbol_rate_hz for one in links)
        spans_s = np.array([one.span_s for one in links])[self.link[:-1]]
        pauses_s = np.diff(self.starts_s) - spans_s
        goes_on = is_same_run & (abs(slips_s - gap_s * steps) < window_s)
        goes_on &= pauses_s < np.maximum(_TREND_S / 2, 4 * spans_s)
        self.follows = np.r_[False, goes_on & (steps == 1) & (pauses_s < spans_s)]

        self.drift = 0.0
        if goes_on.any() and not links[0].follows_clock:
            # The median is robust, but the sampling instants bias it.
            gap_s, period_s = (
                np.sum(values_s[goes_on]) / np.sum(steps[goes_on])
                for values_s in (slips_s, np.diff(self.starts_s))
            )
            is_drift = abs(gap_s) < _MOST_CLOCK_OFFSET * period_s
            slip_s = gap_s if is_drift else math.remainder(gap_s, 1 / links[0].sample_rate_hz)
            self.drift = float(slip_s / max(period_s, spans_s.min()))

        self.delays_s, self.cycles, self.cfo_hz = (np.empty(len(order)) for _ in range(3))
        for part in np.split(np.arange(len(order)), np.flatnonzero(~goes_on) + 1):
            times_s = self.starts_s[part]
            delays_s = late_s[part] - gap_s * (frames[part] - frames[part[0]])
            self.delays_s[part] = delays_s - _trend(times_s, delays_s + middles_s[part])
            carrier_hz = _trend(times_s, cfo_hz[part])
            turned = np.diff(times_s) * (carrier_hz[1:] + carrier_hz[:-1]) / 2
            self.cycles[part] = -np.r_[0, np.cumsum(turned)] % 1
            self.cfo_hz[part] = cfo_hz[part] - carrier_hz


def _tap_powers(taps: ComplexArray) -> DoubleArray:
    """(frames, taps)"""
    return np.asarray(np.mean(taps.real**2 + taps.imag**2, axis=1), float)


def _mean_delays_s(link: Soundings) -> DoubleArray:
    powers = _tap_powers(link.taps)
    return np.asarray(powers @ np.arange(powers.shape[1]) / powers.sum(1) / link.symbol_rate_hz)


def _groups(keys: _Indices) -> Iterator[tuple[_Indices, _Indices]]:
    """Each distinct row of the keys, and the places that have it."""
    distinct, inverse = np.unique(keys, axis=0, return_inverse=True)
    order = np.argsort(inverse.ravel(), kind="stable")
    return zip(distinct, np.split(order, np.cumsum(np.bincount(inverse.ravel()))), strict=False)


def _covariance(pulse: DoubleArray, powers: DoubleArray, noise: float) -> DoubleArray:
    return np.asarray((pulse * powers) @ pulse.T + noise / len(pulse) * np.eye(len(pulse)))


def _path_powers(seen: Sequence[tuple[DoubleArray, DoubleArray]], noise: float) -> DoubleArray:
    """The powers of independent paths that make most likely what was seen through each pulse.

    It is a fixed point of sparse Bayesian learning, on the pulses and the taps' covariances.
    """
    powers = np.full(seen[0][0].shape[1], 1 / seen[0][0].shape[1])
    for _ in range(30):
        found, expected = np.zeros_like(powers), np.full_like(powers, 1e-9)
        for pulse, covariance in seen:
            whitened = np.linalg.inv(_covariance(pulse, powers, noise)) @ pulse
            found += np.sum(whitened * (covariance @ whitened), axis=0)
            expected += np.sum(whitened * pulse, axis=0)
        powers *= np.clip(found / expected, 0, 10)
    # A path that comes only now and then must still pass.
    return powers + noise / len(powers)


def _without_pulse(
    links: Sequence[Soundings], line: _Timeline, part: slice, delays_s: DoubleArray
) -> Iterator[tuple[int, _Indices, _Indices, ComplexArray]]:
    """Wiener's estimate of the taps at these delays, for groups of one link's frames and rows.

    The paths behind them may lie between the taps.
    """
    step_s = delays_s[1] - delays_s[0]
    paths_s = np.arange(delays_s[0], delays_s[-1], step_s / _PATHS_A_TAP)
    to_taps = raised_cosine((delays_s - paths_s[:, None]) / step_s, _TAP_ROLLOFF)
    groups, errors = [], []
    for number, link in enumerate(links):
        own = part.start + np.flatnonzero(line.link[part] == number)
        firsts_s = line.delays_s[own, None] - line.drift * link.times_s
        instants = np.rint(firsts_s * link.symbol_rate_hz * _INSTANTS_A_SYMBOL).astype(int)
        powers = _tap_powers(link.taps[line.index[own]]).sum(1)
        errors.append(np.minimum(link.errors[line.index[own]] / powers, 1))
        for (instant,), places in _groups(instants.reshape(-1, 1)):
            frames, rows = np.divmod(places, len(link.times_s))
            groups.append((number, instant, own[frames], rows, np.sqrt(powers[frames])))

    def pulse_of(number: int, instant: int) -> DoubleArray:
        link = links[number]
        times = instant / _INSTANTS_A_SYMBOL + np.arange(link.taps.shape[2])
        paths = paths_s * link.symbol_rate_hz
        # A path outside the window shows only its pulse's tail, from which noise would make it up.
        is_seen = (paths > times[0] - 0.5) & (paths < times[-1] + 0.5)
        return np.asarray(raised_cosine(times[:, None] - paths, link.rolloff) * is_seen)

    # The receiver has weighed its taps against their noise already.
    noise = float(np.median(np.concatenate(errors))) / 4 + _MODEL_ERROR
    ends = np.cumsum([len(group[2]) for group in groups])
    some = np.searchsorted(ends, np.linspace(1, ends[-1], _INSTANTS_FOR_A_PROFILE))
    seen = []
    for number, instant, frames, rows, levels in (groups[i] for i in np.unique(some)):
        taps = links[number].taps[line.index[frames], rows] / levels[:, None]
        seen.append((pulse_of(number, instant), (taps.T @ taps.conj()).real / len(taps)))
    powers = _path_powers(seen, noise)
    for number, instant, frames, rows, _ in groups:
        link, pulse = links[number], pulse_of(number, instant)
        gains = np.linalg.solve(_covariance(pulse, powers, noise), (pulse * powers) @ to_taps)
        cycles = line.cycles[frames] + line.cfo_hz[frames] * link.times_s[rows]
        taps = link.taps[line.index[frames], rows] @ gains * np.exp(2j * np.pi * cycles)[:, None]
        yield number, line.index[frames], rows, taps


def _paths(links: Sequence[Soundings], line: _Timeline, rate_hz: float) -> list[ComplexArray]:
    """For each link, (frames, rows, delays) on one axis of delays at this rate."""
    windows_s = np.array([(one.taps.shape[2] - 1) / one.symbol_rate_hz for one in links])
    first = math.floor(line.delays_s.min() * rate_hz) - 1
    last = math.ceil((line.delays_s + windows_s[line.link]).max() * rate_hz) + 1
    delays_s = np.arange(first, last + 1) / rate_hz
    paths = [np.empty((*one.taps.shape[:2], len(delays_s)), np.complex64) for one in links]
    profile = np.zeros(len(delays_s))
    ends = np.linspace(0, len(line.link), -(-len(line.link) // _FRAMES_FOR_A_PROFILE) + 1)
    for part in itertools.starmap(slice, itertools.pairwise(ends.astype(int))):
        for number, frames, rows, taps in _without_pulse(links, line, part, delays_s):
            paths[number][frames, rows] = taps
            powers = abs(taps) ** 2
            profile += np.sum(powers / (powers.sum(1, keepdims=True) + 1e-60), axis=0)
    below = np.cumsum(profile) / profile.sum()
    first, last = np.searchsorted(below, [_MODEL_ERROR / 2, 1 - _MODEL_ERROR / 2])
    return [one[:, :, max(first - 1, 0) : last + 2] for one in paths]


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """A Doppler spectrum with a sum of 1, and the share of the power that is noise."""

    dopplers_hz: DoubleArray
    powers: DoubleArray
    noise: float

    @classmethod
    def of(cls, segments: ComplexArray, step_s: float, noise: float) -> "_Spectrum":
        """From (segments, times, delays) taps, of which each segment counts alike."""
        some, count = segments[:: -(-len(segments) // 128)], segments.shape[1]
        window = np.sin(np.pi * (np.arange(count) + 1) / (count + 1))[:, None] ** 2
        size = max(count, min(4 * count, 256))
        powers = np.sum(abs(np.fft.fft(some * window, size, axis=1)) ** 2, axis=2)
        mean = np.mean(powers / (powers.sum(1, keepdims=True) + 1e-60), axis=0)
        return cls(np.fft.fftfreq(size, step_s).astype(np.float64), mean, noise)

    def largest_hz(self, beyond: float = 0.01) -> float:
        """The shift past which this share of the power lies."""
        order = np.argsort(abs(self.dopplers_hz))
        last = np.searchsorted(np.cumsum(self.powers[order])[:-1], 1 - beyond)
        return max(float(abs(self.dopplers_hz[order[last]])), 1e-9)

    def weights(self, known_s: DoubleArray, wanted_s: DoubleArray) -> ComplexArray:
        """(wanted, known): Wiener's interpolator, scaled so that no time loses power."""
        known, wanted = (
            np.exp(2j * np.pi * times_s[:, None] * self.dopplers_hz) * np.sqrt(self.powers)
            for times_s in (known_s, wanted_s)
        )
        covariance = known @ known.conj().T + self.noise * np.eye(len(known))
        crossed = known @ wanted.conj().T
        weights = np.linalg.solve(covariance, crossed)
        explained = np.sum(weights * crossed.conj(), axis=0).real
        return np.asarray(weights.conj().T / np.sqrt(np.maximum(explained, 0.01))[:, None])

    def joining_weights(
        self, before_s: DoubleArray, after_s: DoubleArray, wanted_s: DoubleArray
    ) -> ComplexArray:
        """The same for two frames that are unrelated. One fades into the other between them."""
        angles = np.interp(wanted_s, [before_s[-1], after_s[0]], [0, np.pi / 2])[:, None]
        sides = [(before_s, np.cos(angles)), (after_s, np.sin(angles))]
        return np.hstack([share * self.weights(known_s, wanted_s) for known_s, share in sides])


def _on_even_times(
    links: Sequence[Soundings],
    line: _Timeline,
    paths: Sequence[ComplexArray],
    spectrum: _Spectrum,
) -> tuple[ComplexArray, float]:
    """The table and its step. Each row comes from the two frames between whose middles it lies."""
    step_s = _CYCLES_A_ROW / spectrum.largest_hz()
    step_s = min(step_s, min(one.span_s for one in links) / 4)
    firsts_s, lasts_s = (
        np.array([one.times_s[end] for one in links])[line.link] for end in (0, -1)
    )
    periods_s = np.where(line.follows[1:], np.diff(line.starts_s), lasts_s[:-1])
    starts_s = np.r_[0, np.cumsum(periods_s)] - firsts_s[0]
    bounds = np.ceil((starts_s + (firsts_s + lasts_s) / 2) / step_s).astype(int)
    bounds[0], bounds[-1] = 0, math.floor((starts_s[-1] + lasts_s[-1]) / step_s) + 1

    unit_s = min(one.interval_s for one in links) / _TIMES_AN_INTERVAL
    before, after = (
        np.rint((side_s - bounds[:-1] * step_s) / unit_s).astype(int)
        for side_s in (starts_s[:-1], starts_s[1:])
    )
    keys = [line.link[:-1], line.link[1:], before, after, np.diff(bounds), line.follows[1:]]
    table = np.empty((bounds[-1], paths[0].shape[2]), np.complex64)
    for (one, other, early, late, count, follows), places in _groups(np.stack(keys, axis=1)):
        known_s = [links[one].times_s + early * unit_s, links[other].times_s + late * unit_s]
        wanted_s = step_s * np.arange(count)
        if follows:
            weights = spectrum.weights(np.concatenate(known_s), wanted_s)
        else:
            weights = spectrum.joining_weights(known_s[0], known_s[1], wanted_s)
        known = [paths[one][line.index[places]], paths[other][line.index[places + 1]]]
        rows = bounds[places, None] + np.arange(count)
        table[rows] = weights.astype(np.complex64) @ np.concatenate(known, axis=1)
    return table, step_s


def _segments(table: ComplexArray, length: int) -> ComplexArray:
    length = min(length, len(table))
    return table[: len(table) // length * length].reshape(-1, length, table.shape[1])


def _slowed(table: ComplexArray, step_s: float, noise: float) -> tuple[ComplexArray, float]:
    """Decimates a slow channel, in which each frame's own error would pass for Doppler."""
    with forking.importing():
        from scipy.signal import firwin, oaconvolve

    segments = _segments(table, _ROWS_FOR_A_SLOW_SPECTRUM)
    symbols = np.arange(table.shape[1]) / _TAPS_A_SYMBOL
    pulses = raised_cosine(symbols[:, None] - symbols[::_TAPS_A_SYMBOL], 0.2).astype(np.float32)
    spectrum = _Spectrum.of(segments[:: -(-len(segments) // 64)] @ pulses, step_s, noise)
    cycles = spectrum.largest_hz(max(10 * _MODEL_ERROR, 2 * noise)) * step_s
    if cycles > _CYCLES_A_ROW / 2:
        return table, step_s
    factor = max(int(min(_CYCLES_A_ROW / cycles, len(table) // _FEWEST_ROWS)), 1)
    cutoff = 2.5 * max(cycles, 1 / len(table))
    low_pass = firwin(2 * math.ceil(2.2 / cutoff) + 1, cutoff, window=("kaiser", 8), fs=1)
    padded = np.pad(table, [(len(low_pass) // 2,) * 2, (0, 0)], "reflect", reflect_type="odd")
    slow = oaconvolve(padded, low_pass[:, None].astype(np.float32), "valid", axes=0)
    return slow[::factor].astype(np.complex64), step_s * factor


def joined(soundings: Sequence[Soundings]) -> tuple[ComplexArray, float, float]:
    """(times, delays) taps, and the rates of those axes. Frames that are missing are cut out."""
    links = [one for one in soundings if len(one.frames)]
    if (count := sum(len(one.frames) for one in links)) < 2:
        raise ValueError(
            f"it is too short: it holds the channel of {count or 'no'} frame, and needs two. "
            "Measure for longer, or with a stronger signal"
        )
    line = _Timeline(links)
    delay_rate_hz = _TAPS_A_SYMBOL * max(one.symbol_rate_hz for one in links)
    paths = _paths(links, line, delay_rate_hz)
    errors = np.concatenate([one.errors / _tap_powers(one.taps).sum(1) for one in links])
    noise = min(float(np.median(errors)), 0.1) + _MODEL_ERROR / 10
    fastest = min(range(len(links)), key=lambda number: links[number].interval_s)
    spectrum = _Spectrum.of(paths[fastest][:, 1:-1], links[fastest].interval_s, noise)
    table, step_s = _on_even_times(links, line, paths, spectrum)
    # One frame resolves the spectrum so coarsely that a slow channel would ripple between frames.
    for _ in range(2):
        segments = _segments(table, _FRAMES_FOR_A_SPECTRUM * len(table) // count)
        spectrum = _Spectrum.of(segments, step_s, noise)
        table, step_s = _on_even_times(links, line, paths, spectrum)
    table, step_s = _slowed(table, step_s, noise)
    return table, 1 / step_s, delay_rate_hz
