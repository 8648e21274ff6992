# The thesis detects OFDM by near-ML. The nearest here is an LMMSE equaliser over all the
# subcarriers, in a loop with the decoder.
version: 1
title: "Ch. 6: OTFS and OFDM with code A"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, max_delay: 3, max_doppler: 5}
  code: {name: conv_a, k: 63}
  sweep:
    eb_n0_db: {from: 4, to: 16, step: 2}
  stop: {frame_errors: 300, max_frames: 1000000}
  curves:
    - {label: "OTFS, P = 3", channel: {paths: 3}}
    - {label: "OFDM, P = 3", channel: {paths: 3}, waveform: ofdm, detector: lmmse, turbo_iterations: 3}
    - {label: "OTFS, P = 8", channel: {paths: 8}, sweep: {eb_n0_db: {from: 4, to: 10, step: 2}}}
    - label: OFDM, P = 8
      channel: {paths: 8}
      waveform: ofdm
      detector: lmmse
      turbo_iterations: 3
      sweep: {eb_n0_db: {from: 4, to: 14, step: 2}}
quick:
  stop: {frame_errors: 100, max_frames: 20000}
figures:
  - what: Gain over OFDM at FER 1e-2, P = 3
    read: {curve: "OTFS, P = 3", over: "OFDM, P = 3", metric: fer, level: 1e-2}
  - what: Gain over OFDM at FER 1e-2, P = 8
    read: {curve: "OTFS, P = 8", over: "OFDM, P = 8", metric: fer, level: 1e-2}
