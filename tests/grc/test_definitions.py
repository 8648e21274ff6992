import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _native
from support import grc

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted(grc.DEFINITIONS.glob("*.block.yml"))
}
VARIABLES = ["otfs_frame", "otfs_link"]
# These need a window, so tests/gui makes them.
VIEWS = [key for key, entry in DEFINITIONS.items() if "need_qt_gui" in entry["flags"]]
ON_A_FRAME = [
    key
    for key, definition in DEFINITIONS.items()
    if any(entry["label"] == "Link or Frame" for entry in definition.get("parameters", []))
]
# Exhaustive search takes only frames of a few cells.
STREAM_DETECTORS = [name for name in otfs.detector_names() if name != "ml"]


def parameters_of(key):
    return {entry["id"] for entry in DEFINITIONS[key].get("parameters", [])}


def drop_downs(key):
    entries = DEFINITIONS[key].get("parameters", [])
    return {entry["id"]: entry["options"] for entry in entries if entry["dtype"] == "enum"}


def choices(key):
    found = [{}] + [{name: one} for name, options in drop_downs(key).items() for one in options]
    replay = {"channel": "replay", "replay_path": grc.ROOT / "tests/data/formats/v1/measurement"}
    return [replay if choice == {"channel": "replay"} else choice for choice in found]


def placed(key, **parameters):
    graph = grc.new_flowgraph()
    grc.add_block(graph, "otfs_link", "otfs_link_0")
    if parameters.get("link") == "frame":
        grc.add_block(graph, "otfs_frame", "frame", pilot="spread")
    return grc.add_block(graph, key, "tried", **parameters)


def made(block):
    """Runs the code that GRC would write for the block, and its callbacks."""
    assert grc.errors_of(block) == []
    names = {**block.parent.namespace, "self": gr.top_block()}
    if block.is_variable:
        exec(block.get_var_make(), names)
        assert names["tried"] == block.parent.namespace["tried"], "GRC shows another value"
    else:
        exec("self.tried = " + block.templates.render("make"), names)
        for callback in block.get_callbacks():
            if not callback.endswith("."):
                exec(callback, names)
    return names["self"].tried


def test_every_exported_block_has_a_definition():
    assert {f"otfs_{name}" for name in otfs.blocks.__all__} <= set(DEFINITIONS)


@pytest.mark.parametrize("key", DEFINITIONS)
def test_is_documented_and_in_the_tree(key):
    block = grc.platform().blocks[key]
    assert block.category[0] == "OTFS"
    assert block.documentation[""]


@pytest.mark.parametrize("key", DEFINITIONS)
def test_has_a_row_in_the_manual(key):
    page = (grc.ROOT / "docs" / "blocks.md").read_text()
    assert f"| {DEFINITIONS[key]['label'].removeprefix('OTFS ')} | `" in page


@pytest.mark.parametrize("key", DEFINITIONS)
def test_is_valid_when_dropped_beside_a_link(key):
    graph = grc.new_flowgraph()
    graph.options_block.params["generate_options"].set_value("qt_gui")
    grc.add_block(graph, "otfs_link", "otfs_link_0")
    assert grc.errors_of(grc.add_block(graph, key, "dropped")) == []


@pytest.mark.parametrize("key", [k for k in DEFINITIONS if parameters_of(k) & {"link", "frame"}])
def test_says_what_to_do_about_a_link_that_was_renamed(key):
    graph = grc.new_flowgraph()
    grc.add_block(graph, "otfs_link", "renamed")
    advice, undefined = grc.errors_of(grc.add_block(graph, key, f"{key}_0"))
    assert "OTFS Link" in advice
    assert "ID" in advice
    assert "'otfs_link_0' is not defined" in undefined


