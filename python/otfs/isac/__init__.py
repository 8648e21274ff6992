"""Sensing and communication: spatially spread OTFS, and a delay-Doppler radar."""

__all__: list[str] = []
