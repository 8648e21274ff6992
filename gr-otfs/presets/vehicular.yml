# 5 MHz for road and rail: delays to about 3 microseconds, and Doppler to 6 kHz.
version: 1
name: vehicular
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
M: 256
N: 16
prefix: rcp
pilot: spread
pilot_taps: 17
modulation: qpsk
code: ldpc
code_rate: 1/2
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