@pytest.mark.parametrize("key", [key for key in DEFINITIONS if key not in VARIABLES + VIEWS])
def test_every_choice_makes_a_block_with_the_drawn_ports(key):
    for choice in choices(key):
        drawn = placed(key, **choice)
        if "one_tap" in choice.values():
            assert "does not work on otfs: choose from" in " ".join(grc.errors_of(drawn))
            drawn = placed(key, link="otfs.Link.preset('vehicular_ofdm')", **choice)
        if choice == {"name": "superimposed"}:
            assert "must be told the modulation" in " ".join(grc.errors_of(drawn))
            continue
        block = made(drawn)
        assert isinstance(block, getattr(otfs, key.removeprefix("otfs_")))
        for ports, signature in [
            (drawn.sinks, block.input_signature()),
            (drawn.sources, block.output_signature()),
        ]:
            sizes = {"complex": gr.sizeof_gr_complex, "float": gr.sizeof_float, "byte": 1}
            streams = [sizes[port.dtype] * port.vlen for port in ports if port.domain == "stream"]
            assert streams == list(
                map(signature.sizeof_stream_item, range(signature.max_streams()))
            )


@pytest.mark.parametrize("key", ON_A_FRAME)
def test_every_choice_works_on_a_bare_frame(key):
    for choice in choices(key):
        if "one_tap" in choice.values():
            continue
        needed = {"runs_on": "symbols"} if key == "otfs_channel_emulator" else {}
        block = made(placed(key, link="frame", **choice | needed))
        assert isinstance(block, getattr(otfs, key.removeprefix("otfs_")))


def test_every_choice_reaches_the_link():
    for choice in choices("otfs_link"):
        if "one_tap" in choice.values():
            choice["waveform"] = "ofdm"
        if not choice.keys() & {"source", "preset"}:
            link = made(placed("otfs_link", source="custom", **choice))
            given = {name: value for name, value in choice.items() if value != "default"}
            assert link == otfs.Link(**given)


def test_a_custom_link_leaves_out_the_other_waveforms_settings():
    given = {"source": "custom", "prefix": "zp", "pilots": 24, "pilot_period": 2}
    assert made(placed("otfs_link", **given)) == otfs.Link(prefix="zp")
    ofdm = made(placed("otfs_link", waveform="ofdm", **given))
    assert ofdm == otfs.Link(waveform="ofdm", pilots=24, pilot_period=2)


def test_a_link_from_a_preset_or_a_file(tmp_path):
    for name in otfs.preset_names():
        assert made(placed("otfs_link", preset=name)) == otfs.Link.preset(name)
    path = tmp_path / "my link.yml"
    otfs.Link(M=128).save(path)
    options = {"iterations": 2}
    link = made(placed("otfs_link", source="file", path=path, detector_options=options))
    assert link == otfs.Link(M=128, detector_options=options)
    assert made(placed("otfs_link", iterations=3)).iterations == 3


def test_every_choice_reaches_the_frame():
    for choice in choices("otfs_frame"):
        kind = choice.get("pilot", "none")
        pilot = None if kind == "none" else otfs.Pilot(kind)
        expected = otfs.Frame(64, 32, choice.get("prefix", "rcp"), pilot=pilot)
        assert made(placed("otfs_frame", **choice)) == expected


@pytest.mark.parametrize(
    ("key", "parameter", "names"),
    [
        ("otfs_link", "preset", otfs.preset_names()),
        ("otfs_link", "modulation", otfs.constellation_names()),
        ("otfs_link", "code", otfs.link_code_names()),
        ("otfs_fec_encoder", "code", otfs.code_names()),
        ("otfs_fec_decoder", "code", otfs.code_names()),
        ("otfs_link", "code_rate", _native.Mode.code_rate_names()),
        ("otfs_link", "waveform", ["otfs", "ofdm"]),
        ("otfs_link", "detector", [*STREAM_DETECTORS, "one_tap"]),
        ("otfs_link", "estimator", [n for n in otfs.estimator_names() if n != "superimposed"]),
        ("otfs_link", "prefix", _native.Prefix.__members__),
        ("otfs_link", "pilot", [k for k in _native.PilotKind.__members__ if k != "superimposed"]),
        ("otfs_frame", "prefix", _native.Prefix.__members__),
        ("otfs_frame", "pilot", ["none", *_native.PilotKind.__members__]),
        ("otfs_channel_emulator", "profile", otfs.profile_names()),
        ("otfs_channel_estimator", "name", otfs.estimator_names()),
        ("otfs_detector", "name", [*STREAM_DETECTORS, "one_tap"]),
        ("otfs_detector", "constellation", otfs.constellation_names()),
    ],
)
def test_a_drop_down_offers_what_the_module_has(key, parameter, names):
    assert set(drop_downs(key)[parameter]) - {"default"} == set(names)


