"""Finds every public callable, and knows a small valid call of each.

An argument's value follows from its name. A callable that needs another gets a line in `_special`.
Files go to the current folder, and the only addresses are ipc files there and UDP ports
of the loopback, to which nothing is sent.
"""

import functools
import importlib
import inspect
import itertools
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import analysis, isac, sim
from gnuradio.otfs.io.raw import FORMATS

from . import graphs

# The scheduler calls these with its own buffers, and Qt the last with its own event.
_SCHEDULERS_METHODS = {"forecast", "general_work", "work", "start", "stop", "showEvent"}
_addresses = (f"ipc://socket{number}" for number in itertools.count())


@dataclass(frozen=True)
class Fresh:
    """A value that a call may change or use up, so that each call gets a new one."""

    make: Callable


@dataclass(frozen=True)
class Target:
    """A function, a class or a method. A method's first argument is called `self`."""

    name: str
    function: Callable
    owner: type | None = None

    @property
    def module(self):
        return (self.owner or self.function).__module__

    @functools.cached_property
    def parameters(self):
        try:
            return dict(inspect.signature(self.function).parameters)
        except ValueError:  # It is compiled.
            names = ["self"] * bool(self.owner) + list(_special().get(self.name, {}))
            kind = inspect.Parameter.POSITIONAL_ONLY
            return {name: inspect.Parameter(name, kind) for name in names}

    @functools.cached_property
    def _values(self):
        special = _special().get(self.name, {})
        known = _by_name() | {"self": Fresh(lambda: instance(self.owner))}
        values = {}
        for name, parameter in self.parameters.items():
            if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                continue
            if name in special:
                values[name] = special[name]
            elif parameter.default is not parameter.empty and name not in ("self", "address"):
                values[name] = parameter.default
            elif name in known:
                values[name] = known[name]
            else:
                raise LookupError(f"{self.name} needs a valid {name}: add one to {__file__}")
        return values | special

    @property
    def argument_names(self):
        return list(self._values)

    def arguments(self, /, **given):
        values = self._values | given
        return {name: v.make() if isinstance(v, Fresh) else v for name, v in values.items()}

    def call(self, arguments):
        named = dict(arguments)
        positional = [
            named.pop(name)
            for name, parameter in self.parameters.items()
            if name == "self" or parameter.kind == parameter.POSITIONAL_ONLY
        ]
        return self.function(*positional, **named)


def _public_objects():
    names = [found.name for found in pkgutil.walk_packages(otfs.__path__, f"{otfs.__name__}.")]
    # The command line's modules are reached only through the command.
    names = [name for name in names if "._" not in name and ".cli" not in name]
    public = {}
    for module in [otfs, *map(importlib.import_module, names)]:
        for name in vars(module).get("__all__", []):
            if callable(found := getattr(module, name)):
                public.setdefault(found, name)
    return public


