# LTE has no turbo block of 250 bits, so that code is the one of 256 with filler bits.
version: 1
title: "Ch. 6: LDPC, turbo and code D in 512 bits, P = 4"
settings:
  frame: {M: 32, N: 16, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  channel: {name: random, paths: 4, max_delay: 3, max_doppler: 5}
  sweep:
    eb_n0_db: [2, 4, 6, 8, 10, 12]
  stop: {frame_errors: 300, max_frames: 1000000}
  curves:
    - {label: Code D, code: {name: conv_d, k: 250}, sweep: {eb_n0_db: [2, 4, 6, 8, 10, 12, 13]}}
    - {label: 5G LDPC, code: {name: ldpc, k: 256}}
    - {label: LTE turbo, code: {name: turbo, k: 250}}
quick:
  stop: {frame_errors: 60, max_frames: 40000}
figures:
  - what: Gain of LDPC over code D at FER 1e-3
    thesis: 0.5
    read: {curve: "5G LDPC", over: "Code D", metric: fer, level: 1e-3}
  - what: Gain of turbo over code D at FER 1e-3
    thesis: 0.7
    read: {curve: "LTE turbo", over: "Code D", metric: fer, level: 1e-3}
