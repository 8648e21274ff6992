# The thesis's MRC is one multiplication by the channel's adjoint. The rake here also cancels
# interference, even in its first pass.
version: 1
title: "Ch. 5: uncoded QPSK, P = 4"
settings:
  frame: {M: 64, N: 32, prefix: rcp, prefix_len: 10}
  modulation: qpsk
  channel: {name: random, paths: 4, max_delay: 10, max_doppler: 5, fractional_doppler: true}
  sweep:
    es_n0_db: [6, 10, 14, 16, 18]
  stop: {frame_errors: 5000, max_frames: 50000}
  curves:
    - {label: "Rake MRC, 1 pass", detector: {name: mrc, iterations: 1}}
    - {label: LMMSE, detector: lmmse}
    - {label: "Cross-domain, 1 iteration", detector: {name: cross_domain, iterations: 1}}
    - {label: "Cross-domain, 2 iterations", detector: {name: cross_domain, iterations: 2}}
    - {label: "Cross-domain, 5 iterations", detector: {name: cross_domain, iterations: 5}}
    - {label: "MAP, whole Dopplers", detector: map, channel: {fractional_doppler: false}}
quick:
  stop: {frame_errors: 400, max_frames: 2000}
figures:
  - what: Gain of MAP over 5 iterations at BER 1e-4
    thesis: 0.2
    read: {curve: "MAP, whole Dopplers", over: "Cross-domain, 5 iterations", metric: ber, level: 1e-4}
