version: 1
title: "Ch. 5: gain over LMMSE at BER 1e-3"
method: iteration_gains
settings:
  level: 1e-3
  iterations: [1, 2, 3, 4, 5, 7, 10]
  frame: {M: 32, N: 16, prefix: rcp, prefix_len: 3}
  channel: {name: random, max_delay: 3, max_doppler: 6, fractional_doppler: true}
  stop: {frame_errors: 5000, max_frames: 50000}
  curves:
    - {label: "QPSK, P = 4", modulation: qpsk, channel: {paths: 4}, sweep: {es_n0_db: [12, 14, 16, 18, 20]}}
    - {label: "QPSK, P = 6", modulation: qpsk, channel: {paths: 6}, sweep: {es_n0_db: [11, 13, 15, 17, 19]}}
    - {label: "16-QAM, P = 4", modulation: 16qam, channel: {paths: 4}, sweep: {es_n0_db: {from: 19, to: 33, step: 2}}}
    - {label: "16-QAM, P = 6", modulation: 16qam, channel: {paths: 6}, sweep: {es_n0_db: {from: 18, to: 34, step: 2}}}
quick:
  stop: {frame_errors: 1000, max_frames: 1000}
