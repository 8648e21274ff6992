"""Sensing and communication: spatially spread OTFS, and a delay-Doppler radar."""

from .scene import PointTarget, Scene, SceneEmulator

__all__ = [
    "PointTarget",
    "Scene",
    "SceneEmulator",
]
