"""Sensing and communication: spatially spread OTFS, and a delay-Doppler radar."""

from .precoding import Precoder, determinant_bound, precoded_difference_matrix
from .scene import PointTarget, Scene, SceneEmulator

__all__ = [
    "PointTarget",
    "Precoder",
    "Scene",
    "SceneEmulator",
    "determinant_bound",
    "precoded_difference_matrix",
]
