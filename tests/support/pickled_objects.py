"""One object of each public class that pickles, and what can be seen of it.

It uses only public names, so it runs under every release. As a program it writes the pickles.
"""

import dataclasses
import pickle
import sys

import numpy as np
from gnuradio import otfs
from gnuradio.otfs import isac, sim


def objects():
    frame, ofdm = otfs.Frame(8, 4, pilot=otfs.Pilot("spread", 2)), otfs.OfdmFrame(8, 2, 1, 3)
    paths, grid = otfs.Paths([1, 0.5j], [0, 1], [0.2, -1]), frame.place(np.ones(frame.data_cells))
    detector = otfs.make_detector("cross_domain", frame, "qpsk", iterations=2)
    ofdm_detector = otfs.OfdmDetector("lmmse", ofdm, "qpsk", neighbours=1)
    estimator = otfs.make_estimator("off_grid", frame, max_paths=2)
    link = otfs.Link(M=128, detector_options={"iterations": 3})
    small = {"frame": {"M": 4, "N": 4}, "channel": "awgn", "sweep": {"es_n0_db": [3]}}
    experiment = sim.Experiment(small | {"stop": {"max_frames": 4}})
    return [
        *(frame, ofdm, frame.pilot, paths, paths.taps(frame), link, detector, ofdm_detector),
        *(estimator, estimator.estimate(grid), detector.detect(grid, paths, 0.1)),
        ofdm_detector.detect(ofdm.pilot_grid, paths, 0.1),
        otfs.OfdmEstimator(ofdm, 0.5),
        otfs.TurboEqualizer(detector, otfs.make_code("conv_b", 16, 40), seed=3),
        otfs.make_code("ldpc", 40, 100),
        otfs.make_constellation("8psk"),
        otfs.PhysicalPaths([1], [1e-6], [10]),
        otfs.Fading("epa", speed_kmh=30),
        otfs.Fading("epa").profile,
        otfs.FrontEnd(dc=0.1),
        otfs.RandomPaths(),
        otfs.delay_doppler_response(paths, frame),
        otfs.receive(link, otfs.transmit(link, [b"kept"]))[0],
        otfs.SyncedFrame(np.ones(3, np.complex64), 5, 10.0),
        otfs.plan_link(carrier_hz=4e9, bandwidth_hz=5e6, speed_kmh=100, delay_spread_s=1e-6),
        otfs.registered_plugins(),
        otfs.RecordingError("cut short"),
        isac.PointTarget(100, 10),
        experiment,
        sim.sweep(experiment, workers=1),
        *(otfs.transmit, otfs.estimate_and_detect, otfs.link_code_names, otfs.channel_views),
        *(otfs.Emulator, otfs.Snapshot, otfs.ChannelViews, otfs.receiver),
    ]


def behaviour(thing):
    """The result of its main method, or else its public fields."""
    if isinstance(thing, otfs.TurboEqualizer):
        grid = thing.encode(np.arange(thing.code.k) % 2)
        return [grid, thing.decode(grid, otfs.Paths([1], [0], [0]), 0.1)]
    if isinstance(thing, otfs.Detector | otfs.OfdmDetector):
        return thing.detect(np.ones(thing.frame.shape), otfs.Paths([1, 1j], [0, 1], [0, 1]), 1).llrs
    if isinstance(thing, otfs.Estimator | otfs.OfdmEstimator):
        return thing.estimate(thing.frame.pilot_grid).channel.gains
    if isinstance(thing, otfs.Code):
        return thing.encode(np.arange(thing.k) % 2)
    if isinstance(thing, sim.Point):
        # The release measured no throughput.
        kept = {name: found for name, found in thing.metrics.items() if name != "throughput"}
        thing = dataclasses.replace(thing, metrics=kept)
    if callable(thing):
        return id(thing)
    if dataclasses.is_dataclass(thing):
        # A field that a later release adds has no part in equality, since old pickles lack it.
        fields = [field for field in dataclasses.fields(thing) if field.compare]
        return {field.name: getattr(thing, field.name) for field in fields}
    return {name: value for name, value in vars(thing).items() if not name.startswith("_")}


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(objects(), protocol=4))
