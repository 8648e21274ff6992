"""Recordings, and the files that commands write."""
