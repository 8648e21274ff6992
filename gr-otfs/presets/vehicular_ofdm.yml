# CP-OFDM in the band of vehicular, and at its rate: subcarriers 31.25 kHz apart.
version: 1
name: vehicular_ofdm
waveform: ofdm
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
M: 128
N: 30
prefix: cp
prefix_len: 12
pilot: comb
pilot_taps: 17
pilot_period: 2
modulation: qpsk
code: ldpc
code_rate: 1/2
estimator: basis
detector: lmmse
detector_options: {neighbours: 1}
iterations: 8
