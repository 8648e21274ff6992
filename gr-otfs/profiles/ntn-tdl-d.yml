# NTN-TDL-D, for satellites: 3GPP TR 38.811, clause 6.9.2.
version: 1
delay_spread_ns: 100
delays_normalized: [0, 0, 0.5596, 7.334]
powers_db: [-0.284, -11.991, -9.887, -16.771]
fading: [los, rayleigh, rayleigh, rayleigh]
