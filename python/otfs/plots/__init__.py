"""Pictures for files, on Matplotlib. None needs a display."""
