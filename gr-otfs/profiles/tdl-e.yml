# TDL-E: 3GPP TR 38.901, table 7.7.2-5. The standard calls a spread of 100 ns nominal.
version: 1
delay_spread_ns: 100
delays_normalized: [0, 0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426,
  3.7136, 5.4524, 12.0034, 20.6519]
powers_db: [-0.03, -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
  -20.2, -29.8, -29.2]
fading: [los, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh,
  rayleigh, rayleigh, rayleigh, rayleigh, rayleigh, rayleigh]