@pytest.mark.parametrize(
    ("key", "parameters", "cause"),
    [
        ("otfs_transmitter", {"gap": -1}, "gap"),
        ("otfs_receiver", {"link": "frame"}, "otfs.Link"),
        ("otfs_channel_estimator", {"link": "otfs.Frame(8, 8)"}, "pilot"),
        ("otfs_channel_emulator", {"link": "frame"}, "runs_on"),
        ("otfs_channel_emulator", {"channel": "bins", "delays": [0]}, "len(delays)"),
        ("otfs_channel_emulator", {"bits": 99}, "bits in range(1, 25)"),
        ("otfs_channel_emulator", {"profile_file": "/missing.csv"}, "missing.csv"),
        ("otfs_channel_emulator", {"los_cosine": 0.5}, "give a Rician factor"),
        ("otfs_channel_emulator", {"spurs": [1e6]}, "pairs (frequency_hz, amplitude)"),
        ("otfs_channel_emulator", {"cfo_hz": 5e6}, "half the sample rate"),
        ("otfs_channel_emulator", {"interferer_level_db": 3, "interferer_duty": 0.1}, "burst_s"),
        (
            "otfs_channel_emulator",
            {"interferers": "[otfs.Interferer(0, bandwidth_hz=9e6)]"},
            "wide",
        ),
        ("otfs_channel_emulator", {"interferers": 3}, "a list of otfs.Interferer"),
        ("otfs_detector", {"options": {"iteration": 3}}, "iteration"),
        ("otfs_channel_estimator", {"options": {"colour": 3}}, "colour"),
        ("otfs_fec_encoder", {"k": 600}, "600"),
        ("otfs_radar_scene", {"clutter": [(100, 5, 0)]}, "make it a target"),
        ("otfs_radio_adapter", {"direction": "tx_bursts", "offset_hz": 1e6}, "no offset"),
        ("otfs_radio_adapter", {"rate_hz": 2e6}, "does not fit"),
        ("otfs_rate_adapter", {"in_rate_hz": 1}, "1000"),
        ("otfs_zmq_sample_sink", {"address": "5551"}, "tcp://"),
        ("otfs_link", {"source": "file"}, "no File is given"),
        ("otfs_link", {"source": "custom", "M": 16}, "pilot"),
        ("otfs_link", {"source": "file", "path": "missing.yml"}, "missing.yml"),
        ("otfs_frame", {"pilot": "impulse", "pilot_taps": 40}, "pilot"),
    ],
)
def test_grc_shows_a_bad_setting(key, parameters, cause):
    block = placed(key, **parameters)
    assert cause in " ".join(grc.errors_of(block))
    for name, parameter in block.params.items():
        # GRC may hide a parameter whose `hide` raises, and then nobody can mend it.
        assert parameter.hide != "all" or name not in parameters
        assert "Failed to eval" not in " ".join(parameter.get_error_messages())


