# The thesis names no error rate for these gains. They are read at 1e-2, as those for P = 2 are.
version: 1
title: "Ch. 6: convolutional codes, P = 8"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, paths: 8, max_delay: 3, max_doppler: 5}
  stop: {frame_errors: 1000, max_frames: 500000}
  curves:
    - {label: Uncoded, sweep: {eb_n0_db: [4, 6, 8, 10, 11, 12]}}
    - {label: Code A, code: {name: conv_a, k: 63}, sweep: {eb_n0_db: [2, 4, 6, 8, 9, 10]}}
    - {label: Code B, code: {name: conv_b, k: 62}, sweep: {eb_n0_db: [2, 4, 6, 7, 8, 9]}}
    - {label: Code C, code: {name: conv_c, k: 59}, sweep: {eb_n0_db: [2, 4, 5, 6, 7]}}
    - {label: Code D, code: {name: conv_d, k: 58}, sweep: {eb_n0_db: [2, 4, 5, 6, 7]}}
    - label: Code D, 3 turbo iterations
      code: {name: conv_d, k: 58}
      turbo_iterations: 3
      sweep: {eb_n0_db: [2, 4, 5, 6, 7]}
    - label: Code D, matched-filter bound
      code: {name: conv_d, k: 58}
      detector: matched_filter_bound
      sweep: {eb_n0_db: [2, 4, 5, 6, 7]}
quick:
  stop: {frame_errors: 200, max_frames: 20000}
figures:
  - what: Gain of code A at FER 1e-2
    thesis: 1.75
    read: {curve: "Code A", over: "Uncoded", metric: fer, level: 1e-2}
  - what: Gain of code B at FER 1e-2
    thesis: 3.52
    read: {curve: "Code B", over: "Uncoded", metric: fer, level: 1e-2}
  - what: Gain of code C at FER 1e-2
    thesis: 5.13
    read: {curve: "Code C", over: "Uncoded", metric: fer, level: 1e-2}
  - what: Gain of code D at FER 1e-2
    thesis: 5.42
    read: {curve: "Code D", over: "Uncoded", metric: fer, level: 1e-2}
  - what: The same with 3 turbo iterations
    thesis: 5.42
    read: {curve: "Code D, 3 turbo iterations", over: Uncoded, metric: fer, level: 1e-2}
  - what: The same with all interference cancelled
    thesis: 5.42
    read: {curve: "Code D, matched-filter bound", over: Uncoded, metric: fer, level: 1e-2}
