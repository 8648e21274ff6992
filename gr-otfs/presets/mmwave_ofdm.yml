# CP-OFDM for the channel of mmwave, at a lower rate: subcarriers 41.7 kHz apart.
version: 1
name: mmwave_ofdm
waveform: ofdm
sample_rate_hz: 8e6
samples_per_symbol: 2
rolloff: 0.2
max_cfo_hz: 150e3
M: 96
N: 68
prefix: cp
prefix_len: 8
pilot: comb
pilot_taps: 17
pilots: 19
modulation: qpsk
code: ldpc
code_rate: 1/3
estimator: basis
detector: lmmse
detector_options: {neighbours: 2}
iterations: 8
