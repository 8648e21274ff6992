"""Radios, and the flowgraphs that the command line and the benchmarks run."""