def own_attributes(kind):
    """The public names that a class has from this module, and not from GNU Radio or Qt."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith(otfs.__name__)]
    names = {name for base in bases for name in vars(base) if not name.startswith("_")}
    return sorted(names - _SCHEDULERS_METHODS)


@functools.cache
def targets():
    found = {}
    for public, name in _public_objects().items():
        # Two subpackages may use one name.
        name = f"{public.__module__}.{name}" if name in found else name
        found[name] = Target(name, public)
        for attribute in own_attributes(public) if isinstance(public, type) else []:
            if callable(method := getattr(public, attribute)):
                found[f"{name}.{attribute}"] = Target(f"{name}.{attribute}", method, public)
    return found


def is_block(kind):
    bases = (gr.basic_block, gr.sync_block, gr.hier_block2, gr.block)
    return isinstance(kind, type) and issubclass(kind, bases)


def instance(kind):
    if kind in _instances():
        return _instances()[kind]()
    target = next(target for target in targets().values() if target.function is kind)
    return target.call(target.arguments())


def graph_around(block, items=3000):
    """A flowgraph that feeds the block random bytes, and whether it ends by itself."""
    graph = gr.top_block()
    inputs, outputs = block.input_signature(), block.output_signature()
    for port in range(inputs.min_streams()):
        size = inputs.sizeof_stream_item(port)
        data = np.random.default_rng(port).bytes(size * max(1, min(items, 2**16 // size)))
        graph.connect(blocks.vector_source_b(list(data), False, size), (block, port))
    for port in range(outputs.min_streams()):
        size = outputs.sizeof_stream_item(port)
        graph.connect((block, port), blocks.head(size, items), blocks.null_sink(size))
    if not inputs.min_streams() + outputs.min_streams():
        graph.connect(block)
    # A socket waits for a reader.
    return graph, inputs.min_streams() > 0 and not hasattr(block, "address")


def run_briefly(graph, ends):
    if ends:
        graphs.run(graph)
    else:
        with graphs.running(graph):
            pass


def _noise(*shape):
    parts = np.random.default_rng(0).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0]


def _recording():
    _noise(100).tofile("samples.cf32")
    return "samples.cf32"


def _replay_file():
    np.savez("channel.npz", h=_noise(9, 3), fs_t=10, fs_tau=1e5)
    return "channel.npz"


def _written(name, text):
    def write():
        Path(name).write_text(text)
        return name

    return Fresh(write)


def _figure():
    from matplotlib.figure import Figure

    return Figure((1, 1))


def _writer():
    recording = otfs.create_recording("written.sigmf-meta", 1e6)
    writer = recording.__enter__()
    writer.recording = recording
    return writer


def _registered(register):
    def name():
        register("mine", lambda *arguments: None)
        return "mine"

    return Fresh(name)


@functools.cache
def _by_name():
    link = otfs.Link(M=64, N=12, pilot_taps=7)
    frame = otfs.Frame(16, 4, prefix_len=3, pilot=otfs.Pilot(taps=3))
    paths = otfs.Paths([0.8, 0.6j], [0, 2], [0.5, -1])
    grid, samples = _noise(16, 4), _noise(frame.length)
    experiment = {"frame": {"M": 8, "N": 4, "prefix_len": 2}, "detector": "lmmse"}
    experiment["channel"] = {"name": "random", "paths": 2, "max_delay": 2, "max_doppler": 1}
    experiment |= {"sweep": {"es_n0_db": [0, 10]}, "stop": {"max_frames": 2}}
    result = sim.sweep(experiment, workers=1)
    receiver, debug, graph = otfs.receiver(link), blocks.message_debug(), gr.top_block()
    graph.connect(graphs.source(otfs.transmit(link, [b"packet"])), receiver)
    graph.msg_connect(receiver, "frames", debug, "store")
    graphs.run(graph)
    graphs.wait_until(lambda: debug.num_messages() + debug.nmsgs(pmt.intern("store")))
    stored = debug.num_messages()
    message = debug.get_message(0) if stored else debug.delete_head_nowait(pmt.intern("store"))
    groups = {
        "M": 16,
        "N antennas bins": 4,
        "count path_count max_delay max_doppler delay doppler taps": 2,
        "length packet_bytes output_sample k": 64,
        "n": 192,
        "shape": (2, 3),
        "noise_var level": 0.1,
        "es_n0_db snr_db k_db level_db cfo_hz offset_hz speed_kmh range_m speed_m_s": 10.0,
        "total_power time_s range_std_m speed_std_m_s squared_distance": 1.0,
        "sample_rate_hz symbol_rate_hz bandwidth_hz in_rate_hz": 4e6,
        "out_rate_hz rate_hz": 6e6,
        "carrier_hz": 4e9,
        "delay_spread_s max_delay_s lag_s": 1e-6,
        "max_doppler_hz": 1e3,
        "gains reflections": [0.8, 0.6j],
        "delays beams": [0, 2],
        "dopplers": [0.5, -1.0],
        "delays_s": [0.0, 1e-6],
        "dopplers_hz edges_hz": [-100.0, 200.0],
        "powers_db": [0.0, -3.0],
        "angles": [0.1, -0.6],
        "powers user_powers thresholds values": [1.0, 2.0],
        "echo_snrs": [[1.0, 2.0]],
        "allocation": [1.0, 0.0, 2.0, 0.0],
        "grid means sent error": grid,
        "samples sent_samples echo": samples,
        "signal pulse": _noise(64),
        "array_samples beam_samples array_echo": _noise(4, frame.length),
        "symbols": _noise(frame.data_cells),
        "points": [1, -1, 1j, -1j],
        "omega": np.eye(2),
        "bits": np.arange(64) % 2,
        "llrs": _noise(192).real,
        "link": link,
        "links": [link],
        "frame": frame,
        "frames": {"OTFS": frame},
        "channel paths": paths,
        "channels": {"two paths": paths},
        "constellation": "qpsk",
        "code": otfs.make_code("conv", 64, 192),
        "detector": otfs.make_detector("lmmse", frame, "qpsk"),
        "estimator": otfs.make_estimator("basis", frame),
        "precoder": isac.Precoder(frame, paths),
        "scene": isac.Scene.example(),
        "sightings": [isac.Sighting(100.0, 5.0)],
        "views": otfs.channel_views(paths, frame, 4e6),
        "packets": [b"packet"],
        "payload": b"packet",
        "message": message,
        "snapshot": otfs.Snapshot.from_message(message),
        "entries experiment": experiment,
        "settings": {},
        "result": result,
        "metric": "ber",
        "flowgraph": Fresh(gr.top_block),
        "figure": Fresh(_figure),
        "title caption x_label y_label": "text",
        "name": "lmmse",
        "direction": "rx",
        "path": "picture.png",
        "address": Fresh(lambda: next(_addresses)),
        "out": Fresh(lambda: np.zeros(10, np.complex64)),
    }
    return {name: value for names, value in groups.items() for name in names.split()}


@functools.cache
def _special():
    known = _by_name()
    link, frame = known["link"], known["frame"]
    ofdm = otfs.OfdmFrame(16, 4, prefix_len=3, pilots=8)
    bare = otfs.Frame(16, 4, prefix_len=4)
    array_paths = isac.ArrayPaths([0.8, 0.6j], [0, 2], [0.5, -1], [0.1, -0.6])
    bursts = otfs.transmit(link, [b"packet"])
    groups = {
        "Code make_code": {"name": "ldpc", "iterations": 5},
        "largest_k": {"name": "conv"},
        "Constellation.map": {"bits": [[0, 1], [1, 1]]},
        "Fading.draw": {"symbol_rate_hz": 1e5, "frame": otfs.Frame(16, 4, prefix_len=12)},
        "Train.draw Replay.draw": {
            "symbol_rate_hz": 1e5,
            "frame": otfs.Frame(16, 4, prefix_len=12),
        },
        "Replay": {"taps": _noise(9, 3), "time_rate_hz": 10, "delay_rate_hz": 1e5},
        "Replay.load": {"source": Fresh(_replay_file)},
        "spectrum": {"bins": 16},
        "Detector make_detector detector": {"name": "cross_domain", "iterations": 2},
        "Estimator make_estimator": {"name": "basis"},
        "Emulator channel_emulator": {"channel": otfs.Fading(), "link": link, "es_n0_db": 10},
        "channel_emulator.set_carrier_offset": {"offset": 0.001},
        "channel_emulator.set_dopplers": {"dopplers": [0.0] * 9},
        "channel_emulator.set_points_a_sample": {
            "self": Fresh(lambda: otfs.channel_emulator(otfs.Train(), link)),
            "points_a_sample": 1e-4,
        },
        "Interferer": {"bandwidth_hz": 1e5, "burst_s": 1e-5, "duty": 0.5, "hops_hz": [0, 1e6]},
        "Link": {"M": 64, "N": 12, "pilot_taps": 7},
        "Link.preset": {"name": "narrow"},
        "Link.load": {"source": _written("link.yml", "M: 128")},
        "Link.save": {"path": "saved.yml"},
        "Link.replace": {"N": 16, "detector_options": {"iterations": 2}},
        "OfdmDetector OfdmEstimator": {"frame": ofdm},
        "OfdmEstimator.refine": {"self": Fresh(lambda: otfs.make_estimator("basis", ofdm))},
        "OfdmFrame": {"prefix_len": 3, "pilots": 8},
        "OfdmFrame.place": {"symbols": _noise(ofdm.data_cells)},
        "OfdmFrame.demodulate": {"samples": _noise(ofdm.length)},
        "Frame": {"prefix_len": 3, "pilot": frame.pilot},
        "Profile.named": {"name": "eva"},
        "Profile.load": {"source": "eva"},
        "Taps": {"gains": _noise(frame.length, 3)},
        "udp_source": {"address": "127.0.0.1:0"},
        "udp_sink": {"address": "127.0.0.1:9"},
        "TurboEqualizer": {"code": otfs.make_code("conv", 16, 2 * frame.data_cells)},
        "TurboEqualizer.encode": {"bits": np.arange(16) % 2},
        "Recording": {"path": Fresh(_recording), "format": None, "channel": None},
        "RecordingWriter": {"sample_format": FORMATS["cf32"], "metadata": {}},
        "open_recording": {"path": Fresh(_recording)},
        "create_recording": {"path": "made.sigmf", "link": link},
        "array_channel beam_precoder": {"paths": array_paths, "frame": bare},
        "array_channel.set_echo_noise_var": {"echo_noise_var": 0.1},
        "angle_estimator angle_bound miss_detection_probability": {"samples": 16},
        "channel_statistics": {"frame": frame, "symbol_rate_hz": 4e6},
        "load_plugin": {"source": _written("plugin.py", "")},
        "plan_link": {"delay_spread_s": 1e-7, "speed_kmh": 500},
        "radio_adapter": {"rate_hz": 10e6},
        "pattern_source": {"frames": 2},
        "link_meter": {"log": "measurement"},
        "link_meter.set_gain_db": {"gain_db": 20},
        "to_passband": {"link": otfs.Link.preset("audio"), "rate_hz": 48e3},
        "from_passband": {"link": otfs.Link.preset("audio"), "sound": np.ones(99), "rate_hz": 48e3},
        "receive synchronize": {"samples": bursts},
        "shape_bursts": {"symbols": _noise(link.frame.length)},
        "register_detector register_estimator": {"name": "mine", "factory": lambda *_: None},
        "register_waveform": {"name": "mine", "factory": np.eye},
        "unregister_waveform": {"name": _registered(otfs.register_waveform)},
        "make_frame": {"waveform": "afdm", "M": 8, "N": 4},
        "Amplifier": {"backoff_db": 6},
        "register_trial": {"name": "mine"},
        "unregister_detector": {"name": _registered(otfs.register_detector)},
        "unregister_estimator": {"name": _registered(otfs.register_estimator)},
        "use_instruction_set": {"name": otfs.active_instruction_set()},
        "HeatMap.set_map": {"power_db": -np.ones((2, 3)), "x": [0, 1], "y": [0, 1, 2]},
        "ArrayPaths.apply ArrayPaths.echo": {"samples": _noise(4, frame.length)},
        "Radar": {"length": frame.length, "max_delay": 16, "max_doppler": 4},
        "Radar.detect": {"power": Fresh(lambda: instance(isac.Radar).map(*_noise(2, 67)))},
        "wigner": {"samples": _noise(64), "frame": otfs.Frame(16, 4, prefix_len=0)},
        "delay_doppler_pulse": {"pulse": analysis.rectangular_pulse(frame)},
        "communication_power": {"paths": 2},
        "envelope_figure": {"count": 4},
        "Experiment.load": {"path": _written("experiment.yml", repr(known["experiment"]))},
        "Experiment.replace": {"seed": 3},
        "Result.save": {"path": "result.json"},
        "load_result": {"path": _written("stored.json", known["result"].to_json())},
        "sweep": {"workers": 1},
        "Trial.run": {"random": lambda name: np.random.default_rng(0)},
    }
    special = {name: values for names, values in groups.items() for name in names.split()}
    # What the module returns is valid, so its fields make a valid call of its class.
    for kind, make in _instances().items():
        parameters = inspect.signature(kind).parameters
        example = make()
        if all(hasattr(example, name) for name in parameters):
            special.setdefault(kind.__name__, {name: getattr(example, name) for name in parameters})
    return special


@functools.cache
def _instances():
    """How to get an object of each class that users get from a function."""
    known = _by_name()
    link, frame, paths, grid = (known[name] for name in ("link", "frame", "paths", "grid"))
    bursts = otfs.transmit(link, [b"packet"])
    ofdm = otfs.OfdmDetector("lmmse", otfs.OfdmFrame(16, 4, prefix_len=3), "qpsk")
    point = known["result"].curves[0].points[0]
    examples = [
        known["views"],
        known["snapshot"],
        known["result"],
        known["result"].curves[0],
        point,
        point.metrics["ber"],
        known["detector"].detect(grid, paths, 0.1),
        known["estimator"].estimate(grid),
        ofdm.detect(grid, paths, 0.1),
        otfs.channel_statistics(otfs.Fading()),
        otfs.Replay(_noise(9, 3), 10, 1e5).scattering(),
        otfs.delay_doppler_response(paths, frame),
        otfs.receive(link, bursts)[0],
        otfs.synchronize(link, bursts)[0],
        otfs.registered_plugins(),
        analysis.state_evolution(paths, frame, "qpsk", 0.1),
        isac.RadarDetection(100.0, 5.0, 20.0, 0.0, 1.0, 1.0),
        isac.Track(1, 0.0, 100.0, 5.0, None, None, 0.0, 1, 0),
    ]
    makers = {type(example): lambda example=example: example for example in examples}
    return makers | {otfs.RecordingWriter: _writer}
