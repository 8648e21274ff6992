"""Channel estimators."""

from .._moved import released_names

__getattr__ = released_names(__name__)
