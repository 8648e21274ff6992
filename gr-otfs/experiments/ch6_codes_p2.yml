# Chapter 6 writes SNR for Eb/N0.
version: 1
title: "Ch. 6: convolutional codes, P = 2"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, paths: 2, max_delay: 3, max_doppler: 5}
  sweep:
    eb_n0_db: {from: 4, to: 16, step: 2}
  stop: {frame_errors: 2000, max_frames: 1000000}
  curves:
    - {label: Uncoded, sweep: {eb_n0_db: {from: 4, to: 20, step: 2}}}
    - {label: Code A, code: {name: conv_a, k: 63}}
    - {label: Code B, code: {name: conv_b, k: 62}}
    - {label: Code C, code: {name: conv_c, k: 59}}
    - {label: Code D, code: {name: conv_d, k: 58}}
quick:
  stop: {frame_errors: 600, max_frames: 80000}
figures:
  - what: "Eb/N0 for FER 1e-2: Uncoded"
    thesis: 18.27
    read: {curve: Uncoded, metric: fer, level: 1e-2}
  - what: "Eb/N0 for FER 1e-2: Code A"
    thesis: 15.28
    read: {curve: Code A, metric: fer, level: 1e-2}
  - what: "Eb/N0 for FER 1e-2: Code B"
    thesis: 13.64
    read: {curve: Code B, metric: fer, level: 1e-2}
  - what: "Eb/N0 for FER 1e-2: Code C"
    thesis: 12.65
    read: {curve: Code C, metric: fer, level: 1e-2}
  - what: "Eb/N0 for FER 1e-2: Code D"
    thesis: 12.54
    read: {curve: Code D, metric: fer, level: 1e-2}
