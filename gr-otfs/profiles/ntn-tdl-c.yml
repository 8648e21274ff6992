# NTN-TDL-C, for satellites: 3GPP TR 38.811, clause 6.9.2.
version: 1
delay_spread_ns: 100
delays_normalized: [0, 0, 14.8124]
powers_db: [-0.394, -10.618, -23.373]
fading: [los, rayleigh, rayleigh]
