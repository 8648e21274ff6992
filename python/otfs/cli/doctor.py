"""Checks the installation, and gives the fix for each fault. An absent part is no fault."""

from ..installation.command import add_arguments, run

__all__ = ["add_arguments", "run"]
