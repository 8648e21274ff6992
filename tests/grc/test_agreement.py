"""A block has the same name, settings and defaults in GRC and in Python."""

import inspect

import pytest
from gnuradio import otfs
from gnuradio.otfs import gui
from support import grc

NAMES = sorted(p.name.split(".")[0][5:] for p in grc.DEFINITIONS.glob("*.block.yml"))
ON_EVERY_BLOCK = {"id", "alias", "affinity", "minoutbuf", "maxoutbuf", "comment", "gui_hint"}

# An argument that is an object appears in GRC as the arguments of the object's class.
SPELLED_OUT = {
    "channel_emulator": {
        "channel": [otfs.Fading, otfs.Paths, otfs.PhysicalPaths],
        "front_end": [otfs.FrontEnd],
        "interferers": [otfs.Interferer],
        "amplifier": [otfs.Amplifier],
    },
    "fec_decoder": {"code": [otfs.make_code]},
    "fec_encoder": {"code": [otfs.make_code]},
    "frame": {"pilot": [otfs.Pilot]},
    "radar_scene": {"scene": [otfs.isac.Scene]},
}
ONLY_IN_GRC = {
    "array_channel": {"users"},
    "channel_emulator": {"runs_on", "profile_file", "true_channel", "motion", "scenario"}
    | {"replay_path", "replay_options"},
    "channel_estimator": {"custom_name"},
    "detector": {"custom_name"},
    "link": {"source", "preset", "path", "custom_estimator", "custom_detector"},
    "radio_adapter": {"usrp"},
    "zmq_packet_source": {"transmitter"},
}
ONLY_IN_PYTHON = {
    "channel_emulator": {"frame", "noise_var", "start_s"},
    "link": {"name", "propagation_speed_m_s"},
    "zmq_packet_source": {"backlog"},
}
# Where Python's default is "not given", and GRC offers an example.
EXAMPLES = {
    "channel_emulator": {"link", "channel", "es_n0_db", "sample_rate_hz"}
    | {"interferer_recording", "interferer_format"},  # These offer an empty text.
    "detector": {"constellation"},
    "link_meter": {"log"},
    "radar_scene": {"targets", "clutter", "max_range_m"},
}


def arguments_of(maker):
    return {name: one.default for name, one in inspect.signature(maker).parameters.items()}


def in_python(name):
    """The defaults of the block's own arguments, and of those of the objects that it takes."""
    variables = {"link": otfs.Link, "frame": otfs.Frame}
    own = arguments_of(variables.get(name) or getattr(gui, name, None) or getattr(otfs, name))
    inner = {}
    for argument, makers in SPELLED_OUT.get(name, {}).items():
        prefix = {"pilot": "pilot_", "interferers": "interferer_"}.get(argument, "")
        for maker in makers:
            inner |= {prefix + key: default for key, default in arguments_of(maker).items()}
    return own, inner


def in_grc(name):
    graph = grc.new_flowgraph()
    grc.add_block(graph, "otfs_link", "otfs_link_0")
    block = grc.add_block(graph, f"otfs_{name}", "dropped")
    return {k: one.get_evaluated() for k, one in block.params.items() if k not in ON_EVERY_BLOCK}


def plain(value):
    """A value without the difference between a drop-down's text and what it stands for."""
    if isinstance(value, str):
        return {"True": True, "False": False, "none": None, "None": None, "default": None}.get(
            value, value
        )
    return tuple(value) if isinstance(value, list) else value


@pytest.mark.parametrize("name", NAMES)
def test_settings_and_defaults_agree(name):
    (own, inner), offered = in_python(name), in_grc(name)
    assert offered.keys() - own.keys() - inner.keys() == ONLY_IN_GRC.get(name, set())
    missing = own.keys() - offered.keys() - SPELLED_OUT.get(name, {}).keys()
    assert missing == ONLY_IN_PYTHON.get(name, set())

    defaults = {k: v for k, v in (inner | own).items() if v is not inspect.Parameter.empty}
    different = {k for k in offered.keys() & defaults.keys() if plain(offered[k]) != defaults[k]}
    if name == "link":
        # Its overrides keep what the source says until they are set.
        different = {key for key in different if plain(offered[key]) not in (None, {})}
    assert different == EXAMPLES.get(name, set())
