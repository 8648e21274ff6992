# vehicular with two layers, from two antennas to two or more: nearly twice its rate.
version: 1
name: mimo
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
layers: 2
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
