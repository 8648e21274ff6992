# 1.35 MHz for an RTL-SDR and a small computer: delays to about 3 microseconds, Doppler to
# 2 kHz, and crystals that differ by 40 ppm at 2.4 GHz.
version: 1
name: narrow
sample_rate_hz: 2e6
samples_per_symbol: 2
rolloff: 0.35
max_cfo_hz: 100e3
M: 104
N: 48
prefix: rcp
pilot: spread
pilot_taps: 9
modulation: qpsk
code: ldpc
code_rate: 1/3
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
