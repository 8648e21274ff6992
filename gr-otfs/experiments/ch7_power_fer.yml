# The thesis's text names no code and no numbers of paths for this figure: these are ours.
version: 1
title: "Ch. 7: the cost of the radar's power allocation, uncoded"
settings:
  kind: beams
  frame: {M: 32, N: 16, prefix: rcp, prefix_len: 31}
  modulation: bpsk
  detector: map
  plot: {metric: fer}
  channel: {name: random, max_delay: 10, max_doppler: 6}
  sweep:
    es_n0_db: {from: 6, to: 24, step: 3}
  stop: {frame_errors: 1000, max_frames: 500000}
  curves:
    - {label: "Equal power, P = 2", channel: {paths: 2}}
    - {label: "Radar's allocation, P = 2", channel: {paths: 2}, allocation: radar}
    - {label: "Equal power, P = 4", channel: {paths: 4}, sweep: {es_n0_db: [6, 9, 12, 15, 18]}}
    - label: Radar's allocation, P = 4
      channel: {paths: 4}
      allocation: radar
      sweep: {es_n0_db: [6, 9, 12, 15, 18, 21]}
quick:
  stop: {frame_errors: 200, max_frames: 10000}
figures:
  - what: Gain of equal power at FER 1e-2, P = 2
    read: {curve: "Equal power, P = 2", over: "Radar's allocation, P = 2", metric: fer, level: 1e-2}
  - what: The same, P = 4
    read: {curve: "Equal power, P = 4", over: "Radar's allocation, P = 4", metric: fer, level: 1e-2}
