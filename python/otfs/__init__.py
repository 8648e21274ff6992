"""OTFS for GNU Radio: waveform, channels, estimators, detectors, codes and a packet link.

Names load when they are first used. So the arrays and the simulator never load GNU Radio, and
`otfs doctor` runs on an installation that cannot work.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from ._moved import keep_released_paths, submodule
from .core.forking import importing as _importing

if TYPE_CHECKING:
    from . import isac
    from ._arrays import *  # noqa: F403
    from .blocks import *  # noqa: F403
    from .blocks.snapshot import Snapshot

    __version__: str

__all__ = [
    "Amplifier",
    "ChannelStatistics",
    "ChannelViews",
    "Code",
    "Constellation",
    "DelayDopplerResponse",
    "Detection",
    "Detector",
    "Emulator",
    "Estimate",
    "Estimator",
    "Fading",
    "Frame",
    "FrontEnd",
    "Interferer",
    "Link",
    "OfdmDetection",
    "OfdmDetector",
    "OfdmEstimator",
    "OfdmFrame",
    "Packet",
    "Paths",
    "PhysicalPaths",
    "Pilot",
    "Plan",
    "Plugins",
    "Profile",
    "RandomPaths",
    "Recording",
    "RecordingError",
    "RecordingWriter",
    "Replay",
    "Scattering",
    "Snapshot",
    "SyncedFrame",
    "Taps",
    "Train",
    "TurboEqualizer",
    "__version__",
    "active_instruction_set",
    "angle_estimator",
    "array_channel",
    "beam_precoder",
    "burst_shaper",
    "channel_emulator",
    "channel_estimator",
    "channel_statistics",
    "channel_views",
    "code_names",
    "constellation_names",
    "create_recording",
    "datagram_packer",
    "datagram_unpacker",
    "delay_doppler_response",
    "demodulator",
    "detector",
    "detector_names",
    "echo_aligner",
    "encode_packets",
    "estimate_and_detect",
    "estimator_names",
    "fec_decoder",
    "fec_encoder",
    "frame_receiver",
    "from_passband",
    "instruction_sets",
    "isac",
    "largest_k",
    "link_code_names",
    "link_meter",
    "load_plugin",
    "make_code",
    "make_constellation",
    "make_detector",
    "make_estimator",
    "make_frame",
    "matched_filter_ber",
    "matched_filter_bound",
    "modulator",
    "open_recording",
    "packet_decoder",
    "packet_encoder",
    "pattern_source",
    "pilot_inserter",
    "plan_link",
    "preset_names",
    "profile_names",
    "radar_scene",
    "radio_adapter",
    "range_doppler",
    "rate_adapter",
    "receive",
    "receiver",
    "register_detector",
    "register_estimator",
    "register_waveform",
    "registered_plugins",
    "shape_bursts",
    "spatial_despreader",
    "spatial_spreader",
    "stream_packer",
    "stream_unpacker",
    "synchronize",
    "synchronizer",
    "target_detector",
    "to_passband",
    "train_names",
    "transmit",
    "transmitter",
    "udp_sink",
    "udp_source",
    "unregister_detector",
    "unregister_estimator",
    "unregister_waveform",
    "use_instruction_set",
    "waveform_names",
    "zmq_packet_sink",
    "zmq_packet_source",
    "zmq_sample_sink",
    "zmq_sample_source",
]


def _public(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("._build", __name__).VERSION
    if name == "isac":
        return submodule(__name__, name)
    if name == "Snapshot":
        return importlib.import_module(".blocks.snapshot", __name__).Snapshot
    arrays = importlib.import_module("._arrays", __name__)
    owner = arrays if hasattr(arrays, name) else importlib.import_module(".blocks", __name__)
    return getattr(owner, name)


def __getattr__(name: str) -> Any:
    with _importing():
        if not name.startswith("__"):
            # Every use of the kernels passes here, as `from .. import _native`.
            importlib.import_module(".installation.preflight", __name__).require_kernels()
        value = _public(name) if name in __all__ else submodule(__name__, name)
    if value is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


keep_released_paths(__all__)
# A package's first import sets its name here, and this one is a block's too.
importlib.import_module(".receiver", __name__)
globals().pop("receiver", None)
