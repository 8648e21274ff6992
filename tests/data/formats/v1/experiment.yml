version: 1
title: Two detectors
kind: frames
seed: 7
batch: 10
frame: {M: 16, N: 8, prefix: rcp}
modulation: qpsk
channel: {name: random, paths: 3, max_delay: 3, max_doppler: 2}
sweep:
  es_n0_db: {from: 4, to: 8, step: 4}
stop: {frame_errors: null, max_frames: 20}
plot: {metric: ber}
curves:
  - {label: linear, detector: lmmse}
  - {label: iterative, detector: {name: cross_domain, iterations: 3}}
