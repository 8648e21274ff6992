# A model of shallow water, not a measurement: a steady direct path, and echoes from the surface and
# the bottom that fall by 1.5 dB a millisecond.
version: 1
delays_ms: [0, 0.7, 1.6, 2.9, 4.4, 6.1, 8, 10.1, 12]
powers_db: [0, -1.05, -2.4, -4.35, -6.6, -9.15, -12, -15.1, -18]
fading: [los, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh]
