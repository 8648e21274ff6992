"""The public names that need no GNU Radio. The package loads them when one is first used."""

from .channel.amplifier import Amplifier
from .channel.emulator import Emulator
from .channel.fading import Fading
from .channel.front_end import FrontEnd
from .channel.paths import Paths, PhysicalPaths, Taps
from .channel.profiles import Profile, profile_names
from .channel.random_paths import RandomPaths
from .channel.response import DelayDopplerResponse, delay_doppler_response
from .channel.scattering import Scattering
from .channel.train import Train, train_names
from .channel.views import ChannelStatistics, ChannelViews, channel_statistics, channel_views
from .coding.codes import Code, code_names, largest_k, make_code
from .core.simd import active_instruction_set, instruction_sets, use_instruction_set
from .detection.detector import Detection, Detector, detector_names, make_detector
from .detection.matched_filter import matched_filter_ber, matched_filter_bound
from .detection.ofdm import OfdmDetection, OfdmDetector
from .estimation.estimator import Estimate, Estimator, estimator_names, make_estimator
from .estimation.ofdm import OfdmEstimator
from .format.modes import link_code_names
from .io.interferer import Interferer
from .io.raw import RecordingError
from .io.reading import Recording, open_recording
from .io.replay import Replay
from .io.writing import RecordingWriter, create_recording
from .link.description import Link, preset_names
from .link.modem import (
    Packet,
    SyncedFrame,
    encode_packets,
    receive,
    shape_bursts,
    synchronize,
    transmit,
)
from .link.passband import from_passband, to_passband
from .link.planning import Plan, plan_link
from .receiver.plugins import (
    Plugins,
    load_plugin,
    register_detector,
    register_estimator,
    register_waveform,
    registered_plugins,
    unregister_detector,
    unregister_estimator,
    unregister_waveform,
)
from .receiver.refinement import estimate_and_detect
from .receiver.turbo_equalizer import TurboEqualizer
from .waveform.constellation import Constellation, constellation_names, make_constellation
from .waveform.frame import Frame, Pilot
from .waveform.frames import make_frame
from .waveform.ofdm import OfdmFrame
from .waveform.registry import waveform_names
