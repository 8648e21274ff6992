"""Shared parts of the tests that, unlike those in reference/, use the module."""
