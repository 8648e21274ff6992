"""Forks while other threads work, and has each child do the same work. Takes the work's name."""

import faulthandler
import importlib
import itertools
import os
import signal
import sys
import threading
import time

import numpy as np
from gnuradio import otfs

PATIENCE_S = 20


def receiving():
    """Each call makes and destroys plans of FFTW, and asks for algorithms by name."""
    link = otfs.Link(M=64, N=13, pilot_taps=7)
    samples = otfs.transmit(link, [b"packet"])
    return lambda: [packet.payload for packet in otfs.receive(link, samples)] == [b"packet"]


def beside_a_flowgraph():
    """With the blocks loaded, plans are made under GNU Radio's mutex too."""
    from gnuradio import blocks, gr

    link, graph = otfs.Link(), gr.top_block()
    source = blocks.vector_source_c(otfs.transmit(link, [b"packet"]), repeat=True)
    graph.connect(source, otfs.receiver(link, threads=2))
    graph.start()
    receive = receiving()
    return lambda running=graph: receive()


def describing():
    """Descriptions make their kernels when first asked for them."""
    sys.setswitchinterval(1e-5)
    size = otfs.Link().frame_bytes
    return lambda: otfs.Link().frame_bytes == size


def sharing_kernels():
    frame = otfs.Frame(64, 16, pilot=otfs.Pilot("spread", 3))
    code = otfs.make_code("ldpc", 800, 2 * frame.data_cells)
    turbo = otfs.TurboEqualizer(otfs.make_detector("cross_domain", frame, "qpsk"), code)
    estimator, paths = otfs.make_estimator("basis", frame), otfs.Paths([1, 0.5j], [0, 2], [0, 1])
    bits = np.random.default_rng(0).integers(0, 2, (20, code.k))

    def work():
        grids = frame.demodulate(paths.apply(frame.modulate(turbo.encode(bits)), frame))
        return np.array_equal(turbo.decode(grids, estimator.estimate(grids).channel, 0.05), bits)

    return work


def sharing_an_emulator():
    """Whole calls move the carrier by whole cycles, and a call that was cut short would not."""
    emulator, ones = otfs.Emulator(sample_rate_hz=1 << 18, cfo_hz=1), np.ones(1 << 18, np.complex64)
    return lambda: abs(emulator.process(ones)[0] - 1) < 1e-3


def inside_a_plugin():
    """The parent's threads never leave the plug-in, so a fork cannot wait for them."""
    parent = os.getpid()

    def detect(grid, *_):
        while os.getpid() == parent:
            time.sleep(0.01)
        return np.ones((*grid.shape, 2))

    otfs.register_detector("stuck", lambda *_: detect)
    detector = otfs.make_detector("stuck", otfs.Frame(8, 4), "qpsk")
    return lambda: detector.detect(np.ones((8, 4)), otfs.Paths([1], [0], [0]), 0.1).bits.all()


def loading_names():
    """The first use of a name imports its module."""
    return lambda: otfs.isac.steering(0.0, 4).shape == (4,)


def importing_a_logger():
    """logging holds its lock during a fork, and many modules take that lock when imported."""
    from gnuradio.otfs.core import forking

    logging, parent = importlib.import_module("logging"), os.getpid()
    turns = itertools.count()

    def work():
        if os.getpid() == parent and next(turns) < 2:
            with forking.importing():
                time.sleep(0.2)
                logging.getLogger("imported")
        return True

    return work


def main(name, forks):
    work = globals()[name]()
    wrong = []

    def repeat():
        wrong.append(next(turn for turn in itertools.count() if not work()))

    for _ in range(2):
        threading.Thread(target=repeat, daemon=True).start()
    for index in range(forks):
        time.sleep(0.003)
        if (child := os.fork()) == 0:
            faulthandler.register(signal.SIGALRM, chain=True)
            signal.alarm(PATIENCE_S)
            os._exit(0 if work() else 1)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            return f"child {index} " + ("hung" if status == -signal.SIGALRM else f"gave {status}")
    return "a thread of the parent went wrong" if wrong else "all children finished"


if __name__ == "__main__":
    print(main(sys.argv[1], int(sys.argv[2])), flush=True)
    os._exit(0)
