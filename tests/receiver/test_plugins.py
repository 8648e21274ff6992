"""Detectors and estimators written in Python: on arrays, in blocks, GRC and other processes."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.receiver import plugins
from support import graphs, grc
from support.command import otfs_command, refusal

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text()
PLUGIN = re.findall(r"```python\n(.*?)```", PAGE, re.S)[0]
FRAME = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))
WIRE = otfs.Paths([1], [0], [0])
PACKETS = [bytes([n]) * 50 for n in range(4)]


@pytest.fixture(autouse=True)
def _forget_plugins():
    yield
    for kind, name in list(plugins._factories):
        getattr(otfs, f"unregister_{kind}")(name)
    plugins._loaded.clear()


@pytest.fixture
def mine(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(PLUGIN)
    return path


def constant(result):
    return lambda *_: lambda *_: result


def python(script, *words):
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_batch_with_options_and_priors_meets_the_closed_form(mine, rng):
    otfs.load_plugin(mine)
    frame, channel = otfs.Frame(8, 4, prefix_len=3), otfs.Paths([0.5j], [2], [1])
    sent = rng.standard_normal((3, 8, 4))
    priors = rng.standard_normal((3, 8, 4, 1))
    grid = frame.demodulate(channel.apply(frame.modulate(sent), frame))
    detector = otfs.make_detector("Matched", frame, "bpsk", margin=2)
    found = detector.detect(grid, channel, [0.1, 0.2, 0.4], priors)
    one = detector.constellation.points[1].real
    extrinsic = 4 * one * sent * 0.25 / (2 * np.array([0.1, 0.2, 0.4])[:, None, None])
    np.testing.assert_allclose(found.extrinsic[..., 0], extrinsic, atol=1e-3)
    np.testing.assert_allclose(found.means, one * np.tanh(found.llrs[..., 0] / 2), atol=1e-5)
    np.testing.assert_allclose(found.symbols, detector.constellation.map(found.bits))


def test_an_estimator_of_paths_in_a_batch():
    @otfs.register_estimator("corner")
    def corner(frame, delay=0):
        return lambda grid: otfs.Estimate(otfs.Paths(grid[0, 0], delay, 0.25), 0.5, 0.125, 0.25)

    grids = np.ones((2, *FRAME.shape)) * np.array([1j, 2])[:, None, None]
    found = otfs.make_estimator("corner", FRAME, delay=1.5).estimate(grids)
    assert found.channel.gains.tolist() == [[1j], [2]]
    assert found.channel.delays.tolist() == [[1.5], [1.5]]
    assert (found.noise_var.tolist(), found.error_var.tolist()) == ([0.5] * 2, [0.125] * 2)


def test_on_a_link_the_known_rows_hold_only_the_pilot():
    seen = []

    @otfs.register_detector("spy")
    def spy(frame, constellation):
        def detect(grid, channel, noise_var, priors):
            found = otfs.make_detector("lmmse", frame, constellation).detect(
                grid, channel, noise_var
            )
            sent = np.where(frame.data_mask, found.symbols, frame.pilot_grid)
            expected = frame.demodulate(channel.apply(frame.modulate(sent), frame))
            seen.append((frame.data_cells, constellation.name, abs(grid - expected).max()))
            return found

        return detect

    link = otfs.Link(detector="spy")
    assert len(otfs.receive(link, otfs.transmit(link, PACKETS[:1]))) == 1
    [(cells, name, error)] = seen
    assert cells < link.frame.data_cells
    assert name == "qpsk"
    assert error < 0.3  # a header symbol that was left in would make it 1


@pytest.mark.parametrize("staged", [False, True])
def test_in_a_flowgraph(mine, staged):
    otfs.load_plugin(mine)
    link = otfs.Link(detector="matched", estimator="pruned")
    samples = np.pad(otfs.transmit(link, PACKETS), 2000)
    packets = graphs.received_from(link, graphs.source(samples), staged=staged)
    assert [packet.payload for packet in packets] == PACKETS


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (lambda *_: lambda *_: 1 / 0, r"bad raised ZeroDivisionError at .*test_plugins.py:\d+"),
        (lambda *_: lambda *_: sys.exit(3), "raised SystemExit"),
        (constant(None), "llrs is None"),
        (constant(np.zeros((16, 4))), r"shape \(16, 4\): give an array of shape \(16, 4, 2\)"),
        (constant(np.full((16, 4, 2), np.nan)), "NaN"),
        (constant(np.zeros((16, 4, 2), complex)), "real numbers"),
    ],
)
def test_a_faulty_detector(factory, message):
    otfs.register_detector("bad", factory)
    with pytest.raises(RuntimeError, match=message):
        otfs.make_detector("bad", FRAME, "qpsk").detect(FRAME.pilot_grid, WIRE, 0.1)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (WIRE, "otfs.Estimate"),
        (otfs.Estimate(WIRE, np.nan, 0, 0), "noise_var is nan"),
        (otfs.Estimate(otfs.Paths([1], [9], [0]), 1, 0, 0), "prefix"),
        (otfs.Estimate(otfs.Taps(np.ones((5, 1))), 1, 0, 0), "5 samples"),
        (otfs.Estimate(otfs.Taps(np.ones((FRAME.length, 2)), -1), 1, 0, 0), "-1 to 0"),
    ],
)
def test_a_faulty_estimator(result, message):
    otfs.register_estimator("bad", constant(result))
    with pytest.raises(RuntimeError, match=f"estimator bad gave a wrong result.*{message}"):
        otfs.make_estimator("bad", FRAME).estimate(FRAME.pilot_grid)


def test_a_block_counts_and_logs_faults_and_goes_on(capfd):
    shape = (*FRAME.shape, 2)
    results = iter([np.ones(shape), None, np.full(shape, np.nan), np.full(shape, 4)])
    otfs.register_detector("moody", lambda *_: lambda *_: next(results))
    graph, sink, detector = gr.top_block(), blocks.vector_sink_f(), otfs.detector(FRAME, "moody")
    grids = graphs.source(np.tile(FRAME.pilot_grid.T.ravel(), 4))
    graph.connect(grids, detector, sink)
    graph.connect(grids, otfs.channel_estimator(FRAME), (detector, 1))
    graphs.run(graph)
    assert detector.counters()["errors"] == 2
    assert list(sink.data()) == [1] * 2 * FRAME.data_cells + [4] * 2 * FRAME.data_cells
    assert "the detector moody gave a wrong result" in "".join(capfd.readouterr())


def test_names_and_options():
    for name, cause in [("LMMSE", "built in"), ("a b", "a-z"), ("", "a-z"), (len, "such as")]:
        with pytest.raises(ValueError, match=cause):
            otfs.register_detector(name, constant(None))
    with pytest.raises(ValueError, match="built in"):
        otfs.unregister_estimator("basis")
    made = []
    for value in (1, 2):
        otfs.register_detector("twice", constant(np.full((*FRAME.shape, 2), value)))
        made.append(otfs.make_detector("twice", FRAME, "qpsk"))
    with pytest.raises(ValueError, match=r"twice cannot be made.*'depth'"):
        otfs.Link(detector="twice", detector_options={"depth": 1})
    otfs.unregister_detector("twice")
    assert "twice" not in otfs.detector_names()
    assert [one.detect(FRAME.pilot_grid, WIRE, 1).llrs.max() for one in made] == [1, 2]


def test_a_running_flowgraph_is_destroyed_and_another_outlives_the_interpreter():
    script = """
