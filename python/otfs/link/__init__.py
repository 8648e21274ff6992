"""A packet link: its description, its two ends on arrays, and planning."""

from .._moved import released_names

__getattr__ = released_names(__name__)