@pytest.mark.parametrize("runs_on", ["samples", "symbols"])
@pytest.mark.parametrize(
    ("kind", "channel"),
    [
        ("profile", otfs.Fading("etu", 120, 2e9)),
        ("bins", otfs.Paths([0.8, 0.6j], [0, 3], [1, -1.5])),
        ("physical", otfs.PhysicalPaths([0.8, 0.6j], [0, 1e-6], [1000, -1500])),
        ("wire", None),
    ],
)
def test_the_emulator_gets_every_setting(link, rng, runs_on, kind, channel):
    fading = {"profile": "etu", "speed_kmh": 120, "carrier_hz": 2e9}
    settings = {"es_n0_db": 9, "cfo_hz": -3e3, "clock_offset_ppm": 20, "seed": 5}
    faults = {"phase_noise_rad": 0.01, "spurs": [(1e6, 0.1)], "dc": 0.2, "full_scale": 2}
    faults |= {"image_db": -20, "image_phase_deg": 30, "bits": 12}
    drawn = placed(
        "otfs_channel_emulator",
        runs_on=runs_on,
        channel=kind,
        **fading | settings | faults | {"backoff_db": 0, "smoothness": 3},
    )
    settings["amplifier"] = otfs.Amplifier(0, 3)
    settings["front_end"] = otfs.FrontEnd(**faults)
    samples = rng.standard_normal(8000).astype(np.float32).view(np.complex64)
    top, sink, emulator = gr.top_block(), blocks.vector_sink_c(), made(drawn)
    top.connect(blocks.vector_source_c(samples), emulator, sink)
    grc.run_to_completion(top)

    at_symbol_rate = {"frame": link.frame, "sample_rate_hz": link.symbol_rate_hz}
    stream = {"link": link} if runs_on == "samples" else at_symbol_rate
    expected = otfs.Emulator(channel, **stream, **settings).process(samples, last=True)
    np.testing.assert_allclose(sink.data(), expected, atol=1e-4)


def test_the_emulator_reads_a_profile_file(link, tmp_path):
    path = tmp_path / "my road.csv"
    path.write_text("delay_ns,power_db\n0,0\n700,-3\n")
    shape = {"k_db": 0, "los_cosine": -0.2}
    drawn = placed("otfs_channel_emulator", profile_file=str(path), delay_spread_s=200e-9, **shape)
    top, sink, emulator = gr.top_block(), blocks.vector_sink_c(), made(drawn)
    top.connect(blocks.vector_source_c([1] * 4000), emulator, sink)
    grc.run_to_completion(top)

    fading = otfs.Fading(path, delay_spread_s=200e-9, **shape)
    expected = otfs.Emulator(fading, link, es_n0_db=16).process(np.ones(4000), last=True)
    np.testing.assert_allclose(sink.data(), expected, atol=1e-4)


@pytest.mark.parametrize("source", ["off", "noise", "recording"])
def test_the_emulator_gets_its_interferers(link, tmp_path, rng, source):
    path = tmp_path / "my neighbour.dat"
    rng.integers(-999, 999, 4000, "<i2").tofile(path)
    fields = {"level_db": 0, "offset_hz": 1e5, "burst_s": 2e-5, "duty": 0.5} | {
        "off": {"level_db": None},
        "noise": {"bandwidth_hz": 1e6, "hops_hz": [-1e6, 2e6]},
        "recording": {"recording": path, "sample_rate_hz": 20e6, "format": "ci16"},
    }[source]
    typed = {f"interferer_{name}": value for name, value in fields.items()}
    more = "[otfs.Interferer(3, bandwidth_hz=0)]"
    drawn = placed("otfs_channel_emulator", channel="wire", interferers=more, **typed)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([0] * 4000), made(drawn), sink)
    grc.run_to_completion(top)

    first = [] if source == "off" else [otfs.Interferer(**fields)]
    interferers = [*first, otfs.Interferer(3, bandwidth_hz=0)]
    expected = otfs.Emulator(None, link, es_n0_db=16, interferers=interferers)
    np.testing.assert_array_equal(sink.data(), expected.process(np.zeros(4000), last=True))