import threading, numpy as np
from gnuradio import blocks, gr, otfs
frame = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))
def started(busy):
    called = threading.Event()
    def detect(*_):
        called.set()
        while busy:
            pass
        return np.zeros((16, 4, 2))
    otfs.register_detector("mine", lambda *_: detect)
    graph, grids, detector = gr.top_block(), blocks.null_source(8), otfs.detector(frame, "mine")
    graph.connect(grids, detector, blocks.null_sink(4))
    graph.connect(grids, otfs.channel_estimator(frame), (detector, 1))
    graph.start()
    called.wait()
    return graph
started(False)
kept = started(False), started(True)
print("alive")
"""
    assert "alive" in python(script)


def test_the_record_carries_files_and_objects_to_a_new_process(mine, tmp_path):
    otfs.load_plugin(mine)
    otfs.register_estimator("mean", np.ma.masked_array)
    record = tmp_path / "record"
    record.write_bytes(pickle.dumps(otfs.registered_plugins()))
    mine.unlink()
    script = """
import pickle, sys
from gnuradio import otfs
pickle.load(open(sys.argv[1], "rb")).install()
link = otfs.Link(detector="matched", estimator="pruned")
print(len(otfs.receive(link, otfs.transmit(link, [b"x"]))), "mean" in otfs.estimator_names())
"""
    assert python(script, record).split() == ["1", "True"]


def test_the_command_line_loads_only_what_it_is_told(mine, tmp_path):
    link = tmp_path / "mine.yml"
    link.write_text("estimator: pruned")
    words = ["loopback", "--link", link, "--packets", 3, "--json"]
    assert "unknown estimator 'pruned'" in refusal(*words, cwd=tmp_path)
    assert json.loads(otfs_command(*words, "--plugin", mine)[0])["delivered"] == 3


def test_a_plugin_that_cannot_be_loaded(tmp_path):
    (tmp_path / "bad.py").write_text("\n1 / 0")
    for source, cause in [
        (tmp_path / "bad.py", "ZeroDivisionError at line 2"),
        (tmp_path / "none.py", "No such file"),
        ("no_such_plugin", "No module named"),
    ]:
        with pytest.raises(ValueError, match=cause):
            otfs.load_plugin(source)


def test_in_grc(mine):
    graph = grc.new_flowgraph()
    imports = f"from gnuradio import otfs; otfs.load_plugin({str(mine)!r})"
    grc.add_block(graph, "import", "mine", imports=imports)
    link = grc.add_block(
        graph, "otfs_link", "otfs_link_0", detector="lmmse", custom_detector="matched"
    )
    assert grc.errors_of(link) == []
    assert graph.namespace["otfs_link_0"].detector == "matched"
    assert "replace(detector='matched')" in link.get_var_make()
    for key, name in [("otfs_detector", "matched"), ("otfs_channel_estimator", "pruned")]:
        block = grc.add_block(graph, key, f"{key}_0", custom_name=name)
        assert grc.errors_of(block) == []
        assert f"name='{name}'" in block.templates.render("make")
        assert grc.errors_of(grc.add_block(graph, key, f"{key}_1", custom_name="unknown"))
