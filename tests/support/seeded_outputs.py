"""Seeded outputs of a spread of links, detectors, estimators, codes and sweeps.

It uses only public names, so it runs under every release. As a program it prints them as JSON.
"""

import functools
import json
import sys

import numpy as np
from gnuradio import otfs
from gnuradio.otfs import sim

CASES = {}
PATHS = otfs.Paths([0.8, 0.5j, -0.3], [0, 1, 3], [0.3, -1.45, 1.2])
FRACTIONAL = otfs.Paths(PATHS.gains, [0.4, 1.5, 2.7], PATHS.dopplers)


def cases(**named):
    """Adds one case of a function for each keyword, whose value holds its arguments."""

    def add(function):
        for name, arguments in named.items():
            CASES[f"{function.__name__} {name}"] = functools.partial(function, *arguments)
        return function

    return add


def gaussian(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def digest(values):
    """An array's norm and six random projections, which all change in proportion to it."""
    flat = np.ravel(values)
    directions = gaussian(np.random.default_rng(0), (6, flat.size))
    return [float(np.linalg.norm(flat.astype(complex))), *(directions @ flat).real.tolist()]


def received(frame, grids, paths=PATHS, noise_var=0.05):
    samples = paths.apply(frame.modulate(grids), frame)
    noise = gaussian(np.random.default_rng(2), samples.shape) * noise_var**0.5
    return frame.demodulate(samples + noise)


def random_grids(frame, modulation="qpsk"):
    points = otfs.make_constellation(modulation).points
    return frame.place(np.random.default_rng(1).choice(points, (2, frame.data_cells)))


def piloted(prefix="rcp", kind="spread", **more):
    return otfs.Frame(32, 8, prefix, pilot=otfs.Pilot(kind, 5, **more))


def of_estimate(found):
    numbers = [found.noise_var, found.error_var, found.mean_doppler]
    return {"gains": digest(found.channel.gains), "numbers": digest(numbers)}


@cases(
    vehicular=("vehicular", {}, 5),
    fast=("fast", {}, 20),
    narrow=("narrow", {}, 12),
    conv=("vehicular", {"code": "conv", "modulation": "8psk", "code_rate": "1/3"}, 9),
    turbo=("vehicular", {"code": "turbo", "modulation": "16qam", "prefix": "zp"}, 12),
    dense=("vehicular", {"modulation": "256qam", "code_rate": "3/4", "prefix": "cp"}, 32),
    impulse=("vehicular", {"pilot": "impulse", "modulation": "bpsk", "prefix": "rzp"}, 6),
    early_pilot=("vehicular", {"M": 100, "N": 8, "rolloff": 0.25, "samples_per_symbol": 4}, 12),
    rake=("vehicular", {"detector": "mrc", "estimator": "threshold"}, 14),
    hybrid=("vehicular", {"detector": "hybrid", "estimator": "off_grid", "M": 128}, 14),
)
def link(preset, changes, es_n0_db):
    link = otfs.Link.preset(preset).replace(**changes)
    rng = np.random.default_rng(3)
    sent = otfs.transmit(link, [rng.bytes(link.frame_bytes * size // 4) for size in [4] * 6 + [5]])
    air = otfs.Emulator(otfs.Fading("eva", speed_kmh=120), link, es_n0_db=es_n0_db, seed=4)
    packets = otfs.receive(link, air.process(np.pad(sent, 999), last=True))
    return {
        "samples": digest(sent),
        "packets": [f"{p.seq} {p.sample} {p.modulation} {p.code} {p.code_rate}" for p in packets],
        "snr_db": digest([packet.snr_db for packet in packets]),
    }


@cases(
    **{
        name: (name, piloted(), "qpsk")
        for name in ["zf", "lmmse", "mrc", "uamp", "cross_domain", "hybrid", "mp", "vb"]
    },
    **{prefix: ("cross_domain", piloted(prefix), "16qam") for prefix in ["rzp", "cp", "zp"]},
    ring=("cross_domain", otfs.Frame(32, 20, prefix_len=3), "64qam"),
    superimposed=("cross_domain", piloted(kind="superimposed", boost_db=-6), "qpsk"),
    ml=("ml", otfs.Frame(4, 2, prefix_len=3), "qpsk"),
    map=("map", otfs.Frame(8, 4, prefix_len=3), "bpsk", otfs.Paths([1, 0.6], [0, 2], [1, -1])),
    ofdm=("lmmse", otfs.OfdmFrame(64, 4, 3, 9), "16qam", FRACTIONAL),
    ofdm_whole=("lmmse", otfs.OfdmFrame(16, 18, 3), "qpsk"),
    ofdm_one_tap=("one_tap", otfs.OfdmFrame(64, 4, 3, 9), "qpsk", FRACTIONAL),
)
def detector(name, frame, modulation, paths=PATHS):
    make = otfs.OfdmDetector if isinstance(frame, otfs.OfdmFrame) else otfs.make_detector
    detector = make(name, frame, modulation)
    grids = received(frame, random_grids(frame, modulation), paths)
    plain = detector.detect(grids, paths, 0.05)
    priors = np.random.default_rng(5).standard_normal(plain.llrs.shape)
    informed = detector.detect(grids, paths, 0.05, priors)
    return {
        "samples": digest(frame.modulate(random_grids(frame, modulation))),
        "llrs": digest(plain.llrs),
        "equalized": digest(plain.equalized),
        "extrinsic": digest(informed.extrinsic),
        "means": digest(informed.means),
    }


@cases(
    basis=("basis", piloted()),
    padded=("basis", piloted("zp", "impulse")),
    threshold=("threshold", piloted(), 0),
    off_grid=("off_grid", piloted()),
    superimposed=("superimposed", piloted(kind="superimposed", boost_db=-4)),
)
def estimator(name, frame, refinements=2):
    estimator, grids = otfs.make_estimator(name, frame), received(frame, random_grids(frame))
    detector = otfs.make_detector("cross_domain", frame, "qpsk")
    refined, detection = otfs.estimate_and_detect(estimator, detector, grids, refinements)
    return of_estimate(estimator.estimate(grids)) | {
        "refined": digest(refined.channel.gains),
        "means": digest(detection.means),
    }


@cases(whole=(0, None), fractional=(-3, 10))
def ofdm_estimator(first_delay, taps):
    frame = otfs.OfdmFrame(64, 8, 3, 15)
    estimator = otfs.OfdmEstimator(frame, 2, taps=taps, first_delay=first_delay)
    return of_estimate(estimator.estimate(received(frame, random_grids(frame), FRACTIONAL)))


@cases(**{name: (name,) for name in ["conv", "ldpc", "turbo", "conv_b", "rsc75"]})
def code(name):
    frame = piloted()
    code = otfs.make_code(name, 170, 2 * frame.data_cells)
    turbo = otfs.TurboEqualizer(otfs.make_detector("lmmse", frame, "qpsk"), code, 3, seed=6)
    bits = np.random.default_rng(7).integers(0, 2, (6, code.k))
    grids = turbo.encode(bits)
    decided = turbo.decode(received(frame, grids, noise_var=0.45), PATHS, 0.45)
    return {"grids": digest(grids), "lost": str((decided != bits).any(axis=1).tolist())}


_FRAME = {"M": 32, "N": 8, "pilot": "spread"}
_RANDOM = {"name": "random", "max_delay": 3, "max_doppler": 2}
_CODED = {"code": "ldpc", "turbo_iterations": 3, "es_n0_db": 5}
_REFINED = {"frame": _FRAME, "estimator": {"name": "basis", "refinements": 2}}
_OFDM = {"waveform": "ofdm", "frame": _FRAME}


@cases(
    uncoded=({},),
    bound=({"detector": "matched_filter_bound", "code": "conv", "es_n0_db": 2},),
    turbo=(_CODED,),
    refined=(_REFINED,),
    refined_and_coded=(_CODED | _REFINED | {"code": "conv"},),
    superimposed=({"frame": _FRAME | {"pilot": "superimposed"}, "estimator": "superimposed"},),
    fading=({"channel": "eva", "frame": {"M": 64, "N": 8, "prefix": "zp"}, "detector": "uamp"},),
    ofdm=(_OFDM | {"estimator": "wiener"},),
    ofdm_turbo=(_OFDM | _CODED,),
    ofdm_one_tap=(_OFDM | {"detector": "one_tap"},),
    link=({"kind": "link", "es_n0_db": 4, "channel": {"name": "eva", "speed_kmh": 120}},),
)
def sweep(settings):
    small = {"frame": {"M": 32, "N": 8}, "channel": _RANDOM}
    experiment = {"es_n0_db": 9} | ({} if "kind" in settings else small) | settings
    experiment["sweep"] = {"es_n0_db": [experiment.pop("es_n0_db")]}
    stop = {"frame_errors": None, "max_frames": 20}
    point = sim.sweep(experiment | {"seed": 8, "stop": stop}, workers=1).curves[0].points[0]
    metrics = {name: [metric.value] for name, metric in point.metrics.items()}
    return metrics | {"settings": json.dumps(point.settings)}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(case())}" for name, case in CASES.items())
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
