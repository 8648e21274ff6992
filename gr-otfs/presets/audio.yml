# A loudspeaker and a microphone in a room, at 3.4 to 10.6 kHz. The reverberation outlasts any pilot
# and acts as noise, so the code is strong.
version: 1
name: audio
sample_rate_hz: 12e3
samples_per_symbol: 2
rolloff: 0.2
carrier_hz: 7e3
propagation_speed_m_s: air
max_cfo_hz: 100
M: 128
N: 29
prefix: rcp
pilot: spread
pilot_taps: 16
modulation: qpsk
code: ldpc
code_rate: 1/3
estimator: basis
detector: cross_domain
detector_options: {iterations: 2}
iterations: 8
