"""OTFS for GNU Radio: waveform, channels, estimators, detectors, codes and a packet link."""

from . import _preflight as _preflight

# isort: split
from . import _grc as _grc
from . import isac
from ._build import VERSION as __version__
from .blocks import (
    angle_estimator,
    array_channel,
    beam_precoder,
    burst_shaper,
    channel_emulator,
    channel_estimator,
    demodulator,
    detector,
    echo_aligner,
    fec_decoder,
    fec_encoder,
    frame_receiver,
    modulator,
    packet_decoder,
    packet_encoder,
    pilot_inserter,
    radar_scene,
    radio_adapter,
    range_doppler,
    rate_adapter,
    receiver,
    spatial_despreader,
    spatial_spreader,
    synchronizer,
    target_detector,
    transmitter,
    zmq_packet_sink,
    zmq_packet_source,
    zmq_sample_sink,
    zmq_sample_source,
)
from .channel import Paths, PhysicalPaths, Taps
from .channel_views import ChannelStatistics, ChannelViews, channel_statistics, channel_views
from .coding import Code, code_names, largest_k, link_code_names, make_code
from .constellation import Constellation, constellation_names, make_constellation
from .detection import Detection, Detector, detector_names, make_detector
from .emulator import Emulator
from .estimation import Estimate, Estimator, estimate_and_detect, estimator_names, make_estimator
from .fading import Fading
from .front_end import FrontEnd
from .io.raw import RecordingError
from .io.reading import Recording, open_recording
from .io.writing import RecordingWriter, create_recording
from .link import Link, preset_names
from .matched_filter import matched_filter_ber, matched_filter_bound
from .modem import Packet, SyncedFrame, encode_packets, receive, shape_bursts, synchronize, transmit
from .ofdm import OfdmDetection, OfdmDetector, OfdmFrame
from .ofdm_estimation import OfdmEstimator
from .planning import Plan, plan_link
from .plugins import (
    Plugins,
    load_plugin,
    register_detector,
    register_estimator,
    registered_plugins,
    unregister_detector,
    unregister_estimator,
)
from .profiles import Profile, profile_names
from .random_paths import RandomPaths
from .response import DelayDopplerResponse, delay_doppler_response
from .simd import active_instruction_set, instruction_sets, use_instruction_set
from .snapshot import Snapshot
from .turbo_equalizer import TurboEqualizer
from .waveform import Frame, Pilot

__all__ = [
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
    "Snapshot",
    "SyncedFrame",
    "Taps",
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
    "instruction_sets",
    "isac",
    "largest_k",
    "link_code_names",
    "load_plugin",
    "make_code",
    "make_constellation",
    "make_detector",
    "make_estimator",
    "matched_filter_ber",
    "matched_filter_bound",
    "modulator",
    "open_recording",
    "packet_decoder",
    "packet_encoder",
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
    "registered_plugins",
    "shape_bursts",
    "spatial_despreader",
    "spatial_spreader",
    "synchronize",
    "synchronizer",
    "target_detector",
    "transmit",
    "transmitter",
    "unregister_detector",
    "unregister_estimator",
    "use_instruction_set",
    "zmq_packet_sink",
    "zmq_packet_source",
    "zmq_sample_sink",
    "zmq_sample_source",
]
