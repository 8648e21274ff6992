# The thesis's 150, 250 and 300 km/h are Dopplers of up to 3, 5 and 6 bins. OFDM is detected as in
# ch6_ofdm.
version: 1
title: "Ch. 6: OTFS and OFDM at three speeds, P = 4"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, paths: 4, max_delay: 3}
  code: {name: conv_a, k: 63}
  sweep:
    eb_n0_db: {from: 4, to: 16, step: 3}
  stop: {frame_errors: 300, max_frames: 1000000}
  curves:
    - {label: "OTFS, uncoded, 250 km/h", channel: {max_doppler: 5}, code: none}
    - {label: "OFDM, uncoded, 250 km/h", channel: {max_doppler: 5}, code: none, waveform: ofdm, detector: lmmse}
    - {label: "OTFS, code A, 150 km/h", channel: {max_doppler: 3}}
    - {label: "OTFS, code A, 250 km/h", channel: {max_doppler: 5}}
    - {label: "OTFS, code A, 300 km/h", channel: {max_doppler: 6}}
    - label: OFDM, code A, 150 km/h
      channel: {max_doppler: 3}
      waveform: ofdm
      detector: lmmse
      turbo_iterations: 3
    - label: OFDM, code A, 250 km/h
      channel: {max_doppler: 5}
      waveform: ofdm
      detector: lmmse
      turbo_iterations: 3
    - label: OFDM, code A, 300 km/h
      channel: {max_doppler: 6}
      waveform: ofdm
      detector: lmmse
      turbo_iterations: 3
quick:
  stop: {frame_errors: 100, max_frames: 10000}
