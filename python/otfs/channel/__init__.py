"""Paths, taps, profiles, fading, the front end and the emulator."""

from .._moved import released_names

__getattr__ = released_names(__name__)
