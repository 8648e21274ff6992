# Twice the rate of vehicular, on the same grid: a receiver set to either one follows the other.
version: 1
name: fast
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
M: 256
N: 16
prefix: rcp
pilot: spread
pilot_taps: 17
modulation: 16qam
code: ldpc
code_rate: 1/2
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
