"""Sensing and communication: spatially spread OTFS, and a delay-Doppler radar."""

from .angles import angle_bound, estimate_angles, track_beams
from .array import ArrayPaths, steering
from .beams import beam_powers, detect_beams, miss_detection_probability
from .power import (
    allocate_beams,
    beam_weights,
    communication_power,
    equal_power,
    radar_power,
    tracking_beams,
)
from .precoding import Precoder, determinant_bound, precoded_difference_matrix
from .radar import Radar, RadarDetection, remove_clutter
from .scene import PointTarget, Scene, SceneEmulator
from .sightings import sight_targets
from .spreading import beam_angle, despread, receive_beam, spread, transmit_beam
from .targets import estimate_targets
from .tracking import Sighting, Track, Tracker

__all__ = [
    "ArrayPaths",
    "PointTarget",
    "Precoder",
    "Radar",
    "RadarDetection",
    "Scene",
    "SceneEmulator",
    "Sighting",
    "Track",
    "Tracker",
    "allocate_beams",
    "angle_bound",
    "beam_angle",
    "beam_powers",
    "beam_weights",
    "communication_power",
    "despread",
    "detect_beams",
    "determinant_bound",
    "equal_power",
    "estimate_angles",
    "estimate_targets",
    "miss_detection_probability",
    "precoded_difference_matrix",
    "radar_power",
    "receive_beam",
    "remove_clutter",
    "sight_targets",
    "spread",
    "steering",
    "track_beams",
    "tracking_beams",
    "transmit_beam",
]
