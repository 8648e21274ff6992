# 500 km/h at 28 GHz: the band and the delays of vehicular, and Doppler to 15 kHz.
version: 1
name: mmwave
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
M: 108
N: 48
prefix: rcp
pilot: spread
pilot_taps: 17
pilot_boost_db: -2
modulation: qpsk
code: ldpc
code_rate: 1/2
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
