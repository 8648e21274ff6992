"""The equations in plain NumPy. Nothing here imports gnuradio.otfs."""
