"""Checks of arguments, settings files, tables, and the choice of instruction set."""
