# A model of a room, not a measurement: the direct sound, and 3 dB under it a reverberation that falls
# by 60 dB in 0.4 s. Each tap has the power of the time round it.
version: 1
delays_ms: [0, 1.3, 3, 5, 7.3, 10.1, 13.1, 16.6, 20.4, 24.5, 29, 33.9, 39.1, 44.7, 50.6, 56.9, 63.6,
  70.6, 77.9, 85.7, 93.7, 102.2, 111, 120.1, 129.6]
powers_db: [0, -15.6, -15.3, -15.0, -14.6, -14.4, -14.4, -14.4, -14.6, -14.9, -15.2, -15.6, -16.1,
  -16.7, -17.3, -18.0, -18.7, -19.6, -20.5, -21.4, -22.4, -23.5, -24.7, -25.9, -21.7]
fading: [los, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh,
  rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh,
  rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh]
