#!/usr/bin/env python3
"""Prints each estimator's NMSE and bit error rate beside those with perfect channel knowledge."""

import argparse

import numpy as np
from gnuradio import otfs

M, N, SYMBOL_RATE_HZ = 256, 16, 4e6
BATCH = 10
# The estimator, its pilot, and how often it is refined.
ROWS = [
    ("perfect", "spread", 0),
    ("threshold", "spread", 0),
    ("basis", "spread", 0),
    ("basis", "spread", 2),
    ("off_grid", "spread", 0),
    ("superimposed", "superimposed", 0),
]


def draw_eva(rng: np.random.Generator, frame: otfs.Frame) -> otfs.Paths:
    """EVA at 500 km/h and 4 GHz, with 8 rays a tap for Jakes's spectrum, 8 samples late."""
    fading, rays = otfs.Fading("eva", 500, 4e9), 8
    powers = np.repeat(fading.profile.powers, rays) / rays
    shape = (BATCH, powers.size)
    gains = np.sqrt(powers / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    delays_s = np.repeat(fading.profile.delays_s, rays) + 8 / SYMBOL_RATE_HZ
    dopplers_hz = fading.max_doppler_hz * np.cos(rng.uniform(0, np.pi, shape))
    return otfs.PhysicalPaths(gains, delays_s, dopplers_hz).in_bins(frame, SYMBOL_RATE_HZ)


def gains_of(channel: otfs.Paths | otfs.Taps, frame: otfs.Frame) -> np.ndarray:
    """Every tap that a fractional delay can reach, at every 64th sample."""
    first, count = -16, frame.prefix_len + 33
    taps = channel.taps(frame, first, count) if isinstance(channel, otfs.Paths) else channel
    before = taps.first_delay - first
    after = count - before - taps.gains.shape[-1]
    return np.pad(taps.gains[:, frame.prefix_len :: 64], [(0, 0), (0, 0), (before, after)])


def measure(name: str, kind: str, refinements: int, es_n0_db: float, frames: int) -> str:
    """Every call sees the same channels. A superimposed pilot's energy counts towards Es."""
    frame = otfs.Frame(M, N, pilot=otfs.Pilot(kind, 25, boost_db=0 if kind == "spread" else -8))
    pilot_energy = 0 if kind == "spread" else np.mean(np.abs(frame.pilot_grid) ** 2)
    noise_var = (1 + pilot_energy) * 10 ** (-es_n0_db / 10)
    detector = otfs.make_detector("cross_domain", frame, "qpsk")
    estimator = None if name == "perfect" else otfs.make_estimator(name, frame)
    errors, missed, power = 0, 0.0, 0.0
    batches = max(1, frames // BATCH)
    for seed in range(batches):
        rng = np.random.default_rng(seed)
        paths = draw_eva(rng, frame)
        noise = rng.normal(0, np.sqrt(noise_var / 2), (BATCH, M, 2 * N)).view(complex)
        labels = rng.integers(0, 4, (BATCH, frame.data_cells))
        sent = frame.place(detector.constellation.points[labels])
        grid = frame.demodulate(paths.apply(frame.modulate(sent), frame)) + noise
        if estimator is None:
            detection = detector.detect(grid, paths, noise_var)
        else:
            estimate, detection = otfs.estimate_and_detect(estimator, detector, grid, refinements)
            if seed < 2:
                true = gains_of(paths, frame)
                missed += np.sum(np.abs(gains_of(estimate.channel, frame) - true) ** 2)
                power += np.sum(np.abs(true) ** 2)
        errors += np.sum(detection.bits[:, frame.data_mask] != (labels[..., None] >> [1, 0]) & 1)
    ber = f"{errors / (2 * batches * BATCH * frame.data_cells):.1e}"
    return f"{ber} ({10 * np.log10(missed / power):.1f})" if power else ber


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--es-n0-db", type=float, nargs="+", default=[8, 12, 16])
    parser.add_argument("--estimators", nargs="+", choices=sorted({row[0] for row in ROWS}))
    args = parser.parse_args()
    print("| Estimator |", " | ".join(f"{snr:g} dB" for snr in args.es_n0_db), "|")
    print("|---" * (1 + len(args.es_n0_db)) + "|")
    for name, kind, refinements in ROWS:
        if args.estimators is None or name in args.estimators:
            cells = [measure(name, kind, refinements, snr, args.frames) for snr in args.es_n0_db]
            print(
                f"| {name}{', refined' * (refinements > 0)} |", " | ".join(cells), "|", flush=True
            )


if __name__ == "__main__":
    main()
