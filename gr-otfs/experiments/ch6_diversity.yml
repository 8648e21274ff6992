version: 1
title: "Ch. 6: code D with P = 3 and P = 8"
settings:
  frame: {M: 16, N: 8, prefix: rcp, prefix_len: 3}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, max_delay: 3, max_doppler: 5}
  stop: {frame_errors: 300, max_frames: 1000000}
  curves:
    - {label: "Uncoded, P = 3", channel: {paths: 3}, sweep: {eb_n0_db: {from: 6, to: 20, step: 2}}}
    - {label: "Code D, P = 3", channel: {paths: 3}, code: {name: conv_d, k: 58}, sweep: {eb_n0_db: {from: 2, to: 14, step: 2}}}
    - {label: "Uncoded, P = 8", channel: {paths: 8}, sweep: {eb_n0_db: [6, 8, 10, 12, 13.5]}}
    - {label: "Code D, P = 8", channel: {paths: 8}, code: {name: conv_d, k: 58}, sweep: {eb_n0_db: [2, 4, 6, 7, 8.5, 9.5]}}
quick:
  stop: {frame_errors: 60, max_frames: 50000}
figures:
  - what: Gain at FER 1e-3, P = 3
    thesis: 5.7
    read: {curve: "Code D, P = 3", over: "Uncoded, P = 3", metric: fer, level: 1e-3}
  - what: Gain at FER 1e-3, P = 8
    thesis: 5.0
    read: {curve: "Code D, P = 8", over: "Uncoded, P = 8", metric: fer, level: 1e-3}
