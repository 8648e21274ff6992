# Shallow water at 21.6 to 26.4 kHz: delays to 14 ms, Doppler to 3 Hz round the common shift, and
# speeds to 6 m/s.
version: 1
name: underwater
sample_rate_hz: 8e3
samples_per_symbol: 2
rolloff: 0.2
carrier_hz: 24e3
propagation_speed_m_s: water
max_cfo_hz: 100
M: 384
N: 8
prefix: rcp
pilot: spread
pilot_taps: 64
modulation: qpsk
code: ldpc
code_rate: 1/2
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
